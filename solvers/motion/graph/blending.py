"""Plays a transition: both actions warped, aligned and mixed, with each stance kept on one footprint.

All is in the old action's own space. The hips move at the mix of the two velocities, so speed changes evenly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...job import ARM_PARTS, LEG_CHAIN, SIDES, TRUNK_PARTS, Array, Skeleton
from ...maths.rotations import affine, length, nearest_rotation, rotate, slerp, transposed
from ...maths.signals import smooth_above
from ..landmarks import Landmarks
from ..level import level_motion, moved, on_ground
from ..stride import carrying_parts, leg_geometry, with_ankles
from ..tracks import resample
from .actions import Action
from .timing import Transition, warp

_SAME_WAY = np.radians(25)  # between two gaits' courses, as their bodies face
_STANCE_YAW = np.radians(50)  # that a stance may be turned from the way in which it was keyed to set off
_CLEARANCE = 0.05  # [m] of a step that a standing action is lent
_EASING = 0.2  # [s] over which the body sinks for the legs to reach
_LONGEST_REACH = 0.995  # of a straight leg


class Mixer:
    """Mixes bone matrices along the body's own joints, so that no limb shrinks whatever the rig's hierarchy.

    Each bone's parent here is a mapped one: the part before it, or the part that carries it.
    """

    def __init__(self, skeleton: Skeleton, landmarks: Landmarks) -> None:
        self.landmarks, bones = landmarks, landmarks.bones
        self._parts = carrying_parts(skeleton, bones)
        self._parents = np.array([bones.get(part, bones["pelvis"]) for part in self._parts])
        self._order: list[int] = []  # the mapped bones, each after its parent
        chains: list[tuple[str, ...]] = [TRUNK_PARTS]
        for side in SIDES:
            chains.append(("pelvis", *(f"{part}.{side}" for part in LEG_CHAIN)))
            chains.append((*TRUNK_PARTS[:-1], *(f"{part}.{side}" for part in ARM_PARTS)))
        for chain in chains:
            mapped = [bones[part] for part in chain if part in bones]
            self._parents[mapped[1:]] = mapped[:-1]
            self._order += mapped[1:]

    def leg(self, foot: int) -> Array:
        """The bones that one leg carries."""
        return np.flatnonzero(np.isin(self._parts, [f"{part}.{SIDES[foot]}" for part in LEG_CHAIN]))

    def split(self, matrices: Array) -> tuple[Array, Array, Array]:
        """Each bone's world rotation (F, B, 3, 3), its stretch, and its head (F, B, 3) in its parent's axes."""
        turns, heads = nearest_rotation(matrices[..., :3, :3]), matrices[..., :3, 3]
        offsets = rotate(transposed(turns[:, self._parents]), heads - heads[:, self._parents])
        return turns, transposed(turns) @ matrices[..., :3, :3], offsets

    def mix(self, old: tuple[Array, ...], new: tuple[Array, ...], weights: Array, hips: Array) -> Array:
        """(F, B, 4, 4) from two `split` poses by `weights` (F, B), with the hip joints around `hips` (F, 3)."""
        turns = slerp(old[0], new[0], weights)
        stretches = old[1] + weights[..., None, None] * (new[1] - old[1])
        spans = rotate(turns[:, self._parents], old[2] + weights[..., None] * (new[2] - old[2]))
        heads = np.zeros_like(spans)
        for bone in self._order:
            heads[:, bone] = heads[:, self._parents[bone]] + spans[:, bone]
        matrices = affine(turns @ stretches, heads[:, self._parents] + spans)
        matrices[..., :3, 3] += (hips - self.landmarks.hips(self.landmarks.points(matrices)))[:, None]
        return matrices

    def balls(self, matrices: Array) -> Array:
        """(F, 2, 3) the joints on which the feet roll: the toes, or the ankles of a rig that has none."""
        columns = [self.landmarks.columns(f"toe.{side}", f"foot.{side}")[0] for side in SIDES]
        return self.landmarks.points(matrices)[:, columns]

    def with_feet(self, matrices: Array, balls: Array, easing: float) -> Array:
        """The legs bent to reach `balls` (F, 2, 3). The body sinks as far as they need, over about `easing` frames."""
        hips, _, ankles, reach = leg_geometry(matrices, self.landmarks, _LONGEST_REACH)
        goals: Array = ankles + balls - self.balls(matrices)
        spans, ends = hips - goals, np.isin(np.arange(len(goals)), (0, len(goals) - 1))
        excess = spans[..., 2] - np.sqrt(np.maximum(reach**2 - length(spans[..., :2]) ** 2, (0.7 * reach) ** 2))
        drop = smooth_above(excess.max(axis=1), easing, ends)
        return with_ankles(matrices, self.landmarks, self._parts, goals, drop, _LONGEST_REACH)


@dataclass(frozen=True)
class Blend:
    """The L + 1 frames of a transition. Pairs are for the old action, then the new."""

    matrices: Array  # (L + 1, B, 4, 4)
    frames: tuple[Array, Array]  # (L + 1,) of each action
    moves: tuple[Array, Array]  # (L + 1, 4, 4) that bring each action's hips to the blend's


@dataclass(frozen=True)
class _Played:
    """One action through the transition, turned the right way."""

    frames: Array
    pose: tuple[Array, ...]
    hips: Array  # (L + 1, 3)
    balls: Array  # (L + 1, 2, 3)


def blend(old: Action, new: Action, transition: Transition, mixer: Mixer) -> Blend:
    """The last of the new action's moves is where it goes on from."""
    leaving, entering = transition.leaving, transition.entering
    turn = level_motion(_yaw(old, new, transition), 0j)
    turn[2, 3] = _level(old, leaving.start, leaving.end) - _level(new, entering.start, entering.end)
    first, second = _play(old, transition, True, np.eye(4), mixer), _play(new, transition, False, turn, mixer)
    frames = np.arange(transition.length + 1.0)
    weights = transition.weights(frames)

    paces = _mix(np.diff(first.hips, axis=0), np.diff(second.hips, axis=0), transition.weights(frames[1:] - 0.5))
    hips = first.hips[0] + np.cumsum(np.vstack([np.zeros(3), paces]), axis=0)
    middle = transition.length // 2
    down = old.footing.down[round(first.frames[middle])]
    if not leaving.steps and not entering.steps and down.any():  # the feet say where the new action is
        shift = (first.balls - second.balls)[middle, down].mean(axis=0)
        hips += weights[:, None] * (second.hips[-1] + shift - hips[-1])
    hips[:, 2] = _mix(first.hips, second.hips, weights)[:, 2]

    goals = np.stack([_foot_path(transition, foot, first, second, hips, old.size) for foot in range(2)], axis=1)
    shares = np.tile(weights[:, None], old.clip.matrices.shape[1])
    for foot in range(2):
        shares[:, mixer.leg(foot)] = transition.leg_weights(foot)[:, None]
    matrices = mixer.with_feet(mixer.mix(first.pose, second.pose, shares, hips), goals, _EASING * old.rate)
    moves = [level_motion(0.0, on_ground(hips - each.hips)) for each in (first, second)]
    return Blend(matrices, (first.frames, second.frames), (moves[0], moves[1] @ turn))


