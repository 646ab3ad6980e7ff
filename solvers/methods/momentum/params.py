"""The weights of the abstract model's optimisation, for a body of the standard size."""

from dataclasses import dataclass

from ...job import Vector


@dataclass(frozen=True)
class MomentumParams:
    """On squared errors for each second, against 1 on the contact force per kilogram. Triples are in world axes."""

    com: Vector = (30.0, 30.0, 3e4)
    velocity: Vector = (100.0, 100.0, 400.0)
    turn: Vector = (1.5e5, 1.5e5, 1e6)
    spin: Vector = (1.5e3, 1.5e3, 1e4)
    calm: float = 0.15  # the share of `spin` that is on the angular momentum itself, not on its error
    thrift: float = 0.03  # the share of the force's price that is on the force itself, not on its change
    overlap: float = 0.6  # [s] by which a controller looks past its hand-over
    final: float = 0.3  # [s] of the costs above, as a penalty beside the final constraint
    stretch: float = 400.0  # on the share by which a step's time grows
    quickest: float = -0.45  # the least stretch
    step: float = 40.0  # once, on the next footstep's change
    later_step: float = 400.0  # dearer, since the legs may not allow it when its time comes
    goal: float = 1000.0  # once, on the final centre of mass's distance from its place over the feet
    lingering: float = 0.15  # [s] that a push is expected to go on for, while it is felt
    bounce: float = 3.0  # [m/s^2] the most that the vertical force may change for the sake of level errors
    trust: float = 0.2  # [m/s] the most level velocity error that the forces answer
