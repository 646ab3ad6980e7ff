"""Give the whole body a rate of angular and linear momentum: A(q) a + drift = mass * rates."""

from ....job import Array
from ...observation import Observation
from ..qp import Tasks


def add_momentum_task(tasks: Tasks, now: Observation, rates: Array, weights: Array) -> None:
    """`rates` and `weights` (6,) are angular and then linear, for each kilogram."""
    dynamics, mass = now.dynamics, now.dynamics.character.mass
    tasks.add(weights / mass, dynamics.momentum_matrix, mass * rates - dynamics.momentum_drift)
