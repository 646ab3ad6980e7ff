"""The LIMIT_CYCLE method."""

from ....simulation.world import World
from ..controller import Factors, GaitController
from ..graph import Gait
from ..steering import Steering
from .trials import Stage
from .walker import LimitCycleWalker, pendulum_leads


class LimitCycle(GaitController[LimitCycleWalker]):
    test_steps, other_gains = 5, 0

    @property
    def expects_pushes(self) -> bool:
        """A nudge is answered only from the next footfall, so hardly any walk would keep its own style through one."""
        return bool(self.setup.performer.pushes)

    def new_walker(self, gait: Gait, steering: Steering, world: World, level: float) -> LimitCycleWalker:
        return LimitCycleWalker(gait, steering, world, level, Stage(world, self.character, self.setup.progress))

    def set_gains(self, walker: LimitCycleWalker, factors: Factors) -> None:
        walker.leads = pendulum_leads(walker.gait, factors)
