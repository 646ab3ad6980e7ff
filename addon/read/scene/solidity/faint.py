"""Tells nearly invisible floors and stairs from haze, shafts of light and walls that fade out."""

import numpy as np

from .....solvers.job import Array
from ..clip_track import spread_rows
from .ground_probe import DEEPEST, DRIFT, GroundProbe, Hit
from .islands import heights_at
from .materials import MaterialTraits

_MOST_STANCES = 64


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
