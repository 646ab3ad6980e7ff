"""What planning asks of the scene. `simulation.terrain` answers, from the very shapes that it steps."""

from typing import Protocol

import numpy as np

from ..contacts.contact import Surface
from ..job import Array
from ..maths.rotations import UP, fit_rigid
from .params import FOOTSTEPS

_PATCH = 0.08 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])  # [m]
# [m] to both sides of a ray, in two ways, so that one pair or the other spans a crack whichever way that runs.
# They are askew because boards mostly lie along the axes, and a ray may be where two cracks cross.
_ASTRIDE = 0.02 * np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0]])


class Terrain(Protocol):
    """The scene at one time. Colliders are indices, and -1 stands for none."""

    @property
    def gravity(self) -> Array: ...

    @property
    def names(self) -> list[str]: ...

    @property
    def frictions(self) -> Array: ...

    @property
    def is_still(self) -> bool: ...

    def at(self, time: float) -> "Terrain":
        """The scene at another time [s]."""

    def is_animated(self, collider: int) -> bool: ...

    def named(self, name: str) -> int: ...

    def carried(self, collider: int, points: Array, since: float, times: Array | list[float]) -> Array:
        """(N, K, 3) where its keys take points (K, 3) that lie on a collider at the time `since`, by N `times` [s]."""

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Where segments (K, 3) first meet ground: share of the way, normal and collider; 1 and -1 for a miss."""

    def closest(self, points: Array, reaches: Array, only: int | None = None) -> tuple[Array, Array, Array]:
        """The nearest ground to points (K, 3), or `only` one collider: distance [m], normal towards them, and collider.

        Where none is within `reaches` (K,) [m], the distance is that.
        """


class LevelGround:
    """An endless floor at `height` [m], as collider 0, to plan on where the scene's own ground is not wanted."""

    def __init__(self, height: float, gravity: Array) -> None:
        self._height, self.gravity, self.names, self.frictions, self.is_still = height, gravity, [""], np.ones(2), True

    def at(self, time: float) -> "LevelGround":
        return self

    def is_animated(self, collider: int) -> bool:
        return False

    def named(self, name: str) -> int:
        return 0

    def carried(self, collider: int, points: Array, since: float, times: Array | list[float]) -> Array:
        return np.tile(points, (len(times), 1, 1))

    def closest(self, points: Array, reaches: Array, only: int | None = None) -> tuple[Array, Array, Array]:
        heights = points[:, 2] - self._height
        return np.minimum(heights, reaches), np.tile(UP, (len(points), 1)), (heights < reaches) - 1

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        over, under = starts[:, 2] - self._height, self._height - ends[:, 2]
        hits = (over >= 0) & (under > 0)
        return np.where(hits, over / np.where(hits, over + under, 1.0), 1.0), np.outer(hits, UP), hits - 1


def motion_between(terrain: Terrain, collider: int, place: Array, since: float, times: Array | list[float]) -> Array:
    """(K, 4, 4) how a collider has moved from the time `since` to each of `times` [s].

    If it changes shape, this is the rigid motion that best fits a sole's worth of it around `place` (3,).
    """
    return fit_rigid(place + _PATCH, terrain.carried(collider, place + _PATCH, since, times))


def carried_surface(terrain: Terrain, surface: Surface, since: float, time: float) -> Surface:
    """The same place on a collider, which was there at the time `since`, at another `time` [s]."""
    if time == since or not terrain.is_animated(surface.collider):
        return surface
    (moved,) = motion_between(terrain, surface.collider, surface.origin, since, [time])
    return Surface(moved[:3, :3] @ surface.origin + moved[:3, 3], moved[:3, :3] @ surface.rotation, surface.collider)


def ground_under(terrain: Terrain, points: Array, above: float, below: float) -> tuple[Array, Array, Array]:
    """The first ground on the way down from `above` [m] over points (..., 3) to `below` under them.

    Starting near the feet is what tells a floor from the bridge over it. Returns heights (the lowest
    searched where there is none), normals (..., 3) and colliders (-1 where there is none).
    """
    flat, shape = points.reshape(-1, 3), points.shape[:-1]
    shares, normals, colliders = terrain.cast(flat + np.array([0, 0, above]), flat - np.array([0, 0, below]))
    heights = flat[:, 2] + above - shares * (above + below)
    return heights.reshape(shape), normals.reshape(*shape, 3), colliders.reshape(shape)


def ground_about_soles(
    terrain: Terrain, points: Array, inner: int, above: float, below: float
) -> tuple[Array, Array, Array]:
    """`ground_under` points (K, P, 3), of which each row's first `inner` are under a sole. A crack is ground to it."""
    heights, normals, colliders = ground_under(terrain, points, above, below)
    # Only rays that went past the plane of the highest ground under the sole are worth casting again.
    top = np.arange(len(points))[:, None], heights[:, :inner].argmax(axis=1)[:, None]
    drops = ((points - points[top]) * normals[top])[..., :2].sum(axis=-1) / np.maximum(normals[top][..., 2], 0.5)
    sunk = (colliders[top] >= 0) & ((colliders < 0) | (heights < heights[top] - drops - FOOTSTEPS.uneven))
    for aside in _ASTRIDE:
        if not sunk.any():
            break
        at = np.nonzero(sunk)
        near, faces, owners = _ground_beside(terrain, points[at], aside, above, below)
        rises = (owners >= 0) & (near > heights[at] + FOOTSTEPS.uneven)
        at, near, faces, owners = (at[0][rises], at[1][rises]), near[rises], faces[rises], owners[rises]
        if not rises.any():
            continue
        far, _, others = _ground_beside(terrain, points[at], -aside, above, below)
        spans = (others >= 0) & (np.abs(far - near) < FOOTSTEPS.uneven) & (far > heights[at] + FOOTSTEPS.uneven)
        at = at[0][spans], at[1][spans]
        heights[at], normals[at], colliders[at], sunk[at] = (near + far)[spans] / 2, faces[spans], owners[spans], False
    return heights, normals, colliders


def _ground_beside(
    terrain: Terrain, points: Array, aside: Array, above: float, below: float
) -> tuple[Array, Array, Array]:
    """The ground `aside` (3,) [m] from points (K, 3), with the heights that its planes have back at the points."""
    heights, normals, colliders = ground_under(terrain, points + aside, above, below)
    return heights + normals @ aside / np.maximum(normals[:, 2], 0.5), normals, colliders


def ground_over_time(
    terrain: Terrain, points: Array, times: Array, above: float, below: float
) -> tuple[Array, Array, Array]:
    """`ground_under` points (N, ..., 3), each row on the ground as it is at its own one of `times` (N,) [s]."""
    if terrain.is_still:
        return ground_under(terrain, points, above, below)
    rows = [ground_under(terrain.at(time), row, above, below) for row, time in zip(points, times, strict=True)]
    heights, normals, colliders = map(np.array, zip(*rows, strict=True))
    return heights, normals, colliders
