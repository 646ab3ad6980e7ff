"""One character inside a pybullet world."""

from functools import cached_property
from itertools import pairwise
from math import ceil, cos, sin

import numpy as np
import pybullet
from scipy.linalg import block_diag

from ..body.character import Character
from ..body.kinematics import Pose, State
from ..job import Array
from ..maths.rotations import from_xyzw, length, log, rotate, to_xyzw, transposed, unit
from .bodies import SceneryBody
from .boom import attach_boom
from .groups import CHARACTERS, MEETS_ALL, RAYS
from .tiles import Probes
from .urdf import ENGINE_AXES, load_character


class Multibody:
    """A free-floating body with no motors and no damping: only torques, contacts, its joints' stops and gravity act."""

    def __init__(self, client: int, character: Character, restitution: float) -> None:
        self.character, self._client, self._restitution = character, client, restitution
        self.body = load_character(client, character)
        count = len(character.links)
        names = [pybullet.getJointInfo(self.body, j, physicsClientId=client)[1].decode() for j in range(count - 1)]
        self.ids = [-1, *(names.index(link.part) for link in character.links[1:])]  # pybullet's index of each link
        self._joints = self.ids[1:]
        ends = np.searchsorted(character.dof_links[6:], np.arange(1, count + 1)).tolist()
        self._spans = [slice(start, end) for start, end in pairwise(ends)]
        self._hinges = [i for i, span in enumerate(self._spans, 1) if span.stop - span.start == 1]
        # A joint's rotation is `_frames` @ pybullet's @ ENGINE_AXES.T, and its speeds are `_axes` @ pybullet's.
        self._frames = np.array([np.eye(3), *(link.joint.stop_frame @ ENGINE_AXES for link in character.links[1:])])
        self._axes = block_diag(np.eye(0), *(1 if i in self._hinges else ENGINE_AXES for i in range(1, count)))
        self._passes: list[tuple[int, int]] = []  # link, and a collider that does not stop it
        for link, joint in enumerate(self.ids):
            self._prepare(link, joint)
        self.forget_contacts()
        for a, b in zip(*np.triu_indices(count, 1), strict=True):
            is_solid = int(character.solid_pairs is not None and character.solid_pairs[a, b])
            pybullet.setCollisionFilterPair(self.body, self.body, self.ids[a], self.ids[b], is_solid, client)

    def _prepare(self, link: int, joint: int) -> None:
        body, client = self.body, self._client
        pybullet.changeDynamics(body, joint, linearDamping=0, angularDamping=0, physicsClientId=client)
        pybullet.changeDynamics(body, joint, lateralFriction=1, restitution=self._restitution, physicsClientId=client)
        if link in self._hinges:
            pybullet.setJointMotorControl2(body, joint, pybullet.VELOCITY_CONTROL, force=0, physicsClientId=client)
        elif link:
            pybullet.setJointMotorControlMultiDof(
                body, joint, pybullet.POSITION_CONTROL, [0, 0, 0, 1], force=[0, 0, 0], physicsClientId=client
            )

    def forget_contacts(self) -> None:
        """Setting the links' collision groups also drops all that pybullet has cached about their contacts."""
        for joint in self.ids:
            pybullet.setCollisionFilterGroupMask(self.body, joint, CHARACTERS, MEETS_ALL & ~RAYS, self._client)

    def pass_through(self, link: int, collider: int, pieces: list[SceneryBody]) -> None:
        """Let one link go through a collider, which has these bodies."""
        self._passes.append((link, collider))
        for piece in pieces:
            pybullet.setCollisionFilterPair(self.body, piece.body, self.ids[link], piece.link, 0, self._client)

    @cached_property
    def _spheres(self) -> tuple[Array, Array, Array]:
        """Spheres that fill the capsules: links (K,), centres (K, 3) in pybullet's frames for those, and radii."""
        spheres = [
            (index, (centre - link.com) @ ENGINE_AXES, shape.radius)
            for index, link in enumerate(self.character.links)
            for shape in link.shapes
            for centre in np.linspace(shape.start, shape.end, 1 + ceil(length(shape.end - shape.start) / shape.radius))
        ]
        links, centres, radii = map(np.array, zip(*spheres, strict=True))
        return links, centres, radii

    @property
    def probe_links(self) -> Array:
        """(K,) the link of each of the `probes`."""
        return self._spheres[0]

    @cached_property
    def reach(self) -> float:
        """[m] from the root, beyond which no part of the body can be."""
        character, (links, centres, radii) = self.character, self._spheres
        joints = np.zeros(len(character.links))
        for index, link in enumerate(character.links[1:], 1):
            joints[index] = joints[link.parent] + length(link.offset)
        return float((joints[links] + length(centres + character.coms[links] @ ENGINE_AXES) + radii).max())

    def root(self) -> Array:
        return np.array(pybullet.getBasePositionAndOrientation(self.body, physicsClientId=self._client)[0])

    def probes(self, colliders: int) -> Probes:
        """The body's shapes as they are now, for contact with meshes that change shape, among that many colliders."""
        body, client, (links, centres, radii) = self.body, self._client, self._spheres
        base = pybullet.getBasePositionAndOrientation(body, physicsClientId=client)
        rows = [sum((*base, *pybullet.getBaseVelocity(body, physicsClientId=client)), ())]
        states = pybullet.getLinkStates(body, self._joints, 1, 1, physicsClientId=client)
        table = np.array(rows + [state[0] + state[1] + state[6] + state[7] for state in states])
        places = table[links, :3] + rotate(from_xyzw(table[:, 3:7])[links], centres)
        speeds = length(table[:, 7:10])[links] + length(table[:, 10:])[links] * length(centres)
        solid = np.ones((len(links), colliders), bool)
        for link, collider in self._passes:
            solid[links == link, collider] = False
        return Probes(places, radii, speeds, radii / 2, table[np.maximum(self.character.parents[links], 0), :3], solid)

    def state(self) -> State:
        root, turn = pybullet.getBasePositionAndOrientation(self.body, physicsClientId=self._client)
        linear, angular = pybullet.getBaseVelocity(self.body, physicsClientId=self._client)
        turns, speeds = [*turn], [*linear, *angular]
        states = pybullet.getJointStatesMultiDof(self.body, self._joints, physicsClientId=self._client)
        for position, speed, _, _ in states or ():
            turns += position if len(position) == 4 else (sin(position[0] / 2), 0.0, 0.0, cos(position[0] / 2))
            speeds += speed
        joints = (self._frames @ from_xyzw(np.array(turns).reshape(-1, 4))).reshape(-1, 3).dot(ENGINE_AXES.T)
        joints, velocity = joints.reshape(-1, 3, 3), np.array(speeds)
        velocity[3:6], velocity[6:] = velocity[3:6].dot(joints[0]), self._axes.dot(velocity[6:])
        return State(Pose(np.array(root), joints), velocity)

    def begin(self, state: State) -> None:
        """Put the multibody in its first state. Once only."""
        self.set_state(state)
        if self.character.plane is not None:
            attach_boom(self._client, self.body, self.character.plane, state)

    def set_state(self, state: State) -> None:
        """Never within a rollout."""
        body, client = self.body, self._client
        # Rounded, so that the same job starts from the very same bits each time.
        own = to_xyzw(transposed(self._frames) @ state.pose.joints @ ENGINE_AXES)
        root, quaternions, velocity = (np.round(values, 9) for values in (state.pose.root, own, state.velocity))
        turns, pose = unit(quaternions).tolist(), Pose(root, from_xyzw(unit(quaternions)))
        pybullet.resetBasePositionAndOrientation(body, pose.root.tolist(), turns[0], physicsClientId=client)
        angular = pose.joints[0] @ ENGINE_AXES.T @ velocity[3:6]
        pybullet.resetBaseVelocity(body, velocity[:3].tolist(), angular.tolist(), physicsClientId=client)
        for link, span in enumerate(self._spans, 1):
            position = [float(log(pose.joints[link])[0])] if link in self._hinges else turns[link]
            speed = (velocity[6:] @ self._axes)[span].tolist()
            pybullet.resetJointStateMultiDof(body, self.ids[link], position, speed, physicsClientId=client)

    def split(self, torques: Array) -> list[list[float]]:
        """Joint torques (n - 6,) [N m] in the form that `drive` takes."""
        flat = torques.dot(self._axes).tolist()
        return [flat[span] for span in self._spans]

    def drive(self, torques: list[list[float]]) -> None:
        """Apply joint torques for the next physics step."""
        pybullet.setJointMotorControlMultiDofArray(
            self.body, self._joints, pybullet.TORQUE_CONTROL, forces=torques, physicsClientId=self._client
        )

    def push(self, link: int, force: Array) -> None:
        """Apply a force [N] in world axes at a link's centre of mass for the next physics step."""
        if link:
            centre = pybullet.getLinkState(self.body, self.ids[link], 0, 1, physicsClientId=self._client)[0]
        else:
            centre = pybullet.getBasePositionAndOrientation(self.body, physicsClientId=self._client)[0]
        pybullet.applyExternalForce(
            self.body, self.ids[link], force.tolist(), centre, pybullet.WORLD_FRAME, physicsClientId=self._client
        )

    def twist(self, torque: Array) -> None:
        """Apply a torque [N m] in world axes to the pelvis for the next physics step."""
        pybullet.applyExternalTorque(self.body, -1, torque.tolist(), pybullet.WORLD_FRAME, physicsClientId=self._client)
