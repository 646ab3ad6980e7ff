"""Smooth curves through keys, like an animator's F-curves."""

from collections.abc import Mapping

import numpy as np

from ...solvers.job import Array

Keys = Mapping[float, float]


def keyed(keys: Keys, times: Array, set_slopes: Keys | None = None) -> Array:
    """A cubic spline. It is level at its ends and between equal keys, except at the keys in `set_slopes`."""
    knots, values = np.array(sorted(keys.items()), float).T
    spans = np.diff(knots)
    secants = np.diff(values) / spans
    equations, targets = np.eye(len(knots)), np.zeros(len(knots))
    for i, knot in enumerate(knots):
        if set_slopes and knot in set_slopes:
            targets[i] = set_slopes[knot]
        elif 0 < i < len(spans) and secants[i - 1] * secants[i] != 0:
            equations[i, i - 1 : i + 2] = spans[i], 2 * (spans[i - 1] + spans[i]), spans[i - 1]
            targets[i] = 3 * (spans[i] * secants[i - 1] + spans[i - 1] * secants[i])
    slopes = np.linalg.solve(equations, targets)
    span = np.clip(np.searchsorted(knots, times) - 1, 0, len(spans) - 1)
    share = np.clip((times - knots[span]) / spans[span], 0, 1)
    bulge = (1 - share) * (slopes[span] - secants[span]) - share * (slopes[span + 1] - secants[span])
    return values[span] + spans[span] * share * (secants[span] + (1 - share) * bulge)


def cyclic(keys: Keys, phases: Array) -> Array:
    """`keyed`, for keys in [0, 1) that repeat."""
    return keyed({phase + lap: value for phase, value in keys.items() for lap in (-1, 0, 1)}, phases % 1)


def wave(phases: Array, peak: float) -> Array:
    """A cosine of period 1 that is highest at the phase `peak`."""
    return np.cos(2 * np.pi * (phases - peak))
