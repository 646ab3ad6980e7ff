"""One control step's view of the body, the plan and the scene."""

from dataclasses import dataclass

from ..body.dynamics import Dynamics
from ..job import Array
from ..planning.plan import Plan
from ..simulation.world import Touch
from .sensing import Ground
from .targets import Target


@dataclass(slots=True)
class Observation:
    dynamics: Dynamics
    plan: Plan
    sample: int  # of the plan
    target: Target
    ground: Ground
    touches: list[Touch]  # that `ground` does not show
    push: Array  # (3,) [m/s^2] that is being felt
    down: Array  # (P,) the contact points that are to be down
    bearing: Array  # (P,) those of them that do touch, and so may bear weight
    dt: float  # [s] until the controller looks again
    hold: float  # [s] of that, beyond the first physics step

    @property
    def standing(self) -> Array:
        """(K,) the feet that the plan has down."""
        return self.plan.schedule.standing[self.sample]

    @property
    def is_braced(self) -> bool:
        return bool(self.plan.braced[self.sample])
