"""Iterative LQR's backward pass: the best change of a run's controls, their feedback, and the cost that is left."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...job import Array
from .linear_model import LinearModel
from .params import FLOOR
from .track import Track
from .trials import Run


@dataclass(frozen=True)
class Improvement:
    """Over K knots. A change of state x at a knot changes the cost after it by x curvature x + 2 slope x."""

    steps: Array  # (K, n) of the controls
    gains: Array  # (K, n, 2 n)
    curvatures: Array  # (K + 1, 2 n, 2 n)
    slopes: Array  # (K + 1, 2 n)

    def cost_of(self, knot: int, change: Array) -> float:
        """What that change of state (2 n,) adds."""
        return float(change @ self.curvatures[knot] @ change + 2 * self.slopes[knot] @ change)


def control_prices(track: Track, assist_prices: Array) -> Array:
    """(K, n) on the square of each control, from the prices (K,) on the square of the assist."""
    size = track.character.dof_count
    offsets = np.outer(track.reluctance, np.full(size - 6, FLOOR.offset_weight**2 / size))
    return np.hstack([offsets, np.outer(assist_prices, [4, 4, 4, 1, 1, 1])])


def improve(run: Run, model: LinearModel, prices: Array, cautions: Array) -> Improvement:
    """`prices` (K, n) are `control_prices`, and `cautions` (n,) are more, on changing the controls at all."""
    errors, (count, size), jolt = run.errors, run.controls.shape, FLOOR.jolt_weight
    steps, gains = np.zeros((count, size)), np.zeros((count, size, 2 * size))
    curvatures, slopes = np.zeros((count + 1, 2 * size, 2 * size)), np.zeros((count + 1, 2 * size))
    for knot in range(count - 1, -1, -1):
        (a, b), by_pose, by_speed = model.at(knot), errors.pose_rows[knot + 1], errors.velocity_rows[knot + 1]
        curvature = curvatures[knot + 1].copy()
        curvature[:size, :size] += by_pose.T @ by_pose
        curvature[size:, size:] += by_speed.T @ by_speed
        slope = slopes[knot + 1] + np.append(errors.pose[knot + 1] @ by_pose, errors.velocity[knot + 1] @ by_speed)
        jolts = jolt * (errors.velocity[knot + 1] - errors.velocity[knot])
        by_state, by_control, carried = jolt * by_speed @ a[size:], jolt * by_speed @ b[size:], curvature @ b
        by_state[:, size:] -= jolt * errors.velocity_rows[knot]
        own = b.T @ carried + by_control.T @ by_control + np.diag(prices[knot] + cautions)
        mixed = carried.T @ a + by_control.T @ by_state
        pull = prices[knot] * run.controls[knot] + slope @ b + jolts @ by_control
        solved = -cho_solve(cho_factor(own, check_finite=False), np.column_stack([pull, mixed]), check_finite=False)
        steps[knot], gains[knot] = solved[:, 0], solved[:, 1:]
        curvature = a.T @ curvature @ a + by_state.T @ by_state + mixed.T @ gains[knot]
        curvatures[knot] = (curvature + curvature.T) / 2
        slopes[knot] = slope @ a + jolts @ by_state + steps[knot] @ mixed
    return Improvement(steps, gains, curvatures, slopes)
