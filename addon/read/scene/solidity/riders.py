"""Clothes and props that ride with the character on keys or a cache of their own.

A rider stays close to some point of the body and moves as that does, or the body stays inside it. A lift does the same,
so whatever bears the feet or the seat is solid, and so is all that moves with that. Lengths are for the standard body.
"""

from collections.abc import Sequence

import numpy as np

from .....solvers.job import Array
from .....solvers.maths.rotations import cross, length, placed
from ..clip_track import WALKING, ClipTrack, spread_rows
from ..meshes import Piece, box_around
from .islands import heights_at

_LARGEST = 4.0  # [m] across
_CLOSE, _DRAPED, _THROUGH = 0.45, 0.2, 0.07  # [m] from a bone
_PACE_ERROR, _MOST_SLACK = 0.3, 1.0  # of the travel that is inferred for a cycle on the spot, and [m] at most
_BRIEF, _LONG = 0.3, 1.0  # [s] of riding, at the least, and for a thing that mostly goes its own way
_SHOE = 0.5  # [m] across; what is smaller bears no one
_BELOW = 0.3  # [m] a foot or the pelvis, within which a surface bears it
_STEEPEST = 0.6  # the upward part of the normal of a face that bears
_FLAT = 0.02  # [m] in height: a painted shadow
_MOST_ROWS, _SURFACE_POINTS = 40, 200


def find_riders(pieces: Sequence[Piece], track: ClipTrack) -> set[Piece]:
    moving = [piece for piece in pieces if piece.moves]
    near = [piece for piece in moving if _comes_near(piece, track)]
    riders = [piece for piece in near if _rides(piece, track)]
    if not riders:
        return set()
    others = [piece for piece in pieces if piece not in riders]
    bearing = [piece for piece in near if _bears(piece, track)]
    carriers = [piece for piece in bearing if not (_glides_along(piece, track) and _has_ground(others, track))]
    found = {each for each in riders if not any(each is other or _move_alike(each, other) for other in carriers)}
    # The far end of an umbrella goes with its handle.
    return found | {piece for piece in moving if any(_move_alike(piece, rider) for rider in found)}


def _move_alike(one: Piece, other: Piece) -> bool:
    return one.motion is not None and other.motion is not None and np.allclose(one.motion, other.motion, atol=1e-3)


def _rows_of(piece: Piece, track: ClipTrack) -> Array:
    return np.arange(len(track.points)) if piece.present is None else np.flatnonzero(piece.present)


def _travels(track: ClipTrack) -> list[Array]:
    """(F, 3) none, and a cycle's own if it has any: a rider may be keyed to the clip on the spot or on its way."""
    return [np.zeros_like(track.travel), track.travel] if track.travel.any() else [track.travel]


def _comes_near(piece: Piece, track: ClipTrack) -> bool:
    rows = spread_rows(_rows_of(piece, track), _MOST_ROWS)
    if piece.motion is not None:
        points = placed(piece.mesh.box, piece.motion[rows] @ piece.matrix)
    else:
        points = np.array([piece.vertices_on(row) for row in rows])
    low, high, pelvis = points.min(axis=1), points.max(axis=1), track.points[rows, 0]
    reach = (1.5 + _MOST_SLACK) * track.size
    return any((length(at - at.clip(low, high)) < reach).any() for at in (pelvis, pelvis + track.travel[rows]))


