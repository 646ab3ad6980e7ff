"""Clothes and props that ride with the character on keys or a cache of their own.

A rider stays close to some point of the body and moves as that does, or the body stays inside it. A lift does the same,
so whatever bears the feet or the seat is solid, and so is all that moves with that. Lengths are for the standard body.
"""

from collections.abc import Sequence

import numpy as np

from ....solvers.job import Array
from ....solvers.rotations import cross, length
from ..clip_track import ClipTrack, spread_rows
from ..scene_meshes import Piece, placed
from .islands import heights_at

_LARGEST = 4.0  # [m] across
_CLOSE, _DRAPED, _THROUGH = 0.45, 0.2, 0.07  # [m] from a bone
_PACE_ERROR = 0.3  # of the travel that is inferred for a cycle on the spot
_BRIEF, _LONG = 0.3, 1.0  # [s] of riding, which is never enough, and always
_SHOE = 0.5  # [m] across; what is smaller bears no one
_MOST_ROWS, _SURFACE_POINTS = 40, 200


def find_riders(pieces: Sequence[Piece], track: ClipTrack) -> set[Piece]:
    moving = [piece for piece in pieces if piece.moves]
    near = [piece for piece in moving if _comes_near(piece, track)]
    riders = [piece for piece in near if _rides(piece, track)]
    if not riders:
        return set()
    carriers = [piece for piece in near if _bears(piece, track)]
    found = {each for each in riders if not any(each is other or _move_alike(each, other) for other in carriers)}
    # The far end of an umbrella goes with its handle.
    return found | {piece for piece in moving if any(_move_alike(piece, rider) for rider in found)}


def _move_alike(one: Piece, other: Piece) -> bool:
    return one.motion is not None and other.motion is not None and np.allclose(one.motion, other.motion, atol=1e-3)


def _rows_of(piece: Piece, track: ClipTrack) -> Array:
    return np.arange(len(track.points)) if piece.present is None else np.flatnonzero(piece.present)


def _comes_near(piece: Piece, track: ClipTrack) -> bool:
    rows = spread_rows(_rows_of(piece, track), _MOST_ROWS)
    if piece.motion is not None:
        points = placed(piece.mesh.box, piece.motion[rows] @ piece.matrix)
    else:
        points = np.array([piece.vertices_on(row) for row in rows])
    low, high, pelvis = points.min(axis=1), points.max(axis=1), track.points[rows, 0]
    reach = 1.5 * track.size + _PACE_ERROR * length(track.travel[rows])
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
    enough = max(min(_BRIEF / each_row, 0.8 * len(rows)), min(_LONG / each_row, 0.6 * moves.sum()))
    for travel in (0 * track.travel[rows], track.travel[rows])[: 1 + track.travel.any()]:
        body = track.points[rows] + travel[:, None]
        gaps = length(points[:, :, None] - body[:, None])  # (R, K, J)
        limit = (_THROUGH if piece.deformed is None else _DRAPED) * track.size
        if np.mean(gaps.min(axis=(1, 2)) < limit) >= 0.8:
            return True
        nearest = gaps[moves].mean(axis=0).argmin(axis=0) if moves.any() else ()
        for joint, point in enumerate(nearest):
            close = moves & (gaps[:, point, joint] < _CLOSE * track.size + _PACE_ERROR * length(travel))
            if close.sum() >= enough and _follows(points[close, point], body[close, joint]):
                return True
    return False


def _follows(point: Array, joint: Array) -> bool:
    """Whether the joint's motion (R, 3) explains most of the point's."""
    return bool(length((point - joint).std(axis=0)) < 0.5 * length(point.std(axis=0)))


def _bears(piece: Piece, track: ClipTrack) -> bool:
    """Whether the clip stands or sits on it, at the start or for a good part of the time."""
    rows, size, borne = spread_rows(_rows_of(piece, track), _MOST_ROWS // 2), track.size, []
    # A foot sinks a little into a deck, but a shoe's upper is over its joints.
    sunk = (0.08 if piece.deformed is None else 0.01) * size
    for row in rows:
        vertices, pelvis, knees = piece.vertices_on(row), track.points[row, 0], track.knees[row]
        places = np.vstack([track.soles[row], pelvis])
        *under_feet, under_seat = (found for _, found in heights_at(vertices, piece.mesh.triangles, places))
        tops = [found[found < knee[2]].max(initial=-np.inf) for found, knee in zip(under_feet, knees, strict=True)]
        stands = any(-0.3 * size < top - sole[2] < sunk for top, sole in zip(tops, track.soles[row], strict=True))
        is_seated = (pelvis[2] - knees[:, 2] < 0.25 * size).all() and piece.deformed is None
        sits = is_seated and ((under_seat < pelvis[2]) & (under_seat > pelvis[2] - 0.3 * size)).any()
        borne.append(bool(sits or (stands and length(np.ptp(vertices[:, :2], axis=0)) > _SHOE * size)))
    return bool(np.mean(borne) >= 0.25 or (piece.deformed is None and borne[0]))
