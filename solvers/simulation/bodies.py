"""The pybullet bodies of the scenery, and how keys move one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pybullet

from ..job import Array
from ..maths.rotations import from_xyzw, log, to_xyzw
from .timeline import Timeline

_STEADY_MASS = 1e5  # [kg] of an animated body, which nothing on it can slow
_PROBE = 1e-3  # [m] radius of the sphere that stands for a point
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_OUT_OF_THE_WAY = 1e5  # [m] under the scene


@dataclass(frozen=True)
class SceneryBody:
    """One pybullet body of a collider."""

    body: int
    collider: int  # index among the job's colliders
    rest: Array  # (4, 4) the body's frame when the collider's vertices are where the job gives them
    link: int
    group: int
    mask: int


@dataclass(frozen=True)
class Kinematics:
    """A body at one moment."""

    frame: Array  # (4, 4)
    linear: Array  # (3,) [m/s]
    angular: Array  # (3,) [rad/s]


@dataclass(frozen=True)
class Engine:
    """A pybullet client, and its physics step."""

    client: int
    dt: float  # [s]
    frames: float  # the same time in frames
    gravity: Array  # (3,) [m/s^2]

    def steady_body(self, shape: int, centre: Array) -> int:
        """A body for `put` to move. It needs a mass, since pybullet takes any other to stand still."""
        body: int = pybullet.createMultiBody(_STEADY_MASS, shape, -1, centre.tolist(), physicsClientId=self.client)
        pybullet.changeDynamics(
            body,
            -1,
            linearDamping=0,
            angularDamping=0,
            localInertiaDiagonal=[1e3 * _STEADY_MASS] * 3,
            physicsClientId=self.client,
        )
        return body

    def keyed(self, piece: SceneryBody, timeline: Timeline, frame: float) -> Kinematics:
        """Where its keys have a piece at `frame`, moving as it does in the next step."""
        now, soon = (timeline.transform(at) @ piece.rest for at in (frame, frame + self.frames))
        return Kinematics(now, (soon[:3, 3] - now[:3, 3]) / self.dt, log(soon[:3, :3] @ now[:3, :3].T) / self.dt)

    def put(self, body: int, state: Kinematics) -> None:
        position, turn = state.frame[:3, 3].tolist(), to_xyzw(state.frame[:3, :3]).tolist()
        pybullet.resetBasePositionAndOrientation(body, position, turn, physicsClientId=self.client)
        linear = self.before_gravity(state.linear).tolist()
        pybullet.resetBaseVelocity(body, linear, state.angular.tolist(), physicsClientId=self.client)

    def before_gravity(self, velocities: Array) -> Array:
        """What to give a body so that it has these velocities (..., 3) once the step has added gravity."""
        return velocities - self.gravity * self.dt

    def park(self, body: int) -> None:
        """Take a body out of the scene. It cannot be removed: a saved state needs every body that there was."""
        place = (10.0 * body, 0.0, -_OUT_OF_THE_WAY)
        pybullet.resetBasePositionAndOrientation(body, place, _UPRIGHT, physicsClientId=self.client)

    @cached_property
    def _probe(self) -> int:
        return int(pybullet.createCollisionShape(pybullet.GEOM_SPHERE, radius=_PROBE, physicsClientId=self.client))

    def closest(self, piece: SceneryBody, point: list[float], reach: float) -> list[tuple[float, Array]]:
        """The distance [m] and the normal of each of a piece's triangles, or of its hull, within `reach` of a point."""
        probe = {"collisionShapeA": self._probe, "collisionShapePositionA": point, "physicsClientId": self.client}
        return [(each[8] + _PROBE, each[7]) for each in pybullet.getClosestPoints(-1, piece.body, reach, **probe)]

    def observe(self, piece: SceneryBody) -> Kinematics:
        """A piece as pybullet has it."""
        if piece.link < 0:
            position, turn = pybullet.getBasePositionAndOrientation(piece.body, physicsClientId=self.client)
            linear, angular = pybullet.getBaseVelocity(piece.body, physicsClientId=self.client)
        else:
            position, turn, *_, linear, angular = pybullet.getLinkState(
                piece.body, piece.link, 1, 1, physicsClientId=self.client
            )
        frame = np.eye(4)
        frame[:3, :3], frame[:3, 3] = from_xyzw(np.array(turn)), position
        return Kinematics(frame, np.array(linear), np.array(angular))
