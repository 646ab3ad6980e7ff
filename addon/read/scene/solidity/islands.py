"""The connected parts of a mesh, and their measurements."""

from dataclasses import dataclass

import numpy as np

from .....solvers.job import Array
from .....solvers.maths.rotations import cross, length

_WELD = 1e-4  # [m]
_PRIMES = np.array([73_856_093_000_000_049, 19_349_663_000_000_051, 83_492_791_000_000_013, 2_654_435_761], np.uint64)


@dataclass(frozen=True)
class Islands:
    """One row for each of N islands."""

    low: Array  # (N, 3) of the bounding box
    high: Array  # (N, 3)
    area: Array
    rim: Array  # the length of the edges that have one face
    volume: Array  # about its centre, so nearly 0 for a flat sheet
    facing: Array  # (N, 3) the mean normal, which is shorter the less flat the island is

    @property
    def span(self) -> Array:
        return length(self.high - self.low)

    @property
    def centre(self) -> Array:
        return np.asarray((self.low + self.high) / 2)


def connected(count: int, starts: Array, ends: Array) -> Array:
    """(count,) for each node the least node that the edges connect it to, by hooking and pointer jumping."""
    roots = np.arange(count, dtype=np.int32)
    while len(starts):
        roots[np.maximum(starts, ends)] = np.minimum(starts, ends)
        while not np.array_equal(higher := roots[roots], roots):
            roots = higher
        starts, ends = roots[starts], roots[ends]
        apart = starts != ends
        starts, ends = starts[apart], ends[apart]
    return roots


def vertex_roots(count: int, triangles: Array) -> Array:
    """(count,) equal for the vertices that triangles connect."""
    roots = connected(count, triangles[:, 0], triangles[:, 1])
    starts, ends = roots[triangles[:, 0]], roots[triangles[:, 2]]
    apart = starts != ends
    return connected(count, starts[apart], ends[apart])[roots]


def welded(vertices: Array, triangles: Array, groups: Array | int = 0) -> Array:
    """The triangles, with one index for the vertices of a group that coincide: exporters split sharp edges."""
    keys = np.zeros(len(vertices), np.uint64) + np.asarray(groups).astype(np.uint64) * _PRIMES[3]
    for axis in range(3):
        cells = np.round(vertices[:, axis] / _WELD).clip(-(2.0**62), 2.0**62).astype(np.int64).view(np.uint64)
        keys = (keys ^ cells) * _PRIMES[axis]
        keys ^= keys >> np.uint64(29)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(first.astype(np.int32)[inverse][triangles])


def island_labels(count: int, triangles: Array) -> Array:
    """(T,) each triangle's island, numbered from 0."""
    roots = vertex_roots(count, triangles)[triangles[:, 0]]
    in_use = np.zeros(count, bool)
    in_use[roots] = True
    return np.asarray((np.cumsum(in_use, dtype=np.int32) - 1)[roots])


def measure(vertices: Array, triangles: Array, labels: Array) -> Islands:
    """`triangles` are welded, and `labels` is from `island_labels`."""
    count = int(labels.max()) + 1
    of_vertex = np.full(len(vertices), -1)
    of_vertex[triangles] = labels[:, None]
    used = np.flatnonzero(of_vertex >= 0)
    used = used[np.argsort(of_vertex[used], kind="stable")]
    firsts = np.flatnonzero(np.diff(of_vertex[used], prepend=-1))
    low, high = np.minimum.reduceat(vertices[used], firsts), np.maximum.reduceat(vertices[used], firsts)
    a, b, c = (vertices[corner] for corner in triangles.T)
    normals = cross(b - a, c - a) / 2
    area = np.bincount(labels, length(normals), count)
    facing = np.stack([np.bincount(labels, column, count) for column in normals.T], axis=1)
    volume = np.bincount(labels, ((a - ((low + high) / 2)[labels]) * normals).sum(axis=1), count) / 3
    starts, ends = triangles.ravel().astype(np.int64), triangles[:, [1, 2, 0]].ravel().astype(np.int64)
    edges, uses = np.unique(np.minimum(starts, ends) * len(vertices) + np.maximum(starts, ends), return_counts=True)
    starts, ends = np.divmod(edges[uses == 1], len(vertices))
    rim = np.bincount(of_vertex[starts], length(vertices[starts] - vertices[ends]), count)
    return Islands(low, high, area, rim, np.abs(volume), facing / np.maximum(area, 1e-30)[:, None])


def heights_at(vertices: Array, triangles: Array, places: Array) -> list[tuple[Array, Array]]:
    """For each of the places (P, 2 or 3), the triangles that lie over or under it, and their heights there."""
    low, high = places[:, :2].min(axis=0), places[:, :2].max(axis=0)
    beyond = np.packbits(np.hstack([vertices[:, :2] < low, vertices[:, :2] > high]), axis=1)[:, 0]
    near = np.flatnonzero(beyond[triangles[:, 0]] & beyond[triangles[:, 1]] & beyond[triangles[:, 2]] == 0)
    x = vertices[:, 0][triangles[near].T]
    left, right, found = x.min(axis=0), x.max(axis=0), []
    for place in places:
        rows = near[(left <= place[0]) & (place[0] <= right)]
        corners = vertices[triangles[rows]].astype(float)
        level = corners[..., :2] - place[:2]
        after, last = level[:, [1, 2, 0]], level[:, [2, 0, 1]]
        weights = after[..., 0] * last[..., 1] - after[..., 1] * last[..., 0]
        total = weights.sum(axis=1)
        hit = (np.abs(total) > 1e-12) & (weights * np.sign(total)[:, None] >= -1e-12).all(axis=1)
        found.append((rows[hit], (weights[hit] * corners[hit, :, 2]).sum(axis=1) / total[hit]))
    return found
