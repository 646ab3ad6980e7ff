"""The equations of motion, M a + h = (0, torques) + J^T f, batched over leading axes.

pybullet's own Jacobians refuse ball joints, so these are computed here; tests hold them to its step.
Spatial vectors are (angular, linear), in world axes, about the pelvis's present position.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..job import Array
from ..maths.rotations import cross, rotate, skew, transposed
from .character import Character
from .kinematics import Pose, State, place

_EYE = np.eye(3)


def _motion_cross_table() -> Array:
    """(6, 36): takes a twist to the matrix of its cross product with another."""
    table = np.zeros((6, 6, 6))
    table[:3, :3, :3] = table[:3, 3:, 3:] = table[3:, 3:, :3] = skew(_EYE)
    return table.reshape(6, 36)


_MOTION_CROSS = _motion_cross_table()


class Inertia:
    """The terms that depend on the pose alone."""

    def __init__(self, character: Character, pose: Pose) -> None:
        self.character, self.pose = character, pose
        self.placement = place(character, pose)
        rotations, batch = self.placement.rotations, pose.root.shape[:-1]
        count, masses = len(character.links), character.masses[:, None, None]
        joints = self.placement.origins - pose.root[..., None, :]
        centres = joints + rotate(rotations, character.coms)
        self._com_offset = character.masses @ centres / character.mass
        self.com = pose.root + self._com_offset

        columns = np.concatenate([rotations, skew(joints) @ rotations], axis=-2)
        self.screws = np.zeros((*batch, character.dof_count, 6))  # the twist of each degree of freedom
        self.screws[..., :3, 3:] = _EYE
        self.screws[..., 3:, :] = transposed(columns).reshape(*batch, 3 * count, 6).take(character.free_axes, -2)

        arms = skew(centres)
        moments = masses * arms
        self._links = np.empty((*batch, count, 6, 6))
        self._links[..., :3, :3] = (rotations * character.inertias[:, None, :]) @ transposed(rotations) - moments @ arms
        self._links[..., :3, 3:] = moments
        self._links[..., 3:, :3] = -moments
        self._links[..., 3:, 3:] = masses * _EYE
        carried = (character.moved_by.T @ self._links.reshape(*batch, count, 36)).reshape(*batch, -1, 6, 6)
        self._momenta = rotate(carried, self.screws)  # (n, 6) for a unit speed of each degree of freedom

    @cached_property
    def mass_matrix(self) -> Array:
        """(..., n, n)."""
        products = self._momenta @ transposed(self.screws)
        below, above = self.character.dof_ancestry
        return products * below + transposed(products) * above

    @cached_property
    def momentum_matrix(self) -> Array:
        """(..., 6, n): velocity -> angular momentum about the centre of mass, then linear momentum."""
        momenta = transposed(self._momenta).copy()
        momenta[..., :3, :] -= skew(self._com_offset) @ momenta[..., 3:, :]
        return momenta

    @cached_property
    def locked_inertia(self) -> Array:
        """(..., 3, 3) of the whole body about its centre of mass, in world axes."""
        return self.momentum_matrix[..., :3, 3:6] @ transposed(self.pose.joints[..., 0, :, :])

    def turn_jacobians(self, links: Array) -> Array:
        """(..., K, 3, n): velocity -> these links' angular velocities in the world."""
        return transposed(self.screws)[..., None, :3, :] * self.character.moved_by[links][:, None, :]

    def point_jacobians(self, links: Array, points: Array) -> Array:
        """(..., K, 3, n): velocity -> velocities of the links' points that are at `points` (..., K, 3)."""
        screws = transposed(self.screws)[..., None, :, :]
        arms = skew(points - self.pose.root[..., None, :])
        return (screws[..., 3:, :] - arms @ screws[..., :3, :]) * self.character.moved_by[links][:, None, :]


@dataclass(slots=True)
class PointMotion:
    """K points that are fixed in links."""

    places: Array  # (K, 3) [m]
    jacobians: Array  # (K, 3, n)
    velocities: Array  # (K, 3)
    drifts: Array  # (K, 3)

    def __getitem__(self, which: slice) -> "PointMotion":
        return PointMotion(self.places[which], self.jacobians[which], self.velocities[which], self.drifts[which])


class Dynamics(Inertia):
    """All terms for one state. A `drift` is an acceleration that occurs when the joints' own are zero."""

    def __init__(self, character: Character, state: State, gravity: Array) -> None:
        super().__init__(character, state.pose)
        self.velocity, self.gravity = state.velocity, gravity
        parts = self.screws * state.velocity[:, None]
        self.twists = character.moved_by @ parts
        crosses = (self.twists @ _MOTION_CROSS).reshape(-1, 6, 6)
        # The pelvis's three sliding axes are fixed in the world, so only turning axes drift.
        self.drifts = character.moved_by[:, 3:] @ rotate(crosses.take(character.dof_links[3:], 0), parts[3:])
        momenta = rotate(self._links, self.twists)
        wrenches = rotate(self._links, self.drifts) - rotate(transposed(crosses), momenta)
        carried = character.moved_by.T @ wrenches
        self.bias = (carried * self.screws).sum(axis=1) - self._momenta[:, 3:] @ gravity
        self.momentum = self.momentum_matrix @ state.velocity
        self.momentum_drift = carried[0].copy()
        self.momentum_drift[:3] -= cross(self._com_offset, carried[0, 3:])
        self.com_velocity = self.momentum[3:] / character.mass
        self.contact_centres = self.placement.points(character.points.links, character.points.centres)
        self.patch_origins = self.placement.points(*character.patch_origins)

    def carry(self, link: int, point: Array, mass: float) -> None:
        """Add a point `mass` [kg] at `point` (3,) of the link's frame to M and h. The momenta stay the body's own."""
        links = np.array([link])
        points = self.placement.points(links, point)
        jacobian = self.point_jacobians(links, points)[0]
        self.mass_matrix = self.mass_matrix + mass * jacobian.T @ jacobian
        self.bias = self.bias + mass * (self.point_motion(links, points)[1][0] - self.gravity) @ jacobian

    def on_pelvis(self, wrenches: Array) -> Array:
        """(K, n) generalised forces of wrenches (K, 6) on the pelvis: torque then force, in world axes."""
        forces = np.zeros((len(wrenches), self.character.dof_count))
        forces[:, :3], forces[:, 3:6] = wrenches[:, 3:], wrenches[:, :3] @ self.pose.joints[0]
        return forces

    def points(self, links: Array, places: Array) -> PointMotion:
        """Of the links' points that are at `places` (K, 3)."""
        return PointMotion(places, self.point_jacobians(links, places), *self.point_motion(links, places))

    def point_motion(self, links: Array, points: Array) -> tuple[Array, Array]:
        """Velocities and drifts (K, 3) of the links' points that are at `points` (K, 3)."""
        arms, twists, drifts = skew(points - self.pose.root), self.twists.take(links, 0), self.drifts.take(links, 0)
        velocity = twists[:, 3:] - rotate(arms, twists[:, :3])
        return velocity, drifts[:, 3:] - rotate(arms, drifts[:, :3]) + cross(twists[:, :3], velocity)
