"""How far a simulated motion is from the wanted one: E = mean over t of ((t / T)^2 + c) diff(t).

diff is the mass-weighted mean squared distance between the links' ends, once both bodies are over the
same spot. That forgives any drift, so small terms for the level place and speed are added.
"""

from dataclasses import dataclass

import numpy as np

from ..job import Array
from .character import Character
from .kinematics import Pose, place

_EARLY_WEIGHT = 0.2  # c


def mass_points(character: Character, poses: Pose) -> tuple[Array, Array]:
    """Both ends of every link (..., K, 3) [m], and each end's share (K,) of the mass."""
    placement, count = place(character, poses), len(character.links)
    # A link's far end is as far beyond its centre of mass as its joint is before it.
    ends = placement.points(np.arange(count), 2 * character.coms)
    return np.concatenate([placement.origins, ends], axis=-2), np.tile(character.masses, 2) / (2 * character.mass)


@dataclass(frozen=True)
class Objective:
    """Compares motions of T >= 2 poses, `dt` seconds apart."""

    character: Character
    wanted: Pose
    dt: float
    drift: float = 0.15  # what a metre off the path counts for, in metres of pose error
    haste: float = 0.25  # [s] likewise for a metre a second of error in the level speed

    def residuals(self, simulated: Pose) -> Array:
        """(R,) [m] whose squares sum to E. A motion that was cut short stays in its last pose."""
        count = len(self.wanted)
        points, shares = mass_points(self.character, simulated[np.minimum(np.arange(count), len(simulated) - 1)])
        errors = points - mass_points(self.character, self.wanted)[0]
        astray = shares @ errors[..., :2]
        errors[..., :2] -= astray[:, None]
        terms = [
            (errors * np.sqrt(shares)[:, None]).reshape(count, -1),
            self.drift * astray,
            self.haste * np.gradient(astray, self.dt, axis=0),
        ]
        weights = (np.arange(1, count + 1) / count) ** 2 + _EARLY_WEIGHT
        return (np.concatenate(terms, axis=1) * np.sqrt(weights / weights.sum())[:, None]).ravel()
