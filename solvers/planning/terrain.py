"""What planning asks of the scene. The simulation's world answers, from the very shapes that it steps."""

from typing import Protocol

import numpy as np

from ..job import Array
from ..rotations import UP

STEEPEST = np.radians(40)  # of ground that can be stood on
MOST_FRICTION = 1.2  # that a plan or a controller counts on


class Terrain(Protocol):
    """See `simulation.world.World`."""

    gravity: Array
    frictions: Array
    is_still: bool

    @property
    def time(self) -> float: ...

    def seek(self, time: float) -> None: ...

    def is_animated(self, collider: int) -> bool: ...

    def motion(self, collider: int, time: float) -> Array: ...

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]: ...


class LevelGround:
    """An endless floor at `height` [m], as collider 0, to plan on where the scene's own ground is not wanted."""

    time, is_still = 0.0, True

    def __init__(self, height: float, gravity: Array) -> None:
        self._height, self.gravity, self.frictions = height, gravity, np.ones(2)

    def seek(self, time: float) -> None:
        """Nothing moves."""

    def is_animated(self, collider: int) -> bool:
        return False

    def motion(self, collider: int, time: float) -> Array:
        return np.eye(4)

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        over, under = starts[:, 2] - self._height, self._height - ends[:, 2]
        hits = (over >= 0) & (under > 0)
        return np.where(hits, over / np.where(hits, over + under, 1.0), 1.0), np.outer(hits, UP), hits - 1


def motion_between(terrain: Terrain, collider: int, since: float, times: Array | list[float]) -> Array:
    """(K, 4, 4) how a collider has moved from the time `since` to each of `times` [s]."""
    return np.array([terrain.motion(collider, time) for time in times]) @ np.linalg.inv(terrain.motion(collider, since))


def ground_under(terrain: Terrain, points: Array, above: float, below: float) -> tuple[Array, Array, Array]:
    """The first ground on the way down from `above` [m] over points (..., 3) to `below` under them.

    Starting near the feet is what tells a floor from the bridge over it. Returns heights (the lowest
    searched where there is none), normals (..., 3) and colliders (-1 where there is none).
    """
    flat, shape = points.reshape(-1, 3), points.shape[:-1]
    shares, normals, colliders = terrain.cast(flat + np.array([0, 0, above]), flat - np.array([0, 0, below]))
    heights = flat[:, 2] + above - shares * (above + below)
    return heights.reshape(shape), normals.reshape(*shape, 3), colliders.reshape(shape)
