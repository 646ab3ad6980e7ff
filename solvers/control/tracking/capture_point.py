"""How an error of the centre of mass grows along a plan, and which footsteps can catch it.

Level errors e obey e'' = w2(t) (e - p), with p the shift of the centre of pressure and w2 the
vertical force over the height: 0 in flight. With w solving w' = w^2 - w2 backwards, the capture
error x = e + e' / w is the only part that diverges, and it dies out exactly when x equals a
weighted mean of all future p. Summed over each stance, those weights are `influence`.
"""

from dataclasses import dataclass

import numpy as np

from ...job import Array
from ...planning.plan import Plan


@dataclass(frozen=True)
class CaptureModel:
    """At the plan's N samples, for its K legs and S stances."""

    stiffness: Array  # (N,) w2 [1/s^2]
    rate: Array  # (N,) w [1/s]
    shares: Array  # (N, K) of the weight on each foot
    influence: Array  # (N, S) rows sum to 1


def capture_model(plan: Plan) -> CaptureModel:
    count, dt = len(plan.loads), plan.reference.dt
    total = plan.loads.sum(axis=1)
    stiffness = total / np.maximum(plan.centroid.com[:, 2] - plan.pressure[:, 2], 0.25)
    standing, stances = plan.schedule.standing, len(plan.schedule.stances)
    shares = (plan.loads + 1e-3) * standing
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    by_stance = np.zeros((count, stances + 1))
    np.add.at(by_stance, (np.arange(count)[:, None], plan.schedule.index[:, : standing.shape[1]]), shares)
    rate, influence = np.empty(count), np.zeros((count, stances))
    later_rate = max(float(np.sqrt(stiffness.mean())), 0.5)
    later = by_stance[-1, :-1] if standing[-1].any() else np.arange(stances) == stances - 1
    for sample in range(count - 1, -1, -1):
        later_rate = rate[sample] = (later_rate + dt * stiffness[sample]) / (1 + dt * later_rate)
        kept = np.exp(-dt * stiffness[sample] / later_rate)
        later = influence[sample] = (1 - kept) * by_stance[sample, :-1] + kept * later
    return CaptureModel(stiffness, rate, shares, influence)
