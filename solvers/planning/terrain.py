"""What planning asks of the scene. The simulation's world answers, from the very shapes that it steps."""

from typing import Protocol

import numpy as np

from ..job import Array

STEEPEST = np.radians(40)  # of ground that can be stood on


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


def ground_under(terrain: Terrain, points: Array, above: float, below: float) -> tuple[Array, Array, Array]:
    """The first ground on the way down from `above` [m] over points (..., 3) to `below` under them.

    Starting near the feet is what tells a floor from the bridge over it. Returns heights (the lowest
    searched where there is none), normals (..., 3) and colliders (-1 where there is none).
    """
    flat, shape = points.reshape(-1, 3), points.shape[:-1]
    shares, normals, colliders = terrain.cast(flat + np.array([0, 0, above]), flat - np.array([0, 0, below]))
    heights = flat[:, 2] + above - shares * (above + below)
    return heights.reshape(shape), normals.reshape(*shape, 3), colliders.reshape(shape)
