"""Clean stances: each has one footprint, and keeps the clip's roll about the heel and the ball."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..body.bones import heading
from ..body.character import Character, Leg
from ..body.leg_ik import PITCH_AXIS, Feet
from ..job import Array
from ..maths.rotations import about_z, exp, length, rotate
from ..maths.signals import runs, smooth, smoothstep
from .sole_detection import heels_and_balls

STEEPEST_PITCH = np.radians(68)
_FLAT = np.radians(0.8)
_PIVOT = np.radians(25)  # a foot that turns less than this on the ground is held still
_PLAY = np.radians(12)
_TIPPED = 0.08  # [rad] of a foot that turns
_STILLER = 0.6  # a foot turns on its heel if that moves less than this share of what the ball does
_LONGEST_ON_A_HEEL = 0.5  # [s]
_TURNING = 0.35  # [rad/s]


@dataclass(frozen=True)
class Footprint:
    """Where a foot would lie flat."""

    origin: Array  # (3,) [m] the ground under the ankle
    rotation: Array  # (3, 3) x towards the toes, z the ground's normal

    def placed(self, points: Array, rotations: Array) -> tuple[Array, Array]:
        """Points (K, 3) and rotations (K, 3, 3), from its own frame to the world."""
        return self.origin + rotate(self.rotation, points), self.rotation @ rotations


@dataclass(frozen=True)
class Stance:
    """One foot's stay on the ground, from sample `start` up to but not including `end`."""

    side: int
    start: int
    end: int
    footprint: Footprint
    pitch: Array  # (end - start,) [rad] positive with the heel up, negative with the toes up
    pivot: Array  # (end - start,) [rad] turn about the ball, or about the heel while the toes are up
    drift: Array  # (end - start, 3) [m] in the footprint's frame: how far turns on the heel have taken the ball

    @property
    def span(self) -> slice:
        return slice(self.start, self.end)

    def feet(self, leg: Leg, footprint: Footprint) -> tuple[Array, Array]:
        """The ankle (K, 3) and the foot's rotation (K, 3, 3), with the stance set down on `footprint`."""
        ankles, rotations = _rolled(leg, self.pitch)
        turned, ball = about_z(self.pivot), np.array([leg.sole.ball[0], -leg.outward * leg.sole.half_width, 0])
        return footprint.placed(ball + rotate(turned, ankles - ball) + self.drift, turned @ rotations)

    def part(self, start: int, end: int) -> "Stance":
        """The same stance over fewer samples."""
        span = slice(start - self.start, end - self.start)
        return replace(
            self, start=start, end=end, pitch=self.pitch[span], pivot=self.pivot[span], drift=self.drift[span]
        )


def find_stances(character: Character, feet: Feet, down: Array, dt: float) -> list[Stance]:
    """The stances for contact labels `down` (N, 2), in order of their start."""
    points, stances = heels_and_balls(character, feet), []
    for side, leg in enumerate(character.legs):
        rotations = feet.rotations[:, side]
        yaws = heading(rotations[..., 1])
        forward = rotate(about_z(-yaws), rotations[..., 0])
        pitches = np.arctan2(-forward[:, 2], forward[:, 0])
        for start, end in runs(down[:, side]):
            span = slice(start, end)
            pitch = _off_the_heel(_clean_pitch(pitches[span], dt), ~down[span, 1 - side], dt)
            weights = 1 / (1 + (pitches[span] / 0.15) ** 2)
            yaw = float(np.average(yaws[span], weights=weights))
            pivot, drift = np.zeros(end - start), np.zeros((end - start, 3))
            if np.ptp(yaws[span][pitch < 0.7] if (pitch < 0.7).any() else 0.0) > _PIVOT:
                pivot = _pivot(yaws[span] - yaw, dt)
                on_heel = _turns_on_heel(pivot, pitch, points[span, side])
                pitch, drift = _tipped_to_turn(pitch, pivot, on_heel, dt), _drift(leg, pivot, on_heel)
            rotation = about_z(yaw)
            # The foot turns about the ball's inner edge, which takes the ball's middle round it.
            wander = drift + leg.outward * leg.sole.half_width * (about_z(pivot)[..., 1] - PITCH_AXIS)
            ball = points[span, side, 1] - leg.sole.ball[0] * rotation[:, 0] - wander @ rotation.T
            heel = points[span, side, 0] - leg.sole.heel * rotation[:, 0]
            origins = np.where((pitch < 0)[:, None] & ~pivot.any(), heel, ball)
            origins[:, 2] = points[span, side, :, 2].min(axis=1)
            footprint = Footprint(np.average(origins, axis=0, weights=weights), rotation)
            stances.append(Stance(side, start, end, footprint, pitch, pivot, drift))
    return sorted(stances, key=lambda stance: (stance.start, stance.end))


def within_stride(character: Character, stances: list[Stance], hips: Array, dt: float) -> list[Stance]:
    """The stances without their first and last moments where the footprint is beyond the leg. `hips` is (N, 2, 3).

    A foot that slides in the clip is further from its one footprint than it ever was from the hip.
    """
    trimmed, least = [], round(0.05 / dt)
    for stance in stances:
        ankles, _ = stance.feet(character.legs[stance.side], stance.footprint)
        spans, middle = hips[stance.span, stance.side] - ankles, len(ankles) // 2
        near = (length(spans) < character.leg_lengths[stance.side] + 0.03) | (length(spans[:, :2]) < 0.35)
        near[max(middle - least, 0) : middle + least] = True
        first, last = np.flatnonzero(near)[[0, -1]].tolist()
        trimmed.append(stance.part(stance.start + first, stance.start + last + 1))
    return sorted(trimmed, key=lambda stance: (stance.start, stance.end))


