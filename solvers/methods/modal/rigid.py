"""The rigid modes: the contact forces over the window that bring them to the reference's state by its end.

With a the modal force beyond the reference's, the error e of each mode obeys e'' = a, and

    a = Phi^T (sum f, sum (x - c) x f - (e_c - s) x F) - what the reference takes

where F is the reference's force, e_c the error of the translations, s a first guess at it, and c the
reference's centre of mass moved by s. The term in e_c is what makes a body topple. Each f is a non-negative
sum of the edges of its friction cone, so the paper's QP is a non-negative least squares problem.
"""

import numpy as np

from ...job import Array
from ...maths.least_squares import non_negative
from ...maths.rotations import cross, length, skew
from .modes import RIGID
from .params import ModalParams
from .responses import held_response
from .window import Window, block_times

_UPRIGHT_GYRATION = 0.42  # [m] of a standing body about a level axis
_STRAYING = 0.3  # [s] for which an error of speed is expected to last
_NO_SPRING = np.zeros(1)


class RigidPlanner:
    """For one window length. The modes' responses do not depend on the pose, so they are found once."""

    def __init__(self, edges: Array, tuning: ModalParams) -> None:
        self._edges, self._times, self._weights = edges, block_times(edges), np.array(tuning.rigid_weights)
        spans, count = np.diff(edges), len(edges) - 1
        self._at_times, self._at_ends = (
            np.stack([held_response(_NO_SPRING, 0.0, edges, time)[..., 0] for time in times], axis=1)
            for times in (self._times, edges[1:])
        )
        prices = tuning.on_the_way * spans
        prices[-1] += 1.0
        # A level error is no harm if it is dying out at a pendulum's rate, so its position and speed share a price.
        mixes = [
            [[rate, 1], [0, 0]] if mode < 2 else [[rate, 0], [0, 1]] for mode, rate in enumerate(tuning.rigid_rates)
        ]
        scales = np.array([np.kron(mix, np.diag(np.sqrt(tuning.rigid_price * prices))) for mix in mixes])
        effort = np.broadcast_to(np.diag(np.sqrt(spans)), (RIGID, count, count))
        rows = np.concatenate([scales @ self._at_ends.reshape(-1, count), effort], axis=1)
        # Each mode's cost is |factor a + reduce (its errors with no force)|^2, plus a constant.
        basis, self._factor = np.linalg.qr(rows)
        self._reduce = basis[:, : 2 * count].swapaxes(1, 2) @ scales

    def plan(self, window: Window, axes: Array, error: Array, unlimited: Array) -> Array:
        """(B, 6) the planned rates of linear and angular momentum, per kilogram and beyond the reference's.

        `error` (2, 6) is the modes' position and velocity from the reference's, and `axes` is `Modes.axes`.
        `unlimited` (U, 6) are forces and torques that can be had in any amount and either way.
        """
        count = len(self._times)
        into_modes = np.eye(RIGID)
        into_modes[3:, 3:] = axes.T
        blocks = np.concatenate([window.blocks, np.arange(count).repeat(2 * len(unlimited))])
        wrenches = np.concatenate([window.wrenches, *[unlimited, -unlimited] * count])

        # One column for each force, and a last one for what happens with none.
        expected = error[0, :3] + error[1, :3] * _STRAYING * (1 - np.exp(-self._times[:, None] / _STRAYING))
        moments = wrenches[:, 3:] - cross(expected[blocks], wrenches[:, :3])
        forces = np.zeros((RIGID, count, len(blocks) + 1))
        forces[:, blocks, np.arange(len(blocks))] = np.hstack([wrenches[:, :3], moments @ axes]).T
        forces[..., -1] = -into_modes @ window.needed.T
        drift = error[0, :3, None] + error[1, :3, None] * self._times - expected.T
        toppling = axes.T @ skew(window.needed[:, :3])
        mobility = np.eye(RIGID)
        if window.carried is not None:
            mobility = np.linalg.inv(mobility + into_modes @ window.carried @ into_modes.T)
        strayed = self._at_times[0] @ _each_block(mobility, forces)[:3]
        strayed[..., -1] += drift
        forces[3:] += _each_block(toppling, strayed)
        forces = _each_block(mobility, forces)

        coasting = error.T[..., None].repeat(count, axis=2)
        coasting[:, 0] += coasting[:, 1] * self._edges[1:]
        coasting[:3, 0] -= window.goals.T
        cost = self._factor @ forces
        cost[..., -1:] += self._reduce @ coasting.reshape(RIGID, -1, 1)
        # A twist about the spine moves little matter, but shows as much as a lean.
        cost[3:] *= np.sqrt(_UPRIGHT_GYRATION * length(axes.T))[:, None, None]
        cost = (cost * self._weights[:, None, None]).reshape(RIGID * count, -1)
        amounts = non_negative(cost[:, :-1], -cost[:, -1])

        return np.linalg.solve(into_modes, forces @ np.append(amounts, 1.0)).T


def _each_block(matrices: Array, columns: Array) -> Array:
    """(B, i, j) applied to (j, B, K)."""
    return (matrices @ columns.swapaxes(0, 1)).swapaxes(0, 1)
