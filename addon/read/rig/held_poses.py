"""The maths of channels (S, n) that hold a value and then jump. Rotations are in radians, and lengths in legs."""

from itertools import pairwise

import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length
from ...animation.transforms import hermite

_ROUNDING = 1e-6
_SMALLEST_STEP = 0.01  # below it, a capture's rounding passes for steps
_STEPPED = 0.6  # the share of a channel's motion that comes straight after a hold
_FASTEST = 6.0  # [leg lengths / s] beyond which a step that is also out of line with the others is a teleport
_OUT_OF_LINE = 3.0


def step_rows(values: Array) -> Array:
    """The rows that differ from the one before."""
    return np.flatnonzero(length(np.diff(values, axis=0)) > _ROUNDING * (1 + np.abs(values).max())) + 1


def is_held_and_changed(values: Array) -> bool:
    rows = step_rows(values)
    sizes = length(values[rows] - values[rows - 1])
    after_a_hold = sizes[np.diff(rows, prepend=0) > 1]
    return bool(after_a_hold.max(initial=0) > _SMALLEST_STEP and after_a_hold.sum() > _STEPPED * sizes.sum())


def find_cuts(hips: Array, rows: Array, rate: float) -> Array:
    """Those of the steps `rows` that take the hips (S, 3) further than any motion would. `rate` is samples a second."""
    speeds = length(hips[rows] - hips[rows - 1]) * rate / np.diff(rows, prepend=0)
    padded = np.pad(speeds, 1)
    return rows[(speeds > _FASTEST) & (speeds > _OUT_OF_LINE * np.maximum(padded[:-2], padded[2:]))]


def splined(values: Array, knots: Array, jumps: Array) -> Array:
    """Cubics through the values on the rows `knots`, which never overshoot. The steps on the rows `jumps` stay."""
    result = values.astype(float)
    is_cycle = not len(jumps) and knots[-1] == len(values) - 1 and np.allclose(values[0], values[-1], atol=1e-4)
    for start, end in pairwise([0, *jumps, len(values)]):
        own = knots[(knots >= start) & (knots < end)]
        if len(own) > 1:
            secants = np.diff(result[own], axis=0) / np.diff(own)[:, None]
            # It sets off from a hold, and comes to one, at rest; but a clip may begin and end in full stride.
            first, last = (secants[-1:], secants[:1]) if is_cycle else (secants[:1], secants[-1:])
            padded = np.concatenate([first, secants, last * (end - own[-1] <= own[-1] - own[-2])])
            before, after = padded[:-1], padded[1:]
            limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
            slopes = ((before + after) / 2).clip(-limit, limit)
            result[own[0] : own[-1] + 1] = hermite(own, result[own], slopes)
            if end < len(values):  # on up to a cut
                result[own[-1] : end] += np.arange(end - own[-1])[:, None] * slopes[-1]
    return result
