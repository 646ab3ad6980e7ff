"""Teleports, where the hips are suddenly elsewhere or face another way and stay so; and the travel across them."""

import numpy as np
from scipy.ndimage import median_filter

from ..body.rig_legs import segments_of
from ..job import SIDES, Array, Performer
from ..maths.rotations import length, log, nearest_rotation, transposed
from ..maths.signals import runs
from .landmarks import Landmarks, find_landmarks
from .lead_in import count_lead_in
from .level import aligning, level_motion
from .treadmill import changing_progress, is_on_the_spot, treadmill_progress

_SMALLEST_JUMP = 0.25  # [leg lengths] along the ground, in a frame at 30 a second or more
_SMALLEST_RISE = 1.0  # [leg lengths] since a cartoon leaves the ground or hits it within a frame
_SMALLEST_TURN = 1.3  # [rad]
_SUDDENNESS = 5.0  # a jump as a multiple of the roughness around it
_AROUND = 9  # [samples]


def find_teleports(performer: Performer, fps: float) -> list[int]:
    """The samples on which the clip carries on from somewhere else."""
    landmarks, matrices = find_landmarks(performer), performer.matrices
    if len(matrices) < 6 or not landmarks.leg > 0:
        return []
    # A snappy lunge throws and twists the hips as fast, but leaves a leg behind.
    parts = "pelvis", *(segments_of(performer.bone_map, side)[-1] for side in SIDES)
    axes = nearest_rotation(matrices[:, [landmarks.bones[part] for part in parts], :3, :3])
    turns = log(axes[1:] @ transposed(axes[:-1]))
    turns = turns[np.arange(len(turns)), length(turns).argmin(axis=1)]
    points = landmarks.points(matrices) / landmarks.size
    moves = np.diff(landmarks.hips(points), axis=0)
    slips = length(np.diff(points[:, landmarks.columns("foot.L", "foot.R")], axis=0)).min(axis=1)
    sizes = np.array([_SMALLEST_JUMP, _SMALLEST_JUMP, _SMALLEST_RISE]) * max(1.0, 30 / fps)
    found = {step for step in _jumps(moves / sizes) if slips[step] > length(moves[step]) / 3}
    found.update(_jumps(turns / _SMALLEST_TURN))
    stray = count_lead_in(matrices, performer.skeleton.rest, landmarks, fps) if found else 0
    return sorted(step + 1 for step in found if step >= stray)


def _jumps(steps: Array) -> list[int]:
    """Among steps (S - 1, 3), in units of the smallest jump."""
    departures = steps - median_filter(steps, (_AROUND, 1), mode="mirror")
    sizes = length(departures)
    sudden = (sizes > 1) & (sizes > _SUDDENNESS * median_filter(sizes, _AROUND, mode="mirror"))
    found: list[int] = []
    for start, end in runs(sudden):
        # There and back is a glitch, and a jump that takes several frames must be beyond any dash.
        if length(departures[start:end].sum(axis=0)) > (1 if end - start == 1 else 2 * (end - start)):
            found += range(start, end)
    return found


def stretch_travel(performer: Performer, teleports: list[int], samples: Array, fps: float) -> Array:
    """(N, 4, 4) for the `samples` (N,) of one stretch that is too short to show its gait, from the clip as a whole.

    The identity for any other stretch.
    """
    landmarks, none = find_landmarks(performer), np.tile(np.eye(4), (len(samples), 1, 1))
    own = landmarks.points(performer.matrices[samples])
    frames = performer.frames[: len(samples)]
    if not is_on_the_spot(own, landmarks) or _progress(frames, own, landmarks, fps) is not None:
        return none
    undone = _undone_jumps(performer, teleports, landmarks)
    whole = landmarks.points((np.linalg.inv(undone[samples[0]]) @ undone)[:, None] @ performer.matrices)
    progress = _progress(performer.frames, whole, landmarks, fps)
    return none if progress is None else level_motion(0.0, progress[samples] - progress[samples[0]])


def _progress(frames: Array, points: Array, landmarks: Landmarks, fps: float) -> Array | None:
    changing = changing_progress(frames, points, landmarks, fps)
    return treadmill_progress(frames, points, landmarks, fps) if changing is None else changing


def _undone_jumps(performer: Performer, teleports: list[int], landmarks: Landmarks) -> Array:
    """(S, 4, 4) what puts each sample where it would be if the hips never jumped."""
    hips = landmarks.points(performer.matrices)[:, landmarks.columns("thigh.L", "thigh.R")]
    undone = np.tile(np.eye(4), (len(hips), 1, 1))
    for sample in teleports:
        back = aligning(hips[sample], hips[sample - 1])
        back[2, 3] = (hips[sample - 1] - hips[sample])[:, 2].mean()
        undone[sample:] = undone[sample - 1] @ back
    return undone
