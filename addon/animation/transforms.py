"""Converts between matrices and Blender's location, rotation and scale channels, batched over frames."""

from collections.abc import Iterable

import numpy as np
from mathutils import Euler, Matrix

from ...solvers.job import Array
from ...solvers.maths.rotations import affine, cross, exp, from_xyzw, length, rotate, to_xyzw, unit

_TURN = 2 * np.pi
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def _cofactors(linear: Array) -> Array:
    ahead, behind = linear[..., _NEXT, :], linear[..., _PREVIOUS, :]
    return ahead[..., _NEXT] * behind[..., _PREVIOUS] - ahead[..., _PREVIOUS] * behind[..., _NEXT]


def volume(matrices: Array) -> Array:
    """The determinant of the linear part."""
    return (cross(matrices[..., :3, 0], matrices[..., :3, 1]) * matrices[..., :3, 2]).sum(axis=-1)


def inverse(matrices: Array) -> Array:
    """Of linear (..., 3, 3) or affine (..., 4, 4) maps; finite even for a bone that is scaled to nothing.

    LAPACK takes many times as long over a stack of small matrices.
    """
    linear = matrices[..., :3, :3]
    cofactors = _cofactors(linear)
    size = (cofactors[..., 0, :] * linear[..., 0, :]).sum(axis=-1)
    linear = cofactors.swapaxes(-1, -2) / np.where(size == 0, np.inf, size)[..., None, None]
    return linear if matrices.shape[-1] == 3 else affine(linear, -rotate(linear, matrices[..., :3, 3]))


def moved(matrices: Array, points: Array) -> Array:
    return rotate(matrices[..., :3, :3], points) + matrices[..., :3, 3]


def eased(shares: Array) -> Array:
    """From 0 to 1 as `shares` go, but flat at both ends."""
    return shares * shares * (3 - 2 * shares)


def hermite(rows: Array, values: Array, slopes: Array) -> Array:
    """On every row from the first of `rows` (K,) to the last, the cubics through `values` with `slopes` (K, n)."""
    everywhere = np.arange(rows[0], rows[-1] + 1)
    piece = (np.searchsorted(rows, everywhere, "right") - 1).clip(max=len(rows) - 2)
    width = np.diff(rows)[piece, None]
    t = (everywhere - rows[piece])[:, None] / width
    curve = values[piece] + eased(t) * (values[piece + 1] - values[piece])
    return curve + width * t * (1 - t) * ((1 - t) * slopes[piece] - t * slopes[piece + 1])


def frame_along(along: Array, sideways: Array) -> Array:
    """Rotations (..., 3, 3) whose Y is exactly `along`, and whose X is as near to `sideways` as it can be."""
    y = unit(along)
    z = unit(cross(sideways, y))
    return np.stack([cross(y, z), y, z], axis=-1)


def orientation(matrices: Array) -> Array:
    """The rotation in bone matrices. Under shear the bone's own axis is the one that counts."""
    return frame_along(matrices[..., :3, 1], matrices[..., :3, 0])


def split_linear(linear: Array, like_scale: Array) -> tuple[Array, Array]:
    """Rotations (F, 3, 3) and scales (F, 3), the latter negative where `like_scale` is."""
    signs = np.where(like_scale < 0, -1.0, 1.0)
    turns = orientation(linear * signs[..., None, :])
    return turns, (turns * linear).sum(axis=-2)


def _axes(mode: str) -> tuple[int, int, int, float]:
    """An Euler order's axes, first applied first, and its handedness."""
    i, j, k = ("XYZ".index(letter) for letter in mode)
    return i, j, k, 1.0 if (j - i) % 3 == 1 else -1.0


def to_matrices(values: Array, mode: str) -> Array:
    """A rotation channel (F, 3 or 4) in a `rotation_mode` -> (F, 3, 3)."""
    values = values.astype(float)
    if mode == "QUATERNION":
        return from_xyzw(np.where(length(values)[:, None] > 0, unit(values), [0, 1, 0, 0])[:, [1, 2, 3, 0]])
    if mode == "AXIS_ANGLE":
        return exp(unit(values[:, 1:]) * values[:, :1])
    about = exp(values[:, :, None] * np.eye(3))
    i, j, k, _ = _axes(mode)
    return about[:, k] @ about[:, j] @ about[:, i]


def _wrapped(angles: Array) -> Array:
    return (angles + np.pi) % _TURN - np.pi