def _surface_points(piece: Piece, rows: Array) -> Array:
    """(R, K, 3) the same points, spread over its surface, on each of the rows."""
    triangles, dice = piece.mesh.triangles, np.random.default_rng(0)
    a, b, c = piece.vertices_on(rows[len(rows) // 2])[triangles].swapaxes(0, 1)
    areas = length(cross(b - a, c - a)).astype(float) + 1e-12
    corners = triangles[dice.choice(len(triangles), _SURFACE_POINTS, p=areas / areas.sum())]
    weights = dice.dirichlet(np.ones(3), _SURFACE_POINTS)[..., None]
    return np.array([(piece.vertices_on(row)[corners] * weights).sum(axis=1) for row in rows])


def _rides(piece: Piece, track: ClipTrack) -> bool:
    every = _rows_of(piece, track)
    rows = spread_rows(every, _MOST_ROWS)
    points = _surface_points(piece, rows)
    if len(rows) < 3 or np.median(length(np.ptp(points, axis=1))) > _LARGEST * track.size:
        return False
    steps = length(np.diff(points, axis=0)).max(axis=1) > 1e-4
    moves = np.append(steps, False) | np.append(False, steps)
    each_row = len(every) / len(rows) / track.fps  # [s]
    mostly = max(min(_BRIEF / each_row, 0.8 * len(rows)), 0.6 * moves.sum())
    for travel in (each[rows] for each in _travels(track)):
        body = track.points[rows] + travel[:, None]
        gaps = length(points[:, :, None] - body[:, None])  # (R, K, J)
        limit = (_THROUGH if piece.deformed is None else _DRAPED) * track.size
        if np.mean(gaps.min(axis=(1, 2)) < limit) >= 0.8:
            return True
        slack = np.minimum(_PACE_ERROR * length(travel), _MOST_SLACK * track.size)
        nearest = gaps[moves].mean(axis=0).argmin(axis=0) if moves.any() else ()
        for joint, point in enumerate(nearest):
            close = moves & (gaps[:, point, joint] < _CLOSE * track.size + slack)
            if close.sum() >= min(mostly, max(_LONG / each_row, 4)):
                # What rides only for a while must follow closely, or it may be passing by.
                own, relative = points[close, point], points[close, point] - body[close, joint]
                if length(relative.std(axis=0)) < (0.5 if close.sum() >= mostly else 0.2) * length(own.std(axis=0)):
                    return True
    return False


def _is_slab(extent: Array, size: float) -> bool:
    return bool(extent[:2].min() > max(_SHOE * size, 2 * extent[2]))


def _glides_along(piece: Piece, track: ClipTrack) -> bool:
    """Whether it keeps up with a walk whose planted feet stay behind, as a hem, a boot or a shadow does."""
    rows = spread_rows(_rows_of(piece, track), _MOST_ROWS // 2)
    boxes = np.array([box_around(piece.vertices_on(row)) for row in rows])
    extent = np.median(np.ptp(boxes, axis=1), axis=0)
    if len(rows) < 3 or (_is_slab(extent, track.size) and extent[2] > _FLAT * track.size):
        return False
    down, lower = track.stances, track.soles[track.stances, :, 2].argmin(axis=1)
    for travel in _travels(track):
        pelvis = (track.points[:, 0] + travel)[rows, :2]
        way = length(np.diff(pelvis, axis=0)).sum()
        pace = way / (rows[-1] - rows[0])  # [m a frame]
        slide = np.median(length(np.gradient(track.soles + travel[:, None], axis=0)[down, lower]))
        lag = length((boxes.mean(axis=1)[:, :2] - pelvis).std(axis=0))
        if pace * track.fps > WALKING * track.size and slide < 0.5 * pace and lag < 0.5 * length(pelvis.std(axis=0)):
            return True
    return False


def _has_ground(pieces: Sequence[Piece], track: ClipTrack) -> bool:
    """Whether one of them is under the first step."""
    row, place = track.stances[0], track.footholds(track.stances[:1])
    found = (heights_at(piece.vertices_on(row), piece.mesh.triangles, place)[0][1] for piece in pieces)
    return any((np.abs(heights - place[0, 2]) < _BELOW * track.size).any() for heights in found)


def _bears(piece: Piece, track: ClipTrack) -> bool:
    """Whether the clip stands or sits on it, at the start or for a good part of the time."""
    rows = spread_rows(_rows_of(piece, track), _MOST_ROWS // 2)
    borne = np.array([[_bears_on(piece, track, row, travel[row]) for row in rows] for travel in _travels(track)])
    return bool(borne.any(axis=0).mean() >= 0.25 or borne[0, 0])


def _bears_on(piece: Piece, track: ClipTrack, row: int, travel: Array) -> bool:
    size, soles, pelvis, knees = track.size, track.soles[row], track.points[row, 0], track.knees[row, :, 2]
    vertices = piece.vertices_on(row)
    extent = np.ptp(vertices, axis=0)
    is_slab = _is_slab(extent, size)
    a, b, c = vertices[piece.mesh.triangles].swapaxes(0, 1)
    normals = cross(b - a, c - a)
    level = piece.mesh.triangles[np.abs(normals[:, 2]) > _STEEPEST * length(normals)]
    places = np.vstack([soles, pelvis]) + travel
    *under_feet, under_seat = (found for _, found in heights_at(vertices, level, places))
    rises = np.array([found[found < knee].max(initial=-np.inf) for found, knee in zip(under_feet, knees, strict=True)])
    rises -= soles[:, 2]
    # A level clip may be deep in the ground that it is to stand on, but a shoe's upper is just over its joints.
    sunk = np.inf if is_slab else (0.08 if piece.deformed is None else 0.0) * size
    stands = ((rises > -_BELOW * size) & (rises < sunk)).any() and length(extent[:2]) > _SHOE * size
    is_seated = (pelvis[2] - knees < 0.25 * size).all() and (is_slab or piece.deformed is None)
    return bool(stands or (is_seated and ((under_seat < pelvis[2]) & (under_seat > pelvis[2] - _BELOW * size)).any()))
