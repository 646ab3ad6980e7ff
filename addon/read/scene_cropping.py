"""Which parts of the scenery that changes shape are followed, when there is too much to follow it all."""

from collections.abc import Sequence

import numpy as np

from ...solvers.messages import Message, message
from .clip_track import ClipTrack
from .scene_trails import Trail

_MARGINS = (np.inf, 5.0, 2.0, 1.0)  # [m] about the clips, at the standard size; the first that fits is used


def within_room(
    trails: Sequence[Trail], room: int, tracks: Sequence[ClipTrack], first_frame: int, warnings: list[Message]
) -> tuple[list[Trail], list[Trail]]:
    """The parts to follow, which have at most `room` vertices in all, and those that must keep their first shape."""
    if sum(len(trail.piece.mesh.vertices) for trail in trails) <= room:
        return list(trails), []
    size, followed, held = tracks[0].size if tracks else 1.0, [], []
    distances = {
        trail: np.min(
            [trail.distances(track.bounds) for track in tracks] or [np.zeros(len(trail.piece.mesh.triangles))], axis=0
        )
        for trail in trails
    }
    # What the characters may touch has the first claim, and of that the coarsest.
    for trail in sorted(trails, key=lambda each: (distances[each].min() > _MARGINS[-1] * size, len(distances[each]))):
        gaps, triangles = distances[trail], trail.piece.mesh.triangles
        costs = ((margin, len(np.unique(triangles[gaps < margin * size]))) for margin in _MARGINS)
        margin, cost = next((each for each in costs if each[1] <= room), (-np.inf, 0))
        near, room = gaps < margin * size, room - cost
        if near.any():
            followed.append(trail.part(near))
        if not near.all():
            held.append(trail.part(~near))
            kind = "shape_held_afar" if margin > 0 else "shape_too_dense"
            warnings.append(message(kind, trail.piece.owner.name, first_frame, margin=f"{margin * size:.2g}"))
    return followed, held