def _other_euler(angles: Array, mode: str) -> Array:
    """The second set of angles that gives the same rotation."""
    other, middle = angles + np.pi, _axes(mode)[1]
    other[:, middle] = np.pi - angles[:, middle]
    return other


def _eulers(turns: Array, mode: str, near: Array) -> Array:
    i, j, k, sign = _axes(mode)
    angles = np.empty((len(turns), 3))
    level = np.hypot(turns[:, i, i], turns[:, j, i])
    angles[:, j] = np.arctan2(-sign * turns[:, k, i], level)
    # In gimbal lock the last angle is free, and the first makes up for whatever it is.
    angles[:, k] = np.where(level > 1e-6, np.arctan2(sign * turns[:, j, i], turns[:, i, i]), near[:, k])
    sine, cosine = sign * np.sin(angles[:, k]), np.cos(angles[:, k])
    angles[:, i] = np.arctan2(
        sign * (sine * turns[:, i, k] - cosine * turns[:, j, k]), cosine * turns[:, j, j] - sine * turns[:, i, j]
    )
    first, second = _wrapped(angles - near), _wrapped(_other_euler(angles, mode) - near)
    return near + np.where((length(first) <= length(second))[:, None], first, second)


def from_matrices(turns: Array, mode: str, near: Array) -> Array:
    """Of all the channel values that give `turns` (F, 3, 3), those nearest to `near`."""
    if mode not in ("QUATERNION", "AXIS_ANGLE"):
        return _eulers(turns, mode, near.astype(float))
    wxyz = to_xyzw(turns)[:, [3, 0, 1, 2]]
    if mode == "QUATERNION":
        return wxyz * np.where((wxyz * near).sum(axis=1) < 0, -1.0, 1.0)[:, None]
    sine = length(wxyz[:, 1:])
    axis = np.where(sine[:, None] > 1e-7, unit(wxyz[:, 1:]), near[:, 1:])
    side = np.where((axis * near[:, 1:]).sum(axis=1) < 0, -1.0, 1.0)
    angle = near[:, 0] + _wrapped(side * 2 * np.arctan2(sine, wxyz[:, 0]) - near[:, 0])
    return np.column_stack([angle, axis * side[:, None]])


def _flipped_since_start(flips: Array) -> Array:
    return np.concatenate([[False], np.cumsum(flips) % 2 == 1])[:, None]


def continuous(values: Array, mode: str) -> Array:
    """The same rotations (F, 3 or 4), the first as it is and each other as near as can be to the one before."""
    values = values.astype(float)
    if mode in ("QUATERNION", "AXIS_ANGLE"):
        direction = values if mode == "QUATERNION" else values[:, 1:]
        values = np.where(_flipped_since_start((direction[1:] * direction[:-1]).sum(axis=1) < 0), -values, values)
        if mode == "AXIS_ANGLE":
            values[:, 0] = np.unwrap(values[:, 0])
        return values
    other = _other_euler(values, mode)
    crosses = length(_wrapped(other[1:] - values[:-1])) < length(_wrapped(values[1:] - values[:-1]))
    return np.unwrap(np.where(_flipped_since_start(crosses), other, values), axis=0)


def decomposed(matrices: Array, signs: Iterable[float] = (1, 1, 1)) -> tuple[Array, Array, Array]:
    """Translations (F, 3), rotations (F, 3, 3) and scales (F, 3). The scales have `signs` unless that would mirror."""
    linear = matrices[:, :3, :3]
    sign = np.tile(np.where(np.array(list(signs)) < 0, -1.0, 1.0), (len(linear), 1))
    sign[np.linalg.det(linear) * sign.prod(axis=1) < 0, 0] *= -1
    scales = sign * np.linalg.norm(linear, axis=1)
    left, _, right = np.linalg.svd(linear / np.where(scales == 0, 1, scales)[:, None])
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]  # a scale of zero leaves the handedness open
    return matrices[:, :3, 3], left @ right, scales


def euler_angles(rotations: Array, order: str, near: Array) -> Array:
    """(F, 3) degrees about x, y and z for `rotations` (F, 3, 3), with no jumps, starting as `near` as they can.

    `order` is Blender's: the axis that turns first comes first.
    """
    last, angles = Euler(np.radians(near), order), []
    for rotation in rotations.tolist():
        last = Matrix(rotation).to_euler(order, last)
        angles.append(last[:])
    return np.degrees(angles)
