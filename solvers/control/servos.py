"""Proportional-derivative joint servos that are stable at the control rate, on the lightest link.

    torque = stiffness * error - damping * speed + bias

The error and the speed are those at the *end* of the step, as in implicit Euler. To know them, the step is
foreseen with gravity and with the ground's push: without that a planted foot would pass for a light, free
link, and its ankle would go slack. Nothing here balances: the torque is always the spring's and the damper's.
"""

import copy
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from ..body.character import Character
from ..body.dynamics import Dynamics
from ..body.kinematics import State
from ..contacts.friction import force_edges
from ..job import Array
from ..maths.least_squares import non_negative
from ..maths.rotations import log, rotate, transposed
from ..simulation.world import World
from .sensing import Ground, feel_ground

_NEAR = 0.02  # [m] from the ground, within which a sphere may land during the step
_GIVE = 1e-3  # [1/kg] of a contact, which shares the load among spheres that could each carry it
_BOOM_MASS = 1e5  # [kg]


@dataclass(frozen=True)
class Gains:
    """One servo for each joint's degree of freedom (n - 6,)."""

    stiffness: Array  # [N m / rad]
    damping: Array  # [N m s / rad]


def joint_errors(character: Character, joints: Array, targets: Array) -> Array:
    """(n - 6,) [rad] from `Pose.joints` (L, 3, 3) to targets of the same form, in each link's own axes."""
    return character.per_dof(log(transposed(joints) @ targets))[..., 3:]


def track_pose(world: World, character: Character, state: State, gains: Gains, target: State) -> Array:
    """(n - 6,) [N m] that servo every joint to the target's angle and speed. The target's root is ignored."""
    dynamics = Dynamics(character, state, world.gravity)
    errors = joint_errors(character, state.pose.joints, target.pose.joints)
    speeds = (state.velocity - target.velocity)[6:]
    return Servos(dynamics, feel_ground(world, dynamics), world.dt, gains).torques(errors, speeds)


class Servos:
    """Foresees a step: M dv = dt (torques - h) + impulses inside the friction cones, with no sphere sinking."""

    def __init__(self, dynamics: Dynamics, ground: Ground, dt: float, gains: Gains, links: Array | None = None) -> None:
        """`links` (P,) has the link of each sphere of the `ground`, if those are not the character's own."""
        self._dt, self._gains, self._limits = dt, gains, dynamics.character.torque_limits
        self._bias, self._inertia, self._velocity = dynamics.bias, dynamics.mass_matrix, dynamics.velocity
        boom = dynamics.character.boom_wrenches
        if len(boom):
            held = dynamics.on_pelvis(boom)
            self._inertia = self._inertia + _BOOM_MASS * held.T @ held

        near = (ground.gaps < _NEAR).nonzero()[0]
        edges = force_edges(ground.normals[near], ground.frictions[near], 1.0)
        spheres = (dynamics.character.points.links if links is None else links)[near], ground.points[near]
        self._edges = (edges @ dynamics.point_jacobians(*spheres)).reshape(-1, len(self._bias))
        self._drifts = lambda: rotate(edges, dynamics.point_motion(*spheres)[1])
        self._gaps, self._ground_speeds = ground.gaps[near, None], rotate(edges, ground.velocities[near])
        self._drag = gains.damping + dt * gains.stiffness
        self._factors = self._factorise(self._drag)

    def torques(self, errors: Array, speeds: Array, bias: Array | float = 0.0) -> Array:
        """(n - 6,) [N m] within the character's limits, to be held for the step.

        `errors` [rad] are target minus angle, `speeds` [rad/s] are speed minus target speed, and `bias` [N m] is
        a feed-forward torque.
        """
        limits, drag = self._limits, self._drag
        wanted = self._gains.stiffness * errors - drag * speeds + bias
        torques = wanted - drag * self._speed_changes(wanted, *self._factors)
        strained = np.abs(torques) > limits
        if strained.any():  # a servo at its limit is a constant torque, which its neighbours must allow for
            wanted, drag = np.where(strained, np.copysign(limits, torques), wanted), drag * ~strained
            torques = wanted - drag * self._speed_changes(wanted, *self._factorise(drag))
        return np.minimum(np.maximum(torques, -limits), limits)

    def a_step_later(self, velocity: Array) -> "Servos":
        """The servos of the next step, at a tenth of the cost: they take the pose to have hardly changed."""
        later = copy.copy(self)
        later._velocity, later._ground_speeds = velocity, self._ground_speeds - self._dt * self._drifts()
        later._gaps = self._gaps + later._edge_speeds().sum(axis=1, keepdims=True) * (self._dt / 4)
        return later

    def _edge_speeds(self) -> Array:
        return (self._edges @ self._velocity).reshape(-1, 4) - self._ground_speeds

    def _factorise(self, drag: Array) -> tuple[Array, Array, Array]:
        """The Cholesky factor of the damped inertia, the cones' edges whitened by it, and their mobility's factor."""
        count, inertia = len(self._bias), self._inertia.copy()
        inertia.flat[6 * (count + 1) :: count + 1] += self._dt * drag
        factor = dpotrf(inertia, lower=True)[0]
        if not len(self._edges):
            return factor, self._edges, self._edges
        edges = dtrtrs(factor, self._edges.T, lower=True)[0]
        mobility = edges.T @ edges
        mobility.flat[:: len(mobility) + 1] += _GIVE
        return factor, edges, dpotrf(mobility, lower=True)[0]

    def _speed_changes(self, torques: Array, factor: Array, edges: Array, root: Array) -> Array:
        """(n - 6,) [rad/s] under these torques, less the drag on the changes themselves."""
        forces = -self._bias
        forces[6:] += torques
        change = dtrtrs(factor, self._dt * forces, lower=True)[0]
        if len(root):
            clearing = (self._edge_speeds() + np.maximum(self._gaps, 0.0) / self._dt).ravel() + change @ edges
            goal = dtrtrs(root, -clearing, lower=True)[0]
            change = change + edges @ non_negative(root.T, goal)
        return dtrtrs(factor, change, lower=True, trans=1)[0][6:]
