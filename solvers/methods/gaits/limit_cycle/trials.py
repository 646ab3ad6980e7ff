"""The world in which steps are tried out."""

import weakref
from collections.abc import Callable
from dataclasses import replace

from ....body.character import Character
from ....body.kinematics import State
from ....simulation.world import Command, World
from ..walker import Walker


class Stage:
    """A copy of a world's scenery. Props, other characters and pushes are left out, and come as surprises."""

    def __init__(self, like: World, character: Character, progress: Callable[[], None]) -> None:
        scenery = tuple(collider for collider in like.job.colliders if collider.mass == 0)
        self._world = World(replace(like.job, performers=(), colliders=scenery), like.substeps)
        self._multibody, self._progress, self._has_begun = self._world.add(character), progress, False
        weakref.finalize(self, self._world.__exit__, None, None, None)

    def finish_step(self, walker: Walker, state: State, step_count: int) -> None:
        """Run a walker from `state`, at that count of control steps, until its swing foot strikes."""
        world, multibody, count = self._world, self._multibody, walker.step.count
        self._progress()
        if self._has_begun:
            multibody.set_state(state)
        else:
            multibody.begin(state)
        self._has_begun, world.step_count = True, step_count
        world.seek(world.time)
        while walker.step.count == count:
            world.step([Command(walker.act(world, multibody.state()))])
