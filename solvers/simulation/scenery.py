"""The colliders inside a pybullet world: fixed meshes, animated meshes and props."""

from dataclasses import dataclass

import numpy as np
import pybullet
from scipy.spatial import ConvexHull, QhullError

from ..job import Array, Collider
from ..rotations import from_xyzw, log, slerp, to_xyzw, transposed
from .groups import FIGURES, GROUND, SCENERY

_TRIANGLES_IN_A_SHAPE = 40_000  # pybullet takes at most 131,072 vertices in one call
_STEADY_MASS = 1e5  # [kg] of an animated collider, which nothing on it can slow
_STANDABLE_SPAN = 1.0  # [m] a prop that is smaller than this both ways is kicked aside, not stepped on


def motion_at(motion: Array, frame: float) -> Array:
    """(4, 4) between the transforms (F, 4, 4) of whole frames, counted from 0.

    Positions follow a quadratic B-spline, so that what rides on a lift is not jolted at every frame.
    """
    last = len(motion) - 1
    frame = min(max(frame, 0.0), last)
    before, nearest = min(int(frame), max(last - 1, 0)), round(frame)
    transform = np.eye(4)
    transform[:3, :3] = slerp(motion[before, :3, :3], motion[min(before + 1, last), :3, :3], frame - before)
    middle = min(max(nearest, 1), last - 1)
    if last < 2:
        transform[:3, 3] = motion[0, :3, 3] + frame * (motion[-1, :3, 3] - motion[0, :3, 3])
        return transform
    low, mid, high = motion[middle - 1 : middle + 2, :3, 3]
    along = frame - middle
    bend = (along**2 + 0.25) / 2 if abs(along) <= 0.5 else abs(along) / 2
    transform[:3, 3] = mid + along * (high - low) / 2 + bend * (high - 2 * mid + low)
    return transform


@dataclass(frozen=True)
class Piece:
    """One pybullet body of a collider."""

    body: int
    collider: int  # index among the job's colliders
    rest: Array  # (4, 4) the body's frame when the collider's vertices are where the job gives them
    link: int
    group: int


