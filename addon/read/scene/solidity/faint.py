"""What can hardly be seen, such as haze, a shaft of light or a wall that fades out, stops no one."""

import numpy as np

from .....solvers.job import Array
from ..clip_track import spread_rows
from .ground_probe import DEEPEST, DRIFT, Hit, Survey
from .islands import heights_at
from .materials import Look

_MOST_STANCES = 64


def looks_of_glass(survey: Survey) -> set[Look]:
    """The faint looks that things are built of: they make stairs, or bear a foot that nothing else does.

    Whole looks are kept, since a floor may be many tiles, of which the clip treads on a few.
    """
    track, found = survey.track, {survey.look_at(tread) for tread in survey.clear_treads}
    slack, reach = DRIFT * track.size, DEEPEST * track.size
    rows = spread_rows(track.stances, _MOST_STANCES)
    for row, foot in zip(rows, track.footholds(rows), strict=True):
        hits = survey.hits(foot, row, foot[2] - reach, foot[2] + slack)
        ground = max((hit.height for hit in hits if not survey.look_at(hit).fades), default=-np.inf)
        if ground < foot[2] - slack:
            above = (hit for hit in hits if hit.height > ground + slack / 2)
            found |= {survey.look_at(hit) for hit in above if _is_on_top(survey, hit, foot, row)}
    return found


def _is_on_top(survey: Survey, hit: Hit, foot: Array, row: int) -> bool:
    """The bottom of a box of mist is no floor."""
    triangles = hit.piece.mesh.triangles[survey.island(hit)]
    ((_, heights),) = heights_at(hit.piece.vertices_on(row), triangles, foot[None])
    return bool(heights.max() < foot[2] + DRIFT * survey.track.size)
