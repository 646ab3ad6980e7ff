"""Lays a cycle out over the job's frames: its travel, speed, stride and path."""

import math
from dataclasses import dataclass

import numpy as np

from ..job import Array, Job, Performer
from ..messages import Message, message
from .clip import Clip
from .cycles import Cycle
from .landmarks import Landmarks
from .level import displacement, level_motion, on_ground, repeated, yaw_of
from .path import follow_path
from .stride import with_stride
from .treadmill import treadmill_velocity

_ON_THE_SPOT = 0.1  # leg lengths in a period, below which the source goes nowhere
_PHASES_IN_A_FRAME = 3  # a run's stance may last only two frames
_SETTLING = 5.0  # [s] laid out for a loop
_FEWEST_LOOPS = 3


@dataclass(frozen=True)
class RepeatedCycle:
    """How a cycle gets along. Places are complex numbers x + iy [m]."""

    centre: complex  # of the hips on the spot
    advance: complex  # of the centre in one period; 0 for a cycle that stays where it is
    surge: Array  # (K + 1,) its lead over steady travel, at even phases from 0 to 1
    is_inferred: bool  # from the stance feet


def find_gait(cycle: Cycle, landmarks: Landmarks, fps: float) -> RepeatedCycle:
    """The source's own travel, or for a cycle on the spot that of its stance feet."""
    count = min(max(round(cycle.period * _PHASES_IN_A_FRAME), 24), 600)
    points = landmarks.points(cycle.poses(cycle.start + np.linspace(0.0, cycle.period, count + 1)))
    centre = complex(on_ground(landmarks.hips(points[:-1])).mean())
    advance = displacement(cycle.shift, centre)
    if abs(advance) > _ON_THE_SPOT * landmarks.leg:
        return RepeatedCycle(centre, advance, np.zeros(2, complex), False)
    rate = count * fps / cycle.period
    velocity = treadmill_velocity(points, landmarks, rate) if abs(yaw_of(cycle.shift)) < 0.1 else None
    if velocity is None:
        return RepeatedCycle(centre, 0j, np.zeros(2, complex), False)
    surge = np.concatenate([[0.0], np.cumsum(velocity - velocity.mean())]) / rate
    return RepeatedCycle(centre, complex(velocity.sum() / rate), surge, True)


def repeat_cycle(cycle: Cycle, gait: RepeatedCycle, landmarks: Landmarks, performer: Performer, job: Job) -> Clip:
    """The job's range; or, for a loop, enough whole periods of whole frames for the controller to settle."""
    settings, warnings = performer.settings, list[Message]()
    is_loop = settings.loop != "OFF"
    period, count = cycle.period / settings.speed, job.frame_count
    if is_loop:
        period = max(round(period), 2)
        count = period * max(math.ceil(_SETTLING * job.fps / period), _FEWEST_LOOPS) + 1
    first = float(cycle.wrap(np.array(job.first_frame, dtype=float)))
    periods = np.arange(count) / period
    source_frames = cycle.wrap(first + periods * cycle.period)
    phases = (source_frames - cycle.start) / cycle.period

    turn = yaw_of(cycle.shift)
    heading = complex(np.exp(1j * (np.angle(gait.advance) - turn / 2)))
    # A game moves a loop at a steady speed.
    surge = np.interp(phases, np.linspace(0.0, 1.0, len(gait.surge)), gait.surge) * (not is_loop)
    surge = (surge - surge[0]) * settings.stride
    if performer.path is not None and gait.advance and not is_loop:
        distances = periods * abs(gait.advance) * settings.stride + (surge / heading).real
        places, headings, warnings = follow_path(performer, landmarks.leg, distances, job.first_frame)
        yaws = headings - np.angle(heading)
        carry = level_motion(yaws, places + np.exp(1j * yaws) * (1j * heading * (surge / heading).imag - gait.centre))

    else:
        if performer.path is not None:
            reason = "a loop cannot follow one" if is_loop else "its cycle takes no steps that go anywhere"
            warnings.append(message("path_unused", performer.name, job.first_frame, reason=reason))
        extra = settings.stride * gait.advance - displacement(cycle.shift, gait.centre) if gait.advance else 0j
        steady = repeated(level_motion(0.0, extra) @ cycle.shift, periods)
        carry = repeated(cycle.shift, phases[0]) @ level_motion(0.0, surge) @ steady

    if gait.advance and settings.stride != 1:
        cycle = with_stride(cycle, performer.skeleton, landmarks, heading, settings.stride)
    matrices = carry[:, None] @ cycle.poses(source_frames)
    travel = carry @ repeated(cycle.shift, -phases)
    return Clip(matrices, source_frames, travel, float(period), tuple(warnings))
