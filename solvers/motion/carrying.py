"""Takes the ground's own motion out of a clip that already has it, as one does whose rig is parented to a raft.

The plan carries a character along with whatever it stands on, so the clip must not do so as well. How the clip came
by the motion does not matter: a parent, a constraint, or keys.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..job import SIDES, Array, Collider, Job, Performer
from ..rotations import length, log, rotate
from .landmarks import find_landmarks
from .level import level_motion, on_ground
from .signals import runs

# In leg lengths:
_BESIDE = 0.3  # by which the feet may be outside a collider's bounds
_ABOVE = 1.0
_PLANTED = 0.25  # a second: a stance foot that is faster, however it is looked at, is in a cycle on the spot
_SHORTEST_RIDE = 0.01

_CORNERS = 4  # of a deforming mesh, that tell how it moves under a foot


def without_carrying(performer: Performer, job: Job) -> Performer:
    """The clip as it would be if whatever it rides on stayed where it is on the first frame, but for its turning."""
    moving = [collider for collider in job.colliders if collider.motion is not None or collider.deformed is not None]
    if not moving or len(performer.frames) < 3 or not (landmarks := find_landmarks(performer)).leg > 0:
        return performer
    points = landmarks.points(performer.matrices)
    feet = points[:, landmarks.columns(*(f"{part}.{side}" for part in ("foot", "toe") for side in SIDES))]
    rows = np.clip(np.round(performer.frames - job.first_frame).astype(int), 0, job.frame_count - 1)
    slowest = _PLANTED * landmarks.leg * (performer.frames[1] - performer.frames[0]) / job.fps
    steps, misfits = np.tile(np.eye(4), (len(rows) - 1, 1, 1)), np.full(len(rows) - 1, np.inf)
    for collider in moving:
        motion = _motion_under(collider, rows, feet)
        back = np.linalg.inv(motion)
        own = motion[1:] @ back[:-1]
        for start, end in runs(_is_over(collider, _moved(back, feet), landmarks.leg)[:-1]):
            span = slice(start, end + 1)
            misfit = _misfit(own[start:end], feet[span], landmarks.hips(points[span]), slowest, landmarks.leg)
            better = start + np.flatnonzero(misfit < np.minimum(misfits[start:end], 0.5))
            steps[better], misfits[better] = own[better], misfit
    if np.isinf(misfits).all():
        return performer
    carried = [np.eye(4)]
    for step in steps:
        carried.append(step @ carried[-1])
    back = np.linalg.inv(carried)
    hips = on_ground(_moved(back, landmarks.hips(points)[:, None])[:, 0])
    return replace(performer, matrices=(_turning_along(steps, hips) @ back)[:, None] @ performer.matrices)


def _turning_along(steps: Array, hips: Array) -> Array:
    """(S, 4, 4) bends the way of the hips (S,) complex by the ground's turns, as the plan carries but does not turn."""
    yaws = np.concatenate([[0.0], np.cumsum(log(steps[:, :3, :3])[:, 2])])
    places = hips[0] + np.concatenate([[0.0], np.cumsum(np.exp(1j * yaws[1:]) * np.diff(hips))])
    return level_motion(yaws, places - np.exp(1j * yaws) * hips)


def _motion_under(collider: Collider, rows: Array, feet: Array) -> Array:
    """(S, 4, 4) on its frames `rows`. Of ground that deforms, the shifts under the lowest of the feet (S, K, 3)."""
    if collider.deformed is None:
        assert collider.motion is not None
        return collider.motion[rows]
    motion = np.tile(np.eye(4), (len(rows), 1, 1))
    for sample, (row, later) in enumerate(pairwise(rows)):
        gaps = length(collider.deformed[row] - feet[sample, feet[sample, :, 2].argmin()])
        near = np.argpartition(gaps, min(_CORNERS, len(gaps)) - 1)[:_CORNERS]
        moves = collider.deformed[later, near] - collider.deformed[row, near]
        motion[sample + 1, :3, 3] = motion[sample, :3, 3] + np.average(moves, axis=0, weights=1 / (gaps[near] + 1e-6))
    return motion


def _moved(motions: Array, points: Array) -> Array:
    """Points (S, K, 3), each sample's by its own motion (S, 4, 4)."""
    return rotate(motions[:, None, :3, :3], points) + motions[:, None, :3, 3]


def _is_over(collider: Collider, feet: Array, leg: float) -> Array:
    """(S,) whether any of the feet (S, K, 3), which are in the collider's first place, could be standing on it."""
    low, high = collider.vertices.min(axis=0), collider.vertices.max(axis=0)
    inside = (feet > low - _BESIDE * leg) & (feet < high + leg * np.array([_BESIDE, _BESIDE, _ABOVE]))
    return np.asarray(inside.all(axis=2).any(axis=1))


def _misfit(steps: Array, feet: Array, hips: Array, slowest: float, leg: float) -> float:
    """0 if the clip has all of the ground's `steps` (S - 1, 4, 4), and 1 if it has none.

    It is |1 - a| for the a that minimises  sum |own move - a ground's move|^2  over the planted feet. The noise of
    a capture averages out of that, however slow the ground. `slowest` [m a sample] tells a planted foot.
    """
    own, ground = np.diff(feet, axis=0), _moved(steps, feet[:-1]) - feet[:-1]
    slips = np.minimum(length(own), length(own - ground))
    planted = np.arange(len(own)), slips.argmin(axis=1)
    if np.median(slips[planted]) < slowest:
        is_down = slips[planted] < slowest
        own, ground = own[planted][is_down], ground[planted][is_down]
    else:
        own, ground = np.diff(hips, axis=0), _moved(steps, hips[:-1, None])[:, 0] - hips[:-1]
    if length(ground).sum() < _SHORTEST_RIDE * leg:
        return np.inf
    return abs(1 - float((own * ground).sum() / (ground * ground).sum()))
