"""Level rigid motions (..., 4, 4): a turn about the vertical and a horizontal move.

Points on the ground are complex numbers x + iy, so that such a motion is z -> exp(i yaw) z + move.
"""

import numpy as np

from ..job import Array


def on_ground(points: Array) -> Array:
    """(..., 3) -> (...,) complex."""
    return points[..., 0] + 1j * points[..., 1]


def level_motion(yaw: Array | float, move: Array | complex) -> Array:
    """Turns by `yaw` [rad] about the origin, then moves."""
    turn, move = np.broadcast_arrays(np.exp(1j * np.asarray(yaw)), move)
    motion = np.zeros((*turn.shape, 4, 4))
    motion[..., 0, 0] = motion[..., 1, 1] = turn.real
    motion[..., 1, 0], motion[..., 0, 1] = turn.imag, -turn.imag
    motion[..., 0, 3], motion[..., 1, 3] = move.real, move.imag
    motion[..., 2, 2] = motion[..., 3, 3] = 1.0
    return motion


def yaw_of(motion: Array) -> float:
    """[rad] of one level motion."""
    return float(np.arctan2(motion[1, 0], motion[0, 0]))


def displacement(motion: Array, point: complex) -> complex:
    """How far one level motion moves a point."""
    return complex((np.exp(1j * yaw_of(motion)) - 1) * point + on_ground(motion[:3, 3]))


def repeated(motion: Array, times: Array | float) -> Array:
    """One level motion done any real number of times, at a steady rate along its line or arc."""
    yaw, times = yaw_of(motion), np.asarray(times)
    chords = times * np.sinc(yaw * times / (2 * np.pi)) / np.sinc(yaw / (2 * np.pi))
    return level_motion(yaw * times, on_ground(motion[:3, 3]) * chords * np.exp(0.5j * yaw * (times - 1)))


def aligning(source: Array, target: Array) -> Array:
    """The level motion that best lays points (N, 3) on others."""
    start, end = on_ground(source), on_ground(target)
    yaw = float(np.angle(np.vdot(start - start.mean(), end - end.mean())))
    return level_motion(yaw, end.mean() - np.exp(1j * yaw) * start.mean())


def moved(motion: Array, points: Array) -> Array:
    """Points (..., 3) after one motion."""
    return points @ motion[:3, :3].T + motion[:3, 3]
