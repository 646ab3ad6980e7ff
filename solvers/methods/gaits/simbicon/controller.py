"""The SIMBICON method."""

from dataclasses import replace

import numpy as np

from ....body.character import Character
from ....control.controller import Setup
from ....job import LEG_PARTS
from ....simulation.world import World
from ..controller import Factors, GaitController
from ..graph import Gait
from ..steering import Steering
from .feedback import pendulum_feedback
from .walker import SimbiconWalker


class Simbicon(GaitController[SimbiconWalker]):
    test_steps, other_gains = 8, 4

    def __init__(self, setup: Setup) -> None:
        reference = setup.route.reference.with_character(with_passing_legs(setup.route.reference.character))
        super().__init__(replace(setup, route=replace(setup.route, reference=reference)))

    def new_walker(self, gait: Gait, steering: Steering, world: World, level: float) -> SimbiconWalker:
        return SimbiconWalker(gait, steering, world, level)

    def set_gains(self, walker: SimbiconWalker, factors: Factors) -> None:
        walker.feedback = pendulum_feedback(walker.gait, factors)

    def inherit(self, tried: SimbiconWalker) -> None:
        self.walker.feed_forward, self.walker.gained = tried.feed_forward, tried.gained


def with_passing_legs(character: Character) -> Character:
    """Legs that do not stop each other: the step that catches a hard shove from the side has to cross at once."""
    if character.solid_pairs is None:
        return character
    is_leg = np.array([link.kind in LEG_PARTS for link in character.links])
    return replace(character, solid_pairs=character.solid_pairs & ~np.outer(is_leg, is_leg))
