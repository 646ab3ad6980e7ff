"""Label when each foot is on the ground, from heel and ball height and speed."""

import numpy as np

from ..body.character import Character
from ..body.leg_ik import Feet, sole_centres
from ..job import Array
from ..maths.rotations import length
from ..maths.signals import runs, smooth

_NEAR = 0.05  # [m] over the floor
_SLOW = 0.3  # [m/s], and more the faster the body goes, as feet slip more in such clips
_SHORTEST_STANCE = 0.06  # [s]
_SHORTEST_SWING = 0.12  # [s]
_SHORTEST_FLIGHT = 0.05  # [s]
_LONGEST_FLIGHT = 1.5  # [s]
_PUSHING_OFF = 4.0  # [m/s^2]
_FURTHEST_DRIFT = 0.35  # [m]


def heels_and_balls(character: Character, feet: Feet) -> Array:
    """(N, 2, 2, 3) [m] for each foot, the sole's lowest point at the heel and at the ball."""
    points = []
    for side, leg in enumerate(character.legs):
        centres = sole_centres(character, leg, feet.ankles[:, side], feet.rotations[:, side], feet.toes[:, side])
        points.append(centres[:, :4].reshape(-1, 2, 2, 3).mean(axis=2) - [0, 0, leg.sole.radius])
    return np.stack(points, axis=1)


def label_contacts(character: Character, feet: Feet, com: Array, underside: Array, dt: float) -> tuple[Array, float]:
    """(N, 2) bool for each foot, and the height of the clip's floor [m].

    `underside` (N,) [m] is how low the rest of the body comes.
    """
    points = heels_and_balls(character, feet)
    speeds = length(np.gradient(points, dt, axis=0))
    pace = length(np.gradient(smooth(com[:, :2], 0.1 / dt), dt, axis=0))
    slowness = speeds / (_SLOW + 0.25 * pace)[:, None, None]
    floor = np.minimum(
        _floor(points[..., 2], slowness),
        np.maximum(underside + 0.05, np.quantile(points[..., 2].min(axis=(1, 2)), 0.02)),
    )
    heights = points[..., 2] - floor[:, None, None]
    lowest = heights.min(axis=2)
    score = np.maximum(np.maximum(heights / _NEAR, slowness), (heights - lowest[..., None]) / 0.03).min(axis=2)
    down = score < 1.0

    # Someone who is not falling stands on something, however much the clip's foot slides.
    rising = np.gradient(np.gradient(smooth(com[:, 2], 0.03 / dt), dt), dt)
    falling = rising < -4.5
    lower = np.argmin(np.where(lowest < 0.7 * _NEAR, score, np.inf), axis=1)
    held = ~down.any(axis=1) & ~falling & (lowest.min(axis=1) < 0.7 * _NEAR)
    down[held, lower[held]] = True

    for side in range(2):
        for start, end in runs(~down[:, side]):
            inside = start > 0 and end < len(down)
            moved = length(points[end - 1, side] - points[start, side]).min()
            idle = lowest[start:end, side].max() < _NEAR and moved < 0.04 and not falling[start:end].any()
            # A foot that is held dead still just off the floor belongs to a pose that was tipped over.
            tipped = (
                (end - start) * dt > 1
                and lowest[start:end, side].max() < 0.15
                and np.quantile(speeds[start:end, side], 0.9) < 0.05
            )
            if idle or tipped or (inside and (end - start) * dt < _SHORTEST_SWING and moved < 0.1):
                down[start:end, side] = True
        for start, end in runs(down[:, side]):
            if (end - start) * dt < _SHORTEST_STANCE and start > 0 and end < len(down):
                down[start:end, side] = False
    _bounce_instead_of_flying(down, lowest, rising, dt)
    _step_instead_of_sliding(down, points[:, :, 1], dt)
    _close_false_flights(down, falling, lowest, dt)
    return down, float(floor[0])


def _floor(heights: Array, slowness: Array) -> Array:
    """(N,) [m] the level that the feet stand on, which follows a tilted capture or the clip's own stairs."""
    count = len(heights)
    lowest, still = (
        heights.min(axis=(1, 2)),
        slowness.reshape(count, 4)[np.arange(count), heights.reshape(count, 4).argmin(axis=1)],
    )
    base = float(np.quantile(lowest, 0.15))
    if (resting := still < 0.8).sum() >= 3:
        base = min(base, float(np.quantile(lowest[resting], 0.3)))
    at, levels = [], []
    for start, end in runs(still < 0.6):
        level = float(np.quantile(lowest[start:end], 0.3))
        # The top of a jump is still too, but only for an instant.
        if end - start >= (4 if abs(level - base) < _NEAR else 18):
            at += [start, end - 1]
            levels += [level, level]
    return np.interp(np.arange(count), at, levels) if at else np.full(count, base)


def _bounce_instead_of_flying(down: Array, lowest: Array, rising: Array, dt: float) -> None:
    """Where no foot is down for longer than any leap, the lower one is whenever it dips and the body is pushed up.

    An inertial suit's floor drifts, and a hopping foot is never still for long enough to show it. `lowest` (N, 2) [m]
    are the feet's heights, and `rising` (N,) [m/s^2] is the body's upward acceleration.
    """
    for first, last in runs(~down.any(axis=1)):
        if (last - first) * dt > _LONGEST_FLIGHT:
            for start, end in runs(smooth(rising, 0.03 / dt)[first:last] > 0):
                span = slice(first + start, first + end)
                bottom = lowest[span].min()
                if rising[span].max() > _PUSHING_OFF and bottom < _FURTHEST_DRIFT:
                    down[span] = (lowest[span] < bottom + 2 * _NEAR) & (lowest[span].min(axis=0) < bottom + _NEAR / 2)


def _step_instead_of_sliding(down: Array, balls: Array, dt: float) -> None:
    """Where the ball (N, 2, 3) of one foot drifts far while the other stands, make a low step of it."""
    speeds = length(np.gradient(smooth(balls[..., :2], 0.05 / dt), dt, axis=0))
    edge = round(0.12 / dt)
    for side in range(2):
        free = down[:, side] & down[:, 1 - side] & (speeds[:, side] > np.maximum(0.08, 1.5 * speeds[:, 1 - side]))
        for start, end in runs(free):
            within = start >= edge and down[start - edge : end + edge, side].all()
            if (
                within
                and (end - start) * dt > _SHORTEST_SWING
                and length(balls[end - 1, side] - balls[start, side]) > 0.06
            ):
                down[start:end, side] = False


def _close_false_flights(down: Array, falling: Array, lowest: Array, dt: float) -> None:
    """Stretch the neighbouring stances over gaps that are too short for a flight, or in which nothing falls."""
    for start, end in runs(~down.any(axis=1)):
        skimming = lowest[start:end].min(axis=1).max() < _NEAR and falling[start:end].mean() < 0.5
        if (end - start) * dt < _SHORTEST_FLIGHT or skimming:
            middle = end if end == len(down) else start if start == 0 else (start + end) // 2
            if start > 0:
                down[start : middle + 1] |= down[start - 1]
            if end < len(down):
                down[middle:end] |= down[end]
