"""The pybullet calls that take long lists, kept within what one call takes on macOS.

The same limits hold on every system, so that a scene is cut into the same pieces everywhere.
"""

from collections.abc import Iterator

import numpy as np
import pybullet

from ..job import Array
from .groups import GROUND
from .triangles import spatial_order

MOST_VERTICES = 8000  # of 8,192
_MOST_TRIANGLES = 10_000  # of 32,768 indices
_MOST_RAYS = 4000  # of 4,096

# createCollisionShape never lets go of a list that it is given, not even of one vertex's. So it always gets these.
_ROWS: list[list[float]] = [[] for _ in range(MOST_VERTICES)]
_VERTICES: list[list[float]] = []
_INDICES: list[int] = []


def mesh_pieces(vertices: Array, triangles: Array) -> Iterator[tuple[Array, Array]]:
    """A mesh as compact pieces that `mesh_shape` takes: the vertices (V, 3) and triangles (T, 3) of each."""
    if 3 * len(triangles) > MOST_VERTICES:
        triangles = triangles[spatial_order(vertices[triangles[:, 0]])]
    first, count = 0, _MOST_TRIANGLES
    while first < len(triangles):
        used, corners = np.unique(triangles[first : first + count], return_inverse=True)
        if len(used) > MOST_VERTICES:
            count = min(count, len(triangles) - first) * 3 // 4
            continue
        yield vertices[used], corners.reshape(-1, 3)
        first += count


def mesh_shape(client: int, vertices: Array, triangles: Array | None = None) -> int:
    """A collision shape of these triangles, or with none the convex hull of the vertices."""
    _VERTICES[:] = _ROWS[: len(vertices)]
    for row, vertex in zip(_VERTICES, vertices.tolist(), strict=True):
        row[:] = vertex
    lists: dict[str, list] = {"vertices": _VERTICES}
    if triangles is not None:
        _INDICES[:] = triangles.ravel().tolist()
        lists["indices"] = _INDICES
    return int(pybullet.createCollisionShape(pybullet.GEOM_MESH, **lists, physicsClientId=client))


def cast_rays(client: int, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Where segments (K, 3) first meet ground: share of the way, normal and body; 1 and -1 for a miss."""
    hits: list[tuple[int, int, float, Array, Array]] = []
    for first in range(0, len(starts), _MOST_RAYS):
        batch = slice(first, first + _MOST_RAYS)
        hits += pybullet.rayTestBatch(
            starts[batch].tolist(), ends[batch].tolist(), collisionFilterMask=GROUND, physicsClientId=client
        )
    numbers: list[float] = []
    for body, _, share, _, normal in hits:
        numbers += (body, share, *normal)
    table = np.fromiter(numbers, float, len(numbers)).reshape(-1, 5)
    return table[:, 1], table[:, 2:], table[:, 0].astype(int)
