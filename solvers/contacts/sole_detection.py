"""Label when each foot is on the ground, from heel and ball height and speed."""

import numpy as np

from ..body.character import Character
from ..body.leg_ik import Feet, sole_centres
from ..job import Array
from ..maths.rotations import UP, cross, length, unit
from ..maths.signals import runs, smooth
from .params import DETECTION


def heels_and_balls(character: Character, feet: Feet) -> Array:
    """(N, K, 2, 3) [m] for each foot, the sole's lowest point at the heel and at the ball.

    For a foot on tiptoe, it has where the ball would be if the toes were laid flat.
    """
    points = np.empty((*feet.toes.shape, 2, 3))
    for index, leg in enumerate(character.legs):
        centres = sole_centres(character, leg, feet.ankles[:, index], feet.rotations[:, index], feet.toes[:, index])
        pairs = centres.reshape(len(centres), -1, 2, 3).mean(axis=2) - [0, 0, leg.sole.radius]
        points[:, index] = pairs[:, :2]
        if np.isfinite(leg.sole.toe_bend):
            toes = (leg.sole.tip - leg.sole.ball[0]) * unit(cross(feet.rotations[:, index, :, 1], UP))
            points[:, index, 1] = np.where(pairs[:, 2, 2:] < pairs[:, 1, 2:], pairs[:, 2] - toes, pairs[:, 1])
    return points


def label_contacts(character: Character, feet: Feet, com: Array, underside: Array, dt: float) -> tuple[Array, float]:
    """(N, K) bool for each foot, and the height of the clip's floor [m].

    `underside` (N,) [m] is how low the rest of the body comes.
    """
    if not character.legs:
        return np.zeros((len(com), 0), bool), float(underside[0])
    size = _sloppiness(character)
    points, underside = heels_and_balls(character, feet) / size, underside / size
    speeds = length(np.gradient(points, dt, axis=0))
    pace = length(np.gradient(smooth(com[:, :2], 0.1 / dt), dt, axis=0)) / size
    slowness = speeds / (DETECTION.slow + DETECTION.slip_share * pace)[:, None, None]
    lying = np.maximum(underside + 0.05, np.quantile(points[..., 2].min(axis=(1, 2)), 0.02))
    rising = np.gradient(np.gradient(smooth(com[:, 2], 0.03 / dt), dt), dt)
    falling = rising < -DETECTION.falling
    floor = _over_sunken_feet(np.minimum(_floor(points[..., 2], slowness), lying), points[..., 2])
    treads = np.minimum(_treads(floor, points[..., 2].min(axis=2), slowness.min(axis=2), falling, dt), lying[:, None])
    heights = points[..., 2] - treads[..., None]
    lowest = heights.min(axis=2)
    score = np.max([heights / DETECTION.near, slowness, (heights - lowest[..., None]) / DETECTION.tipped], 0).min(2)
    down = score < 1.0

    # Someone who is not falling stands on something, however much the clip's foot slides.
    lower = np.argmin(np.where(lowest < 0.7 * DETECTION.near, score, np.inf), axis=1)
    held = ~down.any(axis=1) & ~falling & (lowest.min(axis=1) < 0.7 * DETECTION.near)
    down[held, lower[held]] = True

    unloaded = falling | (underside < floor + 2 * DETECTION.pad_near)
    _stand_instead_of_hovering(down, lowest, slowness.min(axis=2), unloaded)

    for leg in range(len(character.legs)):
        for start, end in runs(~down[:, leg]):
            inside = start > 0 and end < len(down)
            moved = length(points[end - 1, leg] - points[start, leg]).min()
            idle = lowest[start:end, leg].max() < DETECTION.near and moved < 0.04 and not falling[start:end].any()
            # A foot that is held dead still just off the floor belongs to a pose that was tipped over.
            is_still = np.quantile(speeds[start:end, leg], 0.9) < 0.05
            tipped = (end - start) * dt > 1 and lowest[start:end, leg].max() < 0.15 and is_still
            if idle or tipped or (inside and (end - start) * dt < DETECTION.shortest_swing and moved < 0.1):
                down[start:end, leg] = True
        for start, end in runs(down[:, leg]):
            if (end - start) * dt < DETECTION.shortest_stance and start > 0 and end < len(down):
                down[start:end, leg] = False
    _bounce_instead_of_flying(down, lowest, rising, dt)
    _step_instead_of_sliding(down, points[:, :, 1], dt)
    _close_false_flights(down, falling, lowest, dt)
    return down, size * float(floor[0])


def _sloppiness(character: Character) -> float:
    """The factor on all tolerances, at least 1. Big feet are keyed less exactly, since the eye goes by their size."""
    longest = max(leg.sole.tip - leg.sole.heel + 2 * leg.sole.radius for leg in character.legs)
    return float(np.sqrt(max(longest / DETECTION.longest_foot, 1.0)))


def _floor(heights: Array, slowness: Array) -> Array:
    """(N,) [m] the level that the feet stand on, which follows a tilted capture or the clip's own stairs."""
    count = len(heights)
    lowest, which = heights.min(axis=(1, 2)), heights.reshape(count, -1).argmin(axis=1)
    still = slowness.reshape(count, -1)[np.arange(count), which]
    base = float(np.quantile(lowest, 0.15))
    if (resting := still < 0.8).sum() >= 3:
        base = min(base, float(np.quantile(lowest[resting], 0.3)))
    at, levels = [], []
    for start, end in runs(still < 0.6):
        level = float(np.quantile(lowest[start:end], 0.3))
        # The top of a jump is still too, but only for an instant.
        if end - start >= (4 if abs(level - base) < DETECTION.near else 18):
            at += [start, end - 1]
            levels += [level, level]
    return np.interp(np.arange(count), at, levels) if at else np.full(count, base)


