"""Find the feet that slide under weight: in a skid to a stop, or along the floor from under the body.

Most sliding in a clip is a flaw, which a stance cleans away. These are the two kinds that physics has too.
"""

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..job import Array
from ..maths.rotations import length, unit
from ..maths.signals import runs, smooth
from .params import DETECTION


def label_slides(points: Array, down: Array, com: Array, dt: float) -> Array:
    """(N, K) bool, from the feet's `heels_and_balls` (N, K, 2, 3) and from when they are `down` (N, K)."""
    if not down.size:
        return down
    balls, lowest, sliding = points[:, :, 1, :2], points[..., 2].min(axis=2), np.zeros(down.shape, bool)
    ends = np.gradient(smooth(points[..., :2], 0.03 / dt), dt, axis=0)
    velocities, speeds = ends[:, :, 1], length(ends).min(axis=2)  # a foot that only turns has one end still
    travel = np.gradient(smooth(com[:, :2], 0.05 / dt), dt, axis=0)
    heights = com[:, 2:] - lowest.min(axis=1, keepdims=True)
    pressure = com[:, :2] - np.gradient(smooth(travel, 0.1 / dt), dt, axis=0) * heights / STANDARD_GRAVITY
    holding = down & (speeds < DETECTION.slow)
    for leg in range(down.shape[1]):
        others = np.delete(np.where(holding, length(balls - pressure[:, None]), np.inf), leg, axis=1)
        nearest = others.min(axis=1, initial=np.inf)
        for first, last in runs(speeds[:, leg] > DETECTION.creeping):
            # It comes to rest on the level along which it has slid.
            rest = min(last, len(down) - 1)
            grazing = np.abs(lowest[first:last, leg] - lowest[rest, leg]) < DETECTION.grazing
            if not down[rest, leg] or not grazing[-1]:
                continue
            span = slice(first + runs(grazing)[-1][0], last)
            way = length(balls[last - 1, leg] - balls[span.start, leg])
            if np.isinf(nearest[span]).mean() > 0.5:
                sliding[span, leg] = way > DETECTION.least_slide and _is_skid(velocities[span, leg], travel[span], dt)
            elif span.start == first and way > DETECTION.least_drag:
                sliding[span, leg] = (nearest[span] > DETECTION.unaided).sum() * dt > DETECTION.longest_unaided
    return sliding


def _is_skid(foot: Array, body: Array, dt: float) -> bool:
    """Whether a foot goes along with a body that is braking all the while. Both are velocities (S, 2) [m/s]."""
    along, thirds = (body * unit(foot)).sum(axis=1), np.array_split(length(body), 3)
    braking = -np.diff([third.mean() for third in thirds]) / (len(body) * dt / 3) if len(body) >= 3 else np.zeros(1)
    return bool(braking.min() > DETECTION.least_braking and 0.7 < along.sum() / length(foot).sum() < 1.5)
