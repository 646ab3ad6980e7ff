"""The abstract model: the centre of mass and the momenta, driven by forces in friction cones.

Per kilogram, the state is the centre of mass C, its velocity V, the integral of the angular momentum
(which stands for the body's turn) and the angular momentum L:

    V' = g + sum f,    L' = sum (p - C) x f

Each force f is a non-negative sum of its cone's edges, and those amounts are the controls.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...job import Array
from ...maths.rotations import cross, rotate, skew, transposed

COM, VELOCITY, TURN, SPIN = (slice(start, start + 3) for start in range(0, 12, 3))
SIZE = 12


@dataclass(frozen=True)
class AbstractModel:
    """N midpoint steps with m cone edges each. An edge that is not in use is zero."""

    points: Array  # (N, m, 3) [m] where each edge acts
    edges: Array  # (N, m, 3)
    gravity: Array  # (3,) [m/s^2]
    dt: float
    held: Array  # (6, 6) takes the rates of angular and linear momentum to what a boom leaves of them

    def __getitem__(self, steps: slice) -> "AbstractModel":
        return AbstractModel(self.points[steps], self.edges[steps], self.gravity, self.dt, self.held)

    @cached_property
    def _spread(self) -> Array:
        """(12, 6) what the rates of angular and linear momentum do to the state over a step."""
        spread, half = np.zeros((SIZE, 6)), self.dt / 2
        spread[SPIN, :3] = spread[VELOCITY, 3:] = self.dt * np.eye(3)
        spread[TURN, :3] = spread[COM, 3:] = half * self.dt * np.eye(3)
        return spread @ self.held

    @cached_property
    def _coast(self) -> Array:
        coast = np.eye(SIZE)
        coast[COM, VELOCITY] = coast[TURN, SPIN] = self.dt * np.eye(3)
        return coast

    @cached_property
    def _middle(self) -> Array:
        """(3, 12): the state -> the centre of mass half a step later."""
        return (np.eye(SIZE) + self._coast)[COM] / 2

    def rates(self, index: int, com: Array, amounts: Array) -> Array:
        """(6,) of angular and then linear momentum. `com` is (3,), or (m, 3) as seen from each edge."""
        wrench = amounts @ unit_wrenches(self.points[index] - com, self.edges[index])
        wrench[3:] += self.gravity
        return wrench

    def step(self, index: int, state: Array, control: Array) -> Array:
        return self._coast @ state + self._spread @ self.rates(index, self._middle @ state, control)

    def wrenches(self, states: Array) -> Array:
        """(N, 6, m) the torque about the centre of mass and the force of each edge, for states (N, 12)."""
        return transposed(unit_wrenches(self.points - (states @ self._middle.T)[:, None], self.edges))

    def linearised(self, states: Array, controls: Array) -> tuple[Array, Array, Array]:
        effects = self._spread @ self.wrenches(states)
        following = states @ self._coast.T + rotate(effects, controls) + self._spread[:, 3:] @ self.gravity
        return following, self._coast - self.moving_contacts(controls) @ self._middle, effects

    def moving_contacts(self, controls: Array) -> Array:
        """(N, 12, 3) the change of the next state for each metre by which these forces' points move."""
        return -self._spread[:, :3] @ skew(rotate(transposed(self.edges), controls))

    def curvature(self, index: int, costate: Array) -> Array:
        """(m, 12). The lever times the force is the model's only product of unknowns."""
        return cross(costate @ self._spread[:, :3], self.edges[index]) @ self._middle


def unit_wrenches(arms: Array, edges: Array) -> Array:
    """(..., 6) torque and force of edges (..., 3) that act at `arms` from the centre of mass."""
    return np.concatenate([cross(arms, edges), edges], axis=-1)
