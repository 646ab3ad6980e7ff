"""Rotation maths, batched over leading axes. Quaternions are xyzw, as pybullet's are.

scipy's Rotation costs tens of microseconds a call, too much for the control loop, and Blender's
side cannot count on scipy.
"""

from functools import cache

import numpy as np

from ..job import Array

UP = np.array([0.0, 0.0, 1.0])

_LEVI_CIVITA = np.zeros((3, 3, 3))
_LEVI_CIVITA[[0, 1, 2], [1, 2, 0], [2, 0, 1]] = 1.0
_LEVI_CIVITA[[0, 1, 2], [2, 0, 1], [1, 2, 0]] = -1.0
_SKEW = -_LEVI_CIVITA.reshape(3, 9)
_CROSS = _LEVI_CIVITA.reshape(9, 3)
_EYE, _ones = np.eye(3), cache(np.ones)
_SINE_AXIS = np.ascontiguousarray(_SKEW.T) / 2  # takes a rotation to its axis times the sine of its angle
_COSINE = _EYE.ravel() / 2
_NEAR_HALF_TURN = -0.8  # cosine beyond which that sine is too small to give the axis, and the half angle is used


def _quaternion_table() -> Array:
    """(16, 9): takes the outer product of a unit quaternion with itself to its matrix."""
    table = np.zeros((4, 4, 3, 3))
    table[3, 3] = _EYE
    for i in range(3):
        table[i, i] -= _EYE
        table[3, i] = -2 * _LEVI_CIVITA[i]
        for j in range(3):
            table[i, j, i, j] += 2
    return table.reshape(16, 9)


_FROM_QUATERNION = _quaternion_table()
_SYMMETRIC = _FROM_QUATERNION.reshape(4, 4, 9)
_TO_QUATERNION = ((_SYMMETRIC + _SYMMETRIC.transpose(1, 0, 2)) / 2).reshape(16, 9).T


def skew(vectors: Array) -> Array:
    """(..., 3) -> (..., 3, 3) with skew(a) @ b = a x b."""
    return vectors.reshape(-1, 3).dot(_SKEW).reshape(*vectors.shape[:-1], 3, 3)


def cross(a: Array, b: Array) -> Array:
    """np.cross without its overhead."""
    outer = a[..., :, None] * b[..., None, :]
    return outer.reshape(-1, 9).dot(_CROSS).reshape(outer.shape[:-1])


def rotate(matrices: Array, vectors: Array) -> Array:
    """(..., 3, 3) applied to (..., 3)."""
    return (matrices @ vectors[..., None])[..., 0]


def transposed(matrices: Array) -> Array:
    """The inverses of rotations (..., 3, 3)."""
    return matrices.swapaxes(-1, -2)


def length(vectors: Array) -> Array:
    """Euclidean norm over the last axis. A product is much quicker than a sum."""
    return np.sqrt((vectors * vectors) @ _ones(vectors.shape[-1]))


def unit(vectors: Array) -> Array:
    """Normalised over the last axis; a zero vector stays zero."""
    return vectors / np.maximum(length(vectors), 1e-12)[..., None]


def from_xyzw(quaternions: Array) -> Array:
    """Unit quaternions (..., 4) -> (..., 3, 3)."""
    batch = quaternions.shape[:-1]
    outer = quaternions[..., :, None] * quaternions[..., None, :]
    return outer.reshape(-1, 16).dot(_FROM_QUATERNION).reshape(*batch, 3, 3)


def to_xyzw(matrices: Array) -> Array:
    """(..., 3, 3) -> unit quaternions (..., 4) with w >= 0."""
    outer = matrices.reshape(-1, 9) @ _TO_QUATERNION  # 4 q q^T - I
    outer[:, ::5] += 1.0
    rows = outer.reshape(-1, 4, 4)[np.arange(len(outer)), outer[:, ::5].argmax(axis=1)]
    rows *= (np.copysign(1.0, rows[:, 3]) / length(rows))[:, None]
    return rows.reshape(*matrices.shape[:-2], 4)


