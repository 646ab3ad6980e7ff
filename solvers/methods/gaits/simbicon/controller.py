"""The SIMBICON method."""

from ....simulation.world import World
from ..controller import Factors, GaitController
from ..graph import Gait
from ..steering import Steering
from .feedback import pendulum_feedback
from .walker import SimbiconWalker


class Simbicon(GaitController[SimbiconWalker]):
    test_steps, other_gains = 8, 4

    def new_walker(self, gait: Gait, steering: Steering, world: World, level: float) -> SimbiconWalker:
        return SimbiconWalker(gait, steering, world, level)

    def set_gains(self, walker: SimbiconWalker, factors: Factors) -> None:
        walker.feedback = pendulum_feedback(walker.gait, factors)

    def inherit(self, tried: SimbiconWalker) -> None:
        self.walker.feed_forward, self.walker.gained = tried.feed_forward, tried.gained
