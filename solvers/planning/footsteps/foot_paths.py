"""The feet over the whole clip: rolling on their footsteps, and swinging clear of the ground between them."""

from dataclasses import dataclass

import numpy as np

from ...body.leg_ik import Feet, sole_centres
from ...contacts.stances import Stance
from ...job import Array
from ...maths.rotations import exp, length, log, rotate, transposed, unit
from ...maths.signals import bridged, resampled, runs, smooth_above, smoothstep
from ...motion.reference import Reference
from ..terrain import Terrain, ground_over_time, motion_between
from .footholds import HIGHEST_STEP
from .search import Footstep

_CLEARANCE = 0.02  # [m] under a foot in mid swing
_BERTH = 0.05  # [m] kept from a riser, in front and behind
# How much a swing over a riser may wait at its start, and hurry to its end.
_WARPS = ((0.5, 0), (1, 0), (0, 0.5), (0, 1), (0.5, 0.5), (1, 1), (1.6, 0.5), (0.5, 1.6), (1.6, 1.6))


@dataclass(frozen=True)
class Support:
    """What the feet stand on at each sample."""

    stances: Array  # (N, 2) index of each foot's stance, or -1 in a swing
    normals: Array  # (N, 2, 3)
    frictions: Array  # (N, 2)
    shifts: Array  # (N, 2, 3) [m] of the footprint from the clip's, with its ground's own motion
    ride: Array  # (N, 3) [m] the part of those that is the ground's motion, added up from the first sample


def stance_paths(
    reference: Reference, stances: list[Stance], steps: list[Footstep], terrain: Terrain
) -> tuple[Feet, Support]:
    """The feet in their stances; in the swings they are still the clip's."""
    count, clip = len(reference), reference.feet
    feet = Feet(clip.ankles.copy(), clip.rotations.copy(), clip.toes.copy())
    normals, shifts = np.zeros((2, count, 2, 3))
    support = Support(np.full((count, 2), -1), normals, np.ones((count, 2)), shifts, np.zeros((count, 3)))
    for index, (stance, step) in enumerate(zip(stances, steps, strict=True)):
        leg, at = reference.character.legs[stance.side], (stance.span, stance.side)
        ankles, rotations = stance.feet(leg, step.footprint)
        times, moved = reference.time(np.arange(stance.start, stance.end)), np.eye(4)[None]
        if terrain.is_animated(step.collider):
            moved = motion_between(terrain, step.collider, step.footprint.origin, times[0], times)
        turns, slides = moved[:, :3, :3], moved[:, :3, 3]
        feet.ankles[at], feet.rotations[at] = rotate(turns, ankles) + slides, turns @ rotations
        feet.toes[at] = -np.maximum(stance.pitch, 0.0)
        support.stances[at], support.frictions[at] = index, terrain.frictions[step.collider]
        support.normals[at] = rotate(turns, step.footprint.rotation[:, 2])
        support.shifts[at] = rotate(turns, step.footprint.origin) + slides - stance.footprint.origin
    stays = (support.stances[1:] == support.stances[:-1]) & (support.stances[1:] >= 0)
    if stays.any() and not terrain.is_still:
        moves = (np.diff(shifts, axis=0) * stays[..., None]).sum(axis=1) / np.maximum(stays.sum(axis=1), 1)[:, None]
        support.ride[1:] = np.cumsum(bridged(moves, stays.any(axis=1)), axis=0)
    return feet, support


def add_swings(
    reference: Reference, feet: Feet, support: Support, body_shift: Array, terrain: Terrain, lift: float
) -> None:
    """Fill in `feet` between the stances. `body_shift` (N, 3) [m] leads a foot that has no stance to go to.

    `lift` scales the clearance.
    """
    for side in range(2):
        swinging = support.stances[:, side] < 0
        needed = np.zeros(len(reference))
        for start, end in runs(swinging):
            _blend_swing(reference, feet, side, start, end, body_shift, support.ride)
            needed[start:end] = _clear_swing(reference, feet, side, start, end, terrain, lift)
        feet.ankles[:, side, 2] += smooth_above(needed, 0.14 / reference.dt, ~swinging)


