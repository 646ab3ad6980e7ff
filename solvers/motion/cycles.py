"""Recognises a clip whose end runs into its start."""

from dataclasses import dataclass

import numpy as np

from ..job import Array
from .landmarks import Landmarks, spread
from .level import aligning, level_motion, moved, on_ground, repeated
from .tracks import close_gap, resample

# Root mean square gaps between poses, in leg lengths.
_EXACT_GAP = 0.002
_SLOPPY_GAP = 0.03
_WIDEST_GAP = 0.12  # when the animator asks for a cycle
_SHORTEST_PERIOD, _LONGEST_SOUGHT = 0.4, 4.0  # [s]


@dataclass(frozen=True)
class Cycle:
    """One period of a clip, with its steady travel taken out."""

    start: float  # [frames]
    period: float  # [frames]
    frames: Array  # (S,) from `start`, without the closing frame
    matrices: Array  # (S, B, 4, 4) on the spot
    shift: Array  # (4, 4) the level motion that the source makes in one period

    def poses(self, frames: Array) -> Array:
        """(F, B, 4, 4) on the spot, at any frames."""
        count = len(self.frames)
        around = np.arange(-2, count + 3)
        knots = self.frames[around % count] + self.period * (around // count)
        return resample(knots, self.matrices[around % count], self.wrap(frames))

    def wrap(self, frames: Array) -> Array:
        """The frames of the first period that these repeat."""
        phases = (frames - self.start) / self.period
        return self.start + np.maximum(phases - np.floor(phases + 1e-6), 0.0) * self.period


def find_cycle(frames: Array, matrices: Array, landmarks: Landmarks) -> Cycle | None:
    """The whole clip as a cycle, whether or not it repeats its first pose at its end."""
    if len(frames) < 4:
        return None
    ends = landmarks.points(matrices[[0, 1, -2, -1]])
    straight = level_motion(0.0, on_ground(landmarks.hips(ends[-1]) - landmarks.hips(ends[0])))
    points = landmarks.points(matrices)
    amplitude = spread(_on_the_spot(points, landmarks) - _on_the_spot(points[:1], landmarks)).max()
    steps = spread(np.diff(points, axis=0))
    is_moving = min(steps[:3].mean(), steps[-3:].mean()) > 0.3 * steps.mean()
    for shift in (straight, aligning(ends[0], ends[-1])):
        first, second = moved(shift, ends[:2])
        pace = (second - first + ends[-1] - ends[-2]) / 2
        missing = _missing_samples(_on_the_spot(pace, landmarks), first - ends[-1], landmarks.leg, amplitude)
        # A capture that starts and stops in about the same stance is one action; a cycle is moving at its seam.
        if missing is not None and (is_moving or spread(first - ends[-1]) < 2 * _EXACT_GAP * landmarks.leg):
            shift = level_motion(0.0, missing * on_ground(landmarks.hips(pace))) @ shift
            return _cut(frames, matrices, missing, shift)
    return None


def find_cycle_within(frames: Array, matrices: Array, landmarks: Landmarks, fps: float) -> Cycle | None:
    """The stretch of a longer clip that best makes a cycle, such as one stride of a captured walk."""
    points = landmarks.points(matrices)
    poses = _on_the_spot(points, landmarks) / landmarks.leg
    paces = np.gradient(points, axis=0) * (0.1 * fps / landmarks.leg) if len(points) > 1 else poses
    farthest = np.zeros(len(poses))
    best_cost, best = np.inf, slice(0)
    for lag in range(1, min(len(poses), round(_LONGEST_SOUGHT * fps) + 1)):
        gaps = spread(poses[lag:] - poses[:-lag])
        farthest = np.maximum(farthest[:-1], gaps)
        if lag >= max(_SHORTEST_PERIOD * fps, 3):
            # A stretch in which nothing happens closes well too, so the gap counts against the motion within.
            costs = (gaps + spread(paces[lag:] - paces[:-lag]) / 2 + _EXACT_GAP) / (farthest + 1e-9) + 0.02 * lag / fps
            costs[(gaps > _WIDEST_GAP) | (gaps > 0.4 * farthest + 1e-9)] = np.inf
            start = int(costs.round(6).argmin())
            if costs[start] < best_cost:
                best_cost, best = costs[start], slice(start, start + lag + 1)
    if not np.isfinite(best_cost):
        return None
    hips = on_ground(landmarks.hips(points[best]))
    return _cut(frames[best], matrices[best], 0.0, level_motion(0.0, hips[-1] - hips[0]))


def _on_the_spot(points: Array, landmarks: Landmarks) -> Array:
    return points - landmarks.hips(points)[..., None, :] * (1.0, 1.0, 0.0)


def _missing_samples(pace: Array, gap: Array, leg: float, amplitude: float) -> float | None:
    """How many sample steps after the last pose the first comes round again; None if it does not."""
    step, miss = float(spread(pace)), float(spread(gap))
    if miss <= min(_EXACT_GAP * leg, 0.2 * step + 1e-6 * leg):
        return 0.0
    missing = float((gap * pace).sum() / max((pace * pace).sum(), 1e-18))
    left = float(spread(gap - missing * pace))
    if 0.3 < missing < 1.6 and left < 0.6 * miss and left < min(0.01 * leg + 0.4 * step, 0.2 * amplitude):
        return 1.0 if abs(missing - 1) < 0.25 else missing
    return 0.0 if miss < min(_SLOPPY_GAP * leg, 0.15 * amplitude) else None


def _cut(frames: Array, matrices: Array, missing: float, shift: Array) -> Cycle:
    period = float(frames[-1] - frames[0] + missing * (frames[1] - frames[0]))
    still = repeated(shift, (frames[0] - frames) / period)[:, None] @ matrices
    if missing:
        return Cycle(float(frames[0]), period, frames, still, shift)
    return Cycle(float(frames[0]), period, frames[:-1], close_gap(still)[:-1], shift)
