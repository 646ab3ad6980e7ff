"""What planning asks of the scene. The simulation's world answers, from the very shapes that it steps."""

from typing import Protocol

import numpy as np

from ..job import Array
from ..maths.rotations import UP, rotate, transposed

STEEPEST = np.radians(40)  # of ground that can be stood on
MOST_FRICTION = 1.2  # that a plan or a controller counts on
_PATCH = 0.08 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])  # [m]
# [m] to both sides of a ray, in two ways, so that one pair or the other spans a crack whichever way that runs.
# They are askew because boards mostly lie along the axes, and a ray may be where two cracks cross.
_ASTRIDE = 0.02 * np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0]])
_FLUSH = 0.012  # [m] by which the two sides of a crack may be off one plane


class Terrain(Protocol):
    """See `simulation.world.World`."""

    gravity: Array
    frictions: Array
    is_still: bool

    @property
    def time(self) -> float: ...

    def seek(self, time: float) -> None: ...

    def is_animated(self, collider: int) -> bool: ...

    def carried(self, collider: int, points: Array, since: float, times: Array | list[float]) -> Array: ...

    def nearest(self, name: str, point: Array, time: float) -> tuple[int, Array]: ...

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

    def carried(self, collider: int, points: Array, since: float, times: Array | list[float]) -> Array:
        return np.tile(points, (len(times), 1, 1))

    def nearest(self, name: str, point: Array, time: float) -> tuple[int, Array]:
        return 0, np.append(point[:2], self._height)

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        over, under = starts[:, 2] - self._height, self._height - ends[:, 2]
        hits = (over >= 0) & (under > 0)
        return np.where(hits, over / np.where(hits, over + under, 1.0), 1.0), np.outer(hits, UP), hits - 1


def motion_between(terrain: Terrain, collider: int, place: Array, since: float, times: Array | list[float]) -> Array:
    """(K, 4, 4) how a collider has moved from the time `since` to each of `times` [s].

    If it changes shape, this is the rigid motion that best fits a sole's worth of it around `place` (3,).
    """
    patches = terrain.carried(collider, place + _PATCH, since, times)
    centres, motions = patches.mean(axis=1), np.tile(np.eye(4), (len(patches), 1, 1))
    left, _, right = np.linalg.svd(transposed(patches - centres[:, None]) @ _PATCH)
    left[..., 2] *= np.linalg.det(left @ right)[:, None]  # a flat patch fits its mirror image as well
    motions[:, :3, :3] = left @ right
    motions[:, :3, 3] = centres - rotate(motions[:, :3, :3], place)
    return motions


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
    sunk = (colliders[top] >= 0) & ((colliders < 0) | (heights < heights[top] - drops - _FLUSH))
    for aside in _ASTRIDE:
        if not sunk.any():
            break
        at = np.nonzero(sunk)
        near, faces, owners = _ground_beside(terrain, points[at], aside, above, below)
        rises = (owners >= 0) & (near > heights[at] + _FLUSH)
        at, near, faces, owners = (at[0][rises], at[1][rises]), near[rises], faces[rises], owners[rises]
        if not rises.any():
            continue
        far, _, others = _ground_beside(terrain, points[at], -aside, above, below)
        spans = (others >= 0) & (np.abs(far - near) < _FLUSH) & (far > heights[at] + _FLUSH)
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
    rows = []
    for row, time in zip(points, times, strict=True):
        terrain.seek(time)
        rows.append(ground_under(terrain, row, above, below))
    heights, normals, colliders = map(np.array, zip(*rows, strict=True))
    return heights, normals, colliders
