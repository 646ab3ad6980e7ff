"""The feet between their stances: the clip's swings, joined to the footsteps and clear of the ground."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...body.leg_ik import Feet, sole_centres
from ...contacts.params import DETECTION
from ...job import Array
from ...maths.rotations import exp, length, log, transposed, unit
from ...maths.signals import resampled, runs, smooth, smooth_above, smoothstep
from ...motion.reference import Reference
from ..params import FOOTSTEPS, PlanParams
from ..terrain import Terrain, ground_over_time

# How much a swing over a riser may wait at its start, and hurry to its end.
_WARPS = ((0.5, 0), (1, 0), (0, 0.5), (0, 1), (0.5, 0.5), (1, 1), (1.6, 0.5), (0.5, 1.6), (1.6, 1.6))


def add_swings(
    reference: Reference, feet: Feet, ride: Array, body_shift: Array, terrain: Terrain, params: PlanParams
) -> Array:
    """Fill in `feet` between the stances. `body_shift` (N, 3) [m] leads a foot that has no stance to go to.

    Returns (N, K) [m] by how much each foot is higher than it need be.
    """
    room = np.zeros(reference.schedule.standing.shape)
    for leg, swinging in enumerate(~reference.schedule.standing.T):
        needed = np.zeros(len(reference))
        for start, end in runs(swinging):
            _blend_swing(reference, feet, leg, start, end, body_shift, ride)
            needed[start:end] = _clear_swing(reference, feet, leg, start, end, terrain, params)
        feet.ankles[:, leg, 2] += smooth_above(needed, 0.14 / reference.dt, ~swinging)
        room[:, leg] = np.maximum(-maximum_filter1d(needed, 5) - params.spare_height, 0.0)
    return smooth(room, 0.02 / reference.dt)


def _blend_swing(
    reference: Reference, feet: Feet, leg: int, start: int, end: int, body_shift: Array, ride: Array
) -> None:
    """The clip's swing, corrected to leave one stance and join the next with no jump in position or velocity."""
    clip, count, dt = reference.feet, len(reference), reference.dt
    first, last = max(start - 1, 0), min(end, count - 1)
    span, has_start, has_end = slice(first, last + 1), start > 0, end < count

    def correction(at: int) -> Array:
        turn = log(feet.rotations[at, leg] @ transposed(clip.rotations[at, leg]))
        return np.r_[
            feet.ankles[at, leg] - clip.ankles[at, leg] - ride[at],
            turn,
            feet.toes[at, leg] - clip.toes[at, leg],
        ]

    times = np.arange(last - first + 1) * dt
    phase = times / max(times[-1], dt)
    body = np.pad(body_shift[span] - ride[span], ((0, 0), (0, 4)))
    if has_start and has_end:
        # Moving with the foot's own progress scales the stride, where moving with time would bend it.
        path = np.cumsum(np.r_[0.0, length(np.diff(clip.ankles[span, leg, :2], axis=0))])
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
    inner, at_swing = fix[start - first : end - first], (slice(start, end), leg)
    feet.ankles[at_swing] = clip.ankles[at_swing] + inner[:, :3] + ride[start:end]
    feet.rotations[at_swing] = exp(inner[:, 3:6]) @ clip.rotations[at_swing]
    feet.toes[at_swing] = np.minimum(clip.toes[at_swing] + inner[:, 6], 0.0)


def _is_dragged(reference: Reference, leg: int, start: int, end: int) -> bool:
    """Whether the clip's foot stays on the floor all the way between two stances, with no weight on it."""
    if start == 0 or end == len(reference):
        return False
    clip, at, character = reference.feet, (slice(start - 1, end + 1), leg), reference.character
    lowest = sole_centres(character, character.legs[leg], clip.ankles[at], clip.rotations[at], clip.toes[at])[..., 2]
    return bool(np.ptp(lowest.min(axis=1)) < DETECTION.grazing)


def _clear_swing(
    reference: Reference, feet: Feet, leg: int, start: int, end: int, terrain: Terrain, params: PlanParams
) -> Array:
    """(end - start,) [m] the lift that the swing needs.

    If a riser is too close to either end, the foot first waits, or arrives early, to have time to clear it.
    """
    dt, span = reference.dt, slice(start, end)
    times = np.arange(1, end - start + 1) * dt
    since = times if start > 0 else np.full(len(times), np.inf)
    until = times[::-1] if end < len(reference) else np.full(len(times), np.inf)
    margin, when = np.minimum(since, until), reference.time(np.arange(start, end))
    foot, is_dragged = reference.character.legs[leg], _is_dragged(reference, leg, start, end)

    def lift_for(ankles: Array) -> Array:
        centres = sole_centres(reference.character, foot, ankles, feet.rotations[span, leg], feet.toes[span, leg])
        bottoms = centres - [0, 0, foot.sole.radius]
        berth = foot.sole.radius + params.berth * smoothstep(margin / 0.15)
        forward = unit((ankles[-1] - ankles[0]) * [1, 1, 0]) * berth[:, None]
        middle = bottoms.mean(axis=1, keepdims=True)
        probes = np.concatenate([bottoms, middle, bottoms + forward[:, None], bottoms - forward[:, None]], axis=1)
        heights, normals, colliders = ground_over_time(terrain, probes, when, FOOTSTEPS.highest_step, 1.0)
        # Ground that merely slopes up towards a probe beside the foot is no riser.
        beside = probes - np.concatenate([bottoms, middle, bottoms, bottoms], axis=1)
        heights += (normals * beside).sum(axis=-1) / np.maximum(normals[..., 2], 0.5)
        depth = np.where(colliders >= 0, heights - probes[..., 2], -1.0).max(axis=1)
        clearance = (
            0.0
            if is_dragged and depth.max() < DETECTION.grazing
            else params.clearance * reference.character.foot_size**2
        )
        return depth + (clearance + np.clip(0.25 * depth, 0.0, 0.03)) * smoothstep(margin / 0.09)

    def strain(ankles: Array, needed: Array) -> float:
        upward = 2 * np.max(np.maximum(needed - 0.02, 0.0) / (margin + dt) ** 2, initial=0.0)
        return float(upward**2 + 2 * (length(np.diff(ankles[:, :2], 2, axis=0)) ** 2).mean() / dt**4)

    best = feet.ankles[span, leg].copy()
    needed = lift_for(best)
    if needed.max() > 0.08 and start > 0 and end < len(reference) and end - start > 6:
        phase, whole = np.linspace(0, 1, end - start + 2), feet.ankles[start - 1 : end + 1, leg]
        least = strain(best, needed)
        for wait, hurry in _WARPS:
            left = 1 - phase
            warped = np.clip(phase - 8 * (phase * left) ** 2 * (wait * left**2 - hurry * phase**2), 0, 1)
            ankles = whole[1:-1].copy()
            ankles[:, :2] = resampled(whole[:, :2], np.maximum.accumulate(warped)[1:-1] * (len(whole) - 1))
            trial = lift_for(ankles)
            if (cost := strain(ankles, trial)) < least:
                best, needed, least = ankles, trial, cost
        feet.ankles[span, leg] = best
    return needed