def _mix(old: Array, new: Array, weights: Array) -> Array:
    return old + weights[:, None] * (new - old)


def _level(action: Action, start: int, end: int) -> float:
    return float(action.footing.level[start : end + 1].mean())


def _yaw(old: Action, new: Action, transition: Transition) -> float:
    """[rad] by which the new action is turned, so that it carries on the way that the old one was going."""
    leaving, entering = transition.leaving, transition.entering
    facing, next_facing = (a.facing[p.start : p.end + 1].mean() for a, p in ((old, leaving), (new, entering)))
    by_hips = float(facing - next_facing)
    if transition.lands is None:
        return by_hips
    courses = []
    for action, passage in ((old, leaving), (new, entering)):
        strides = passage.steps[: len(passage.steps) // 2 * 2]
        courses.append(action.hips[strides[-1].end] - action.hips[strides[0].start] if strides else 0j)
    if min(map(abs, courses)) > 0.3 * old.size:
        wanted, tolerance = float(np.angle(courses[0] / courses[1])), _SAME_WAY
    else:  # as they were keyed, but for any turn that the old action has made
        turned = float(facing - old.facing[0])
        wanted, tolerance = turned * (abs(turned) > _SAME_WAY), _STANCE_YAW
    return wanted if np.cos(wanted - by_hips) > np.cos(tolerance) else by_hips


def _play(action: Action, transition: Transition, is_leaving: bool, turn: Array, mixer: Mixer) -> _Played:
    landmarks, own = mixer.landmarks, np.arange(len(action.points), dtype=float)
    frames = warp(transition, action, is_leaving)
    trunk = resample(own, action.clip.matrices, frames)
    pose, balls = mixer.split(turn @ trunk), []
    for foot in range(2):
        matrices = turn @ resample(own, action.clip.matrices, warp(transition, action, is_leaving, foot))
        for whole, leg in zip(pose, mixer.split(matrices), strict=True):
            whole[:, mixer.leg(foot)] = leg[:, mixer.leg(foot)]
        balls.append(mixer.balls(matrices)[:, foot])
    return _Played(frames, pose, moved(turn, landmarks.hips(landmarks.points(trunk))), np.stack(balls, axis=1))


def _foot_path(transition: Transition, foot: int, first: _Played, second: _Played, hips: Array, size: float) -> Array:
    """(L + 1, 3) of one foot's ball. Each action's own path is shifted: fixedly in a stance, smoothly in a swing."""
    frames, beats, events = np.arange(len(hips), dtype=float), transition.beats, transition.events(foot)
    weights, level = transition.weights(frames), np.array([1.0, 1.0, 0.0])
    old, new = first.balls[:, foot], second.balls[:, foot] + level * (hips[-1] - second.hips[-1])
    if transition.lands is None:
        return _mix(old, new, weights)

    # On a beat the foot is where the mixed pose has it. In a stance that reaches either end, it is that action's.
    loose = hips + _mix(old - first.hips, second.balls[:, foot] - second.hips, weights)
    tracks = np.stack([loose - old, loose - new], axis=1) * level
    on_beats = PchipInterpolator(frames, tracks)(beats)
    if np.isnan(events[0]):
        on_beats[:2] = on_beats[1] - on_beats[1, 0]
    if np.isnan(events[-1]):
        on_beats[-2:] = on_beats[-2] - on_beats[-2, 1]
    shifts = transition.held_in_stance(foot, on_beats)
    path = _mix(old + shifts[:, 0], new + shifts[:, 1], transition.leg_weights(foot))

    lent = transition.leaving.stands * (1 - weights) + transition.entering.stands * weights
    edges = np.concatenate([[-events[0]], events, [2 * frames[-1] - events[-1]]])
    for beat in np.flatnonzero(~transition.bears(foot)):
        lift, land = edges[beat : beat + 2]
        if not np.isnan(lift + land):
            path[:, 2] += _CLEARANCE * size * lent * np.sin(np.pi * np.clip((frames - lift) / (land - lift), 0, 1)) ** 2
    return path
