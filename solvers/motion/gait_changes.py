"""The travel of a clip on the spot that changes its gait, such as an idle that blends into a walk and then a run.

No one velocity fits such a clip. So gaits are looked for in short windows, and around them the travel follows the
stance feet at any speed from rest up to that gait's.
"""

import numpy as np

from ..job import Array
from ..maths.signals import runs, smooth
from .landmarks import Landmarks
from .treadmill import CONTACT_HEIGHT, SMOOTHING, foot_motion, is_on_the_spot, lowness, smooth_fit, treadmill_velocity

_WINDOW = 1.4  # [s] a slow stride
_BLEND = 0.7  # [s] for which a gait may fade in or out beyond its windows
_OTHER_GAIT = 1.5  # the ratio of two windows' speeds
_AT_REST = 0.15  # of the slowest gait's speed
_SHORTEST_REST = 0.3  # [s]
_TOLERANCE = 0.25  # of a stance foot's velocity, as a share of the gait's


def changing_progress(frames: Array, points: Array, landmarks: Landmarks, fps: float) -> Array | None:
    """(S,) complex [m] how far the clip has got at each sample. None if it has no gait, or just the one throughout."""
    if len(frames) < _WINDOW * fps:
        return None
    rate = fps / (frames[1] - frames[0])
    gaits = _gaits(points, landmarks, rate)
    if not gaits:
        return None
    _, wanted, heights, is_left = foot_motion(points, landmarks, rate)
    speeds = np.abs([*gaits.values()])
    rests = runs(np.abs(wanted).max(axis=1) < _AT_REST * speeds.min())
    middles, samples = np.array([*gaits]), np.arange(len(wanted))
    away = np.abs(samples[:, None] - middles).min(axis=1) / rate
    has_rest = any(end - start > _SHORTEST_REST * rate for start, end in rests)
    if not (has_rest or away.max() > _WINDOW / 2 + _BLEND or speeds.max() > _OTHER_GAIT * speeds.min()):
        return None
    steady = np.interp(samples, middles, [*gaits.values()])[:, None]
    shares = wanted / steady
    weights = lowness(heights, is_left, CONTACT_HEIGHT)
    weights /= 1 + (np.abs(shares - shares.real.clip(0, 1.2)) / _TOLERANCE) ** 4
    # A foot that is about to land or has just left is low and slow as well, and must not hold the body back.
    weights *= np.exp(4 * (shares.real.clip(0, 1) - 1))
    weights /= smooth(weights.sum(axis=1), SMOOTHING * rate)[:, None] + 1e-6
    outside = away > _WINDOW / 2 + _BLEND
    wanted[outside], weights[outside] = 0.0, 1.0
    velocity = smooth_fit(wanted, weights, SMOOTHING * rate / 2, is_cycle=False)
    return np.concatenate([[0.0], np.cumsum(velocity)]) / rate


def _gaits(points: Array, landmarks: Landmarks, rate: float) -> dict[float, complex]:
    """The velocity [m/s] of each window that is a gait on the spot, by its middle sample."""
    width, gaits = min(round(_WINDOW * rate), len(points)), {}
    for start in np.unique(np.linspace(0, len(points) - width, 1 + 4 * len(points) // width).astype(int)):
        window = points[start : start + width]
        velocity = treadmill_velocity(window, landmarks, rate) if is_on_the_spot(window, landmarks) else None
        if velocity is not None and abs(velocity.sum()) / rate > landmarks.leg / 2:
            gaits[start + width / 2] = complex(velocity.mean())
    return gaits
