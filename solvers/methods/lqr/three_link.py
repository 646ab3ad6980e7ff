"""The three-link model: a stance leg on a free ball joint, with the upper body and the swing leg hinged at its top.

Each link is symmetric about its axis, so its twist moves no mass and two angles describe it: a pitch about y,
after a roll towards y. Both are 0 for a standing figure. A state (12,) is the links' angles [rad] and then their
rates. A control (4,) is the pitch and roll torques on the upper body and on the swing leg, per kilogram, which the
stance leg takes. With n the links' axes, the energies are

    T = sum_ij coupling_ij n_i' . n_j' / 2,    V = -gravity . sum_i moment_i n_i
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...job import Array
from ...maths.rotations import length, rotate, transposed, unit

SIZE, CONTROLS = 12, 4
_TORQUES = np.kron([[-1, -1], [1, 0], [0, 1]], np.eye(2))
_NUDGE = 1e-6  # for finite differences
_LEFT = np.array([0.0, 1.0, 0.0])


@dataclass(frozen=True)
class ThreeLink:
    """Triples are the stance leg, the upper body and the swing leg. Everything is batched over leading axes."""

    shares: Array  # (3,) of the mass
    inertias: Array  # (3,) [m^2] across each link about its centre of mass, for each kilogram of the whole
    centres: Array  # (3,) [m] of mass along each axis: from the ankle, then from the hip, so the last is negative
    hip: float  # [m] from the ankle
    gravity: Array  # (3,) [m/s^2]
    dt: float

    @cached_property
    def _levers(self) -> Array:
        """(3, 3) the links' axes -> their centres of mass from the ankle."""
        levers = np.diag(self.centres)
        levers[1:, 0] = self.hip
        return levers

    @cached_property
    def _coupling(self) -> Array:
        return self._levers.T @ (self.shares[:, None] * self._levers) + np.diag(self.inertias)

    @cached_property
    def _angle_coupling(self) -> Array:
        return np.kron(self._coupling, np.ones((2, 2)))

    @cached_property
    def height(self) -> float:
        """[m] of the centre of mass over the ankle, when upright."""
        return float((self.shares @ self._levers).sum())

    @cached_property
    def rate(self) -> float:
        """[1/s] at which a lean grows with the joints locked."""
        return float(np.sqrt(max(-self.gravity[2], 0.5) * self.height / self._coupling.sum()))

    @cached_property
    def capture(self) -> Array:
        """(2, 12): a small state -> its capture point, as a share of the height."""
        moments = self.shares @ self._levers / self.height
        return np.kron(np.concatenate([moments, moments / self.rate]), np.eye(2))

    def state_of(self, points: Array, velocities: Array) -> Array:
        """The geometric mapping, from three centres of mass (..., 3, 3) measured from the ankle."""
        spans, rates = points.copy(), velocities.copy()
        reach = length(points[..., :1, :])[..., None]
        stance = points[..., :1, :] / reach
        turning = (rates[..., :1, :] - stance * (stance * rates[..., :1, :]).sum(axis=-1, keepdims=True)) / reach
        spans[..., 1:, :] -= self.hip * stance
        rates[..., 1:, :] -= self.hip * turning
        sizes = np.maximum(length(spans)[..., None], 0.03) * np.sign(self.centres)[:, None]
        x, y, z = np.moveaxis(unit(spans / sizes), -1, 0)
        angles = np.stack([np.arctan2(x, z), np.arcsin(np.clip(y, -0.98, 0.98))], axis=-1)
        tangents = _geometry(angles, np.zeros_like(angles))[1]
        speeds = rotate(tangents, rates / sizes) / (tangents * tangents).sum(axis=-1)
        return np.stack([angles, speeds], axis=-3).reshape(*points.shape[:-2], SIZE)

    def centres_of_mass(self, state: Array) -> Array:
        """(..., 3, 3) [m] from the ankle."""
        return self._levers @ _geometry(*_split(state))[0]

    def _forward(self, state: Array, control: Array) -> tuple[Array, Array, Array]:
        """The angles' accelerations (..., 6), and the axes' tangents and drifts."""
        _, tangents, drifts = _geometry(*_split(state))
        rows = tangents.reshape(*state.shape[:-1], 6, 3)
        pulls: Array = np.outer(self.shares @ self._levers, self.gravity) - self._coupling @ drifts
        forces = rotate(tangents, pulls).reshape(rows.shape[:-1]) + control @ _TORQUES.T
        inertia = self._angle_coupling * (rows @ transposed(rows)) + 1e-9 * np.eye(6)
        return np.linalg.solve(inertia, forces[..., None])[..., 0], tangents, drifts

    def accelerations(self, state: Array, control: Array) -> Array:
        """(..., 3, 3) [m/s^2] of the centres of mass."""
        angular, tangents, drifts = self._forward(state, control)
        return self._levers @ (rotate(transposed(tangents), angular.reshape(*state.shape[:-1], 3, 2)) + drifts)

    def step(self, index: int, state: Array, control: Array) -> Array:
        """By the midpoint method."""
        middle = state + self.dt / 2 * self._rates(state, control)
        return state + self.dt * self._rates(middle, control)

    def _rates(self, state: Array, control: Array) -> Array:
        return np.concatenate([state[..., 6:], self._forward(state, control)[0]], axis=-1)

    def linearised(self, states: Array, controls: Array) -> tuple[Array, Array, Array]:
        nudged = np.hstack([states, controls])[:, None] + _NUDGE * np.eye(SIZE + CONTROLS + 1, SIZE + CONTROLS)
        following = self.step(0, nudged[..., :SIZE], nudged[..., SIZE:])
        slopes = transposed(following[:, :-1] - following[:, -1:]) / _NUDGE
        return following[:, -1], slopes[..., :SIZE], slopes[..., SIZE:]


def _split(state: Array) -> tuple[Array, Array]:
    halves = state.reshape(*state.shape[:-1], 2, 3, 2)
    return halves[..., 0, :, :], halves[..., 1, :, :]


def _geometry(angles: Array, speeds: Array) -> tuple[Array, Array, Array]:
    """The axes (..., 3, 3), their derivatives in each angle (..., 3, 2, 3), and their drifts (..., 3, 3)."""
    sines, cosines = np.sin(angles), np.cos(angles)
    up, ahead = np.zeros((2, *angles.shape[:-1], 3))
    up[..., 0], up[..., 2] = sines[..., 0], cosines[..., 0]
    ahead[..., 0], ahead[..., 2] = cosines[..., 0], -sines[..., 0]
    sine, cosine, pitching, rolling = sines[..., 1:], cosines[..., 1:], speeds[..., :1], speeds[..., 1:]
    axes = cosine * up + sine * _LEFT
    drifts = -(pitching**2) * cosine * up - 2 * pitching * rolling * sine * ahead - rolling**2 * axes
    return axes, np.stack([cosine * ahead, cosine * _LEFT - sine * up], axis=-2), drifts
