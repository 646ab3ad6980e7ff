"""Change the final time, the final goal and the coming footsteps to what the cost to go likes best.

This is the paper's equations 6 and 10, with the footsteps and the goal as unknowns beside the time.
"""

import numpy as np

from ...control.tracking.capture_point import CaptureModel
from ...job import Array
from .model import VELOCITY
from .params import MomentumParams
from .policy import GOAL, SHIFTS, STRETCH, Policy

STEPS_AHEAD = 4
_LEVEL, _LEVEL_VELOCITY = np.eye(3, 2), slice(VELOCITY.start, VELOCITY.start + 2)
_TIME, _END, _STEPS, _LANDING = 0, slice(1, 3), slice(3, None), slice(3, 5)


class Replanning:
    """One control step's unknowns: the stretch, a level change of goal, and a level change of each of `steps`.

    `steps` are the coming stances that may move. A step's change also moves all later footsteps, and the goal
    with them. `error` (12,) is the state's and `shifts` (K, 3) are the stances' without those changes, both from
    the plan as moved to the feet that bear the weight.
    """

    def __init__(
        self,
        policy: Policy,
        capture: CaptureModel,
        sample: int,
        error: Array,
        shifts: Array,
        steps: Array,
        costs: MomentumParams,
    ) -> None:
        lasting = (policy.handover - sample) * policy.model.dt
        bearing, rate = capture.influence[policy.last - 1], capture.rate[sample]
        moves = (np.arange(len(shifts))[:, None] >= steps).astype(float)
        goal = np.append(bearing @ shifts[:, :2], np.zeros(4))
        self._unchanged = np.concatenate([error, [0.0], goal, shifts[policy.stances].ravel()])
        self._ways = ways = np.zeros((len(self._unchanged), _STEPS.start + 2 * len(steps)))
        ways[STRETCH, _TIME] = 1.0
        # The expansion misses that the error too has longer to run away, which can reverse the answer.
        ways[_LEVEL_VELOCITY, _TIME] = rate * lasting * (rate * error[:2] + error[_LEVEL_VELOCITY])
        # A centre of mass that is off its place comes back unaided only with this velocity.
        ways[GOAL, _END] = np.vstack([_LEVEL, -capture.rate[policy.last - 1] * _LEVEL])
        ways[GOAL, _STEPS] = _for_each(bearing[None] @ moves, np.eye(6, 2))
        ways[SHIFTS:, _STEPS] = _for_each(moves[policy.stances], _LEVEL)

        self._prices = np.full(ways.shape[1], costs.later_step)
        self._prices[_TIME] = costs.stretch * lasting
        self._prices[_END], self._prices[_LANDING] = costs.goal, costs.step
        self._value, self._trust = policy.value(sample), costs.trust
        self._curvature = ways.T @ self._value @ ways + np.diag(self._prices)
        self._slope = ways.T @ (self._value @ self._unchanged)
        self._settled = np.full(ways.shape[1], np.nan)

    def prefer(self, stretch: float, step: Array) -> None:
        """What to choose where it makes no difference to balance. `step` (2,) [m] is for each step."""
        self._slope[_TIME] -= self._prices[_TIME] * stretch
        self._slope[_STEPS] -= (self._prices[_STEPS].reshape(-1, 2) * step).ravel()

    def settle_stretch(self, stretch: float) -> None:
        self._settled[_TIME] = stretch

    def settle_landing(self, change: Array) -> None:
        self._settled[_LANDING] = change

    def best_stretch(self) -> float:
        return float(self._best()[_TIME])

    def best_landing(self) -> Array:
        """(2,) [m] the next step's change."""
        return self._best()[_LANDING]

    def change(self) -> Array:
        """What the policy's forces are to answer. Far from the optimum they would only flail, so there is a limit."""
        change, level = self._unchanged + self._ways @ self._best(), _LEVEL_VELOCITY
        excess = np.linalg.solve(self._value[level, level], self._value[level] @ change)
        change[level] -= excess * max(0.0, 1 - self._trust / (np.hypot(*excess) + 1e-9))
        return change

    def _best(self) -> Array:
        free = np.isnan(self._settled)
        best = np.where(free, 0.0, self._settled)
        best[free] = np.linalg.solve(self._curvature[free][:, free], -(self._slope + self._curvature @ best)[free])
        return best


def _for_each(table: Array, block: Array) -> Array:
    """np.kron, which is slow and refuses an empty table."""
    return (table[:, None, :, None] * block[:, None]).reshape(len(table) * len(block), table.shape[1] * block.shape[1])