def peak_loads(stances: Sequence[Stance], count: int) -> Array:
    """(K,) [body weights] about the most that each stance must bear, to make up for the flights beside it."""
    feet = np.zeros(count, int)
    for stance in stances:
        feet[stance.span] += 1
    flights = [(start, end) for start, end in runs(feet == 0) if start > 0 and end < count]
    loads = []
    for stance in stances:
        aloft = sum(end - start for start, end in flights if stance.start == end or stance.end == start) / 2
        loads.append(1.5 * (1 + aloft / max(stance.end - stance.start, 6)) / feet[stance.span].mean())
    return np.array(loads)


def _pivot(yaws: Array, dt: float) -> Array:
    """The foot's turns, without the small ones that the hip can make for it."""
    pivot = yaws.copy()
    pivot[0] = np.clip(np.median(yaws[: round(0.3 / dt)]), yaws[0] - _PLAY, yaws[0] + _PLAY)
    for i in range(1, len(yaws)):
        pivot[i] = min(max(pivot[i - 1], yaws[i] - _PLAY), yaws[i] + _PLAY)
    speeds = np.diff(smooth(pivot, 0.04 / dt)) / dt
    speeds *= smoothstep(np.abs(speeds) / _TURNING - 1)
    return pivot[0] + np.cumsum(np.r_[0.0, speeds]) * dt


def _turns_on_heel(pivot: Array, pitch: Array, points: Array) -> Array:
    """(K,) bool: the turns in which the heel is down and clearly stiller than the ball. `points` (K, 2, 3) has both."""
    on_heel = np.zeros(len(pivot), bool)
    for way in (1, -1):
        for start, end in runs(way * np.gradient(pivot) > 0):
            heel, ball = length(points[end - 1, :, :2] - points[start, :, :2])
            on_heel[start:end] = heel < _STILLER * ball and pitch[start:end].max() < 2 * _TIPPED
    return on_heel


def _tipped_to_turn(pitch: Array, pivot: Array, on_heel: Array, dt: float) -> Array:
    """A foot lifts its heel or its toes to turn."""
    on_ball = (np.gradient(pivot) != 0) & ~on_heel
    heel_up, toes_up = (smoothstep(2.5 * smooth(mask.astype(float), 0.04 / dt)) for mask in (on_ball, on_heel))
    lift = np.maximum(_TIPPED - pitch, 0.0) * heel_up * ~on_heel - np.maximum(_TIPPED + pitch, 0.0) * toes_up * ~on_ball
    return flattened(pitch + lift)


def _drift(leg: Leg, pivot: Array, on_heel: Array) -> Array:
    """See `Stance.drift`."""
    balls = about_z(pivot)[..., 0] * (leg.sole.ball[0] - leg.sole.heel)
    return np.cumsum(np.diff(balls, axis=0, prepend=balls[:1]) * on_heel[:, None], axis=0)


def _clean_pitch(pitch: Array, dt: float) -> Array:
    """A foot that is nearly flat is flat."""
    level = np.abs(pitch) < np.radians(10)
    if level.sum() * dt > 0.15:
        pitch = pitch - np.median(pitch[level]) * (1 - smoothstep(np.abs(pitch) / 0.7))
    cleaned = pitch * smoothstep((np.abs(pitch) - np.radians(1)) / np.radians(12))
    return flattened(np.minimum(cleaned, STEEPEST_PITCH))


def _off_the_heel(pitch: Array, alone: Array, dt: float) -> Array:
    """Nobody balances for long on one heel, so there the foot is laid flat. `alone`: the other foot is in the air."""
    pitch = pitch.copy()
    for start, end in runs(pitch < 0):
        if alone[start:end].sum() * dt > _LONGEST_ON_A_HEEL:
            pitch[start:end] *= 1 - smoothstep((np.arange(end - start) - alone[start:end].argmax()) * dt / 0.2 + 0.5)
    return pitch


def flattened(pitch: Array) -> Array:
    """`pitch` [rad] with what is too small to lift a heel or a toe set to exactly 0."""
    return np.sign(pitch) * np.sqrt(np.maximum(pitch**2 - _FLAT**2, 0.0))


def stance_feet(leg: Leg, footprint: Footprint, pitch: Array) -> tuple[Array, Array]:
    """The ankle (K, 3) and the foot's rotation (K, 3, 3) as it rolls on a footprint without slipping."""
    return footprint.placed(*_rolled(leg, pitch))


def _rolled(leg: Leg, pitch: Array) -> tuple[Array, Array]:
    sole, lift = leg.sole, np.array([0, 0, leg.sole.depth])
    heel = np.array([sole.heel, 0, sole.radius - sole.depth])
    hinge = np.where((pitch < 0)[:, None], heel, sole.ball)
    tipped = exp(pitch[:, None] * PITCH_AXIS)
    ankles = lift + hinge - rotate(tipped, hinge)
    ankles[:, 0] += sole.radius * (np.minimum(pitch, 0) if leg.toe is not None else pitch)  # the spheres roll along
    return ankles, tipped
