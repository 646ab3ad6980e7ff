"""Hands that take hold of colliders: joints that close when the hand is there, and slip beyond a force."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pybullet

from ..job import Array, Grip
from ..maths.rotations import affine, from_xyzw, length, to_xyzw
from .bodies import Kinematics
from .deforming import Spots
from .multibody import Multibody
from .scenery import Scenery
from .urdf import ENGINE_AXES

_CATCH = 0.05  # [m] from the hand's surface, within which it closes
_SLIPPED = 0.15  # [m] that the hand may be pulled from its hold before it has lost it


@dataclass(frozen=True)
class Grasp:
    """A closed hand."""

    pivot: Array  # (3,) [m] in the frame of the body that it holds
    turn: Array  # (4,) xyzw of the hand in that frame
    load_centre: Array  # (3,) [m] in the hand's link: where a carried prop's weight acts
    spot: Spots | None  # where it holds a mesh that changes shape
    axis_share: float = 1 / math.sqrt(3)  # of the grip's strength, that it may use along any one axis


@dataclass(frozen=True)
class HandState:
    """A grip is open, then closed, and then over."""

    grasp: Grasp | None = None
    closed_at: float | None = None  # [frame]
    slipped_at: float | None = None


class Hand:
    """One grip of one multibody. All that it does follows from the state, so a replay repeats it.

    The joint ties the hand to the collider's first piece, since all of them move as one; or, if the collider changes
    shape, to a body of its own that follows the spot which the hand has taken.
    """

    def __init__(self, multibody: Multibody, grip: Grip, alone: bool, scenery: Scenery, collider: int) -> None:
        """A hand that is `alone` on a prop holds it rigidly. Otherwise it lets the object turn."""
        self.grip, self.multibody, self.state = grip, multibody, HandState()
        self._client, self._scenery, self._collider = scenery.engine.client, scenery, collider
        character, held = multibody.character, scenery.colliders[collider]
        self.link = character.nearest_link(grip.part)
        self._id = multibody.ids[self.link]
        self._rigid = alone and held.mass > 0 and held.hinge is None
        self._pieces, self._mesh = scenery.pieces[collider], scenery.meshes.get(collider)
        if self._mesh is None:
            self._body, link = self._pieces[0].body, self._pieces[0].link
            scenery.keep_in_place(collider)
        else:
            self._body, link = scenery.engine.steady_body(-1, np.zeros(3)), -1
        self._palm = (character.palm(self.link) - character.coms[self.link]) @ ENGINE_AXES
        self._joint = pybullet.createConstraint(
            multibody.body,
            self._id,
            self._body,
            link,
            pybullet.JOINT_FIXED if self._rigid else pybullet.JOINT_POINT2POINT,
            [0, 0, 0],
            self._palm.tolist(),
            [0, 0, 0],
            physicsClientId=self._client,
        )
        for own in (self.link, character.parents[self.link]):  # fingers go round what a capsule would bump
            multibody.pass_through(own, collider, self._pieces)
        self.restore(self.state)

    def restore(self, state: HandState) -> None:
        self.state, grasp = state, state.grasp
        if grasp is None:
            pybullet.changeConstraint(self._joint, maxForce=0, physicsClientId=self._client)
        else:
            limit = grasp.axis_share * self.grip.strength
            pivot, turn = grasp.pivot.tolist(), grasp.turn.tolist()
            pybullet.changeConstraint(self._joint, pivot, turn, limit, physicsClientId=self._client)

    def update(self, frame: float) -> None:
        """Close, keep hold or let go, for the control step that begins at this frame of the scene."""
        state, wanted = self.state, self.grip.first_frame <= frame + 1e-6 and frame <= self.grip.last_frame
        if state.grasp is None and (state.closed_at is not None or not wanted):
            return
        multibody, is_there = self.multibody, self._scenery.timelines[self._collider].is_present(self._scenery.frame)
        centre, turn, *_ = pybullet.getLinkState(multibody.body, self._id, 0, 1, physicsClientId=self._client)
        hand = from_xyzw(np.array(turn))
        palm = centre + hand @ self._palm
        if state.grasp is not None:
            held = self._held(state.grasp.spot).frame
            if not wanted or not is_there or length((palm - held[:3, 3]) @ held[:3, :3] - state.grasp.pivot) > _SLIPPED:
                lost_at = frame if is_there else float(math.ceil(frame))  # the first frame without it
                self.restore(HandState(None, state.closed_at, lost_at if wanted else None))
        elif is_there and self._is_within_reach():
            spot = None if self._mesh is None else self._mesh.nearest(palm[None], self._scenery.frame)[1]
            held = self._held(spot).frame
            load = ENGINE_AXES @ ((held[:3, 3] - centre) @ hand if self._rigid else self._palm)
            load += multibody.character.coms[self.link]
            grasp = Grasp((palm - held[:3, 3]) @ held[:3, :3], to_xyzw(held[:3, :3].T @ hand), load, spot)
            self.restore(HandState(grasp, frame))

    def _is_within_reach(self) -> bool:
        multibody = self.multibody
        if self._mesh is not None:
            probes, own = multibody.probes(len(self._scenery.colliders)), multibody.probe_links == self.link
            return bool(len(self._mesh.within(probes.centres[own], probes.radii[own] + _CATCH, self._scenery.frame)[0]))
        return any(
            pybullet.getClosestPoints(
                multibody.body, piece.body, _CATCH, self._id, piece.link, physicsClientId=self._client
            )
            for piece in self._pieces
        )

    def _held(self, spot: Spots | None) -> Kinematics:
        """The body at the joint's other end, now."""
        if self._mesh is None or spot is None:
            return self._scenery.kinematics(self._collider)
        engine, frame = self._scenery.engine, self._scenery.frame
        now, later = (self._mesh.places(spot, at)[0] for at in (frame, frame + engine.frames))
        return Kinematics(affine(np.eye(3), now), (later - now) / engine.dt, np.zeros(3))

    def drive(self) -> None:
        """Before each physics step."""
        if (grasp := self.state.grasp) is not None and grasp.spot is not None:
            self._scenery.engine.put(self._body, self._held(grasp.spot))

    def turn_limit(self) -> None:
        """After each physics step: pybullet limits each axis by itself, so size its cube to the force's direction.

        The cube then meets the sphere of the grip's strength just where the force points.
        """
        if (grasp := self.state.grasp) is not None:
            force = pybullet.getConstraintState(self._joint, physicsClientId=self._client)[:3]
            if (size := math.hypot(*force)) > 0:
                self.restore(replace(self.state, grasp=replace(grasp, axis_share=max(map(abs, force)) / size)))