def exp(rotation_vectors: Array) -> Array:
    """Axis times angle [rad] (..., 3) -> (..., 3, 3)."""
    angle = np.maximum(length(rotation_vectors), 1e-12)[..., None]
    return from_xyzw(np.concatenate([rotation_vectors * (np.sin(angle / 2) / angle), np.cos(angle / 2)], axis=-1))


def log(matrices: Array) -> Array:
    """(..., 3, 3) -> axis times angle (..., 3), the angle in [0, pi]."""
    flat = matrices.reshape(-1, 9)
    axes, cosines = flat.dot(_SINE_AXIS), flat.dot(_COSINE) - 0.5
    if np.minimum.reduce(cosines, initial=1.0) < _NEAR_HALF_TURN:
        quaternions = to_xyzw(matrices).reshape(-1, 4)
        # The copy: on a strided view, the last bit of arctan2 differs from run to run.
        axes, cosines, turns = quaternions[:, :3], quaternions[:, 3].copy(), 2.0
    else:
        turns = 1.0
    sines = np.maximum(length(axes), 1e-12)
    return (axes * (turns * np.arctan2(sines, cosines) / sines)[:, None]).reshape(matrices.shape[:-1])


def between(source: Array, target: Array) -> Array:
    """The shortest rotations (..., 3, 3) that turn directions `source` to `target`."""
    axis = cross(source, target)
    return exp(unit(axis) * np.arctan2(length(axis), (source * target).sum(axis=-1))[..., None])


def frame_from(up: Array, left: Array) -> Array:
    """(..., 3, 3) with z along `up` and y as near `left` as can be."""
    z = unit(up)
    x = unit(cross(left, z))
    return np.stack([x, cross(z, x), z], axis=-1)


def about_z(angles: Array | float) -> Array:
    """Turns about the vertical [rad] (...,) -> (..., 3, 3)."""
    return exp(np.asarray(angles)[..., None] * UP)


def nearest_rotation(linear: Array) -> Array:
    """The rotations (..., 3, 3) in scaled or sheared matrices; one that mirrors is negated first."""
    orthogonal = linear / np.maximum(length(transposed(linear)), 1e-300)[..., None, :]
    skewness = transposed(orthogonal) @ orthogonal - _EYE
    if np.abs(skewness).max(initial=0.0) < 1e-5:  # no shear, as in nearly every bone: one Newton step is exact
        orthogonal = orthogonal - orthogonal @ skewness / 2
    else:
        left, _, right = np.linalg.svd(linear)
        orthogonal = left @ right
    volumes = (cross(orthogonal[..., 0], orthogonal[..., 1]) * orthogonal[..., 2]).sum(axis=-1)
    return orthogonal * np.sign(volumes)[..., None, None]


def slerp(start: Array, end: Array, share: Array | float) -> Array:
    """Rotations `share` (...,) of the way from `start` to `end`."""
    return start @ exp(log(transposed(start) @ end) * np.asarray(share)[..., None])


def affine(linear: Array, origin: Array) -> Array:
    """(..., 3, 3) and (..., 3) -> (..., 4, 4)."""
    matrices = np.zeros((*np.broadcast_shapes(linear.shape[:-2], origin.shape[:-1]), 4, 4))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = linear, origin, 1.0
    return matrices


def placed(points: Array, matrices: Array) -> Array:
    """(N, 3) points moved by (..., 4, 4) matrices -> (..., N, 3)."""
    return points @ transposed(matrices[..., :3, :3]) + matrices[..., None, :3, 3]


def fit_rigid(source: Array, targets: Array) -> Array:
    """(F, 4, 4) the rigid motions that best lay points `source` (N, 3) on each of `targets` (F, N, 3)."""
    start, ends = source.mean(axis=0), targets.mean(axis=1)
    left, _, right = np.linalg.svd(transposed(targets - ends[:, None]) @ (source - start))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[:, None]  # flat points fit their mirror image as well
    return affine(left @ right, ends - rotate(left @ right, start))
