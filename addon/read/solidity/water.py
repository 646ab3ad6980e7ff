"""Water: a surface that the clip wades through, or one whose material says so.

A level walk also passes through the stairs or the deck that it is meant to climb. So a bare surface is water only if
the clip stands on other ground beneath it where the animator must have meant that: at its start, or after going down
into it. Lengths are for the standard body.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from ....solvers.job import Array
from ..clip_track import ClipTrack, spread_rows
from ..scene_meshes import Mesh, Piece, boxes_of, placed
from .islands import heights_at, island_labels, welded
from .materials import Look

_SHALLOWEST = 0.05  # [m] of water; less is a rug
_DRIFT, _FARTHEST = 0.08, 0.25  # [m] by which a clip's floor is often off the scene's, and at most
_DESCENT = 0.12  # [m] that a clip must go down or up, for that to be meant
_RING = 0.25 * np.array(
    [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)]
)  # [m] about a foot; a seat or a step covers less
_WAVES = 0.35  # [m] from trough to crest, at most
_POND = 2.5  # [m] across; a box or a moving sheet that is smaller is a platform
_BOBBING = 0.1  # [m]
_DEEPEST = 1.2  # [m] that can be waded
_MOST_STANCES = 16


@dataclass(frozen=True)
class _Hit:
    piece: Piece
    triangle: int
    height: float


class Water:
    """Judges the pieces of a scene against one clip. `found` has the triangles (T,) of each that are water."""

    def __init__(
        self, pieces: Sequence[Piece], track: ClipTrack, look: Callable[[bpy.types.Material | None], Look]
    ) -> None:
        self.found: dict[Piece, Array] = {}
        self._pieces, self._track, self._look = pieces, track, look
        self._labels: dict[Mesh, Array] = {}
        boxes = boxes_of(pieces)
        self._low, self._high = boxes.min(axis=1), boxes.max(axis=1)
        self._moves = np.array([piece.moves for piece in pieces], bool)
        self._rows = spread_rows(track.stances, _MOST_STANCES)
        self._feet = track.footholds(self._rows)
        # The first frame may be a T-pose, or hold a glitch.
        early = track.footholds(track.stances[track.stances <= track.stances[0] + track.fps])[:, 2]
        self._floor = max(float(np.median(early)), self._feet[0, 2] - _SHALLOWEST * track.size)
        self._under_feet: dict[int, list[_Hit]] = {}
        self._find_waded()
        self._find_by_material()

    def _find_waded(self) -> None:
        size, heights = self._track.size, self._feet[:, 2]
        for stance, row in enumerate(self._rows):
            bottom, top = heights[stance] + _SHALLOWEST * size, self._track.trunk[row]
            if stance:  # Only a clip that is higher at some other time can have gone down into anything.
                top = min(top, heights.max() + _DRIFT * size)
                if heights.max() < heights[stance] + _DESCENT * size:
                    continue
            for hit in self._hits(self._feet[stance], row if stance else 0, bottom, top):
                if not self._is_found(hit) and self._is_waded(hit, stance) and self._is_a_pond(hit, stance):
                    self._add_with_its_tiles(hit)

    def _is_waded(self, hit: _Hit, stance: int) -> bool:
        """Whether the feet are on other ground, well within the surface's outline, and never on the surface."""
        piece, size, row, foot = hit.piece, self._track.size, self._rows[stance], self._feet[stance]
        bed = self._bed(stance, hit)
        # A capture's floor is often some centimetres off, so the feet are on whichever of the two is nearer.
        level = foot[2] if stance else self._floor
        if bed is None or hit.height < bed + _SHALLOWEST * size or level > (bed + hit.height) / 2:
            return False
        island = self._island(hit)
        vertices, triangles = piece.vertices_on(row if stance else 0), piece.mesh.triangles[island]
        around = np.vstack([foot + _RING * size, self._track.points[row, 0] + self._track.travel[row]])
        if any(not (found > bed).any() for _, found in heights_at(vertices, triangles, around)):
            return False
        has_a_shore = self._feet[:, 2].max() > max(hit.height - _DRIFT * size, foot[2] + _DESCENT * size)
        for other, level in enumerate(self._feet[:, 2]):
            tops = [each.height for each in self._beneath(other) if each.piece is piece and island[each.triangle]]
            if tops and (bed := self._bed(other, hit)) is None:
                if abs(max(tops) - level) < _DRIFT * size:
                    return False
            elif tops and bed is not None and not has_a_shore and max(tops) < bed + _SHALLOWEST * size / 2:
                return False  # ground that heaves up from a floor
        return True

    def _is_a_pond(self, hit: _Hit, stance: int) -> bool:
        """Whether it is clear, or else level and unlike a platform."""
        piece, size, foot, island = hit.piece, self._track.size, self._feet[stance], self._island(hit)
        if self._looks(piece, "is_clear")[island].all():
            return True
        vertices, triangles = piece.vertices_on(self._rows[stance] if stance else 0), piece.mesh.triangles[island]
        points, bed = vertices[np.unique(triangles)], self._bed(stance, hit) or 0.0
        surface = np.append(points[points[:, 2] > bed + _SHALLOWEST * size / 2, 2], hit.height)
        is_level = np.ptp(surface) < min(hit.height - bed, _WAVES * size)
        is_sheet = len(surface) > len(points) and np.ptp(heights_at(vertices, triangles, foot[None])[0][1]) < 1e-4
        middles = np.zeros((1, 3)) if piece.motion is None else placed(points.mean(axis=0)[None], piece.motion)[:, 0]
        stays = np.ptp(middles, axis=0).max() < _BOBBING * size
        return bool(is_level and (np.ptp(points[:, :2], axis=0).max() > _POND * size or (is_sheet and stays)))

    def _find_by_material(self) -> None:
        """Wherever it lies: what refracts as water, and any wide clear sheet that hovers over the clip's floor."""
        size = self._track.size
        for piece, low, high in zip(self._pieces, self._low, self._high, strict=True):
            if _is_ocean(piece.source):
                water = np.ones(len(piece.mesh.triangles), bool)
            elif any(self._look(material).is_clear for material in piece.mesh.materials):
                water = self._looks(piece, "is_water")
                hovers = (
                    self._feet[:, 2].max() + _SHALLOWEST * size < low[2] and high[2] < self._floor + _DEEPEST * size
                )
                if not water.any() and hovers and (high - low)[:2].min() > _POND * size:
                    water = self._looks(piece, "is_clear") & self._is_a_sheet_over_the_floor(piece, (low + high) / 2)
            else:
                continue
            if water.any() and not self._is_the_only_ground(piece, water):
                self._add(piece, water)

    def _is_a_sheet_over_the_floor(self, piece: Piece, middle: Array) -> bool:
        vertices, slack = piece.vertices_on(0), _DRIFT * self._track.size
        ((_, own),) = heights_at(vertices, piece.mesh.triangles, middle[None])
        is_sheet = len(own) > 0 and np.ptp(own) < 1e-4 and np.ptp(vertices[:, 2]) < own[0] - self._floor
        return bool(is_sheet) and any(
            hit.piece is not piece for hit in self._hits(middle, 0, self._floor - slack, self._floor + slack)
        )

    def _is_the_only_ground(self, piece: Piece, water: Array) -> bool:
        """Whether the clip stands on it somewhere with nothing else in reach beneath, as on ice or a glass bridge."""
        for stance, foot in enumerate(self._feet):
            hits = self._beneath(stance)
            own = [each.height for each in hits if each.piece is piece and water[each.triangle]]
            is_on_it = bool(own) and abs(max(own) - foot[2]) < _DRIFT * self._track.size
            if is_on_it and sum(each.height <= max(own) for each in hits) == len(own):
                return True
        return False

    def _bed(self, stance: int, beside: _Hit) -> float | None:
        """The height of the ground that is nearest to a foot, other than water and the island of `beside`."""
        island, level = self._island(beside), self._feet[stance, 2]
        heights = [
            hit.height
            for hit in self._beneath(stance)
            if abs(hit.height - level) < _FARTHEST * self._track.size
            and not (self._is_found(hit) or (hit.piece is beside.piece and island[hit.triangle]))
        ]
        return min(heights, key=lambda height: abs(height - level), default=None)

    def _beneath(self, stance: int) -> list[_Hit]:
        """Every surface over or under a foot, as far as can be waded."""
        if stance not in self._under_feet:
            foot, reach = self._feet[stance], _DEEPEST * self._track.size
            self._under_feet[stance] = self._hits(foot, self._rows[stance], foot[2] - reach, foot[2] + reach)
        return self._under_feet[stance]

    def _hits(self, place: Array, row: int, bottom: float, top: float) -> list[_Hit]:
        """The surfaces on the vertical through `place`, between two heights."""
        is_near = ((self._low <= (*place[:2], top)) & (self._high >= (*place[:2], bottom))).all(axis=1)
        hits = []
        for piece in (self._pieces[index] for index in np.flatnonzero(is_near | (self._moves & (row > 0)))):
            if piece.present is None or piece.present[row]:
                ((triangles, heights),) = heights_at(piece.vertices_on(row), piece.mesh.triangles, place[None])
                hits += [_Hit(piece, *each) for each in zip(triangles, heights, strict=True) if bottom < each[1] < top]
        return hits

    def _island(self, hit: _Hit) -> Array:
        labels = self._labels_of(hit.piece)
        return np.asarray(labels == labels[hit.triangle])

    def _labels_of(self, piece: Piece) -> Array:
        mesh = piece.mesh
        if mesh not in self._labels:
            self._labels[mesh] = island_labels(len(mesh.vertices), welded(piece.vertices_on(0), mesh.triangles))
        return self._labels[mesh]

    def _add_with_its_tiles(self, hit: _Hit) -> None:
        """A lake may be copies of one tile: islands as large and as high, in the same owner or of the same mesh."""
        triangles = hit.piece.mesh.triangles[self._island(hit)]
        heights, slack = hit.piece.vertices_on(0)[triangles, 2], 0.01 * self._track.size
        for piece, low, high in zip(self._pieces, self._low, self._high, strict=True):
            is_related = piece.owner == hit.piece.owner or piece.source.data == hit.piece.source.data
            if is_related and low[2] - slack < hit.height < high[2] + slack + _WAVES * piece.moves:
                labels, own = self._labels_of(piece), piece.vertices_on(0)[piece.mesh.triangles, 2]
                is_alike = np.bincount(labels) == len(triangles)
                is_alike &= np.abs(np.bincount(labels, own.mean(axis=1)) / len(triangles) - heights.mean()) < slack
                is_alike &= np.bincount(labels, (own.max(axis=1) > heights.max() + slack)) == 0
                self._add(piece, is_alike[labels])
        self._add(hit.piece, self._island(hit))

    def _add(self, piece: Piece, triangles: Array) -> None:
        if triangles.any():
            self.found[piece] = triangles | self.found.get(piece, False)

    def _is_found(self, hit: _Hit) -> bool:
        return hit.piece in self.found and bool(self.found[hit.piece][hit.triangle])

    def _looks(self, piece: Piece, quality: str) -> Array:
        return piece.mesh.by_triangle([getattr(self._look(each), quality) for each in piece.mesh.materials])


def _is_ocean(thing: bpy.types.Object) -> bool:
    return any(modifier.type == "OCEAN" and modifier.show_viewport for modifier in thing.modifiers)
