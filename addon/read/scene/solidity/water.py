"""Water: a surface that the clip wades through, or one whose material says so.

A level walk also passes through the stairs or the deck that it is meant to climb. So a bare surface is water only if
the clip stands on other ground beneath it where the animator must have meant that: at its start, after a cut, or
after going down into it. What a level walk enters on the way must look or move like water, and is doubtful if it only
has the shape. Lengths are for the standard body.
"""

import bpy
import numpy as np

from .....solvers.job import Array
from .....solvers.maths.rotations import placed
from ..clip_track import spread_rows
from ..meshes import Piece
from .ground_probe import DEEPEST, DRIFT, SHALLOWEST, GroundProbe, Hit
from .islands import heights_at

_FARTHEST = 0.25  # [m] by which a clip's floor may be off the scene's
_DESCENT = 0.12  # [m] that a clip must go down or up, for that to be meant
# [m] about a foot; a seat or a step covers less
_RING = 0.25 * np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
_WAVES = 0.35  # [m] from trough to crest, at most
_POND = 2.5  # [m] across; a box or a moving sheet that is smaller is a platform
_BOBBING = 0.1  # [m]
_PUDDLE = 1.0  # [m] across, both ways; what is narrower is a tread or a pane
_FLUSH = 0.015  # [m] within which one surface lies on another
_MOST_STANCES = 16


