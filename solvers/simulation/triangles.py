"""Triangle geometry, batched: nearest points, ray hits, and a tree of bounding boxes."""

import numpy as np

from ..job import Array
from ..maths.rotations import cross, rotate, transposed

_BRANCHES = 16
_TOP = 96  # boxes, few enough to be tested one by one
_NEXT = [1, 2, 0]
# Each in turn, with its shift, these put two zeros between the 21 bits of a number.
_MASKS = (0x1F00000000FFFF, 0x1F0000FF0000FF, 0x100F00F00F00F00F, 0x10C30C30C30C30C3, 0x1249249249249249)
_SEAM = 1e-7  # of a triangle's size, by which a ray may miss it, so that none slips between two


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def face_normals(corners: Array) -> Array:
    """(K, 3) of triangles (K, 3, 3), twice as long as their areas."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def weighted(corners: Array, weights: Array) -> Array:
    """(..., 3) the points of triangles (..., 3, 3) with these barycentric weights (..., 3)."""
    return rotate(transposed(corners), weights)


def nearest_weights(corners: Array, points: Array) -> Array:
    """(K, 3) barycentric weights of the point of each triangle (K, 3, 3) that is nearest to `points` (K, 3)."""
    sides, offsets = corners[:, _NEXT] - corners, points[:, None] - corners
    shares = np.clip(_dot(offsets, sides) / np.maximum(_dot(sides, sides), 1e-30), 0.0, 1.0)
    misses = offsets - shares[..., None] * sides
    rows, side = np.arange(len(corners)), _dot(misses, misses).argmin(axis=1)
    weights = np.zeros((len(corners), 3))
    weights[rows, side], weights[rows, (side + 1) % 3] = 1 - shares[rows, side], shares[rows, side]
    areas = _dot(cross(sides, offsets), cross(sides[:, 0], sides[:, 1])[:, None])[:, _NEXT]
    inside = (areas > 0).all(axis=1)
    weights[inside] = areas[inside] / areas[inside].sum(axis=1, keepdims=True)
    return weights


def ray_shares(corners: Array, starts: Array, ways: Array) -> Array:
    """(K,) the share of `ways` (K, 3) at which each segment meets its triangle, from either side; 1 for a miss."""
    first, second, offsets = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], starts - corners[:, 0]
    across, turned = cross(ways, second), cross(offsets, first)
    with np.errstate(divide="ignore", invalid="ignore"):
        u, v, share = np.array([_dot(offsets, across), _dot(ways, turned), _dot(second, turned)]) / _dot(first, across)
        return np.where((u >= -_SEAM) & (v >= -_SEAM) & (u + v <= 1 + _SEAM) & (share >= 0) & (share < 1), share, 1.0)


def least_of_each(groups: Array, values: Array) -> Array:
    """The index of the least of `values` (K,) within each of the `groups` (K,), in the groups' order."""
    order = np.lexsort((values, groups))
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]


def spatial_order(points: Array) -> Array:
    """Indices that sort points (K, 3) along a Morton curve, so that neighbours in the list are near each other."""
    low = points.min(axis=0)
    size, codes = max(float((points.max(axis=0) - low).max()), 1e-9), np.zeros(len(points), np.int64)
    for axis in range(3):
        cells = ((points[:, axis] - low[axis]) * (2**20 / size)).astype(np.int64)
        for shift, mask in zip((32, 16, 8, 4, 2), _MASKS, strict=True):
            cells = (cells | cells << shift) & mask
        codes |= cells << axis
    return np.argsort(codes, kind="stable")


class BoxTree:
    """A bounding volume hierarchy over boxes (T, 3) that are in `spatial_order`."""

    def __init__(self, low: Array, high: Array) -> None:
        level = np.hstack([low, -high])  # so that one comparison tests all six faces
        self._levels: list[Array] = []
        while len(level) > _TOP:
            padded = np.pad(level, ((0, -len(level) % _BRANCHES), (0, 0)), constant_values=np.inf)
            self._levels.insert(0, padded.reshape(-1, _BRANCHES, 6))
            level = self._levels[0].min(axis=1)
        self._top = level

    def overlaps(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The pairs of one of these boxes (K, 3) and one of the tree's that overlap, as two lists of indices."""
        limits = np.hstack([high, -low])[:, None]
        queries, nodes = (self._top <= limits).all(axis=2).nonzero()
        for level in self._levels:
            pairs, children = (level[nodes] <= limits[queries]).all(axis=2).nonzero()
            queries, nodes = queries[pairs], nodes[pairs] * _BRANCHES + children
        return queries, nodes
