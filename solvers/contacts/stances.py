"""Clean stances: each has one footprint, and keeps the clip's roll about the heel and the ball."""

from dataclasses import replace

import numpy as np

from ..body.bones import heading
from ..body.character import Character
from ..body.joints import PITCH_AXIS
from ..body.leg_ik import Feet
from ..body.parts import Leg
from ..job import Array
from ..maths.rotations import about_z, length, rotate
from ..maths.signals import runs, smooth, smoothstep
from .contact import Contact, Mode, Surface
from .params import DETECTION
from .rolling import flattened, rolled_foot
from .schedule import Schedule
from .sole_detection import heels_and_balls


def find_stances(
    character: Character, feet: Feet, down: Array, dt: float, sliding: Array | None = None
) -> list[Contact]:
    """The stances for contact labels `down` (N, K). They go with the clip's feet while those are `sliding`."""
    points, stances = heels_and_balls(character, feet), []
    for index, leg in enumerate(character.legs):
        rotations = feet.rotations[:, index]
        yaws = heading(rotations[..., 1])
        forward = rotate(about_z(-yaws), rotations[..., 0])
        pitches = np.arctan2(-forward[:, 2], forward[:, 0])
        for start, end in runs(down[:, index]):
            span = slice(start, end)
            pitch = _off_the_heel(_clean_pitch(pitches[span], dt), down[span].sum(axis=1) == 1, dt)
            weights = 1 / (1 + (pitches[span] / 0.15) ** 2)
            yaw = float(np.average(yaws[span], weights=weights))
            pivot, drift = np.zeros(end - start), np.zeros((end - start, 3))
            if np.ptp(yaws[span][pitch < 0.7] if (pitch < 0.7).any() else 0.0) > DETECTION.least_pivot:
                pivot = _pivot(yaws[span] - yaw, dt)
                on_heel = _turns_on_heel(pivot, pitch, points[span, index])
                pitch, drift = _tipped_to_turn(pitch, pivot, on_heel, dt), _drift(leg, pivot, on_heel)
            rotation, slid = about_z(yaw), np.zeros((end - start, 3))
            if sliding is not None:
                steps = np.diff(points[span, index, 1], axis=0) * [1, 1, 0] * sliding[span, index][1:, None]
                slid[1:] = np.cumsum(steps, axis=0)
            drift = drift + slid @ rotation
            # The foot turns about the ball's inner edge, which takes the ball's middle round it.
            wander = drift + leg.outward * leg.sole.half_width * (about_z(pivot)[..., 1] - PITCH_AXIS)
            ball = points[span, index, 1] - leg.sole.ball[0] * rotation[:, 0] - wander @ rotation.T
            heel = points[span, index, 0] - leg.sole.heel * rotation[:, 0] - slid
            origins = np.where((pitch < 0)[:, None] & ~pivot.any(), heel, ball)
            origins[:, 2] = points[span, index, :, 2].min(axis=1)
            surface = Surface(np.average(origins, axis=0, weights=weights), rotation)
            path, mode = np.column_stack([pitch, pivot, drift]), Mode.SLIDE if slid.any() else Mode.STICK
            stances.append(Contact(index, start, surface, surface, path, mode))
    return stances


def within_stride(character: Character, stances: list[Contact], feet: Feet, hips: Array, dt: float) -> list[Contact]:
    """The stances without their first and last moments where the footprint is beyond the leg. `hips` is (N, K, 3).

    A foot that slides in the clip is further from its one footprint than it ever was from the hip. One that only
    hovers keeps its stance, for the body can come down with it.
    """
    trimmed, least = [], round(0.05 / dt)
    for stance in stances:
        ankles, _ = rolled_foot(character.legs[stance.patch], stance.source, stance.pitch, stance.path)
        ankles[:, 2] = np.maximum(ankles[:, 2], feet.ankles[stance.span, stance.patch, 2] - DETECTION.tipped)
        spans, middle = hips[stance.span, stance.patch] - ankles, len(ankles) // 2
        near = (length(spans) < character.leg_lengths[stance.patch] + 0.03) | (length(spans[:, :2]) < 0.35)
        near[max(middle - least, 0) : middle + least] = True
        first, last = np.flatnonzero(near)[[0, -1]].tolist()
        trimmed.append(stance.part(stance.start + first, stance.start + last + 1))
    return trimmed


