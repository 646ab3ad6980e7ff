"""A prop as a convex solid."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..job import Array
from ..maths.rotations import length, transposed
from .calls import MOST_VERTICES

_SPACING = 0.12  # [m] between the points of a skin
_MOST_SKIN_POINTS = 400


@dataclass(frozen=True)
class Solid:
    """A convex hull, in the space of the vertices that it was made from."""

    corners: Array  # (K, 3), no more than pybullet takes
    faces: Array  # (T, 3, 3)
    centre: Array  # (3,)
    axes: Array  # (3, 3) principal
    inertia: Array  # (3,) for one kilogram
    radius: float  # from the centre to the farthest corner

    def skin(self) -> Array:
        """(N, 3) its corners and points all over its faces, from the centre along the principal axes."""
        points = [self.corners[farthest_first(self.corners, _MOST_SKIN_POINTS // 2)]]
        sizes = length(self.faces - np.roll(self.faces, 1, axis=1)).max(axis=1)
        for face, size in zip(self.faces[sizes > _SPACING], sizes[sizes > _SPACING], strict=True):
            count = min(int(np.ceil(size / _SPACING)), 24)
            low, high = np.triu_indices(count + 1)
            points.append(np.column_stack([low, high - low, count - high]) / count @ face)
        skin = np.concatenate(points)
        return (skin[farthest_first(skin, _MOST_SKIN_POINTS, _SPACING / 2, len(points[0]))] - self.centre) @ self.axes


def solid_of(vertices: Array) -> Solid:
    try:
        hull = ConvexHull(vertices)
    except QhullError:  # flat: give it a little thickness
        hull = ConvexHull((vertices[:, None] + 0.002 * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3))
    corners = hull.points[hull.vertices]
    apex = corners.mean(axis=0)
    faces = hull.points[hull.simplices] - apex
    shares = np.abs(np.linalg.det(faces))
    shares /= shares.sum()
    sums = faces.sum(axis=1)
    centre = shares @ sums / 4
    spread = np.tensordot(shares, transposed(faces) @ faces + sums[:, :, None] * sums[:, None, :], 1) / 20
    moments, axes = np.linalg.eigh(spread - np.outer(centre, centre))
    if len(corners) > MOST_VERTICES:  # only something round has so many, and it stays round to a thousandth
        corners = corners[farthest_first(corners, MOST_VERTICES // 4)]
    axes, radius = axes * np.sign(np.linalg.det(axes)), float(length(corners - apex - centre).max())
    return Solid(corners, faces + apex, apex + centre, axes, moments.sum() - moments, radius)


def farthest_first(points: Array, count: int, spacing: float = 0.0, kept: int = 1) -> list[int]:
    """Up to `count` indices: the first `kept`, then always the point farthest from those chosen, if over `spacing`."""
    chosen: list[int] = []
    distances = np.full(len(points), np.inf)
    while len(chosen) < count and (len(chosen) < kept or distances.max() > spacing**2):
        chosen.append(len(chosen) if len(chosen) < kept else int(distances.argmax()))
        offsets = points - points[chosen[-1]]
        distances = np.minimum(distances, np.einsum("ki,ki->k", offsets, offsets))
    return chosen
