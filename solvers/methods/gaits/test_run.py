"""Tries a walker out on a level floor of its own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...job import Array, Collider
from ...simulation.world import Command, World
from .walker import Walker

_FELL = 10.0
_NUDGE = np.array([-0.7, 0.5, 0.0])  # [m/s^2] through the first half of the second whole step
_LOOK_EVERY = 8  # control steps
# Off centre, to keep the start off the diagonal edge.
_CORNERS = np.array([[-300.0, -100.0, 0.0], [100.0, -100.0, 0.0], [100.0, 100.0, 0.0], [-300.0, 100.0, 0.0]])


def level_world(like: World) -> World:
    """With the same gravity and rates, and nothing but a floor at z = 0."""
    floor = Collider("floor", _CORNERS, np.array([[0, 1, 2], [0, 2, 3]]))
    return World(replace(like.job, performers=(), colliders=(floor,)), like.substeps)


def test_run(walker: Walker, world: World, steps: int, is_nudged: bool, progress: Callable[[], None]) -> float:
    """Walk so many steps. Returns the later steps' error in velocity [m/s]; 10 or more for a fall."""
    character, first = walker.character, walker.step.count
    multibody = world.add(character)
    errors: dict[int, list[Array]] = {}
    multibody.begin(walker.start(world))
    while (made := walker.step.count - first) <= steps:
        state = multibody.state()
        if world.step_count % _LOOK_EVERY == 0:
            progress()
            if walker.has_fallen(state):
                return _FELL + steps - made
            if made > steps / 2:
                errors.setdefault(made, []).append(walker.trouble(state)[2])
        nudge = ((0, character.mass * _NUDGE),) if is_nudged and made == 2 and walker.phase < 0.5 else ()
        world.step([Command(walker.act(world, state), None, nudge)])
    return float(np.sqrt(np.square([np.mean(step, axis=0) for step in errors.values()]).sum(axis=1).mean()))
