"""One action of a sequence, laid out by itself on a timeline that starts at 0."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...body.anatomy import STANDARD_LEG
from ...job import Array, Job, Performer
from ...messages import message
from ..clip import Clip
from ..cycles import Cycle, find_cycle, find_cycle_within
from ..landmarks import Landmarks, spread
from ..level import on_ground
from ..repeat import find_gait, repeat_cycle
from ..tracks import resample
from ..treadmill import treadmill_progress
from .footing import STILL, FootContacts, find_foot_contacts

# At the standard size.
_AT_REST = 0.25  # [m/s] root mean square over the landmarks
_SPARE = 8.0  # [s] laid out beyond what is wanted, for the transitions at both ends
_STRIDE = 0.4  # [s] of smoothing, which takes out the swing of the hips


@dataclass(frozen=True)
class SampledAction:
    """The sound samples of the performer's own clip, or of a cue."""

    name: str
    cue: int  # -1 for the performer's own clip
    frame: float  # of the scene, on which its first sample should play
    frames: Array  # (S,)
    matrices: Array  # (S, B, 4, 4)


@dataclass(frozen=True)
class Action:
    """F frames of a source. Places on the ground are complex numbers x + iy [m]."""

    source: SampledAction
    clip: Clip
    footing: FootContacts
    points: Array  # (F, N, 3) its landmarks
    hips: Array  # (F,)
    facing: Array  # (F,) [rad] of the hips, over a stride
    last: int  # the last frame that can be played: one that ends in motion cannot hold its end
    size: float  # of the body, as a multiple of the standard
    rate: float  # frames in what is a second at the standard size

    @cached_property
    def busy_until(self) -> int:
        """The frame on which it has played once and come to rest. A gait has nothing to finish."""
        points = self.points[: round(self.clip.period or self.last) + 1]
        moving = spread(np.diff(points, axis=0)) * self.rate > _AT_REST * self.size
        return 0 if self.starts_anywhere else int(np.flatnonzero(moving).max(initial=0))

    @property
    def starts_anywhere(self) -> bool:
        """A cycle that sets off from a stand, such as a punch, has a beginning."""
        return self.is_cycle and not self.footing.standing[0]

    @property
    def is_cycle(self) -> bool:
        return self.clip.period is not None


def lay_out(
    source: SampledAction, begin: float, count: int, performer: Performer, landmarks: Landmarks, job: Job
) -> Action:
    """At least `count` frames from the source's frame `begin`. A cycle repeats, and anything else holds its ends."""
    size = landmarks.leg / STANDARD_LEG
    rate = job.fps * math.sqrt(size)
    job = replace(job, first_frame=math.floor(begin), frame_count=count + round(_SPARE * rate))

    def action(clip: Clip) -> Action:
        points = landmarks.points(clip.matrices)
        left, right = on_ground(points[:, landmarks.columns("thigh.L", "thigh.R")]).T
        facing = gaussian_filter1d(np.unwrap(np.angle(-1j * (left - right))), _STRIDE * rate)
        is_gait = clip.period is not None and abs(left[-1] - left[0]) > landmarks.leg
        footing = find_foot_contacts(performer, clip.matrices, size, job.fps, is_gait)
        if clip.period is not None and footing.standing[0]:
            footing.standing[np.arange(0, len(points) - 1, clip.period).round().astype(int)] = True
        return Action(source, clip, footing, points, (left + right) / 2, facing, len(points) - 1, size, rate)

    frames, matrices = source.frames, source.matrices
    ends = landmarks.points(matrices[[max(len(matrices) - 2, 0), -1]])
    ends_at_rest = spread(ends[1] - ends[0]) * rate < _AT_REST * size
    if cycle := find_cycle(frames, matrices, landmarks):
        repeating = action(_repeated(cycle, performer, landmarks, job))
        # A jump that settles where it began is still one jump.
        if not (ends_at_rest and repeating.footing.leap):
            return repeating
    once = action(_once(source, begin, landmarks, job))
    end = int(np.clip(frames[-1] - begin, 1, once.last))
    is_slow = abs(once.hips[end] - once.hips[end - 1]) * rate < 2 * STILL * size
    if not (ends_at_rest or (is_slow and once.footing.standing[-1])):
        once = replace(once, last=end)
    stepping = sum(step.end - step.start for step in once.footing.steps if step.end <= once.last)
    is_short_gait = once.last < count and stepping > 0.6 * once.last and not once.footing.leap
    if is_short_gait and (cycle := find_cycle_within(frames, matrices, landmarks, job.fps)):
        stretch = f"frames {cycle.start:.0f} to {cycle.start + cycle.period:.0f}"
        note = message("action_closed", performer.name, action=source.name, stretch=stretch)
        return action(replace(_repeated(cycle, performer, landmarks, job), warnings=(note,)))
    return once


def _repeated(cycle: Cycle, performer: Performer, landmarks: Landmarks, job: Job) -> Clip:
    """Speed and Stride are for the cycles that go somewhere. The path is for the whole sequence."""
    gait = find_gait(cycle, landmarks, job.fps)
    settings = performer.settings if gait.advance else replace(performer.settings, speed=1.0)
    return repeat_cycle(cycle, gait, landmarks, replace(performer, settings=settings, path=None), job)


def _once(source: SampledAction, begin: float, landmarks: Landmarks, job: Job) -> Clip:
    frames = source.frames
    played = np.clip(begin + np.arange(job.frame_count), frames[0], frames[-1])
    progress = treadmill_progress(frames, landmarks.points(source.matrices), landmarks, job.fps)
    no_travel = np.tile(np.eye(4), (len(played), 1, 1))
    distinct, rows = np.unique(played, return_inverse=True)
    return Clip(resample(frames, source.matrices, distinct)[rows], played, no_travel).with_progress(frames, progress)
