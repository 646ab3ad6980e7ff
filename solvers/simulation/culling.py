"""Leave out the parts of a large set that no one will come near."""

from dataclasses import replace

import numpy as np

from ..job import Array, Collider

_MARGIN = 5.0  # [m] enough for a stumble and a fall


def near_the_action(colliders: tuple[Collider, ...], path: Array) -> tuple[Collider, ...]:
    """The colliders without the fixed triangles that are far, seen from above, from `path` (N, 3) and all props."""
    places, carried = [path[:, :2]], 0.0
    for collider in colliders:
        if collider.mass > 0:
            places.append(collider.vertices[:, :2])
        if collider.motion is not None:
            centres = collider.motion[:, :2] @ np.append(collider.vertices.mean(axis=0), 1.0)
            carried = max(carried, float(np.ptp(centres, axis=0).max()))
    points = np.concatenate(places)
    low, high = points.min(axis=0) - _MARGIN - carried, points.max(axis=0) + _MARGIN + carried
    kept = []
    for collider in colliders:
        triangles = collider.triangles
        if collider.mass == 0 and collider.motion is None:
            level = collider.vertices[:, :2]
            beyond = np.packbits(np.hstack([level < low, level > high]), axis=1)[:, 0]
            triangles = triangles[np.bitwise_and.reduce(beyond[triangles], axis=1) == 0]
        if len(triangles):
            kept.append(replace(collider, triangles=triangles))
    return tuple(kept)
