"""The LIMIT_CYCLE method."""

from ...simulation.world import World
from ..gait.controller import Factors, GaitController
from ..gait.graph import Repertoire
from ..gait.steering import Steering
from .trials import Stage
from .walker import LimitCycleWalker, pendulum_leads


class LimitCycle(GaitController[LimitCycleWalker]):
    audition_steps, other_gains = 5, 0

    @property
    def expects_pushes(self) -> bool:
        """A nudge is answered only from the next footfall, so hardly any walk would keep its own style through one."""
        return bool(self.setup.performer.pushes)

    def new_walker(self, gait: Repertoire, steering: Steering, world: World, level: float) -> LimitCycleWalker:
        return LimitCycleWalker(gait, steering, world, level, Stage(world, self.character, self.setup.progress))

    def set_gains(self, walker: LimitCycleWalker, factors: Factors) -> None:
        walker.leads = pendulum_leads(walker.gait, factors)
