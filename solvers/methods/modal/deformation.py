"""The actuation of the modes that bend the body, each on its own: over the window if slow, in one step if fast."""

import numpy as np

from ...job import Array
from .params import ModalParams
from .responses import free_response, held_response


def low_actuation(stiffness: Array, error: Array, edges: Array, tuning: ModalParams) -> Array:
    """(B, m) the least actuation that brings m modes near the reference's state by the last of the `edges`.

    `error` (2, m) is their position and velocity from the reference's. The actuation is beyond that which
    carries the reference under the planned contact forces.
    """
    held, spans = held_response(stiffness, tuning.damping, edges, edges[-1]), np.diff(edges)[:, None]
    miss = free_response(stiffness, tuning.damping, error, edges[-1:])[:, 0]
    reach = held / np.maximum(spans, 1e-9)
    (a, b), (_, d) = (held[:, None] * reach).sum(axis=2)
    a, d = a + 1 / (tuning.low_price * tuning.low_rate**2), d + 1 / tuning.low_price
    return (reach[0] * (b * miss[1] - d * miss[0]) + reach[1] * (b * miss[0] - a * miss[1])) / (a * d - b * b)


def high_acceleration(error: Array, dt: float, share: float) -> Array:
    """(m,) beyond the reference's: the impulse, spread over one step, that tracks its next state.

    With a `share` of 1 the modes land on the next position exactly. With less, their error dies out by that
    share in each step, without overshoot.
    """
    return -share * (share * error[0] / dt + (2 - share) * error[1]) / dt