def lengthened(schedule: Schedule, hips: Array) -> Schedule:
    """With more time for each stance that is too brief for the flights beside it, as far as its leg has the stride.

    A cartoon's run only taps the ground. `hips` is (N, K, 3).
    """
    stances, airborne = list(schedule.stances), ~schedule.standing.any(axis=1)
    for index, (stance, load) in enumerate(zip(schedule.stances, peak_loads(schedule), strict=True)):
        if load > DETECTION.heaviest_stance:
            spare, leg = int(len(stance.path) * (load / DETECTION.eased_stance - 1) / 2), stance.patch
            strides = length((hips[:, leg] - stance.source.origin)[:, :2]) / schedule.character.leg_lengths[leg]
            free = airborne & (strides < DETECTION.longest_stride)
            sides = free[: stance.start][::-1], free[stance.end :]
            before, after = (int(np.append(side[:spare], False).argmin()) for side in sides)
            path = np.pad(stance.path, ((before, after), (0, 0)), "edge")
            stances[index] = replace(stance, start=stance.start - before, path=path)
            airborne[stances[index].span] = False
    return schedule.edited(schedule.stances, stances)


def peak_loads(schedule: Schedule) -> Array:
    """[body weights] about the most that each stance must bear, to make up for the flights beside it."""
    feet, count = schedule.standing.sum(axis=1), schedule.samples
    flights = [(start, end) for start, end in runs(feet == 0) if start > 0 and end < count]
    loads = []
    for stance in schedule.stances:
        aloft = sum(end - start for start, end in flights if stance.start == end or stance.end == start) / 2
        loads.append(1.5 * (1 + aloft / max(stance.end - stance.start, 6)) / feet[stance.span].mean())
    return np.array(loads)


def _pivot(yaws: Array, dt: float) -> Array:
    """The foot's turns, without the small ones that the hip can make for it."""
    pivot = yaws.copy()
    pivot[0] = np.clip(np.median(yaws[: round(0.3 / dt)]), yaws[0] - DETECTION.hip_play, yaws[0] + DETECTION.hip_play)
    for i in range(1, len(yaws)):
        pivot[i] = min(max(pivot[i - 1], yaws[i] - DETECTION.hip_play), yaws[i] + DETECTION.hip_play)
    speeds = np.diff(smooth(pivot, 0.04 / dt)) / dt
    speeds *= smoothstep(np.abs(speeds) / DETECTION.turning - 1)
    return pivot[0] + np.cumsum(np.r_[0.0, speeds]) * dt


def _turns_on_heel(pivot: Array, pitch: Array, points: Array) -> Array:
    """(S,) bool: the turns in which the heel is down and clearly stiller than the ball. `points` (S, 2, 3) has both."""
    on_heel = np.zeros(len(pivot), bool)
    for way in (1, -1):
        for start, end in runs(way * np.gradient(pivot) > 0):
            heel, ball = length(points[end - 1, :, :2] - points[start, :, :2])
            is_level = pitch[start:end].max() < 2 * DETECTION.turning_pitch
            on_heel[start:end] = is_level and heel < DETECTION.stiller * ball
    return on_heel


def _tipped_to_turn(pitch: Array, pivot: Array, on_heel: Array, dt: float) -> Array:
    """A foot lifts its heel or its toes to turn."""
    on_ball = (np.gradient(pivot) != 0) & ~on_heel
    heel_up, toes_up = (smoothstep(2.5 * smooth(mask.astype(float), 0.04 / dt)) for mask in (on_ball, on_heel))
    tip = DETECTION.turning_pitch
    lift = np.maximum(tip - pitch, 0.0) * heel_up * ~on_heel - np.maximum(tip + pitch, 0.0) * toes_up * ~on_ball
    return flattened(pitch + lift)


def _drift(leg: Leg, pivot: Array, on_heel: Array) -> Array:
    """See `Contact.drift`."""
    balls = about_z(pivot)[..., 0] * (leg.sole.ball[0] - leg.sole.heel)
    return np.cumsum(np.diff(balls, axis=0, prepend=balls[:1]) * on_heel[:, None], axis=0)


def _clean_pitch(pitch: Array, dt: float) -> Array:
    """A foot that is nearly flat is flat."""
    level = np.abs(pitch) < np.radians(10)
    if level.sum() * dt > 0.15:
        pitch = pitch - np.median(pitch[level]) * (1 - smoothstep(np.abs(pitch) / 0.7))
    cleaned = pitch * smoothstep((np.abs(pitch) - np.radians(1)) / np.radians(12))
    return flattened(cleaned)


def _off_the_heel(pitch: Array, alone: Array, dt: float) -> Array:
    """Nobody balances for long on one heel, so there the foot is laid flat. `alone`: no other foot is down."""
    pitch = pitch.copy()
    for start, end in runs(pitch < 0):
        if alone[start:end].sum() * dt > DETECTION.longest_on_a_heel:
            pitch[start:end] *= 1 - smoothstep((np.arange(end - start) - alone[start:end].argmax()) * dt / 0.2 + 0.5)
    return pitch
