"""A mesh that changes shape. pybullet has no such thing, so its rays and nearest points are found here."""

import weakref
from dataclasses import dataclass

import numpy as np

from ..job import Array, Collider
from ..maths.rotations import length, unit
from .timeline import Timeline
from .triangles import BoxTree, face_normals, least_of_each, nearest_weights, ray_shares, spatial_order, weighted

_FRAMES_IN_A_TREE = 8
_RAYS_AT_ONCE = 2000
_REACHES = (0.03, 0.12, 0.5, 2.0)  # [m] searched in turn for a nearest point
_SLACK = 1e-4  # [m] for the rounding of the boxes


@dataclass(frozen=True)
class Spots:
    """K points that are fixed in the mesh, and go where it goes."""

    triangles: Array  # (K,)
    weights: Array  # (K, 3) barycentric

    def __getitem__(self, which: Array) -> "Spots":
        return Spots(self.triangles[which], self.weights[which])


class DeformingMesh:
    """Frames are counted from 0 and may be fractional. Only the triangles near a query are ever put in place."""

    def __init__(self, collider: Collider) -> None:
        assert collider.deformed is not None
        self.timeline, self._positions, self._present = Timeline(collider), collider.deformed, collider.present
        shown = self._positions[0 if collider.present is None else int(collider.present.argmax())]
        self._triangles = collider.triangles[spatial_order(shown[collider.triangles[:, 0]])]
        self._trees: dict[int, tuple[BoxTree, float]] = {}

    @staticmethod
    def of(collider: Collider) -> "DeformingMesh":
        """Shared by all worlds that have this collider, since a search may make thousands."""
        if id(collider) not in _MESHES:
            _MESHES[id(collider)] = DeformingMesh(collider)
            weakref.finalize(collider, _MESHES.pop, id(collider))
        return _MESHES[id(collider)]

    def _tree(self, frame: float) -> tuple[BoxTree, float]:
        """Boxes that hold each triangle over some frames around this one, and the top speed [m/frame] then."""
        window = self.timeline.nearest(frame) // _FRAMES_IN_A_TREE
        if window not in self._trees:
            span = slice(max(window * _FRAMES_IN_A_TREE - 2, 0), (window + 1) * _FRAMES_IN_A_TREE + 2)
            positions = self._positions[span]
            if self._present is not None and self._present[span].any():
                positions = positions[self._present[span]]
            moves = np.abs(np.diff(positions, axis=0)).max(axis=0, initial=0.0)
            slack = _SLACK + (0.0 if self._present is None else moves / 2)  # it goes on until half a frame after
            low = (positions.min(axis=0) - slack)[self._triangles]
            high = (positions.max(axis=0) + slack)[self._triangles]
            self._trees[window] = BoxTree(low.min(axis=1), high.max(axis=1)), float(length(moves).max())
        return self._trees[window]

    def top_speed(self, frame: float) -> float:
        """[m/frame] that no part of it exceeds around this frame."""
        return self._tree(frame)[1]

    def corners(self, triangles: Array | slice, frame: float) -> Array:
        """(K, 3, 3) where these triangles are."""
        frames, weights = self.timeline.blend(frame)
        return np.einsum("f,fkci->kci", weights, self._positions[frames][:, self._triangles[triangles]])

    def places(self, spots: Spots, frame: float) -> Array:
        """(K, 3) where these spots are."""
        return weighted(self.corners(spots.triangles, frame), spots.weights)

    def cast(self, starts: Array, ends: Array, frame: float) -> tuple[Array, Array]:
        """Where segments (K, 3) first meet it: share of the way, or 1; and the normal that faces the start."""
        shares, normals, tree = np.ones(len(starts)), np.zeros((len(starts), 3)), self._tree(frame)[0]
        low, high, ways = np.minimum(starts, ends), np.maximum(starts, ends), ends - starts
        for first in range(0, len(starts), _RAYS_AT_ONCE):
            rays, triangles = tree.overlaps(low[first : first + _RAYS_AT_ONCE], high[first : first + _RAYS_AT_ONCE])
            if len(rays):
                rays, corners = rays + first, self.corners(triangles, frame)
                found = ray_shares(corners, starts[rays], ways[rays])
                best = least_of_each(rays, found)
                shares[rays[best]], normals[rays[best]] = found[best], unit(face_normals(corners[best]))
        return shares, normals * -np.sign((normals * ways).sum(axis=1, keepdims=True))

    def within(self, points: Array, reaches: Array, frame: float) -> tuple[Array, Spots, Array]:
        """Each triangle's nearest spot to each of `points` (K, 3), where that is within `reaches` (K,) [m].

        Returns, for each such pair, the point's index, the spot, and the way (3,) from the spot to the point.
        """
        which, triangles = self._tree(frame)[0].overlaps(points - reaches[:, None], points + reaches[:, None])
        if not len(which):
            return which, Spots(triangles, points[:0]), points[:0]
        corners = self.corners(triangles, frame)
        weights = nearest_weights(corners, points[which])
        offsets = points[which] - weighted(corners, weights)
        near = length(offsets) <= reaches[which]
        return which[near], Spots(triangles[near], weights[near]), offsets[near]

    def nearest(self, points: Array, frame: float, farthest: float = np.inf) -> tuple[Array, Spots]:
        """The indices of those `points` (K, 3) that are within about `farthest` [m], and the spot nearest to each."""
        spots, missing = Spots(np.zeros(len(points), int), np.zeros((len(points), 3))), np.ones(len(points), bool)
        for reach in _REACHES:
            left = np.flatnonzero(missing)
            which, found, offsets = self.within(points[left], np.full(len(left), reach), frame)
            best = least_of_each(which, length(offsets))
            done = left[which[best]]
            spots.triangles[done], spots.weights[done] = found.triangles[best], found.weights[best]
            missing[done] = False
            if reach >= farthest or not missing.any():
                break
        return np.flatnonzero(~missing), spots[~missing]


_MESHES: dict[int, DeformingMesh] = {}