def _over_sunken_feet(floor: Array, heights: Array) -> Array:
    """The `floor` (N,) [m], raised to where the clip starts flat-footed if only heels and toes ever go lower.

    Those are keyed into the ground, and are no sign of where it is. `heights` (N, K, 2) [m] are the heels' and balls'.
    """
    level, flat = float(heights[0].min()), np.ptp(heights, axis=2) < DETECTION.tipped
    starts_flat, is_lowest = np.ptp(heights[0]) < DETECTION.tipped, (heights[flat] > level - DETECTION.tipped).all()
    is_sunken = starts_flat and is_lowest and DETECTION.near < level - floor[0] < DETECTION.hovering
    return np.maximum(floor, level) if is_sunken else floor


def _treads(floor: Array, heights: Array, slowness: Array, falling: Array, dt: float) -> Array:
    """(N, K) [m] the level under each foot, which on the clip's own stairs is not the lowest foot's `floor` (N,).

    A foot that rests, and is the lowest at some time during that rest, stands on something throughout.
    """
    treads, lowest = np.repeat(floor[:, None], heights.shape[1], axis=1), heights.argmin(axis=1)
    for leg in range(heights.shape[1]):
        for start, end in runs(slowness[:, leg] < 1):
            span, level = slice(start, end), np.median(heights[start:end, leg])
            rests = (
                (slowness[span, leg] < 0.6) & ~falling[span] & (np.abs(heights[span, leg] - level) < DETECTION.tipped)
            )
            is_tread = rests.sum() * dt > DETECTION.shortest_rest and (rests & (lowest[span] == leg)).any()
            if is_tread and (level - floor[span]).max() > DETECTION.near:
                treads[span, leg] = level
    return treads


def _stand_instead_of_hovering(down: Array, lowest: Array, slowness: Array, unloaded: Array) -> None:
    """Through a gap in which nothing else carries the body, a foot that stays slow and fairly low still stands.

    A sloppy walk lifts its standing foot. `lowest` (N, K) [m] are the feet's heights, and `unloaded` (N,) says when
    the body falls or lies.
    """
    score = np.maximum(lowest / DETECTION.hovering, slowness / DETECTION.hovering_slip)
    for start, end in runs(~down.any(axis=1)):
        if (score[start:end].min(axis=1) < 1).mean() > 0.8 and unloaded[start:end].mean() < 0.25:
            down[np.arange(start, end), score[start:end].argmin(axis=1)] = True


def _bounce_instead_of_flying(down: Array, lowest: Array, rising: Array, dt: float) -> None:
    """Where no foot is down for longer than any leap, the lower one is whenever it dips and the body is pushed up.

    An inertial suit's floor drifts, and a hopping foot is never still for long enough to show it. `lowest` (N, K) [m]
    are the feet's heights, and `rising` (N,) [m/s^2] is the body's upward acceleration.
    """
    for first, last in runs(~down.any(axis=1)):
        if (last - first) * dt > DETECTION.longest_flight:
            for start, end in runs(smooth(rising, 0.03 / dt)[first:last] > 0):
                span = slice(first + start, first + end)
                bottom = lowest[span].min()
                if rising[span].max() > DETECTION.pushing_off and bottom < DETECTION.furthest_drift:
                    over = (lowest[span] - bottom) / DETECTION.near
                    down[span] = (over < 2) & (over.min(axis=0) < 0.5)


def _step_instead_of_sliding(down: Array, balls: Array, dt: float) -> None:
    """Where the ball (N, K, 3) of one foot drifts far while another stands, make a low step of it."""
    speeds = length(np.gradient(smooth(balls[..., :2], 0.05 / dt), dt, axis=0))
    edge = round(0.12 / dt)
    for leg in range(down.shape[1]):
        others = np.delete(np.where(down, speeds, np.inf), leg, axis=1).min(axis=1, initial=np.inf)
        free = down[:, leg] & (speeds[:, leg] > np.maximum(0.08, 1.5 * others))
        for start, end in runs(free):
            within = start >= edge and down[start - edge : end + edge, leg].all()
            if (
                within
                and (end - start) * dt > DETECTION.shortest_swing
                and length(balls[end - 1, leg] - balls[start, leg]) > 0.06
            ):
                down[start:end, leg] = False


def _close_false_flights(down: Array, falling: Array, lowest: Array, dt: float) -> None:
    """Stretch the neighbouring stances over gaps that are too short for a flight, or in which nothing falls."""
    for start, end in runs(~down.any(axis=1)):
        skimming = lowest[start:end].min(axis=1).max() < DETECTION.near and falling[start:end].mean() < 0.5
        if (end - start) * dt < DETECTION.shortest_flight or skimming:
            middle = end if end == len(down) else start if start == 0 else (start + end) // 2
            if start > 0:
                down[start : middle + 1] |= down[start - 1]
            if end < len(down):
                down[middle:end] |= down[end]
