"""Finds grass, leaves and light cards: sheets and strands that nothing stands on and that stop no one.

Lengths are for the standard body. A card that is wide and nearly level is flooring. Cards in a line or a grid are
built things, such as risers, hurdles and the panels of a wall. Foliage is small or narrow, and comes in numbers.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....solvers.job import Array
from .....solvers.maths.rotations import length, placed
from ..clip_track import spread_rows
from ..meshes import Mesh
from .islands import Islands, island_labels, measure, welded

_FLAT_RIM = 12.4  # rim squared over area: no flat sheet has under 4 pi, and a stone with no underside has about 6
_SHEET_THICKNESS = 0.003  # [m] of a closed leaf
_STRAND_GIRTH = 0.1  # [m] round a closed blade or stem
_LEG_GIRTH, _CROWD_OF_LEGS = 0.035, 40  # [m] of one that could be a chair's leg, and how many of those are a crowd
_CARD_SPAN = 1.5  # [m]
_RIBBON_SPAN, _RIBBON_BREADTH = 3.0, 0.15  # [m] of a frond, a reed or a vine
_BLADE_SPAN, _BLADE_BREADTH = 0.6, 0.02  # [m] of what is foliage even in a line
_STRIP_HEIGHT = 0.6  # [m] of a long card with grass painted on it
_CROWD = 6  # cards of about one size
_BOARD_SPAN, _CROWD_OF_BOARDS = 0.75, 16  # [m] of a card that could be a hurdle, and how many of those are a crowd
_FRONDS = 40  # rim squared over area, that each frond adds to a plant in one piece
_LEVEL, _GENTLE, _STEEP = np.cos(np.radians([3, 30, 45]))
_MOST_PLACES = 5_000  # of a crowd, among which lines are looked for


@dataclass(frozen=True)
class MeshCopies:
    """A mesh and all its copies in one owner."""

    mesh: Mesh
    matrices: Array  # (N, 4, 4) to a world in which the body has the standard size
    is_cut_out: Array  # (T,) bool
    is_light: Array  # (T,) bool


def find_cards(groups: Sequence[MeshCopies], floor: float) -> list[tuple[Array, Array]]:
    """For each group, which triangles (T,) are foliage, and which light cards. The clip walks at height `floor`."""
    typical = [each.matrices[_of_middling_size(each.matrices)] for each in groups]
    counts = [len(each.mesh.vertices) for each in groups]
    offsets = np.cumsum([0, *counts], dtype=np.int32)
    vertices = np.concatenate([placed(each.mesh.vertices, at) for each, at in zip(groups, typical, strict=True)])
    triangles = np.concatenate([each.mesh.triangles + at for each, at in zip(groups, offsets, strict=False)])
    group_of = np.repeat(np.arange(len(groups)), counts)
    triangles = welded(vertices, triangles, group_of)
    labels = island_labels(len(vertices), triangles)
    islands = measure(vertices, triangles, labels)
    first = np.zeros(len(islands.area), int)
    first[labels] = np.arange(len(labels))
    origin = group_of[triangles[first, 0]]
    is_cut_out, is_light = (
        np.bincount(labels, ~np.concatenate([getattr(each, name) for each in groups])) == 0
        for name in ("is_cut_out", "is_light")
    )
    is_sheet, is_leaf, is_blade = _thin(islands, is_cut_out)
    foliage = np.zeros(len(origin), bool)
    for members in _crowds(groups, origin, is_leaf):
        members = members[~_is_flooring(islands, members, floor)]
        copies = np.array([len(groups[each].matrices) for each in origin[members]])
        chosen = members[_in_numbers(islands, members, copies, is_sheet) | (is_cut_out & is_sheet)[members]]
        if len(cards := chosen[~is_blade[chosen]]):
            places = _places(groups, typical, origin[cards], islands.centre[cards])
            chosen = chosen[is_blade[chosen]] if _is_built(places) else chosen
        foliage[chosen] = True
    flatness = length(islands.facing)
    lights = is_light & is_sheet & (flatness > 0.99) & (np.abs(islands.facing[:, 2]) < _STEEP) & ~foliage
    ends = np.cumsum([len(each.mesh.triangles) for each in groups])[:-1]
    return list(zip(np.split(foliage[labels], ends), np.split(lights[labels], ends), strict=True))


def _of_middling_size(matrices: Array) -> int:
    return 0 if len(matrices) == 1 else int(np.argsort((matrices[:, :3, :3] ** 2).sum(axis=(1, 2)))[len(matrices) // 2])


def _thin(islands: Islands, is_cut_out: Array) -> tuple[Array, Array, Array]:
    """Which islands are sheets, which could be part of a plant, and which are as fine as a blade of grass."""
    area, span = np.maximum(islands.area, 1e-30), np.maximum(islands.span, 1e-30)
    is_open = islands.rim**2 >= _FLAT_RIM * area
    is_sheet = is_open | ((islands.rim == 0) & (2 * islands.volume / area < _SHEET_THICKNESS))
    breadth = np.where(is_open, 2 * area / np.maximum(islands.rim, 1e-30), area / span / 2)
    is_strand = (area / span < _STRAND_GIRTH) & (islands.high[:, 2] - islands.low[:, 2] > span / 4)
    is_small = (span < _CARD_SPAN) | ((span < _RIBBON_SPAN) & (breadth < _RIBBON_BREADTH))
    is_strip = is_cut_out & (islands.high[:, 2] - islands.low[:, 2] < _STRIP_HEIGHT)
    is_leaf = (is_sheet & (is_small | is_strip)) | (is_strand & is_small)
    return is_sheet, is_leaf & (islands.area > 0), is_open & (span < _BLADE_SPAN) & (breadth < _BLADE_BREADTH)


def _crowds(groups: Sequence[MeshCopies], origin: Array, is_leaf: Array) -> list[Array]:
    """The islands that are judged together: all of a mesh that has enough, or else of meshes that look alike."""
    leaves = np.flatnonzero(is_leaf)
    leaves = leaves[np.argsort(origin[leaves], kind="stable")]
    found, starts = np.unique(origin[leaves], return_index=True)
    by_group = list(zip((groups[each] for each in found), np.split(leaves, starts[1:]), strict=False))
    totals: defaultdict[Mesh, int] = defaultdict(int)
    for group, members in by_group:
        totals[group.mesh] += len(members) * len(group.matrices)
    crowds: defaultdict[object, list[Array]] = defaultdict(list)
    for group, members in by_group:
        mesh = group.mesh
        crowds[mesh if totals[mesh] >= _CROWD else (len(mesh.triangles), mesh.materials)].append(members)
    return [np.concatenate(members) for members in crowds.values()]


def _is_flooring(islands: Islands, members: Array, floor: float) -> Array:
    """Treads, tiles and slats. A leaf that happens to lie so is one of a few, among others that lie any way."""
    area, span, low, high = (values[members] for values in (islands.area, islands.span, islands.low, islands.high))
    upness = np.abs(islands.facing[members, 2])
    is_level = (upness > _LEVEL) | (high[:, 2] - low[:, 2] < 0.02 * span)
    is_gentle = (upness > _GENTLE) & (area / span > 0.1)
    is_usable = (area > 0.04) | (span > 0.5) | ((high[:, 2] < floor + 0.5) & (area > _BLADE_BREADTH * span))
    return np.asarray(is_usable & (is_level | (is_gentle & ((is_gentle | is_level).mean() >= 0.8))))


def _in_numbers(islands: Islands, members: Array, copies: Array, is_sheet: Array) -> Array:
    """Which have a crowd of about their own size. A hurdle among grass has none."""
    area = islands.area[members]
    is_flat = islands.volume[members] < 1e-4 * area * islands.span[members]
    is_flat &= length(islands.facing[members]) > 0.99
    weights = copies * np.where(is_flat, 1, np.maximum(islands.rim[members] ** 2 / area / _FRONDS, 1))
    is_board = is_flat & (islands.span[members] > _BOARD_SPAN) & (2 * area > _RIBBON_BREADTH * islands.rim[members])
    weights = np.where(is_board, weights * _CROWD / _CROWD_OF_BOARDS, weights)
    is_leg = (area > _LEG_GIRTH * islands.span[members]) & ~is_sheet[members]
    weights = np.where(is_leg, copies * _CROWD / _CROWD_OF_LEGS, weights)
    order = np.argsort(area)
    totals = np.concatenate([[0.0], np.cumsum(weights[order])])
    smallest, largest = np.searchsorted(area[order], [area / 4, 4 * area])
    return totals[largest] - totals[smallest] >= _CROWD


def _places(groups: Sequence[MeshCopies], typical: Sequence[Array], origin: Array, centres: Array) -> Array:
    """(K, 3) the centres of islands, in as many of their meshes' copies as is worth it."""
    most, places = max(_MOST_PLACES // len(centres), 1), []
    for index in np.unique(origin):
        own, matrices = centres[origin == index], groups[index].matrices
        places.append(own if len(matrices) == 1 else placed(own, matrices[:most] @ np.linalg.pinv(typical[index])))
    return np.concatenate([each.reshape(-1, 3) for each in places])[:_MOST_PLACES]


def _is_built(places: Array) -> bool:
    """Whether most lie on a line with their nearest neighbours, or on a regular grid that is not level."""
    if len(places) < 5:
        return False
    chosen = places[spread_rows(np.arange(len(places)), 40)]
    around = places[np.argpartition(length(chosen[:, None] - places), 4, axis=1)[:, :5]]
    _, spread, axes = np.linalg.svd(around - around.mean(axis=1, keepdims=True), full_matrices=False)
    gaps = np.sort(length(around - chosen[:, None]), axis=1)
    in_line = spread[:, 1] < 0.25 * spread[:, 0]
    in_grid = (spread[:, 2] < 0.01 * spread[:, 0]) & (np.abs(axes[:, 2, 2]) < _GENTLE)
    in_grid &= np.abs(gaps[:, 1] - np.median(gaps[:, 1])) < 0.02 * gaps[:, 1]
    is_apart = gaps[:, 1] > 0.1 * gaps[:, 4]  # crossed cards share a place
    return bool(np.mean((in_line | in_grid) & is_apart) > 0.6)