class Scenery:
    """Builds the colliders and moves those that are animated."""

    def __init__(self, client: int, first_frame: int) -> None:
        self._client, self._first_frame = client, first_frame
        self.colliders: list[Collider] = []
        self.pieces: list[Piece] = []
        self._animated: list[Piece] = []

    def add(self, collider: Collider) -> None:
        self.colliders.append(collider)
        index = len(self.colliders) - 1
        pieces = [self._prop(index)] if collider.mass > 0 else self._meshes(index)
        self.pieces += pieces
        self._animated += pieces if collider.motion is not None else []

    def _meshes(self, index: int) -> list[Piece]:
        collider, pieces = self.colliders[index], []
        centre = np.zeros(3) if collider.motion is None else collider.vertices.mean(axis=0)
        for first in range(0, len(collider.triangles), _TRIANGLES_IN_A_SHAPE):
            used, corners = np.unique(collider.triangles[first : first + _TRIANGLES_IN_A_SHAPE], return_inverse=True)
            shape = pybullet.createCollisionShape(
                pybullet.GEOM_MESH,
                vertices=(collider.vertices[used] - centre).tolist(),
                indices=corners.ravel().tolist(),
                physicsClientId=self._client,
            )
            steady = collider.motion is not None
            inertia = np.full(3, 1e3 * _STEADY_MASS) if steady else None
            pieces.append(self._body(index, shape, _STEADY_MASS * steady, centre, np.eye(3), inertia, SCENERY | GROUND))
        return pieces

    def _prop(self, index: int) -> Piece:
        collider = self.colliders[index]
        corners, centre, axes, inertia = _solid(collider.vertices)
        local = (corners - (centre if collider.hinge is None else collider.hinge.point)) @ axes
        shape = pybullet.createCollisionShape(pybullet.GEOM_MESH, vertices=local.tolist(), physicsClientId=self._client)
        if collider.hinge is not None:
            return self._hinged(index, shape, centre, axes, inertia * collider.mass)
        group = SCENERY | GROUND * bool(np.ptp(corners[:, :2], axis=0).max() >= _STANDABLE_SPAN)
        return self._body(index, shape, collider.mass, centre, axes, inertia * collider.mass, group)

    def _body(
        self, index: int, shape: int, mass: float, centre: Array, axes: Array, inertia: Array | None, group: int
    ) -> Piece:
        body = pybullet.createMultiBody(
            mass, shape, -1, centre.tolist(), to_xyzw(axes).tolist(), physicsClientId=self._client
        )
        return self._finish(index, body, -1, centre, axes, inertia, group)

    def _hinged(self, index: int, shape: int, centre: Array, axes: Array, inertia: Array) -> Piece:
        collider = self.colliders[index]
        assert collider.hinge is not None
        arm, upright = (centre - collider.hinge.point) @ axes, [0, 0, 0, 1]
        body = pybullet.createMultiBody(
            basePosition=collider.hinge.point,
            baseOrientation=to_xyzw(axes).tolist(),
            linkMasses=[collider.mass],
            linkCollisionShapeIndices=[shape],
            linkVisualShapeIndices=[-1],
            linkPositions=[[0, 0, 0]],
            linkOrientations=[upright],
            linkInertialFramePositions=[arm.tolist()],
            linkInertialFrameOrientations=[upright],
            linkParentIndices=[0],
            linkJointTypes=[pybullet.JOINT_REVOLUTE],
            linkJointAxis=[(np.array(collider.hinge.axis) @ axes).tolist()],
            physicsClientId=self._client,
        )
        pybullet.setJointMotorControl2(body, 0, pybullet.VELOCITY_CONTROL, force=0, physicsClientId=self._client)
        if collider.hinge.limits is not None:
            low, high = collider.hinge.limits
            pybullet.changeDynamics(body, 0, jointLowerLimit=low, jointUpperLimit=high, physicsClientId=self._client)
        return self._finish(index, body, 0, centre, axes, inertia, SCENERY | GROUND)

    def _finish(
        self, index: int, body: int, link: int, centre: Array, axes: Array, inertia: Array | None, group: int
    ) -> Piece:
        collider = self.colliders[index]
        pybullet.changeDynamics(
            body,
            link,
            lateralFriction=collider.friction,
            restitution=collider.restitution,
            linearDamping=0,
            angularDamping=0.02 * (collider.mass > 0),
            physicsClientId=self._client,
            **({} if inertia is None else {"localInertiaDiagonal": inertia.tolist()}),
        )
        pybullet.setCollisionFilterGroupMask(body, link, group, FIGURES | SCENERY, physicsClientId=self._client)
        rest = np.eye(4)
        rest[:3, :3], rest[:3, 3] = axes, centre
        piece = Piece(body, index, rest, link, group)
        if collider.mass == 0:  # an animated mesh passes through the others
            for other in self.pieces:
                still = collider.motion is None and self.colliders[other.collider].motion is None
                if self.colliders[other.collider].mass == 0 and not still:
                    pybullet.setCollisionFilterPair(body, other.body, -1, -1, 0, physicsClientId=self._client)
        return piece

    def animate(self, frame: float, frames_a_step: float, dt: float, gravity: Array) -> None:
        """Put the animated colliders where they are at `frame`, counted from 0, moving as they do in the next step."""
        for piece in self._animated:
            collider = self.colliders[piece.collider]
            assert collider.motion is not None
            released = collider.release_frame is None or frame > collider.release_frame - self._first_frame
            if collider.hinge is not None or (collider.mass > 0 and released):
                continue
            now, soon = (motion_at(collider.motion, at) @ piece.rest for at in (frame, frame + frames_a_step))
            linear = (soon[:3, 3] - now[:3, 3]) / dt - gravity * dt  # the step adds gravity back
            angular = log(soon[:3, :3] @ now[:3, :3].T) / dt
            pybullet.resetBasePositionAndOrientation(
                piece.body, now[:3, 3].tolist(), to_xyzw(now[:3, :3]).tolist(), physicsClientId=self._client
            )
            pybullet.resetBaseVelocity(piece.body, linear.tolist(), angular.tolist(), physicsClientId=self._client)

    def forget_contacts(self) -> None:
        """See `Figure.forget_contacts`."""
        for piece in self.pieces:
            pybullet.setCollisionFilterGroupMask(
                piece.body, piece.link, piece.group, FIGURES | SCENERY, physicsClientId=self._client
            )

    def frame_and_twist(self, piece: Piece) -> tuple[Array, Array, Array]:
        """The body's frame (4, 4), and its linear and angular velocity (3,), now."""
        if self.colliders[piece.collider].hinge is None:
            position, turn = pybullet.getBasePositionAndOrientation(piece.body, physicsClientId=self._client)
            linear, angular = pybullet.getBaseVelocity(piece.body, physicsClientId=self._client)
        else:
            position, turn, *_, linear, angular = pybullet.getLinkState(
                piece.body, 0, 1, 1, physicsClientId=self._client
            )
        frame = np.eye(4)
        frame[:3, :3], frame[:3, 3] = from_xyzw(np.array(turn)), position
        return frame, np.array(linear), np.array(angular)

    def prop_transforms(self) -> dict[int, Array]:
        """Collider index -> (4, 4) transform of its vertices now, for each prop."""
        props = (piece for piece in self.pieces if self.colliders[piece.collider].mass > 0)
        return {piece.collider: self.frame_and_twist(piece)[0] @ np.linalg.inv(piece.rest) for piece in props}


def _solid(vertices: Array) -> tuple[Array, Array, Array, Array]:
    """A convex hull's corners (K, 3), centre (3,), principal axes (3, 3) and inertia for one kilogram (3,)."""
    try:
        hull = ConvexHull(vertices)
    except QhullError:  # flat: give it a little thickness
        hull = ConvexHull((vertices[:, None] + 0.002 * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3))
    corners = hull.points[hull.vertices]
    apex = corners.mean(axis=0)
    faces = hull.points[hull.simplices] - apex
    shares = np.abs(np.linalg.det(faces))
    shares /= shares.sum()
    sums = faces.sum(axis=1)
    centre = shares @ sums / 4
    spread = np.tensordot(shares, transposed(faces) @ faces + sums[:, :, None] * sums[:, None, :], 1) / 20
    moments, axes = np.linalg.eigh(spread - np.outer(centre, centre))
    return corners, apex + centre, axes * np.sign(np.linalg.det(axes)), moments.sum() - moments
