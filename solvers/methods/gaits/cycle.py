"""One stride of a gait, and how it is cut out of a clip."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...body.bones import heading
from ...body.character import Character
from ...body.kinematics import Pose, place
from ...body.leg_ik import Feet
from ...job import Array
from ...maths.rotations import about_z, exp, length, log, rotate, transposed
from ...maths.signals import runs
from ...motion.reference import Reference

SAMPLES = 64
PHASES = np.arange(SAMPLES) / SAMPLES
BEFORE, AFTER = (np.roll(np.arange(SAMPLES), shift) for shift in (1, -1))  # each sample's neighbours
_SHORTEST, _LONGEST = 0.35, 3.0  # [s] of a stride
_WIDEST_GAP = 0.07  # [m] between the joints at its two ends
_LEAST_FLIGHT = 0.15  # of a stride, for it to count as a run
_LEAST_OVERLAP = 5  # samples for which a walk has both feet down
_LEAST_SWING = 0.03  # [m] that each ankle moves under the body


@dataclass(frozen=True)
class GaitCycle:
    """SAMPLES poses from one touchdown of the left foot to the next.

    They are on the spot, face +x and stand on z = 0.
    """

    character: Character
    period: float  # [s]
    velocity: Array  # (2,) [m/s] forward and to the left
    poses: Pose
    feet: Feet
    down: Array  # (SAMPLES, 2) bool, with one stance for each foot

    def stance(self, side: int) -> Array:
        """The samples at which a foot is down, in order. They run past SAMPLES if the stance does."""
        return _longest_run(self.down[:, side])

    @property
    def flies(self) -> bool:
        return not self.down.any(axis=1).all()


def cycle_of_clip(reference: Reference, period: float | None) -> GaitCycle | None:
    """The clip's best stride, or None if it has none. `period` [s] is the clip's, if it is known to repeat."""
    placement = place(reference.character, reference.poses)
    joints = (placement.origins - reference.poses.root[:, None]) @ about_z(heading(reference.poses.joints[:, 0, :, 1]))

    def gap(window: tuple[float, float]) -> float:
        first, last = (joints[min(round(sample), len(joints) - 1)] for sample in window)
        return float(length(last - first).mean())

    windows = []
    if period is not None and (spare := len(reference) - 1 - period / reference.dt) > -0.1 * period / reference.dt:
        start = np.clip(spare / 2, 0.0, period / reference.dt / 2)
        windows = [(start, start + period / reference.dt / strides) for strides in (4, 3, 2, 1)]
        windows = [window for window in windows[:-1] if gap(window) < _WIDEST_GAP / 3] + windows[-1:]
    for side in range(2):
        starts = [stance.start for stance in reference.schedule.stances if stance.patch == side and stance.start > 0]
        strides = [window for window in pairwise(starts) if gap(window) < _WIDEST_GAP]
        windows += sorted(strides, key=gap)[:8]
    cycles = (_cut(reference, *window) for window in windows)
    return next((cycle for cycle in cycles if cycle is not None), None)


def _cut(reference: Reference, first: float, last: float) -> GaitCycle | None:
    """Between two fractional samples; None unless the feet take turns there."""
    period, character = (last - first) * reference.dt, reference.character
    if not _SHORTEST < period < _LONGEST:
        return None
    shares = np.linspace(0.0, 1.0, SAMPLES + 1)
    part = reference.retimed(np.minimum(first + shares * (last - first), len(reference) - 1))
    down = part.schedule.standing
    stances = [_longest_run(down[:-1, side]) for side in range(2)]
    if not all(0.05 < len(stance) / SAMPLES < 0.9 for stance in stances):
        return None
    if not 0.25 < (stances[1][0] - stances[0][0]) / SAMPLES % 1 < 0.75:
        return None
    is_walk = down.any(axis=1).mean() > 1 - _LEAST_FLIGHT
    down[:] = False
    for side, samples in enumerate(stances):
        if is_walk:  # keyed feet often change over in an instant, which no weight can
            step = (stances[1 - side][0] - samples[0]) % SAMPLES
            samples = samples[0] + np.arange(max(len(samples), step + _LEAST_OVERLAP))
        down[samples % SAMPLES, side] = True

    yaws = np.unwrap(heading(part.poses.joints[:, 0, :, 1]))
    unturn = about_z(-yaws[:-1].mean() - (yaws[-1] - yaws[0]) * (shares - PHASES.mean()))
    travel = np.cumsum(rotate(unturn, np.diff(part.poses.root, axis=0, prepend=part.poses.root[:1])), axis=0)
    root = travel + np.array([0.0, 0.0, part.poses.root[0, 2] - reference.floor])
    ankles = root[:, None] + rotate(unturn[:, None], part.feet.ankles - part.poses.root[:, None])
    joints = part.poses.joints.copy()
    joints[:, 0] = unturn @ joints[:, 0]
    order = (np.arange(SAMPLES) + stances[0][0]) % SAMPLES
    poses = Pose(_closed(root)[order], _closed_rotations(joints)[order])
    rotations = _closed_rotations(unturn[:, None] @ part.feet.rotations)
    feet = Feet(_closed(ankles)[order], rotations[order], _closed(part.feet.toes)[order])
    if length(np.ptp(feet.ankles, axis=0)).min() < _LEAST_SWING:
        return None
    return GaitCycle(character, period, travel[-1, :2] / period, poses, feet, down[order])


def _longest_run(down: Array) -> Array:
    """The samples of the longest stretch of True around a circle, once gaps of a sample or two are closed."""
    down = down | (np.roll(down, 1) & np.roll(down, -2)) | (np.roll(down, 2) & np.roll(down, -1))
    start, end = max(runs(np.tile(down, 2)), key=lambda run: run[1] - run[0], default=(0, 0))
    return np.arange(start, end)


def _closed(values: Array) -> Array:
    """(SAMPLES + 1, ...) -> (SAMPLES, ...) with the difference between the ends spread over all."""
    return values[:-1] - np.multiply.outer(PHASES, values[-1] - values[0])


def _closed_rotations(rotations: Array) -> Array:
    return rotations[:-1] @ exp(np.multiply.outer(PHASES, log(transposed(rotations[-1]) @ rotations[0])))
