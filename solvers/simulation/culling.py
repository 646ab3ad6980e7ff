"""Leave out the parts of a large set that no one will come near."""

from dataclasses import replace

import numpy as np

from ..job import Array, Collider
from ..maths.rotations import rotate

_MARGIN = 5.0  # [m] enough for a stumble and a fall


def near_the_action(colliders: tuple[Collider, ...], path: Array) -> tuple[Collider, ...]:
    """The colliders without what stays far, seen from above, from `path` (N, 3) and from all props.

    Near reaches as much farther as anything that comes near can carry a rider.
    """
    points = np.concatenate([path[:, :2], *(each.vertices[:, :2] for each in colliders if each.mass > 0)])
    there = [each for each in colliders if each.mass > 0 or each.present is None or each.present.any()]
    sweeps = [_sweep(collider) for collider in there]
    carried, farthest = -1.0, 0.0
    while farthest > carried:
        carried = farthest
        low, high = points.min(axis=0) - _MARGIN - carried, points.max(axis=0) + _MARGIN + carried
        for sweep in filter(None, sweeps):
            near = (sweep[0] <= high).all(axis=1) & (sweep[1] >= low).all(axis=1)
            farthest = max(farthest, float(sweep[2][near].max(initial=0.0)))
    kept = [_within(collider, sweep, low, high) for collider, sweep in zip(there, sweeps, strict=True)]
    return tuple(collider for collider in kept if len(collider.triangles))


def _sweep(collider: Collider) -> tuple[Array, Array, Array] | None:
    """The level boxes (K, 2) within which its parts stay, and how far [m] each travels (K,). None if it is fixed.

    A rigid mesh is one part. Of one that deforms, each vertex is.
    """
    shown = slice(None) if collider.present is None or not collider.present.any() else collider.present
    if collider.deformed is not None:
        level = collider.deformed[..., :2][shown]
        low, high = level.min(axis=0), level.max(axis=0)
        return low, high, (high - low).max(axis=1)
    if collider.motion is None or not len(collider.vertices):
        return None
    motion, low, high = collider.motion[shown, :2], collider.vertices.min(axis=0), collider.vertices.max(axis=0)
    centres = rotate(motion[..., :3], (low + high) / 2) + motion[..., 3]
    halves = rotate(np.abs(motion[..., :3]), (high - low) / 2)
    low, high = (centres - halves).min(axis=0), (centres + halves).max(axis=0)
    return low[None], high[None], np.ptp(centres, axis=0).max()[None]


def _within(collider: Collider, sweep: tuple[Array, Array, Array] | None, low: Array, high: Array) -> Collider:
    """The collider with only the triangles that may enter a level box."""
    if collider.mass > 0:
        return collider
    lows, highs = (collider.vertices[:, :2],) * 2 if sweep is None else sweep[:2]
    beyond = np.packbits(np.hstack([highs < low, lows > high]), axis=1)[:, 0]
    if collider.deformed is None and sweep is not None:
        return replace(collider, triangles=collider.triangles[:0]) if beyond[0] else collider
    triangles = collider.triangles[np.bitwise_and.reduce(beyond[collider.triangles], axis=1) == 0]
    if collider.deformed is None:
        return replace(collider, triangles=triangles)
    used, corners = np.unique(triangles, return_inverse=True)
    deformed = collider.deformed if len(used) == len(collider.vertices) else collider.deformed[:, used]
    moves = any((frame != deformed[0]).any() for frame in deformed)
    collider = replace(collider, vertices=deformed[0].astype(float), triangles=corners.reshape(-1, 3))
    return replace(collider, deformed=deformed if moves else None)
