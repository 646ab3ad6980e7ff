"""The discrete system Q' = h(Q, u + K dU): its regulation variables Q, and the perturbation scalars K that hold them.

Both have three pairs, each of a forward and a sideways part:

    Q   up vector     swing centre of mass [m]    stance centre of mass [m]
    K   stance hip    swing hip [m at the foot]   stance ankle [m of the centre of pressure]

Q is taken as the swing foot strikes, less the graph's own, so its desired value is zero.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import lsq_linear

from ....body.parts import Sole
from ....job import Array
from ..graph import Goal
from ..legs import Senses

_WEIGHTS = np.array([1.0, 1.0, 2.0, 2.0, 0.15, 0.15])  # the ankle can do little, so the stance vector counts least
_PROBES = np.array([0.05, 0.05, 0.05, 0.05, 0.02, 0.01])
_DRIFT = np.array([0.08, 0.25])  # of the stance vector: the old foot goes on pushing until it lifts
_LINEAR = 0.03  # a change of Q for which the Jacobian is trusted without another trial
_MOST_ROUNDS = 4


def regulation_variables(senses: Senses, goal: Goal, facing: Array, stance: int, leads: Array) -> Array:
    """(6,) Q. The centre of mass is taken `leads` (2,) [s] ahead, since its place alone does not say where it falls."""
    dynamics = senses.dynamics
    up = dynamics.pose.joints[0] @ goal.joints[0, 2] @ facing
    from_feet = ((dynamics.com - senses.ankles) @ facing - goal.com_from_feet)[:, :2]
    ahead = leads * (dynamics.com_velocity @ facing - goal.com_velocity)[:2]
    return np.concatenate(
        [up[:2], from_feet[1 - stance] + ahead + _DRIFT * from_feet[stance], from_feet[stance] + ahead]
    )


def largest_scalars(sole: Sole) -> Array:
    """(6,) bounds on K."""
    return np.array([0.3, 0.3, 0.4, 0.4, (sole.ball[0] - sole.heel) / 2, 0.6 * sole.half_width])


def jacobian(trial: Callable[[Array], Array], scalars: Array, outcome: Array) -> Array:
    """(6, 6) dQ/dK at `scalars`, whose trial gave `outcome`.

    Forward and sideways motion hardly affect each other, so one trial probes both parts of a pair.
    """
    slopes, probes = np.zeros((6, 6)), np.where(scalars > 0, -_PROBES, _PROBES)
    for pair in range(0, 6, 2):
        change = trial(scalars + probes * (np.arange(6) // 2 == pair // 2)) - outcome
        for part in range(2):
            slopes[part::2, pair + part] = change[part::2] / probes[pair + part]
    return slopes


def correction(trial: Callable[[Array], Array], scalars: Array, outcome: Array, slopes: Array, bounds: Array) -> Array:
    """(6,) K = J^-1 dQ within bounds. A large one is tried out, and refined by Broyden's method."""
    best = _cost(outcome), scalars
    for _ in range(_MOST_ROUNDS):
        rows = np.vstack([_WEIGHTS[:, None] * slopes, np.diag(0.02 / bounds)])
        change = lsq_linear(
            rows, np.r_[-_WEIGHTS * outcome, np.zeros(6)], (-bounds - scalars, bounds - scalars), "bvls"
        ).x
        scalars, expected = scalars + change, outcome + slopes @ change
        if np.abs(expected - outcome)[:4].max() < _LINEAR:
            return scalars if _cost(expected) < best[0] else best[1]
        outcome, scaled = trial(scalars), change / bounds**2
        slopes = slopes + np.outer(outcome - expected, scaled) / (change @ scaled)
        best = min(best, (_cost(outcome), scalars), key=lambda pair: pair[0])
    return best[1]


def _cost(outcome: Array) -> float:
    return float(np.square(_WEIGHTS * outcome).sum())
