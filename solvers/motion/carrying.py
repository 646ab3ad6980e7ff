"""Takes the ground's own motion out of a clip that already has it, as one does whose rig is parented to a raft.

The plan carries a character along with whatever it stands on, so the clip must not do so as well. How the clip came
by the motion does not matter: a parent, a constraint, or keys.
"""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from ..job import SIDES, Array, Collider, Job, Performer
from ..maths.rotations import length, log, placed
from ..maths.signals import runs
from .landmarks import find_landmarks
from .level import level_motion, on_ground

# In leg lengths:
_BESIDE = 0.3  # by which the feet may be outside a collider's bounds
_ABOVE = 1.0
_PLANTED = 0.25  # a second: a stance foot that is faster, however it is looked at, is in a cycle on the spot
_SHORTEST_RIDE = 0.01
_SWAY = 0.3  # of hips that stay on the spot
_UNDERFOOT = 0.15  # from the lowest of the feet's joints down to their ground

_CORNERS = 4  # of a deforming mesh, that tell how it moves under a foot


def without_carrying(performer: Performer, job: Job) -> Performer:
    """The clip as it would be if whatever it rides on stayed where it is on the first frame, but for its turning."""
    moving = [collider for collider in job.colliders if collider.motion is not None or collider.deformed is not None]
    if not moving or len(performer.frames) < 3 or not (landmarks := find_landmarks(performer)).leg > 0:
        return performer
    points = landmarks.points(performer.matrices)
    feet = points[:, landmarks.columns(*(f"{part}.{side}" for part in ("foot", "toe") for side in SIDES))]
    hips = landmarks.hips(points)
    rows = np.clip(np.round(performer.frames - job.first_frame).astype(int), 0, job.frame_count - 1)
    slowest = _PLANTED * landmarks.leg * (performer.frames[1] - performer.frames[0]) / job.fps
    steps, misfits = np.tile(np.eye(4), (len(rows) - 1, 1, 1)), np.full(len(rows) - 1, np.inf)
    for collider in moving:
        motion = _motion_under(collider, rows, feet)
        back = np.linalg.inv(motion)
        own = motion[1:] @ back[:-1]
        for start, end in runs(_is_over(collider, placed(feet, back), landmarks.leg)[:-1]):
            span = slice(start, end + 1)
            stays = _stays_aboard(collider, back[span], feet[span], hips[span], landmarks.leg)
            misfit = _carry_error(own[start:end], feet[span], hips[span], slowest, landmarks.leg, stays)
            better = start + np.flatnonzero(misfit < np.minimum(misfits[start:end], 0.5))
            steps[better], misfits[better] = own[better], misfit
    if np.isinf(misfits).all():
        return performer
    back = np.linalg.inv([*accumulate(steps, lambda so_far, step: step @ so_far, initial=np.eye(4))])
    way = on_ground(placed(hips[:, None], back)[:, 0])
    return replace(performer, matrices=(_turning_along(steps, way) @ back)[:, None] @ performer.matrices)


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


def _is_over(collider: Collider, feet: Array, leg: float) -> Array:
    """(S,) whether any of the feet (S, K, 3), which are in the collider's first place, could be standing on it."""
    low, high = collider.vertices.min(axis=0), collider.vertices.max(axis=0)
    inside = (feet > low - _BESIDE * leg) & (feet < high + leg * np.array([_BESIDE, _BESIDE, _ABOVE]))
    return np.asarray(inside.all(axis=2).any(axis=1))


def _stays_aboard(collider: Collider, back: Array, feet: Array, hips: Array, leg: float) -> bool:
    """Whether the hips (S, 3) travel, yet stay over one spot of a collider that `back` (S, 4, 4) holds still."""
    aboard = placed(hips[:, None], back)[:, 0]
    sway, travel = (length(track - track.mean(axis=0)).max() for track in (aboard, hips))
    if not sway <= _SWAY * leg < travel:
        return False
    # A cart that is pushed keeps pace with the hips too, but is not underfoot.
    feet = placed(feet, back)
    corners, level = collider.vertices[collider.triangles], np.median(feet[..., 2].min(axis=1))
    heights = corners[..., 2] - level
    corners = on_ground(corners[(heights.min(axis=1) < _UNDERFOOT * leg) & (heights.max(axis=1) > -_UNDERFOOT * leg)])
    spokes = corners - on_ground(feet.mean(axis=0))[:, None, None]
    turns = (spokes.conj() * np.roll(spokes, 1, axis=2)).imag
    return bool(((turns > 0).all(axis=2) | (turns < 0).all(axis=2)).any())


def _carry_error(steps: Array, feet: Array, hips: Array, slowest: float, leg: float, stays_aboard: bool) -> float:
    """0 if the clip has all of the ground's `steps` (S - 1, 4, 4), and 1 if it has none.

    It goes by the planted feet, which `slowest` [m a sample] tells, or by the hips in a cycle on the spot.
    """
    by_hips = abs(1 - _share(np.diff(hips, axis=0), placed(hips[:-1, None], steps)[:, 0] - hips[:-1], leg))
    own, ground = np.diff(feet, axis=0), placed(feet[:-1], steps) - feet[:-1]
    slips = np.minimum(length(own), length(own - ground))
    planted = np.arange(len(own)), slips.argmin(axis=1)
    if np.median(slips[planted]) >= slowest:
        return by_hips
    is_down = slips[planted] < slowest
    share = _share(own[planted][is_down], ground[planted][is_down], leg)
    # A cycle on the spot that is carried at about its own pace has feet that seem planted in the world. So it is
    # a question of which are the stiller: they in the world, or the hips on the ground.
    if stays_aboard and by_hips < abs(share) < abs(1 - share):
        return by_hips
    return abs(1 - share)


def _share(own: Array, ground: Array, leg: float) -> float:
    """The a that minimises  sum |own move - a ground's move|^2,  both (N, 3); infinite if the ground hardly moves.

    The noise of a capture averages out of that, however slow the ground.
    """
    if length(ground).sum() < _SHORTEST_RIDE * leg:
        return np.inf
    return float((own * ground).sum() / (ground * ground).sum())
