"""Proportional-derivative joint servos that are stable at the control rate, on the lightest link.

    torque = stiffness * error - damping * speed + bias

The error and the speed are those at the *end* of the step, as in implicit Euler. To know them, the step is
foreseen with gravity and with the ground's push: without that a planted foot would pass for a light, free
link, and its ankle would go slack. Nothing here balances: the torque is always the spring's and the damper's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from ..body.character import Character
from ..body.dynamics import Dynamics
from ..body.kinematics import State
from ..job import Array
from ..rotations import cross, log, transposed, unit
from ..simulation.world import World
from .senses import Ground, feel_ground

_NEAR = 0.02  # [m] from the ground, within which a sphere may land during the step
_GIVE = 1e-3  # [1/kg] of a contact, which shares the load among spheres that could each carry it
_BOOM_MASS = 1e5  # [kg]
_AROUND = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
_Y = np.array([0.0, 1.0, 0.0])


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
    return servo_torques(dynamics, feel_ground(world, dynamics), world.dt, gains, errors, speeds)


def servo_torques(
    dynamics: Dynamics, ground: Ground, dt: float, gains: Gains, errors: Array, speeds: Array, bias: Array | float = 0.0
) -> Array:
    """(n - 6,) [N m] within the character's limits, to be held for `dt` seconds.

    `errors` [rad] are target minus angle, `speeds` [rad/s] are speed minus target speed, and `bias` [N m] is
    a feed-forward torque.
    """
    limits, drag = dynamics.character.torque_limits, gains.damping + dt * gains.stiffness
    wanted = gains.stiffness * errors - drag * speeds + bias
    step = _Step(dynamics, ground, dt)
    torques = wanted - drag * step.speed_changes(wanted, drag)
    strained = np.abs(torques) > limits
    if strained.any():  # a servo at its limit is a constant torque, which its neighbours must allow for
        wanted, drag = np.where(strained, np.copysign(limits, torques), wanted), drag * ~strained
        torques = wanted - drag * step.speed_changes(wanted, drag)
    return np.minimum(np.maximum(torques, -limits), limits)


class _Step:
    """The coming step: M dv = dt (torques - h) + impulses inside the friction cones, with no sphere sinking."""

    def __init__(self, dynamics: Dynamics, ground: Ground, dt: float) -> None:
        self._dt, self._bias, self._inertia = dt, dynamics.bias, dynamics.mass_matrix
        boom = dynamics.character.boom_wrenches
        if len(boom):
            held = np.concatenate([boom[:, 3:], boom[:, :3] @ dynamics.pose.joints[0]], axis=1)
            self._inertia = self._inertia.copy()
            self._inertia[:6, :6] += _BOOM_MASS * held.T @ held

        near = (ground.gaps < _NEAR).nonzero()[0]
        normals = ground.normals[near]
        along = unit(cross(_Y, normals))
        tangents = _AROUND @ np.stack([along, cross(normals, along)], axis=1)
        edges = normals[:, None] + ground.frictions[near, None, None] * tangents
        jacobians = dynamics.point_jacobians(dynamics.character.points.links[near], ground.points[near])
        self._edges = (edges @ jacobians).reshape(-1, len(self._bias))
        leeway = np.maximum(ground.gaps[near, None], 0.0) / dt - (edges @ ground.velocities[near, :, None])[..., 0]
        self._clearing = self._edges @ dynamics.velocity + leeway.ravel()  # [m/s] negative where it would sink

    def speed_changes(self, torques: Array, drag: Array) -> Array:
        """(n - 6,) [rad/s] under these torques, less `drag` times the changes themselves."""
        count, inertia, impulses = len(self._bias), self._inertia.copy(), -self._dt * self._bias
        inertia.flat[6 * (count + 1) :: count + 1] += self._dt * drag
        impulses[6:] += self._dt * torques
        factor = dpotrf(inertia, lower=True)[0]
        whitened = dtrtrs(factor, np.vstack([impulses, self._edges]).T, lower=True)[0]
        change, edges = whitened[:, 0], whitened[:, 1:]
        if len(self._clearing):
            mobility = edges.T @ edges
            mobility.flat[:: len(mobility) + 1] += _GIVE
            root = dpotrf(mobility, lower=True)[0]
            goal = dtrtrs(root, -self._clearing - change @ edges, lower=True)[0]
            change = change + edges @ nnls(root.T, goal, maxiter=20 * len(goal))[0]
        return dtrtrs(factor, change, lower=True, trans=1)[0][6:]
