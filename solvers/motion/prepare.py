"""From a performer's samples to the clip that is simulated."""

from dataclasses import replace

import numpy as np

from ..errors import SurefootError
from ..job import Array, Job, Performer
from .clip import Clip
from .cycles import find_cycle, find_cycle_within
from .glitches import repair_glitches
from .landmarks import Landmarks, find_landmarks
from .lead_in import count_lead_in, lead_into
from .level import level_motion, on_ground
from .repeat import find_gait, repeat_cycle
from .tracks import SAME_FRAME, resample
from .treadmill import treadmill_velocity


def prepare_clip(performer: Performer, job: Job) -> Clip:
    """Repairs the samples, then repeats a cycle or holds the ends of any other clip.

    Sound samples that go somewhere, and lie on the job's frames, come back exactly.
    """
    settings = performer.settings
    for name, value in (("Speed", settings.speed), ("Stride", settings.stride)):
        if not 0 < value < np.inf:
            raise SurefootError(f'{name} of "{performer.name}" is {value:g}; set it above zero.')
    landmarks = find_landmarks(performer)
    if not landmarks.leg > 0:
        raise SurefootError(f'The legs of "{performer.name}" have no length; check thigh and shin in the bone map.')
    stray = count_lead_in(performer.matrices, performer.skeleton.rest, landmarks, job.fps)
    matrices, warnings = repair_glitches(performer, performer.matrices[stray:], landmarks, job.fps)
    if stray:
        first, last = performer.frames[[0, stray - 1]]
        where = f"frame {first:.0f}" if stray == 1 else f"frames {first:.0f} to {last:.0f}"
        warnings.insert(0, f'"{performer.name}" starts in a stray T-pose or rest pose at {where}, which was replaced.')
    clip = _as_cycle(performer, matrices, landmarks, job) or _as_it_is(performer, matrices, landmarks, job)
    return replace(clip, warnings=(*warnings, *clip.warnings))


def _asks_for_cycle(performer: Performer) -> bool:
    settings = performer.settings
    return settings.loop != "OFF" or settings.speed != 1 or settings.stride != 1 or performer.path is not None


def _as_cycle(performer: Performer, matrices: Array, landmarks: Landmarks, job: Job) -> Clip | None:
    """None if the clip is no cycle. `matrices` are the samples after the lead-in."""
    frames, is_asked = performer.frames[-len(matrices) :], _asks_for_cycle(performer)
    cycle = find_cycle(frames, matrices, landmarks)
    if cycle is None and is_asked:
        cycle = find_cycle_within(frames, matrices, landmarks, job.fps)
        if cycle is None and performer.settings.loop != "OFF":
            raise SurefootError(
                f'The clip of "{performer.name}" never returns to a pose, so it cannot loop; '
                "key a cycle, or set Loop to Off."
            )
        if cycle is not None:
            clip = repeat_cycle(cycle, find_gait(cycle, landmarks, job.fps), landmarks, performer, job)
            stretch = f"frames {cycle.start:.0f} to {cycle.start + cycle.period:.0f}"
            note = f'The clip of "{performer.name}" does not end as it starts, so {stretch} were repeated as its cycle.'
            return replace(clip, warnings=(note, *clip.warnings))
    if cycle is None:
        return None
    gait = find_gait(cycle, landmarks, job.fps)
    overhang = max(frames[0] - job.first_frame, job.first_frame + job.frame_count - 1 - frames[-1])
    if is_asked or gait.is_inferred or overhang > 1 - SAME_FRAME:
        return repeat_cycle(cycle, gait, landmarks, performer, job)
    return replace(_played_once(performer, matrices, landmarks, job), period=cycle.period)


def _as_it_is(performer: Performer, matrices: Array, landmarks: Landmarks, job: Job) -> Clip:
    clip = _played_once(performer, matrices, landmarks, job)
    if _asks_for_cycle(performer):
        frame = performer.frames[-1]
        note = (
            f'Speed, Stride and Path were not used: the clip of "{performer.name}" (to frame {frame:.0f}) has no cycle.'
        )
        clip = replace(clip, warnings=(note,))
    return _off_the_treadmill(clip, matrices, landmarks, performer.frames[-len(matrices) :], job.fps)


def _played_once(performer: Performer, matrices: Array, landmarks: Landmarks, job: Job) -> Clip:
    frames, stray = performer.frames, len(performer.frames) - len(matrices)
    if stray:
        matrices = np.concatenate([lead_into(matrices, stray, landmarks, job.fps), matrices])
    wanted = job.first_frame + np.arange(job.frame_count, dtype=float)
    travel = np.tile(np.eye(4), (job.frame_count, 1, 1))
    return Clip(resample(frames, matrices, wanted), np.clip(wanted, frames[stray], frames[-1]), travel)


def _off_the_treadmill(clip: Clip, matrices: Array, landmarks: Landmarks, frames: Array, fps: float) -> Clip:
    """Adds travel to a gait on the spot that does not close, such as two and a half repeats of a cycle."""
    points = landmarks.points(matrices)
    hips = on_ground(landmarks.hips(points))
    if len(frames) < 0.5 * fps or np.abs(hips - hips.mean()).max() > 0.3 * landmarks.leg:
        return clip
    rate = fps / (frames[1] - frames[0])
    velocity = treadmill_velocity(points, landmarks, rate)
    if velocity is None or abs(velocity.sum()) / rate < landmarks.leg:
        return clip
    places = np.interp(clip.source_frames, frames, np.concatenate([[0.0], np.cumsum(velocity)]) / rate)
    travel = level_motion(0.0, places - places[0])
    return replace(clip, matrices=travel[:, None] @ clip.matrices, travel=travel)
