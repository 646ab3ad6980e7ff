"""One learned controller: samples of what the servos aimed for in which state, and regression over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...job import Array

_NEIGHBOURS = 24
_SOFTNESS = 0.05  # squared distance within which samples weigh about the same
_RIDGE = 0.1  # squared spread of the samples below which a trend is not believed
_SAME = 0.03  # a sample this near is taken alone


@dataclass(frozen=True)
class Advice:
    """What a skill makes of one state."""

    action: Array  # (2, n - 6) the joints' targets [rad] from the middles of their ranges, and their speeds
    distance: float  # to the nearest sample
    at: int  # where that sample is on its lesson's track


@dataclass(frozen=True)
class Skill:
    """S samples, in half precision so that a saved skill is small and yet exactly the same."""

    features: Array  # (S, F)
    actions: Array  # (S, 2, n - 6)
    at: Array  # (S,)

    def __len__(self) -> int:
        return len(self.at)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.features.astype(float))

    def advise(self, features: Array) -> Advice:
        """The nearest samples' weighted mean, carried along their trend from its own place to `features`."""
        distances, nearest = self._tree.query(features, range(1, min(_NEIGHBOURS, len(self)) + 1))
        weights = np.eye(len(nearest))[0]
        if distances[0] > _SAME:
            weights = 1 / (distances**2 + _SOFTNESS)
            weights /= weights.sum()
            samples, roots = self._tree.data[nearest], np.sqrt(weights)
            middle = weights @ samples
            spread = (samples - middle) * roots[:, None]
            ridge = spread @ spread.T + _RIDGE * np.eye(len(nearest))
            weights = weights + roots * np.linalg.solve(ridge, spread @ (features - middle))
        action = np.tensordot(weights, self.actions[nearest].astype(float), 1)
        return Advice(action, float(distances[0]), int(self.at[nearest[0]]))


def joined(*skills: Skill) -> Skill:
    return Skill(
        *(np.concatenate([getattr(skill, name) for skill in skills]) for name in ("features", "actions", "at"))
    )


@dataclass(frozen=True)
class Knowledge:
    """All that has been learned from one lesson."""

    outline: Array  # of the lesson, by which it is known again
    displacement: Array  # (2, T, D) that rectified the lesson's track, on the legs' channels
    skill: Skill
    balance: Skill | None = None  # recoveries from pushes, back into a stationary skill
    refinements: int = 0
