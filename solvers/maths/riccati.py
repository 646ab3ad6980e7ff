"""The Riccati sweep of a time-varying linear system with quadratic costs.

    minimise  sum (z^T Q z / 2 + u^T diag(r) u / 2 + u^T S z)  +  z_N^T F z_N / 2,    z' = A z + B u

Anything else that the answer depends on rides along in z as a constant: a multiplier, a goal, or a
last entry of 1 for the linear terms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dpotrs, dtrtrs

from ..job import Array
from .least_squares import non_negative


@dataclass(frozen=True)
class Regulator:
    """The optimal feedback over N steps, for n entries of z and m controls."""

    gains: Array  # (N, m, n): u = gains z, while the same controls stay at their floor
    values: Array  # (N + 1, n, n): the cost to go is z^T values z / 2
    factors: Array  # (N, m, m) upper Cholesky factors of the cost to go's curvature in u
    slopes: Array  # (N, m, n): its gradient in u is slopes z
    floors: Array | None  # (N, m)

    def control(self, step: int, z: Array) -> Array:
        """(m,) the best control, with whichever floors hold at this z."""
        if self.floors is None:
            return self.gains[step] @ z
        return _above(self.floors[step], self.factors[step], self.slopes[step] @ z)


def regulator(
    dynamics: tuple[Array, Array],
    costs: Array,
    prices: Array,
    final: Array,
    coupling: Callable[[int, Array], Array] | None = None,
    floors: Array | None = None,
) -> Regulator:
    """Sweep A (N, n, n) and B (N, n, m) backwards, with Q (N, n, n), r (N, m) and F (n, n).

    `coupling` gives S (m, n) from the step and the next cost to go. `floors` (N, m) bound the controls from
    below and need z to end in 1; a control that is at its floor when the rest of z is 0 gets no feedback.
    Raises LinAlgError if a step has no minimum.
    """
    drifts, effects = dynamics
    count, size, width = effects.shape
    gains, slopes = np.zeros((2, count, width, size))
    values, factors = np.empty((count + 1, size, size)), np.empty((count, width, width))
    values[-1] = final
    for k in range(count - 1, -1, -1):
        later, gain = values[k + 1], gains[k]
        felt = effects[k].T @ later
        curvature, slope = felt @ effects[k], felt @ drifts[k]
        curvature.flat[:: width + 1] += prices[k]
        if coupling is not None:
            slope += coupling(k, later)
        factors[k], failed = dpotrf(curvature)
        if failed:
            raise np.linalg.LinAlgError(f"the cost to go has no minimum at step {k}")
        if floors is None:
            gain[:] = -dpotrs(factors[k], slope)[0]
        else:
            best = _above(floors[k], factors[k], slope[:, -1])
            if len(free := np.flatnonzero(best > floors[k])):
                gain[free] = -dposv(curvature[free][:, free], slope[free])[1]
            gain[:, -1] = best
        value = costs[k] + drifts[k].T @ later @ drifts[k] + gain.T @ (curvature @ gain + 2 * slope)
        values[k], slopes[k] = (value + value.T) / 2, slope
    return Regulator(gains, values, factors, slopes, floors)


def _above(floor: Array, factor: Array, gradient: Array) -> Array:
    """The u >= floor that minimises |factor u|^2 / 2 + gradient . u."""
    goal = -dtrtrs(factor, gradient, trans=1)[0] - factor @ floor
    return floor + non_negative(factor, goal)
