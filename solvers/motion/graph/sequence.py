"""Lays a performer's actions end to end, each taking over near its cue."""

from dataclasses import replace

import numpy as np

from ...errors import SurefootError
from ...job import Array, Job, Performer
from ...maths.signals import smooth
from ...messages import message
from ..clip import Clip
from ..landmarks import Landmarks
from ..level import level_motion, on_ground
from ..path import follow_path
from .actions import Action, SampledAction, lay_out
from .blending import Mixer, blend
from .search import find_transition

_FAR = 0.5  # [s] from its cue, at the standard size: about a step


def chain_actions(performer: Performer, sources: list[SampledAction], landmarks: Landmarks, job: Job) -> Clip:
    """`sources` are in the order of their frames, the performer's own clip first."""
    first, count = job.first_frame, job.frame_count
    opening = max(index for index, source in enumerate(sources) if index == 0 or source.frame <= first)
    late = [source for source in sources[opening + 1 :] if source.frame >= first + count]
    sources = sources[opening : len(sources) - len(late)]
    dues = [*(source.frame - first for source in sources), count]

    begin = sources[0].frames[0] - dues[0]
    old = lay_out(sources[0], begin, round(dues[1]), performer, landmarks, job)
    mixer, warnings = Mixer(performer.skeleton, landmarks), list(old.clip.warnings)
    pieces: list[Clip] = []
    place, entry, done = np.eye(4), 0, 0  # the old action is at `place`, and plays its frame `entry` on frame `done`
    for index, source in enumerate(sources[1:], start=1):
        new = lay_out(source, source.frames[0], max(round(dues[index + 1]) - done, 0), performer, landmarks, job)
        transition = find_transition(old, new, entry, entry + dues[index] - done, landmarks)
        if transition is None:
            raise SurefootError(
                f'"{old.source.name}" cannot be joined to "{source.name}" near frame {source.frame:g}, as they share '
                "no like pose on the same feet; put an action between them that leads from one to the other."
            )
        leave, handover = transition.leaving.start, transition.handover
        start = done + leave - entry + handover
        if start >= count + _FAR * old.rate:
            late = [*sources[index:], *late]
            break
        if abs(start - dues[index]) > _FAR * old.rate:
            details = {"action": source.name, "cue": f"{source.frame:g}", "earlier": old.source.name}
            warnings.append(message("cue_moved", performer.name, first + start, **details))
        joined = blend(old, new, transition, mixer)
        pieces.append(_piece(old, np.arange(entry, leave), place))
        for side, (action, span) in enumerate(((old, np.s_[:handover]), (new, np.s_[handover:-1]))):
            piece = _piece(action, joined.frames[side][span], place @ joined.moves[side][span])
            pieces.append(replace(piece, matrices=place @ joined.matrices[span]))
        done += leave - entry + transition.length
        old, entry, place = new, transition.entering.end, place @ joined.moves[1][-1]
        warnings += new.clip.warnings
    pieces.append(_piece(old, np.minimum(entry + np.arange(count - done), len(old.points) - 1), place))

    warnings += [
        message("cue_too_late", performer.name, first + count - 1, action=source.name, cue=f"{source.frame:g}")
        for source in late
    ]
    matrices, frames, travel, cues = (
        np.concatenate([getattr(piece, name) for piece in pieces])[:count]
        for name in ("matrices", "source_frames", "travel", "source_cues")
    )
    clip = Clip(matrices, frames, travel, warnings=tuple(dict.fromkeys(warnings)), source_cues=cues)
    return along_path(clip, performer, landmarks, old.rate, first)


def _piece(action: Action, frames: Array, place: Array) -> Clip:
    """The action's `frames` at `place`, (4, 4) or one for each. Its bones are those of the nearest whole frames."""
    clip, nearest = action.clip, np.round(frames).astype(int)
    before = np.minimum(frames.astype(int), len(clip.matrices) - 2)
    pace = clip.source_frames[before + 1] - clip.source_frames[before]
    interpolated = clip.source_frames[before] + (frames - before) * pace
    source_frames = np.where(pace < 0, clip.source_frames[nearest], interpolated)
    matrices = place[..., None, :, :] @ clip.matrices[nearest]
    cues = np.full(len(frames), action.source.cue)
    return Clip(matrices, source_frames, place @ clip.travel[nearest], source_cues=cues)


def along_path(clip: Clip, performer: Performer, landmarks: Landmarks, rate: float, first: int) -> Clip:
    """Bends the line from the sequence's start to its farthest point onto the performer's path, if it has one."""
    if performer.path is None:
        return clip
    hips = on_ground(landmarks.hips(landmarks.points(clip.matrices)))
    course = hips[np.abs(hips - hips[0]).argmax()] - hips[0]
    if abs(course) < landmarks.leg / 2:
        note = message("path_unused", performer.name, first, reason="none of its actions goes anywhere")
        return replace(clip, warnings=(*clip.warnings, note))
    way = course / abs(course)
    distances = smooth(((hips - hips[0]) / way).real, 0.15 * rate)
    places, headings, ends = follow_path(performer, landmarks.leg, distances, first)
    yaws = headings - np.angle(way)
    bend = level_motion(yaws, places - np.exp(1j * yaws) * (hips[0] + distances * way))
    warnings = (*clip.warnings, *ends)
    return replace(clip, matrices=bend[:, None] @ clip.matrices, travel=bend @ clip.travel, warnings=warnings)
