"""The travel that a gait keyed on the spot stands for: the one that holds its stance feet still."""

import numpy as np
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import spsolve

from ..job import SIDES, Array
from .landmarks import Landmarks
from .level import on_ground

_CONTACT_HEIGHT = 0.025  # of a leg's length
_SLOWEST_GAIT = 0.12  # [leg lengths / s]
_SMOOTHING = 0.12  # [s] over which the travel follows the feet


def treadmill_velocity(points: Array, landmarks: Landmarks, rate: float) -> Array | None:
    """(S - 1,) complex [m/s] between landmarks (S, N, 3) sampled `rate` times a second; None if it is no gait.

    Minimises  sum w |foot velocity + v|^2 + (smoothing dv/dt)^2,  where w says how surely a foot bears weight.
    The ends are joined, as those of a cycle are.
    """
    feet = [landmarks.columns(f"foot.{side}", f"toe.{side}") for side in SIDES]
    tracks = points[:, feet[0] + feet[1]]
    wanted = -np.diff(on_ground(tracks), axis=0) * rate
    is_left = np.arange(wanted.shape[1]) < len(feet[0])
    lowness = _lowness(tracks[..., 2] / landmarks.leg, is_left)
    left, right = (_consensus(wanted[:, side], lowness[:, side]) for side in (is_left, ~is_left))
    # In jumping jacks the feet slide opposite ways, and in a lunge only one does.
    if min(abs(left), abs(right)) < _SLOWEST_GAIT * landmarks.leg or abs(left - right) > 0.6 * abs(left + right):
        return None
    steady = (left + right) / 2
    # A foot that is low but heads the other way is a swing that drags.
    weights = lowness / (1 + (np.abs(wanted - steady) / (0.6 * abs(steady))) ** 4)
    if weights.max(axis=1).mean() < 0.08:
        return None
    return _smooth_fit(wanted, weights / max(weights.sum(axis=1).max(), 1e-12), _SMOOTHING * rate)


def _lowness(heights: Array, is_left: Array) -> Array:
    """(S - 1, K) from 1 for a point at its lowest to 0 for one in the air, or on a foot that is."""
    heights = (heights[1:] + heights[:-1]) / 2
    heights = heights - np.quantile(heights, 0.08, axis=0)
    # A shuffle lifts its feet by less than a walk's feet roll.
    scale = np.clip(0.25 * heights.max(), 1e-4, _CONTACT_HEIGHT)
    lowness = np.exp(-((np.maximum(heights, 0.0) / scale) ** 2))
    higher = heights[:, is_left].min(axis=1) - heights[:, ~is_left].min(axis=1)
    return lowness / (1 + np.exp(np.clip(np.where(is_left, 1, -1) * higher[:, None] / scale - 1, -30, 30)))


def _consensus(velocities: Array, weights: Array) -> complex:
    """The weighted geometric median, by Weiszfeld's iteration."""
    centre = (velocities * weights).sum() / max(weights.sum(), 1e-12)
    softness = 0.1 * np.abs(velocities).mean() + 1e-9
    for _ in range(20):
        pulls = weights / (np.abs(velocities - centre) + softness)
        centre = (velocities * pulls).sum() / max(pulls.sum(), 1e-12)
    return complex(centre)


def _smooth_fit(wanted: Array, weights: Array, smoothing: float) -> Array:
    count = len(wanted)
    difference = eye_array(count, k=1) + eye_array(count, k=1 - count) - eye_array(count)
    system = diags_array(weights.sum(axis=1)) + smoothing**2 * (difference.T @ difference)
    return spsolve(system.tocsc().astype(complex), (weights * wanted).sum(axis=1))
