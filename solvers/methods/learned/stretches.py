"""Cut a clip into the stretches that each get a controller: gaits, stands, and the transitions between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...body.kinematics import place
from ...job import Array
from ...maths.rotations import length
from ...maths.signals import runs
from ...motion.reference import Reference

GAIT, STAND, TRANSITION = "gait", "stand", "transition"
_STRIDES = (0.35, 3.0)  # [s] the shortest and the longest
_ALIKE = 0.045  # [m] between the joints at a stride's two ends, with 0.1 s of their velocity
_STILL = 0.12  # [m/s] of the quickest joint in a stand
_SHORTEST_STAND, _LEARNED_STAND = 0.4, 1.2  # [s]
_LEAD = 0.15  # [s] that a transition takes from the stretch on either side
_RUN_OUT = 0.7  # [s] of track past a transition's end, for the optimiser to look ahead into


@dataclass(frozen=True)
class ClipSection:
    """Times are the reference's [s]."""

    kind: str
    begins: float
    ends: float
    period: float = 0.0  # of a gait

    @property
    def learned_until(self) -> float:
        """A stationary stretch only repeats itself, so its start is enough."""
        if self.kind == TRANSITION:
            return self.ends + _RUN_OUT
        enough = _LEARNED_STAND if self.kind == STAND else 2 * self.period + min(2 * self.period, 2.0)
        return min(self.ends, self.begins + enough)


def stretches_of(reference: Reference, period: float | None) -> list[ClipSection]:
    """In order, and covering the reference; empty if it has no cycle. `period` [s] is given if all of it repeats."""
    duration = reference.time(len(reference) - 1)
    if duration < _STRIDES[0]:
        return []
    whole = [] if period is None else [ClipSection(GAIT, 0.0, duration, period)]
    if period is not None and period < _STRIDES[1]:
        return whole
    joints = place(reference.character, reference.poses).origins
    velocities = np.gradient(joints, reference.dt, axis=0)
    gaits = _gaits(reference, joints - reference.poses.root[:, None], velocities)
    if not gaits:
        return whole
    stands = [
        ClipSection(STAND, reference.time(start), reference.time(end - 1))
        for start, end in runs(length(velocities).max(axis=1) < _STILL)
        if (end - start) * reference.dt > _SHORTEST_STAND
    ]
    stands = [stand for stand in stands if not any(g.begins < stand.ends and stand.begins < g.ends for g in gaits)]
    return _with_transitions(sorted(gaits + stands, key=lambda stretch: stretch.begins), duration)


def _gaits(reference: Reference, joints: Array, velocities: Array) -> list[ClipSection]:
    """Runs of strides that end as they begin."""
    strides = []
    for side in range(2):
        starts = [stance.start for stance in reference.schedule.stances if stance.patch == side and stance.start > 0]
        for first, last in pairwise(starts):
            gap = length(joints[last] - joints[first]) + 0.1 * length(velocities[last] - velocities[first])
            if gap.mean() < _ALIKE and _STRIDES[0] < (last - first) * reference.dt < _STRIDES[1]:
                strides.append((reference.time(first), reference.time(last)))
    groups: list[list[tuple[float, float]]] = []
    for stride in sorted(strides):
        if not groups or stride[0] > groups[-1][-1][1]:
            groups.append([])
        groups[-1].append(stride)
    return [ClipSection(GAIT, group[0][0], group[-1][1], float(np.median(np.diff(group)))) for group in groups]


def _with_transitions(stationary: list[ClipSection], duration: float) -> list[ClipSection]:
    """What lies between is a transition. Less than a step at either end of the clip belongs to its neighbour."""
    stretches, reached = [], 0.0
    for i, stretch in enumerate(stationary):
        slack = _LEAD + 0.6 * stretch.period
        begins = 0.0 if i == 0 and stretch.begins < slack else stretch.begins + _LEAD * (stretch.kind == STAND)
        ends = duration if stretch is stationary[-1] and duration - stretch.ends < slack else stretch.ends - _LEAD
        if begins > reached:
            stretches.append(ClipSection(TRANSITION, reached, begins))
        stretches.append(ClipSection(stretch.kind, begins, ends, stretch.period))
        reached = ends
    return stretches + [ClipSection(TRANSITION, reached, duration)] * (reached < duration)
