"""The rectify remedy: a displacement map on the planned momentum, searched with the tracker as the judge."""

from dataclasses import dataclass

import numpy as np

from ...body.pose_error import Objective
from ...job import Array
from ...maths.cma_search import minimise
from ...maths.displacement_map import Bases, gait_bases
from ...planning.plan import Plan
from ..controller import Trial, poses_of
from ..distress import FALLEN
from ..targets import Target

_SPREAD = np.array([0.03, 0.03, 0.02, 0.04, 0.04])  # centre of mass [m], and level spin [m^2/s]
_MOST_BELLS = 3


@dataclass(frozen=True)
class Displacement:
    """Heights (M, 5) of the bells: on the centre of mass, and on the two level parts of the spin."""

    bases: Bases
    heights: Array

    def move(self, target: Target, clock: float) -> None:
        values, rates = (curves[0] @ self.heights for curves in self.bases.at(np.array([clock])))
        target.com[:2] += values[:3], rates[:3]
        target.spin[:, :2] += values[3:], rates[3:]


def search_displacement(plan: Plan, fps: float, trial: Trial, first: int, last: int, tries: int) -> Displacement:
    """The best map found for frames `first` to `last`. `trial` gives the moments of a rollout from `first` on."""
    times = np.arange(first, last + 1) / fps - plan.reference.begins
    samples = np.minimum(np.round(times / plan.reference.dt).astype(int), len(plan.poses) - 1)
    early = np.arange(samples[0], samples[3 * len(samples) // 4] + 2).clip(max=len(plan.poses) - 1)
    knots = gait_bases(plan.reference.time(early), plan.schedule.standing[early]).knots
    bases = Bases(knots[np.unique(np.linspace(0, len(knots) - 1, _MOST_BELLS + 2).round().astype(int))])
    objective = Objective(plan.reference.character, plan.poses[samples], 1 / fps)

    def residuals(heights: Array) -> Array:
        moments = trial(Displacement(bases, heights.reshape(-1, 5)))
        distress = np.array([moment.distress for moment in moments] + [FALLEN] * (len(samples) - len(moments)))
        return np.r_[objective.residuals(poses_of(moments)), 0.02 * distress]

    spread = np.tile(_SPREAD, len(bases))
    found = minimise(lambda batch: np.array([residuals(heights) for heights in batch]), 0 * spread, spread, tries, 0.01)
    return Displacement(bases, found.values.reshape(-1, 5))
