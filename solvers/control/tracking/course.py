"""A plan made ready for tracking: all that can be known beforehand, as a table by sample."""

from bisect import bisect_right

import numpy as np

from ...body.leg_ik import hips
from ...contacts.contact import Mode
from ...job import Array
from ...maths.rotations import length
from ...maths.signals import run_times, smoothstep
from ...planning.plan import Plan
from ..targets import Targets
from .capture_point import capture_model

_AROUND_A_FLIGHT = 0.3  # [s]
_HIGH_STEP = 0.14  # [m]
_LEAVING = 0.08  # [s] before it lifts, from which a foot need not stay in reach
_NEVER = 1e9  # [s]
_LONGEST_LEG = 0.99  # of a straight one


class Course:
    """For N samples, K legs and Q patches. Times are on the main plan's clock [s]. It never changes."""

    def __init__(self, plan: Plan, ends: float = np.inf) -> None:
        """A detour is over when it `ends`."""
        self.plan, self.targets, self.capture, self.ends = plan, Targets(plan), capture_model(plan), ends
        reference, schedule, down = plan.reference, plan.schedule, plan.support.down
        character, dt, flying = reference.character, reference.dt, ~down.any(axis=1)
        #: (N,) rise to 1 over the moments before each flight, and over the last moments of each.
        self.launching = (~flying * smoothstep(1.5 - (run_times(~flying, dt)[1] + dt) / 0.1)).tolist()
        self.alighting = flying * smoothstep(1.5 - run_times(flying, dt)[1] / 0.15)
        # Numbers the stretches in which the same points are down. It is -1 where care is needed: around a flight, on
        # the edge of one foot, and over a hurdle or a high step.
        phases = np.cumsum(np.diff(down, axis=0, prepend=False).any(axis=1))
        phases[(np.minimum(*run_times(~flying, dt)) < _AROUND_A_FLIGHT) | (down.sum(axis=1) < 3)] = -1
        #: (N, P) the points of the soles that slide, which tell nothing of where a foot is held; (N, K) whole soles.
        self.slipping = (plan.support.modes == Mode.SLIDE) & (character.point_patches < len(character.legs))
        self.sliding = np.zeros(schedule.standing.shape, bool)
        for index, leg in enumerate(character.legs):
            self.sliding[:, index] = self.slipping[:, leg.points].all(axis=1)
        #: (N,) bool: the body turns on one foot; some foot slides.
        self.is_spinning, self.has_slide = plan.support.spinning.tolist(), self.sliding.any(axis=1).tolist()
        phases[plan.support.spinning | self.sliding.any(axis=1)] = -1
        if reference.assist is not None:
            phases[reference.assist.any(axis=1)] = -1
        for stance, origin in zip(schedule.stances, schedule.step_origins(), strict=True):
            if origin >= 0 and (stance.hurdle > 0 or abs(stance.climb) > _HIGH_STEP):
                phases[schedule.stances[origin].start : stance.end] = -1  # both feet cross in that time
        changes = np.flatnonzero(np.diff(phases, prepend=-2, append=-2))
        self._changes, self._is_steady = (reference.time(0) + (changes - 0.5) * dt).tolist(), phases[changes[:-1]] >= 0

        #: (N, Q) each foot's present or else next stance, or -1; and the time at which that begins.
        self.stances, self.landings = np.full(schedule.index.shape, -1), np.full(schedule.index.shape, np.inf)
        spans = hips(character, plan.poses) - plan.feet.ankles
        for index, stance in reversed(list(enumerate(schedule.stances))):
            at = slice(stance.end), stance.patch
            self.stances[at], self.landings[at] = index, reference.time(stance.start - 0.5)
        legs, standing = len(character.legs), schedule.standing
        starts = np.array([*(stance.start for stance in schedule.stances), 0])[self.stances[:, :legs]]
        spans = np.where(standing[..., None], spans, spans[starts, np.arange(legs)])
        #: (N, K + 2, 3) 0 about the axes on which `Character.steered` is not: friction holds a stance foot's heading.
        self.steerable = np.ones((len(down), legs + 2, 3))
        self.steerable[:, :legs, 2] = ~standing | plan.support.pivoting[:, :legs] | self.sliding
        self.is_supported = standing.any(axis=1).tolist()
        times = np.minimum(self.landings[:, :legs], _NEVER)
        for stance in schedule.stances:
            times[max(stance.end - int(_LEAVING / dt), stance.start) : stance.end, stance.patch] = _NEVER
        longest, depths = np.maximum(length(spans), _LONGEST_LEG * character.leg_lengths), np.abs(spans[..., 2])
        #: (N, K) from ankle to hip in that stance, as x + iy.
        self.spans = spans[..., 0] + 1j * spans[..., 1]
        #: (N, 4, K) from when the foot must be in reach; the squares of the leg's reach and least height; its height.
        self.reaches = np.stack([times, longest**2, np.minimum(depths**2, 0.3), depths], axis=1)
        #: (N, Q) how much each free patch's task counts, and whether it has no place to go to but with the feet.
        self.firmness: Array = np.hstack([np.ones(standing.shape), plan.pads.firmness**2])
        self.follows = self.stances < 0
        for grip in (each for each in schedule.holds if each.grip is not None):  # its object is where it is
            self.follows[: grip.start + 1 if grip.payload else grip.end, grip.patch] = False

    def steady_for(self, time: float) -> tuple[float, float]:
        """[s] since the same points have been down, and until that changes; both 0 where care is needed."""
        phase = min(bisect_right(self._changes, time), len(self._is_steady)) - 1
        since, until = time - self._changes[phase], max(self._changes[phase + 1] - time, 0.0)
        return (since, until) if self._is_steady[phase] else (0.0, 0.0)