def _blend_swing(
    reference: Reference, feet: Feet, side: int, start: int, end: int, body_shift: Array, ride: Array
) -> None:
    """The clip's swing, corrected to leave one stance and join the next with no jump in position or velocity."""
    clip, count, dt = reference.feet, len(reference), reference.dt
    first, last = max(start - 1, 0), min(end, count - 1)
    span, has_start, has_end = slice(first, last + 1), start > 0, end < count

    def correction(at: int) -> Array:
        turn = log(feet.rotations[at, side] @ transposed(clip.rotations[at, side]))
        return np.r_[
            feet.ankles[at, side] - clip.ankles[at, side] - ride[at], turn, feet.toes[at, side] - clip.toes[at, side]
        ]

    times = np.arange(last - first + 1) * dt
    phase = times / max(times[-1], dt)
    body = np.pad(body_shift[span] - ride[span], ((0, 0), (0, 4)))
    if has_start and has_end:
        # Moving with the foot's own progress scales the stride, where moving with time would bend it.
        path = np.cumsum(np.r_[0.0, length(np.diff(clip.ankles[span, side, :2], axis=0))])
        progress = (path + 0.1 * smoothstep(phase)) / (path[-1] + 0.1)
        shares = np.column_stack([progress, progress, *[smoothstep(phase)] * 5])
        fix = correction(first) + shares * (correction(last) - correction(first))
    elif has_start or has_end:
        at, away = (first, times) if has_start else (last, times[-1] - times)
        fix = correction(at) + smoothstep(away / 0.4)[:, None] * (body - correction(at))
    else:
        fix = body
    reach = min(0.2, 0.5 * times[-1]) if has_start and has_end else 0.2
    if has_start and first > 0 and len(times) > 3:
        gap = correction(first) - correction(first - 1) - (fix[1] - fix[0])
        fix = fix + np.outer(times / dt * np.maximum(1 - times / reach, 0.0) ** 3, gap)
    if has_end and last < count - 1 and len(times) > 3:
        gap = correction(last) - correction(last + 1) - (fix[-2] - fix[-1])
        fix = fix + np.outer(times[::-1] / dt * np.maximum(1 - times[::-1] / reach, 0.0) ** 3, gap)
    inner, at_swing = fix[start - first : end - first], (slice(start, end), side)
    feet.ankles[at_swing] = clip.ankles[at_swing] + inner[:, :3] + ride[start:end]
    feet.rotations[at_swing] = exp(inner[:, 3:6]) @ clip.rotations[at_swing]
    feet.toes[at_swing] = np.minimum(clip.toes[at_swing] + inner[:, 6], 0.0)


def _clear_swing(
    reference: Reference, feet: Feet, side: int, start: int, end: int, terrain: Terrain, lift: float
) -> Array:
    """(end - start,) [m] the lift that the swing needs.

    If a riser is too close to either end, the foot first waits, or arrives early, to have time to clear it.
    """
    dt, span = reference.dt, slice(start, end)
    times = np.arange(1, end - start + 1) * dt
    since = times if start > 0 else np.full(len(times), np.inf)
    until = times[::-1] if end < len(reference) else np.full(len(times), np.inf)
    margin = np.minimum(since, until)

    def lift_for(ankles: Array) -> Array:
        leg = reference.character.legs[side]
        centres = sole_centres(reference.character, leg, ankles, feet.rotations[span, side], feet.toes[span, side])
        bottoms = centres - [0, 0, leg.sole.radius]
        forward = (
            unit((ankles[-1] - ankles[0]) * [1, 1, 0]) * (leg.sole.radius + _BERTH * smoothstep(margin / 0.15))[:, None]
        )
        middle = bottoms.mean(axis=1, keepdims=True)
        probes = np.concatenate([bottoms, middle, bottoms + forward[:, None], bottoms - forward[:, None]], axis=1)
        heights, normals, colliders = ground_over_time(
            terrain, probes, reference.time(np.arange(start, end)), HIGHEST_STEP, 0.1
        )
        # Ground that merely slopes up towards a probe beside the foot is no riser.
        beside = probes - np.concatenate([bottoms, middle, bottoms, bottoms], axis=1)
        heights += (normals * beside).sum(axis=-1) / np.maximum(normals[..., 2], 0.5)
        depth = np.where(colliders >= 0, heights - probes[..., 2], -1.0).max(axis=1)
        return depth + (lift * _CLEARANCE + np.clip(0.25 * depth, 0.0, 0.03)) * smoothstep(margin / 0.09)

    def strain(ankles: Array, needed: Array) -> float:
        upward = 2 * np.max(np.maximum(needed - 0.02, 0.0) / (margin + dt) ** 2, initial=0.0)
        return float(upward**2 + 2 * (length(np.diff(ankles[:, :2], 2, axis=0)) ** 2).mean() / dt**4)

    best = feet.ankles[span, side].copy()
    needed = lift_for(best)
    if needed.max() > 0.08 and start > 0 and end < len(reference) and end - start > 6:
        phase, whole = np.linspace(0, 1, end - start + 2), feet.ankles[start - 1 : end + 1, side]
        least = strain(best, needed)
        for wait, hurry in _WARPS:
            left = 1 - phase
            warped = np.clip(phase - 8 * (phase * left) ** 2 * (wait * left**2 - hurry * phase**2), 0, 1)
            ankles = whole[1:-1].copy()
            ankles[:, :2] = resampled(whole[:, :2], np.maximum.accumulate(warped)[1:-1] * (len(whole) - 1))
            trial = lift_for(ankles)
            if (cost := strain(ankles, trial)) < least:
                best, needed, least = ankles, trial, cost
        feet.ankles[span, side] = best
    return needed
