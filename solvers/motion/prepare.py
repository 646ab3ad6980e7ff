"""From a performer's samples to the clip that is simulated."""

from dataclasses import replace

import numpy as np

from ..errors import SurefootError
from ..job import Array, Job, Performer
from ..messages import Message, message
from .clip import Clip
from .cycles import find_cycle, find_cycle_within
from .glitches import repair_glitches
from .graph.actions import SampledAction
from .graph.sequence import along_path, chain_actions
from .landmarks import Landmarks, find_landmarks
from .lead_in import count_lead_in, lead_into
from .repeat import find_gait, repeat_cycle
from .scissoring import with_steps
from .tracks import SAME_FRAME, resample
from .treadmill import changing_progress, treadmill_progress

_LONGEST_STRIDE = 4.0  # [s]


def prepare_clip(performer: Performer, job: Job) -> Clip:
    """Repairs the samples, then repeats a cycle or holds the ends of any other clip. Cued actions follow on.

    Sound samples that go somewhere, and lie on the job's frames, come back exactly.
    """
    settings = performer.settings
    for name, value in (("Speed", settings.speed), ("Stride", settings.stride)):
        if not 0 < value < np.inf:
            raise SurefootError(f'{name} of "{performer.name}" is {value:g}; set it above zero.')
    landmarks = find_landmarks(performer)
    if not landmarks.leg > 0:
        raise SurefootError(f'The legs of "{performer.name}" have no length; check their bones in the bone map.')
    matrices, warnings = _repaired(performer, landmarks, job)
    if not performer.cues:
        clip = _lay_out(performer, matrices, landmarks, job)
        return replace(clip, warnings=(*warnings, *clip.warnings))

    if settings.loop != "OFF":
        raise SurefootError(f'"{performer.name}" has a list of actions, which cannot loop; set Loop to Off.')
    frames = performer.frames[-len(matrices) :]
    sources = [SampledAction(performer.name, -1, frames[0], frames, matrices)]
    for index, cue in sorted(enumerate(performer.cues), key=lambda pair: pair[1].frame):
        alone = replace(performer, name=cue.name, frames=cue.frames, matrices=cue.matrices)
        matrices, repairs = _repaired(alone, landmarks, job)
        sources.append(SampledAction(cue.name, index, cue.frame, cue.frames[-len(matrices) :], matrices))
        warnings += [replace(note, subject=performer.name) for note in repairs]
    clip = chain_actions(performer, sources, landmarks, job)
    return replace(clip, warnings=(*dict.fromkeys(warnings), *clip.warnings))


def _repaired(performer: Performer, landmarks: Landmarks, job: Job) -> tuple[Array, list[Message]]:
    """The samples after any stray lead-in, without their glitches, and what was done."""
    stray = count_lead_in(performer.matrices, performer.skeleton.rest, landmarks, job.fps)
    matrices, warnings = repair_glitches(performer, performer.matrices[stray:], landmarks, job.fps)
    if stray:
        first, last = performer.frames[[0, stray - 1]]
        warnings.insert(0, message("stray_pose", performer.name, first, last, clip=performer.name))
    return with_steps(performer, matrices, landmarks, job.fps), warnings


def _lay_out(performer: Performer, matrices: Array, landmarks: Landmarks, job: Job) -> Clip:
    """`matrices` are the sound samples after the lead-in."""
    settings, frames, name = performer.settings, performer.frames[-len(matrices) :], performer.name
    wants_cycle = settings.loop != "OFF" or settings.speed != 1 or settings.stride != 1
    is_asked = wants_cycle or performer.path is not None
    overhang = max(performer.frames[0] - job.first_frame, job.first_frame + job.frame_count - 1 - frames[-1])
    is_too_short = overhang > 1 - SAME_FRAME

    points, cycle = landmarks.points(matrices), find_cycle(frames, matrices, landmarks)
    gait = cycle and find_gait(cycle, landmarks, job.fps)
    is_one_gait = cycle and gait and gait.advance and cycle.period <= _LONGEST_STRIDE * job.fps  # a limp may pause
    changing = None if wants_cycle or is_one_gait else changing_progress(frames, points, landmarks, job.fps)
    if changing is not None:
        clip = _played_once(performer, matrices, landmarks, job).with_progress(frames, changing)
        return along_path(clip, performer, landmarks, job.fps, job.first_frame)

    if cycle and gait:
        if is_asked or is_too_short or gait.is_inferred:
            return repeat_cycle(cycle, gait, landmarks, performer, job)
        return replace(_played_once(performer, matrices, landmarks, job), period=cycle.period)

    progress = treadmill_progress(frames, points, landmarks, job.fps)
    needs_cycle = is_asked or (is_too_short and progress is not None)
    if needs_cycle and (cycle := find_cycle_within(frames, matrices, landmarks, job.fps)):
        clip = repeat_cycle(cycle, find_gait(cycle, landmarks, job.fps), landmarks, performer, job)
        note = message("cycle_closed", name, cycle.start, cycle.start + cycle.period)
        return replace(clip, warnings=(note, *clip.warnings))
    if settings.loop != "OFF":
        raise SurefootError(
            f'The clip of "{name}" never returns to a pose, so it cannot loop; key a cycle, or set Loop to Off.'
        )

    clip = _played_once(performer, matrices, landmarks, job)
    if is_asked and performer.settings.gait == "CLIP":  # a built-in gait uses them without a cycle
        clip = replace(clip, warnings=(message("no_cycle", name, frames[-1]),))
    return clip.with_progress(frames, progress)


def _played_once(performer: Performer, matrices: Array, landmarks: Landmarks, job: Job) -> Clip:
    frames, stray = performer.frames, len(performer.frames) - len(matrices)
    if stray:
        matrices = np.concatenate([lead_into(matrices, stray, landmarks, job.fps), matrices])
    wanted = job.first_frame + np.arange(job.frame_count, dtype=float)
    travel = np.tile(np.eye(4), (job.frame_count, 1, 1))
    return Clip(resample(frames, matrices, wanted), np.clip(wanted, frames[stray], frames[-1]), travel)