class WaterDetector:
    """Judges the pieces of a scene against one clip.

    `found` has the triangles (T,) of each that are water, and `doubtful` are those that only may be.
    """

    def __init__(self, probe: GroundProbe) -> None:
        self.found: dict[Piece, Array] = {}
        self._doubts: list[Hit] = []
        self._probe, self._track = probe, probe.track
        track = probe.track
        after_cuts = np.searchsorted(track.stances, spread_rows(track.cuts, _MOST_STANCES))
        self._restarts = track.stances[after_cuts[after_cuts < len(track.stances)]]
        self._rows = np.union1d(spread_rows(track.stances, _MOST_STANCES), self._restarts)
        self._feet = track.footholds(self._rows)
        # The first frame may be a T-pose, or hold a glitch.
        early = track.footholds(track.stances[track.stances <= track.stances[0] + track.fps])[:, 2]
        self._floor = max(float(np.median(early)), self._feet[0, 2] - SHALLOWEST * track.size)
        self._under_feet: dict[int, list[Hit]] = {}
        self._find_waded()
        self._find_by_material()
        self._find_entered()
        self.doubtful = {hit.piece for hit in self._doubts if not (self._is_found(hit) or probe.traits_at(hit).fades)}

    def _find_waded(self) -> None:
        size, heights = self._track.size, self._feet[:, 2]
        for stance, row in enumerate(self._rows):
            bottom, top = heights[stance] + SHALLOWEST * size, self._track.trunk[row]
            if stance and row not in self._restarts:
                # Only a clip that is higher at some other time can have gone down into anything.
                top = min(top, heights.max() + DRIFT * size)
                if heights.max() < heights[stance] + _DESCENT * size:
                    continue
            for hit in self._probe.hits(self._feet[stance], row if stance else 0, bottom, top):
                if not self._is_found(hit) and self._is_waded(hit, stance) and self._is_a_pond(hit, stance):
                    self._add_with_its_tiles(hit)

    def _is_waded(self, hit: Hit, stance: int) -> bool:
        """Whether the feet are on other ground, well within the surface's outline, and never on the surface."""
        piece, size, row, foot = hit.piece, self._track.size, self._rows[stance], self._feet[stance]
        bed = self._bed(stance, hit)
        # A capture's floor is often some centimetres off, so the feet are on whichever of the two is nearer.
        level = foot[2] if stance else self._floor
        if bed is None or hit.height < bed + SHALLOWEST * size or level > (bed + hit.height) / 2:
            return False
        island = self._probe.island(hit)
        vertices, triangles = piece.vertices_on(row if stance else 0), piece.mesh.triangles[island]
        around = np.vstack([foot + _RING * size, self._track.points[row, 0] + self._track.travel[row]])
        if any(not (found > bed).any() for _, found in heights_at(vertices, triangles, around)):
            return False
        has_a_shore = self._feet[:, 2].max() > max(hit.height - DRIFT * size, foot[2] + _DESCENT * size)
        for other, level in enumerate(self._feet[:, 2]):
            tops = [each.height for each in self._beneath(other) if each.piece is piece and island[each.triangle]]
            if tops and (bed := self._bed(other, hit)) is None:
                if abs(max(tops) - level) < DRIFT * size:
                    return False
            elif tops and bed is not None and not has_a_shore and max(tops) < bed + SHALLOWEST * size / 2:
                return False  # ground that heaves up from a floor
        return True

    def _is_a_pond(self, hit: Hit, stance: int) -> bool:
        """Whether it is clear, or else level and unlike a platform."""
        piece, size, foot, island = hit.piece, self._track.size, self._feet[stance], self._probe.island(hit)
        if self._probe.having(piece, "is_clear")[island].all():
            return True
        vertices, triangles = piece.vertices_on(self._rows[stance] if stance else 0), piece.mesh.triangles[island]
        points, bed = vertices[np.unique(triangles)], self._bed(stance, hit) or 0.0
        surface = np.append(points[points[:, 2] > bed + SHALLOWEST * size / 2, 2], hit.height)
        is_sheet = len(surface) > len(points) and np.ptp(heights_at(vertices, triangles, foot[None])[0][1]) < 1e-4
        # Waves may be higher than the water is deep, but unlike bumps in the ground they stay clear of the bed.
        hovers = np.quantile(points[:, 2], 0.02) > bed + SHALLOWEST * size / 2
        is_level = np.ptp(surface) < min(np.inf if hovers else hit.height - bed, _WAVES * size)
        middles = np.zeros((1, 3)) if piece.motion is None else placed(points.mean(axis=0)[None], piece.motion)[:, 0]
        stays = np.ptp(middles, axis=0).max() < _BOBBING * size
        return bool(is_level and (np.ptp(points[:, :2], axis=0).max() > _POND * size or (is_sheet and stays)))

    def _find_entered(self) -> None:
        """What is over the feet somewhere on the way, while they are on other ground."""
        probe, size = self._probe, self._track.size
        # This spares dense ground the search for its islands.
        flat = {probe.pieces[index] for index in np.flatnonzero((probe.high - probe.low)[:, 2] < _WAVES * size)}
        for stance, (row, foot) in enumerate(zip(self._rows, self._feet, strict=True)):
            for hit in probe.hits(foot, row, foot[2] + SHALLOWEST * size, self._track.trunk[row]):
                if (probe.traits_at(hit).is_clear or hit.piece in flat) and not self._is_found(hit):
                    self._judge_entered(hit, stance)

    def _judge_entered(self, hit: Hit, stance: int) -> None:
        probe, size, foot, bed = self._probe, self._track.size, self._feet[stance], self._bed(stance, hit)
        if bed is None or hit.height < bed + SHALLOWEST * size or foot[2] > (bed + hit.height) / 2:
            return
        island, is_clear = probe.island(hit), probe.traits_at(hit).is_clear
        vertices, triangles = hit.piece.vertices_on(self._rows[stance]), hit.piece.mesh.triangles[island]
        points = vertices[np.unique(triangles)]
        breadth, depth = _breadth(points) / size, (points[:, 2].min() - bed) / size
        ((_, heights),) = heights_at(vertices, triangles, foot[None])
        is_sheet = np.ptp(heights) < 1e-4 * size
        is_level = np.ptp(np.append(points[points[:, 2] > bed + _FLUSH * size, 2], hit.height)) < _WAVES * size
        if probe.is_stairs(hit) if is_clear else not (is_sheet and is_level and depth > _FLUSH and breadth > _PUDDLE):
            return
        if is_clear:
            # A glass block rests on the floor, and the box that is drawn for water is sunk into it.
            beds = (each for each in self._beneath(stance) if each.height == bed)
            is_wide = breadth > _POND and not all(probe.traits_at(each).is_clear for each in beds)
            is_water = is_level and breadth > _PUDDLE and (is_sheet or depth < -_FLUSH or is_wide)
        else:
            is_water = breadth > _POND and self._is_a_flood(hit, bed)
        if is_water and not self._is_stood_on(hit.piece, island):
            self._add_with_its_tiles(hit)
        else:
            self._doubts.append(hit)

    def _is_a_flood(self, hit: Hit, bed: float) -> bool:
        """Whether it rose to where it is from about the floor. A lift sets off flush with that."""
        triangles, size = hit.piece.mesh.triangles[self._probe.island(hit)], self._track.size
        start = (hit.piece.vertices_on(0)[triangles, 2] - bed) / size
        return bool(np.ptp(start) < SHALLOWEST and abs(start.mean()) > _FLUSH and start.max() < SHALLOWEST)

    def _is_stood_on(self, piece: Piece, triangles: Array) -> bool:
        """Whether the clip has a foot on its top somewhere, with no other ground about there."""
        slack = DRIFT * self._track.size
        for stance, level in enumerate(self._feet[:, 2]):
            hits = self._beneath(stance)
            own = [each for each in hits if each.piece is piece and triangles[each.triangle]]
            is_on_it = bool(own) and abs(max(each.height for each in own) - level) < slack
            if is_on_it and not any(abs(each.height - level) < slack for each in hits if each not in own):
                return True
        return False

    def _find_by_material(self) -> None:
        """Wherever it lies: what refracts as water, wide clear bodies with a volume, and wide clear sheets."""
        size = self._track.size
        for piece, low, high in zip(self._probe.pieces, self._probe.low, self._probe.high, strict=True):
            if _is_ocean(piece.source):
                water = np.ones(len(piece.mesh.triangles), bool)
            elif any(self._probe.traits(material).is_clear for material in piece.mesh.materials):
                water = self._probe.having(piece, "is_water") | self._filled_bodies(piece)
                hovers = self._feet[:, 2].max() + SHALLOWEST * size < low[2] and high[2] < self._floor + DEEPEST * size
                if not water.any() and hovers and (high - low)[:2].min() > _POND * size:
                    is_sheet = self._is_a_sheet_over_the_floor(piece, (low + high) / 2)
                    water = self._probe.having(piece, "is_clear") & is_sheet
            else:
                continue
            if water.any() and not self._is_the_only_ground(piece, water):
                self._add(piece, water)

    def _filled_bodies(self, piece: Piece) -> Array:
        """(T,) clear, with a volume, and unlike the panes, stairs and floors that tinted glass makes."""
        probe, filled = self._probe, self._probe.having(piece, "is_filled")
        if not filled.any() or _breadth(piece.vertices_on(0)) < _PUDDLE * self._track.size:
            return np.zeros(len(filled), bool)
        is_built = any(tread.piece is piece for tread in probe.clear_treads) or self._is_stood_on(piece, filled)
        return np.asarray(filled & (not is_built))

    def _is_a_sheet_over_the_floor(self, piece: Piece, middle: Array) -> bool:
        vertices, slack = piece.vertices_on(0), DRIFT * self._track.size
        ((_, own),) = heights_at(vertices, piece.mesh.triangles, middle[None])
        is_sheet = len(own) > 0 and np.ptp(own) < 1e-4 and np.ptp(vertices[:, 2]) < own[0] - self._floor
        floors = self._probe.hits(middle, 0, self._floor - slack, self._floor + slack) if is_sheet else []
        return any(hit.piece is not piece for hit in floors)

    def _is_the_only_ground(self, piece: Piece, water: Array) -> bool:
        """Whether the clip stands on it somewhere with nothing else in reach beneath, as on ice or a glass bridge."""
        for stance, foot in enumerate(self._feet):
            hits = self._beneath(stance)
            own = [each.height for each in hits if each.piece is piece and water[each.triangle]]
            is_on_it = bool(own) and abs(max(own) - foot[2]) < DRIFT * self._track.size
            if is_on_it and sum(each.height <= max(own) for each in hits) == len(own):
                return True
        return False

    def _bed(self, stance: int, beside: Hit) -> float | None:
        """The height of the ground that is nearest to a foot, other than water and the island of `beside`."""
        island, level = self._probe.island(beside), self._feet[stance, 2]
        heights = [
            hit.height
            for hit in self._beneath(stance)
            if abs(hit.height - level) < _FARTHEST * self._track.size
            and not (self._is_found(hit) or (hit.piece is beside.piece and island[hit.triangle]))
        ]
        return min(heights, key=lambda height: abs(height - level), default=None)

    def _beneath(self, stance: int) -> list[Hit]:
        """Every surface over or under a foot, as far as can be waded."""
        if stance not in self._under_feet:
            foot, reach = self._feet[stance], DEEPEST * self._track.size
            self._under_feet[stance] = self._probe.hits(foot, self._rows[stance], foot[2] - reach, foot[2] + reach)
        return self._under_feet[stance]

    def _add_with_its_tiles(self, hit: Hit) -> None:
        """A lake may be copies of one tile: islands as large and as high, in the same owner or of the same mesh."""
        triangles = hit.piece.mesh.triangles[self._probe.island(hit)]
        heights, slack = hit.piece.vertices_on(0)[triangles, 2], 0.01 * self._track.size
        for piece, low, high in zip(self._probe.pieces, self._probe.low, self._probe.high, strict=True):
            is_related = piece.owner == hit.piece.owner or piece.source.data == hit.piece.source.data
            if is_related and low[2] - slack < hit.height < high[2] + slack + _WAVES * piece.moves:
                labels, own = self._probe.labels(piece), piece.vertices_on(0)[piece.mesh.triangles, 2]
                is_alike = np.bincount(labels) == len(triangles)
                is_alike &= np.abs(np.bincount(labels, own.mean(axis=1)) / len(triangles) - heights.mean()) < slack
                is_alike &= np.bincount(labels, (own.max(axis=1) > heights.max() + slack)) == 0
                self._add(piece, is_alike[labels])
        self._add(hit.piece, self._probe.island(hit))

    def _add(self, piece: Piece, triangles: Array) -> None:
        if triangles.any():
            self.found[piece] = triangles | self.found.get(piece, False)

    def _is_found(self, hit: Hit) -> bool:
        return hit.piece in self.found and bool(self.found[hit.piece][hit.triangle])


def _breadth(points: Array) -> float:
    """[m] in plan, the narrowest way."""
    angles = np.radians(np.arange(0, 180, 10))
    return float(min(np.ptp(points[:, :2] @ (np.cos(angle), np.sin(angle))) for angle in angles))


def _is_ocean(thing: bpy.types.Object) -> bool:
    return any(modifier.type == "OCEAN" and modifier.show_viewport for modifier in thing.modifiers)
