"""Finds the surfaces over and under a clip's feet. Lengths are for the standard body."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from .....solvers.job import Array
from ..clip_track import ClipTrack, spread_rows
from ..meshes import Mesh, Piece, boxes_of
from .islands import heights_at, island_labels, welded
from .materials import MaterialTraits

SHALLOWEST = 0.05  # [m] of water; less is a rug
DRIFT = 0.08  # [m] by which a clip's floor is often off the scene's
DEEPEST = 1.2  # [m] that can be waded
_RISER, _GOING = (0.08, 0.3), (0.1, 0.7)  # [m] from one tread to the next, up and along
_EVEN = 0.005  # [m] by which the risers of a flight differ
_NEAR = 3.0  # [m] from the clip, within which stairs are looked for
_MOST_TREADS = 1_000
_MOST_STANCES = 64


@dataclass(frozen=True)
class Hit:
    piece: Piece
    triangle: int
    height: float


class GroundProbe:
    """The pieces of a scene, and one clip among them."""

    def __init__(
        self, pieces: Sequence[Piece], track: ClipTrack, traits: Callable[[bpy.types.Material | None], MaterialTraits]
    ) -> None:
        self.pieces, self.track, self.traits = pieces, track, traits
        boxes = boxes_of(pieces)
        self.low, self.high = boxes.min(axis=1), boxes.max(axis=1)
        self._moves = np.array([piece.moves for piece in pieces], bool)
        self._labels: dict[Mesh, Array] = {}

    def hits(self, place: Array, row: int, bottom: float, top: float) -> list[Hit]:
        """The surfaces on the vertical through `place`, between two heights."""
        is_near = ((self.low <= (*place[:2], top)) & (self.high >= (*place[:2], bottom))).all(axis=1)
        hits = []
        for piece in (self.pieces[index] for index in np.flatnonzero(is_near | (self._moves & (row > 0)))):
            if piece.present is None or piece.present[row]:
                ((triangles, heights),) = heights_at(piece.vertices_on(row), piece.mesh.triangles, place[None])
                hits += [Hit(piece, *each) for each in zip(triangles, heights, strict=True) if bottom < each[1] < top]
        return hits

    def island(self, hit: Hit) -> Array:
        """(T,) the triangles that are joined to the one that was hit."""
        labels = self.labels(hit.piece)
        return np.asarray(labels == labels[hit.triangle])

    def labels(self, piece: Piece) -> Array:
        mesh = piece.mesh
        if mesh not in self._labels:
            self._labels[mesh] = island_labels(len(mesh.vertices), welded(piece.vertices_on(0), mesh.triangles))
        return self._labels[mesh]

    def having(self, piece: Piece, quality: str) -> Array:
        """(T,) the triangles whose MaterialTraits have that quality."""
        return piece.mesh.by_triangle([getattr(self.traits(each), quality) for each in piece.mesh.materials])

    def traits_at(self, hit: Hit) -> MaterialTraits:
        mesh = hit.piece.mesh
        return self.traits(mesh.materials[0 if mesh.slots is None else mesh.slots[hit.triangle]])

    def is_stairs(self, hit: Hit) -> bool:
        """Whether its island has a see-through tread with another next to it."""
        return any(tread.piece is hit.piece and self.island(hit)[tread.triangle] for tread in self.clear_treads)

    @functools.cached_property
    def clear_treads(self) -> list[Hit]:
        """A triangle of each level, see-through face that is a step up or down from another. Water has one level."""
        size, (low, high) = self.track.size, self.track.bounds
        floor = self.track.footholds(self.track.stances)[:, 2].min()
        is_near = ((self.low < high + _NEAR * size) & (self.high > low - _NEAR * size)).all(axis=1)
        faces: list[tuple[Hit, Array]] = []
        for piece in (self.pieces[index] for index in np.flatnonzero(is_near)):
            if any(self.traits(each).is_see_through for each in piece.mesh.materials) and len(faces) < _MOST_TREADS:
                faces += self._level_faces(piece, floor + SHALLOWEST * size)
        if not (faces := faces[:_MOST_TREADS]):
            return []
        boxes, heights = np.array([box for _, box in faces]) / size, np.array([hit.height for hit, _ in faces]) / size
        rises, shifts = np.abs(heights[:, None] - heights), np.abs(boxes[:, None] - boxes)
        reaches = (boxes[:, None, 0] < boxes[:, 1] + _GOING[0]).all(axis=-1)
        is_step = reaches & reaches.T & (_RISER[0] < rises) & (rises < _RISER[1])
        is_step &= ((_GOING[0] < shifts) & (shifts < _GOING[1])).any(axis=(2, 3))
        # A flight rises evenly, and a heap of boxes of mist does not.
        lower, upper = np.nonzero(is_step & (heights[:, None] < heights))
        rise = rises[lower, upper]
        is_even = np.abs(heights[lower] - floor / size - rise) < DRIFT / 2
        onto = {(face, round(each / _EVEN) + off) for face, each in zip(upper, rise, strict=True) for off in (-1, 0, 1)}
        is_even |= np.array([(face, round(each / _EVEN)) in onto for face, each in zip(lower, rise, strict=True)], bool)
        return [faces[index][0] for index in np.union1d(lower[is_even], upper[is_even])]

    def _level_faces(self, piece: Piece, bottom: float) -> list[tuple[Hit, Array]]:
        """Those that are see-through and have room for a foot, each with its (2, 2) bounds in plan."""
        corners, size = piece.vertices_on(0)[piece.mesh.triangles], self.track.size
        heights = corners[:, 0, 2]
        is_level = (np.ptp(corners[..., 2], axis=1) < 1e-4 * size) & (heights > bottom)
        if not len(level := np.flatnonzero(is_level & self.having(piece, "is_see_through"))):
            return []
        keys = np.stack([self.labels(piece)[level], (heights[level] / (0.01 * size)).round()], axis=1)
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        low, high = np.full((len(first), 2), np.inf), np.full((len(first), 2), -np.inf)
        np.minimum.at(low, group.ravel(), corners[level, :, :2].min(axis=1))
        np.maximum.at(high, group.ravel(), corners[level, :, :2].max(axis=1))
        return [
            (Hit(piece, level[first[face]], heights[level[first[face]]]), np.stack([low[face], high[face]]))
            for face in np.flatnonzero((high - low).min(axis=1) > _GOING[0] * size)
        ]


def load_bearing_traits(probe: GroundProbe) -> set[MaterialTraits]:
    """The faint materials that things are built of: they make stairs, or bear a foot that nothing else does.

    Whole materials are kept, since a floor may be many tiles, of which the clip treads on a few.
    """
    track, found = probe.track, {probe.traits_at(tread) for tread in probe.clear_treads}
    slack, reach = DRIFT * track.size, DEEPEST * track.size
    rows = spread_rows(track.stances, _MOST_STANCES)
    for row, foot in zip(rows, track.footholds(rows), strict=True):
        hits = probe.hits(foot, row, foot[2] - reach, foot[2] + slack)
        ground = max((hit.height for hit in hits if not probe.traits_at(hit).fades), default=-np.inf)
        if ground < foot[2] - slack:
            above = (hit for hit in hits if hit.height > ground + slack / 2)
            found |= {probe.traits_at(hit) for hit in above if _is_on_top(probe, hit, foot, row)}
    return found


def _is_on_top(probe: GroundProbe, hit: Hit, foot: Array, row: int) -> bool:
    """The bottom of a box of mist is no floor."""
    triangles = hit.piece.mesh.triangles[probe.island(hit)]
    ((_, heights),) = heights_at(hit.piece.vertices_on(row), triangles, foot[None])
    return bool(heights.max() < foot[2] + DRIFT * probe.track.size)
