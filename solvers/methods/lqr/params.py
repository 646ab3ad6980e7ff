"""The LQR method's weights and gains, for a body of the standard size."""

from dataclasses import dataclass, field

import numpy as np

from ...control.params import TrackingParams
from ...job import Array, Vector

# The trunk is the model's flywheel, so its style is soft; and steps move only for what the balance feedback leaves.
TUNING = TrackingParams(pelvis_weight=2.5, chest_weight=2.0, trunk_rate=8.0, swing_weight=8.0, step_reluctance=0.12)


@dataclass(frozen=True)
class Weights:
    """The model's costs on squared errors, against 1 on the squared torque per kilogram. Triples are its links."""

    angles: Vector = (10.0, 30.0, 300.0)
    speeds: Vector = (0.1, 0.3, 10.0)
    capture: float = 2000.0  # on the capture point, as a share of the height
    final: float = 3e4  # on the capture point at the end of a phase, which is what the next step inherits

    @property
    def diagonal(self) -> Array:
        """(12,) for a state."""
        return np.repeat([*self.angles, *self.speeds], 2)


STANDING = Weights((38.0, 170.0, 28.0), (0.02, 0.1, 1.0))  # for balancing on one foot for ever


@dataclass(frozen=True)
class LqrParams:
    """Weights multiply rows of accelerations and a `rate` [1/s] is a critically damped spring's."""

    root_weight: float = 3.0
    root_rate: float = 6.0
    height_weight: float = 12.0
    height_rate: float = 10.0
    balance_weight: float = 50.0  # with the slider at its end
    firmness: float = 4.0  # shift of the model's pivot for each metre of its capture point's error
    servo: tuple[float, float] = (10.0, 1.0)  # stiffness [1/s^2] and damping [1/s], for each kg m^2 beyond a joint
    weights: Weights = field(default_factory=Weights)
