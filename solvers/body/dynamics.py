"""The equations of motion, M a + h = (0, torques) + J^T f, batched over leading axes.

pybullet's own Jacobians refuse ball joints, so these are computed here; tests hold them to its step.
Spatial vectors are (angular, linear), in world axes, about the pelvis's present position.

numpy's cost here is per call, so the links are handled as 4 x 4 matrices, which need few. With T a link's frame and
P = T (sum m p p^T) T^T its pseudo-inertia, a point p of it has the velocity W p and the drift H p, where

    W = sum R,    H = sum (2 W - R) R

over the link and its ancestors, and R is a joint's own twist. The link's wrench is the antisymmetric part of H P.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..job import Array
from ..maths.rotations import rotate, skew, transposed
from .character import Character
from .kinematics import Placement, Pose, State, link_frames


def _twist_table() -> Array:
    """(6, 4, 4): a twist -> its matrix. The transpose takes the matrix H P to a wrench."""
    table = np.zeros((6, 4, 4))
    table[:3, :3, :3], table[3:, :3, 3] = skew(np.eye(3)), np.eye(3)
    return table


_TWIST = _twist_table().reshape(6, 16)
_WRENCH = np.ascontiguousarray(_TWIST.T)
_TURN = _WRENCH[:, :3] / 2  # takes H to the angular drift
_SPATIAL = np.einsum("aki,bkj->ijab", _twist_table(), _twist_table()).reshape(16, 36)  # P -> the 6 x 6 inertia


class Inertia:
    """The terms that depend on the pose alone."""

    def __init__(self, character: Character, pose: Pose) -> None:
        self.character, self.pose, batch = character, pose, pose.root.shape[:-1]
        frames = link_frames(character, pose.joints)
        self._frames = own = frames[..., :-1, :, :]
        self.placement = Placement(own[..., :3, :3], own[..., :3, 3] + pose.root[..., None, :])
        self._links = own @ character.pseudo_inertias @ transposed(own)
        factors = frames.reshape(*batch, -1).take(character.screw_factors, -1)
        products = factors[..., 0, :, :, :] * factors[..., 1, :, :, :]
        self.screws = products[..., 0, :, :] - products[..., 1, :, :]  # (n, 6) the twist of each degree of freedom
        carried = character.carried_by @ self._links.reshape(*batch, -1, 16)
        self._com_offset = carried[..., 0, 12:15] / character.mass
        self.com = pose.root + self._com_offset
        # (n, 6) for a unit speed of each degree of freedom
        self._momenta = rotate(carried.reshape(-1, 16).dot(_SPATIAL).reshape(*batch, -1, 6, 6), self.screws)
        #: (..., 6, n): velocity -> angular momentum about the centre of mass, then linear momentum.
        self.momentum_matrix = transposed(self._momenta).copy()
        self._com_arm = skew(self._com_offset)
        self.momentum_matrix[..., :3, :] -= self._com_arm @ self.momentum_matrix[..., 3:, :]

    @cached_property
    def mass_matrix(self) -> Array:
        """(..., n, n)."""
        half = (self._momenta @ transposed(self.screws)) * self.character.dof_ancestry
        return half + transposed(half)

    @cached_property
    def locked_inertia(self) -> Array:
        """(..., 3, 3) of the whole body about its centre of mass, in world axes."""
        return self.momentum_matrix[..., :3, 3:6] @ transposed(self.pose.joints[..., 0, :, :])

    def turn_jacobians(self, links: Array) -> Array:
        """(..., K, 3, n): velocity -> these links' angular velocities in the world."""
        return transposed(self.screws)[..., None, :3, :] * self.character.moved_by.take(links, 0)[:, None, :]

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


_POINT = np.ascontiguousarray(_twist_table()[:, :3].transpose(2, 1, 0)).reshape(4, 18)  # p -> (twist -> W p)


class Dynamics(Inertia):
    """All terms for one state. A `drift` is an acceleration that occurs when the joints' own are zero."""

    def __init__(self, character: Character, state: State, gravity: Array) -> None:
        super().__init__(character, state.pose)
        self.velocity, self.gravity, count = state.velocity, gravity, len(character.links)
        twists = (character.twist_sums * state.velocity).dot(self.screws)  # those of W, 2 W - R and R
        self.twists, (ahead, own) = twists[:count], twists[count:].dot(_TWIST).reshape(2, count, 4, 4)
        drifts = character.ancestry.dot((ahead @ own).reshape(count, 16))
        self._drifts, self.turn_drifts = drifts.reshape(count, 4, 4), drifts.dot(_TURN)
        carried = character.carried_by.dot((self._drifts @ self._links).reshape(count, 16).dot(_WRENCH))
        self.bias = np.add.reduce(carried * self.screws, 1) - self._momenta[:, 3:].dot(gravity)
        self.momentum, self.momentum_drift = self.momentum_matrix.dot(state.velocity), carried[0]
        self.momentum_drift[:3] -= self._com_arm.dot(carried[0, 3:])
        self.com_velocity = self.momentum[3:] / character.mass
        links, places = character.tracked_points
        #: The patches' origins (Q, 3), and then the contact spheres' centres (P, 3).
        self.tracked_points = rotate(self._frames.take(links, 0), places)[:, :3] + state.pose.root

    @property
    def contact_centres(self) -> Array:
        return self.tracked_points[self.character.patch_count :]

    def carry(self, link: int, point: Array, mass: float) -> None:
        """Add a point `mass` [kg] at `point` (3,) of the link's frame to M and h. The momenta stay the body's own."""
        load = self.points(np.array([link]), self.placement.points(np.array([link]), point))
        self.mass_matrix = self.mass_matrix + mass * load.jacobians[0].T @ load.jacobians[0]
        self.bias = self.bias + mass * (load.drifts[0] - self.gravity) @ load.jacobians[0]

    def on_pelvis(self, wrenches: Array) -> Array:
        """(K, n) generalised forces of wrenches (K, 6) on the pelvis: torque then force, in world axes."""
        forces = np.zeros((len(wrenches), self.character.dof_count))
        forces[:, :3], forces[:, 3:6] = wrenches[:, 3:], wrenches[:, :3] @ self.pose.joints[0]
        return forces

    def points(self, links: Array, places: Array) -> PointMotion:
        """Of the links' points that are at `places` (K, 3)."""
        arms, size = np.empty((len(links), 4)), len(self.velocity)
        arms[:, :3], arms[:, 3] = places - self.pose.root, 1.0
        jacobians = arms.dot(_POINT).reshape(-1, 6).dot(self.screws.T).reshape(-1, 3, size)
        jacobians *= self.character.moved_by.take(links, 0)[:, None]
        velocities = jacobians.reshape(-1, size).dot(self.velocity).reshape(-1, 3)
        return PointMotion(places, jacobians, velocities, rotate(self._drifts.take(links, 0), arms)[:, :3])

    def point_motion(self, links: Array, places: Array) -> tuple[Array, Array]:
        """Only the velocities and the drifts."""
        points = self.points(links, places)
        return points.velocities, points.drifts
