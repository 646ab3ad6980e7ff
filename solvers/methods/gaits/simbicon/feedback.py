"""Foot placement: swing hip angle = the pose's + c_d d + c_v v, forwards and sideways.

d runs from the stance ankle to the centre of mass, and v is the velocity of that centre. Both are taken less the
graph's own, so that the pose's angle is the right one for an undisturbed gait.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....job import Array
from ..graph import Gait

# Shares of the step that would just stop an inverted pendulum. A runner's short stance needs less.
_WALKING, _RUNNING = (0.9, 0.9), (0.5, 0.65)
_SERVO_LAG = 0.06  # [s]
_BRAKING = 0.55  # of a forward angle that is taken
_FORWARD, _BACKWARD, _SIDEWAYS = 0.18, 0.6, 0.45  # [rad] at the most


@dataclass(frozen=True)
class Feedback:
    c_d: Array  # (2,) [rad/m]
    c_v: Array  # (2,) [rad s/m]

    def angles(self, d: Array, v: Array) -> Array:
        """(2,) [rad]."""
        return self.c_d * d + self.c_v * v


def pendulum_feedback(gait: Gait, factors: tuple[float, float]) -> Feedback:
    """A foot that lands v / rate ahead stops a pendulum, and rate^2 d is how v will have grown by then."""
    reach = np.multiply(factors, _RUNNING if gait.flies else _WALKING) / gait.falling_rate
    c_v = reach / gait.usual.character.leg_lengths.mean()
    return Feedback(c_v * gait.falling_rate**2 * _SERVO_LAG * (not gait.flies), c_v)


def eased(angles: Array) -> Array:
    """(2,) eased off for long steps: they brake far harder than a pendulum's, and so do the toes."""
    most = np.array([_FORWARD if angles[0] > 0 else _BACKWARD, _SIDEWAYS])
    return most * np.tanh(angles / most * (_BRAKING if angles[0] > 0 else 1.0, 1.0))


def haste(angles: Array) -> float:
    """A step that must catch a fall is also taken sooner: the factor on its rate."""
    return 1 + min(8 * max(math.hypot(max(angles[0], 0.0), angles[1]) - 0.1, 0.0), 1.5)
