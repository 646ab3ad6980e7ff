"""The travel of a clip on the spot in a shot that is cut, where a stretch alone says too little about it."""

import numpy as np

from ..job import Array, Performer
from .gait_changes import changing_progress
from .landmarks import Landmarks, find_landmarks
from .level import aligning, level_motion
from .treadmill import is_on_the_spot, treadmill_progress


def lent_travel(performer: Performer, teleports: list[int], samples: Array, fps: float) -> Array:
    """(N, 4, 4) for the `samples` (N,) of one stretch that is too short to show its gait, from the clip as a whole.

    The identity for any other stretch.
    """
    landmarks, none = find_landmarks(performer), np.tile(np.eye(4), (len(samples), 1, 1))
    own = landmarks.points(performer.matrices[samples])
    frames = performer.frames[: len(samples)]
    if not is_on_the_spot(own, landmarks) or _progress(frames, own, landmarks, fps) is not None:
        return none
    joins = _joins(performer, teleports, landmarks)
    whole = landmarks.points((np.linalg.inv(joins[samples[0]]) @ joins)[:, None] @ performer.matrices)
    progress = _progress(performer.frames, whole, landmarks, fps)
    return none if progress is None else level_motion(0.0, progress[samples] - progress[samples[0]])


def _progress(frames: Array, points: Array, landmarks: Landmarks, fps: float) -> Array | None:
    changing = changing_progress(frames, points, landmarks, fps)
    return treadmill_progress(frames, points, landmarks, fps) if changing is None else changing


def _joins(performer: Performer, teleports: list[int], landmarks: Landmarks) -> Array:
    """(S, 4, 4) what puts each sample where it would be if the hips never jumped."""
    hips = landmarks.points(performer.matrices)[:, landmarks.columns("thigh.L", "thigh.R")]
    joins = np.tile(np.eye(4), (len(hips), 1, 1))
    for sample in teleports:
        back = aligning(hips[sample], hips[sample - 1])
        back[2, 3] = (hips[sample - 1] - hips[sample])[:, 2].mean()
        joins[sample:] = joins[sample - 1] @ back
    return joins
