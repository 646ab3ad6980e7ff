"""Interpolates and closes tracks of bone matrices (S, B, 4, 4), keeping their scale and any mirroring."""

import numpy as np

from ..job import Array
from ..maths.rotations import exp, length, log, nearest_rotation, transposed

SAME_FRAME = 1e-3  # [frames]


def resample(frames: Array, matrices: Array, at: Array) -> Array:
    """The track at other frames, by a cubic through its samples; it holds its ends. Samples come back exactly."""
    at = np.clip(at, frames[0], frames[-1])
    after = np.minimum(np.searchsorted(frames, at - SAME_FRAME), len(frames) - 1)
    result = matrices[after].astype(float, copy=False)
    for index in np.flatnonzero(np.abs(frames[after] - at) > SAME_FRAME):
        first = max(after[index] - 2, 0)
        near = slice(first, after[index] + 2)
        result[index] = blend(matrices[near], _cubic_weights(frames[near], after[index] - 1 - first, at[index]))
    return result


def blend(matrices: Array, weights: Array) -> Array:
    """(B, 4, 4) the weighted sum of (N, B, 4, 4), its axes grown back to the length that averaging took from them."""
    result = np.tensordot(weights, matrices, axes=1)
    scales = np.tensordot(weights, length(transposed(matrices[..., :3, :3])), axes=1)
    result[..., :3, :3] *= (scales / np.maximum(length(transposed(result[..., :3, :3])), 1e-30))[..., None, :]
    result[..., 3, :] = (0.0, 0.0, 0.0, 1.0)
    return result


def change(start: Array, end: Array) -> Array:
    """(..., 6) the world move and rotation vector that take each bone from `start` to `end`."""
    turn = nearest_rotation(end[..., :3, :3]) @ transposed(nearest_rotation(start[..., :3, :3]))
    return np.concatenate([end[..., :3, 3] - start[..., :3, 3], log(turn)], axis=-1)


def changed(matrices: Array, changes: Array) -> Array:
    """Bones (..., 4, 4) moved, and turned about their own heads, by `changes` (..., 6)."""
    result = np.broadcast_to(matrices, (*changes.shape[:-1], 4, 4)).astype(float)
    result[..., :3, :3] = exp(changes[..., 3:]) @ result[..., :3, :3]
    result[..., :3, 3] += changes[..., :3]
    return result


def close_gap(matrices: Array) -> Array:
    """The track with its last pose brought onto its first, the difference spread evenly over it."""
    shares = np.linspace(0.0, 1.0, len(matrices))
    closed = changed(matrices, shares[:, None, None] * change(matrices[-1], matrices[0]))
    closed[-1] = closed[0]
    return closed


def _cubic_weights(frames: Array, start: int, at: float) -> Array:
    """Hermite weights of up to four samples, for a frame between sample `start` and the next."""
    samples = np.eye(len(frames))
    slopes = np.gradient(samples, frames, axis=0, edge_order=2 if len(frames) > 2 else 1)
    span = frames[start + 1] - frames[start]
    share = (at - frames[start]) / span
    ease = share * share * (3 - 2 * share)
    bend = span * share * (1 - share) * ((1 - share) * slopes[start] - share * slopes[start + 1])
    return (1 - ease) * samples[start] + ease * samples[start + 1] + bend
