"""The ends of a clip: finds a stray T-pose at the start, and makes up frames before the start or after the end."""

from dataclasses import replace

import numpy as np

from ..job import SIDES, Array
from ..maths.rotations import length, unit
from .clip import Clip
from .landmarks import Landmarks, spread
from .level import aligning, moved
from .tracks import change, changed

_LONGEST = 6  # [frames] at 30 a second
_SMALLEST_CHANGE = 0.12  # of a leg's length
_GOOD_MATCH = 0.12  # of a leg's length


def count_lead_in(matrices: Array, rest: Array, landmarks: Landmarks, fps: float) -> int:
    """How many samples show a T-, A- or rest pose that is left at once, abruptly and for good."""
    longest = min(round(_LONGEST * max(fps / 30, 1)), len(matrices) - 6)
    if longest < 1:
        return 0
    points = landmarks.points(matrices[: longest + round(2 * fps)]) / landmarks.leg
    is_t_pose = _is_t_pose(points[0], landmarks)
    if not is_t_pose and _pose_distance(points[:1], landmarks.points(rest[None])[0] / landmarks.leg)[0] > 0.01:
        return 0
    away = _pose_distance(points, points[0])
    bends = spread(np.diff(points, 2, axis=0))  # bends[i] is at sample i + 1
    usual, sharpest = np.quantile(bends[longest:], 0.9), bends[:longest].max()
    # Jumping jacks pass through such a pose again and again, but without a jolt.
    returns = away[longest:].min() < 0.4 * away[longest] and sharpest < 2 * bends[longest:].max()
    if returns or away[: longest + 1].max() < _SMALLEST_CHANGE:
        return 0
    # A rest pose with the arms down is a fair start for keyed motion, unless it is left with a jolt.
    if sharpest < (1.15 if is_t_pose else 4.0) * usual or sharpest < 0.015:
        return 0
    count = int(np.flatnonzero(bends[:longest] >= min(max(1.5 * usual, 0.3 * sharpest), sharpest))[-1]) + 1
    return count if away[count] > 0.7 * away[longest] or sharpest > 4 * usual else 0


def lead_into(matrices: Array, count: int, landmarks: Landmarks, fps: float) -> Array:
    """(count, B, 4, 4) poses that run smoothly into the first of `matrices`.

    They are borrowed from before a like moment later in the clip; failing that the start is run backwards to rest.
    """
    if count > 1 and (borrowed := _lead_in_from_match(matrices, count, landmarks, fps)) is not None:
        return borrowed
    fade = 0.1 * fps
    frames_back = np.cumsum(np.exp(-np.arange(count) / fade))[::-1]
    return changed(matrices[0], frames_back[:, None, None] * change(matrices[1], matrices[0]))


def with_run_out(clip: Clip, count: int, landmarks: Landmarks, fps: float) -> Clip:
    """The clip going on for `count` more frames as it did after a like moment, if it has one."""
    if (borrowed := _lead_in_from_match(clip.matrices[::-1], count, landmarks, fps)) is None:
        return clip
    held = np.minimum(np.arange(len(clip.matrices) + count), len(clip.matrices) - 1)
    return replace(
        clip,
        matrices=np.concatenate([clip.matrices, borrowed[::-1]]),
        source_frames=clip.source_frames[held],
        travel=clip.travel[held],
        source_cues=None if clip.source_cues is None else clip.source_cues[held],
    )


def _lead_in_from_match(matrices: Array, count: int, landmarks: Landmarks, fps: float) -> Array | None:
    """(count, B, 4, 4) the poses before the moment that is most like the first, fitted to run into it."""
    points = landmarks.points(matrices[: round(4 * fps)])
    motions = {sample: aligning(points[sample], points[0]) for sample in range(count + 2, len(points) - 1)}
    gaps = {}
    for sample, motion in motions.items():
        offsets = moved(motion, points[sample : sample + 2]) - points[:2]
        gaps[sample] = spread(offsets[0]) + min(count, _LONGEST * fps / 30) * spread(offsets[1] - offsets[0])
    if not gaps or min(gaps.values()) >= _GOOD_MATCH * landmarks.leg:
        return None
    like = min(gaps, key=gaps.__getitem__)
    poses = motions[like] @ matrices[like - count : like + 1]
    return changed(matrices[0], change(poses[-1], poses[:-1]))


def _pose_distance(poses: Array, pose: Array) -> Array:
    """(S,) from the distances between landmarks, so whichever way each pose is turned."""
    gaps = length(poses[:, :, None] - poses[:, None]) - length(pose[:, None] - pose)
    return np.sqrt((gaps * gaps).mean(axis=(1, 2)))


def _is_t_pose(pose: Array, landmarks: Landmarks) -> bool:
    """Straight legs, and straight arms held out to the sides."""
    chains = (("upper_arm", "forearm", "hand"), ("thigh", "shin", "foot"))
    limbs = [landmarks.columns(*(f"{part}.{side}" for part in chain)) for chain in chains for side in SIDES]
    if any(len(limb) < 3 for limb in limbs):
        return False
    segments = unit(np.diff(pose[np.array(limbs)], axis=1))
    if (segments[:, 0] * segments[:, 1]).sum(axis=-1).min() < 0.85:
        return False
    left, right, *legs = unit(segments.sum(axis=1))
    across = unit(pose[limbs[0][0]] - pose[limbs[1][0]])
    return bool(min(left @ across, -right @ across) > 0.55 and legs[0] @ legs[1] > 0.7)
