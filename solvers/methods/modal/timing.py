"""A warp of the reference's pace, as it plays out in time."""

from dataclasses import dataclass

import numpy as np

from ...job import Array

_EASING = 0.2  # [s]


@dataclass(frozen=True)
class Warp:
    """The reference plays at `pace` between two times [s] of the world, easing in after one and out after the other."""

    pace: float = 1.0
    begins: float = 0.0
    ends: float = 0.0

    def timing(self, time: float, clock: float, usual_pace: float, ahead: Array) -> Array:
        """(3, B) the reference's clock, pace and pace's rate, `ahead` (B,) seconds after `time`.

        It reads `clock` now. A warp that has not begun is not foreseen.
        """
        x = (time + np.append(0.0, ahead) - np.array([[self.begins], [self.ends]])) / _EASING
        eased = np.clip(x, 0.0, 1.0)
        steps = np.array(
            [
                (eased**3 - eased**4 / 2 + np.maximum(x - 1, 0.0)) * _EASING,
                eased**2 * (3 - 2 * eased),
                6 * eased * (1 - eased) / _EASING,
            ]
        )
        gained, paces, rates = (time >= self.begins) * (self.pace - usual_pace) * (steps[:, 0] - steps[:, 1])
        return np.array([clock + usual_pace * ahead + gained[1:] - gained[0], usual_pace + paces[1:], rates[1:]])
