"""The parts of an edit that play out in time: a warp of the reference's pace, and a blend into a new reference."""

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


@dataclass(frozen=True)
class FadingOffset:
    """An offset from the reference that dies away along a cubic."""

    offset: Array  # (2, m) position and velocity when it begins
    begins: float = 0.0  # [s]
    seconds: float = 1.0

    def at(self, time: float) -> Array:
        """(3, m) position, velocity and acceleration."""
        span, x = self.seconds, (time - self.begins) / self.seconds
        if x >= 1:
            return np.zeros((3, self.offset.shape[1]))
        shares = [
            [1 - x * x * (3 - 2 * x), span * x * (1 - x) ** 2],
            [6 * x * (x - 1) / span, (1 - x) * (1 - 3 * x)],
            [(12 * x - 6) / span**2, (6 * x - 4) / span],
        ]
        return np.array(shares) @ self.offset
