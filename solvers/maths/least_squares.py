"""Least squares over amounts that can only push."""

import numpy as np
from scipy.optimize import lsq_linear, nnls

from ..job import Array

_ITERATIONS = 30  # for each unknown


def non_negative(matrix: Array, goal: Array) -> Array:
    """The x (K,) >= 0 that minimises |matrix x - goal|, for a matrix (M, K). K may be 0."""
    if not matrix.shape[1]:
        return np.zeros(0)
    try:
        return nnls(matrix, goal, maxiter=_ITERATIONS * matrix.shape[1])[0]
    except RuntimeError:  # nnls can cycle on a degenerate problem; this is slower and never does
        return lsq_linear(matrix, goal, (0.0, np.inf), "bvls").x
