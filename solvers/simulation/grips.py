"""Hands that take hold of colliders: joints that close when the hand is there, and slip beyond a force."""

from dataclasses import dataclass

import numpy as np
import pybullet

from ..job import Array, Grip
from ..rotations import from_xyzw, length, to_xyzw
from .figure import Figure
from .scenery import Piece, Scenery

_CATCH = 0.05  # [m] from the hand's surface, within which it closes
_SLIPPED = 0.15  # [m] that the hand may be pulled from its hold before it has lost it


@dataclass(frozen=True)
class Grasp:
    """A closed hand."""

    pivot: Array  # (3,) [m] in the frame of the piece that it holds
    turn: Array  # (4,) xyzw of the hand in that frame
    load_centre: Array  # (3,) [m] in the hand's link: where a carried prop's weight acts


@dataclass(frozen=True)
class HandState:
    """A grip is open, then closed, and then over."""

    grasp: Grasp | None = None
    closed_at: float | None = None  # [frame]
    slipped_at: float | None = None


class Hand:
    """One grip of one figure. All that it does follows from the state, so a replay repeats it."""

    def __init__(self, client: int, figure: Figure, grip: Grip, alone: bool, scenery: Scenery, piece: Piece) -> None:
        """A hand that is `alone` on a prop holds it rigidly. Otherwise it lets the object turn."""
        self.grip, self.figure, self.piece, self.state = grip, figure, piece, HandState()
        self._client, self._scenery = client, scenery
        character, collider = figure.character, scenery.colliders[piece.collider]
        self.link = character.nearest_link(grip.part)
        self._rigid = alone and collider.mass > 0 and collider.hinge is None
        self._ends = figure.body, piece.body, figure.ids[self.link], piece.link
        self._palm = character.palm(self.link) - character.coms[self.link]
        kind = pybullet.JOINT_FIXED if self._rigid else pybullet.JOINT_POINT2POINT
        self._joint = pybullet.createConstraint(
            figure.body,
            self._ends[2],
            piece.body,
            self._ends[3],
            kind,
            [0, 0, 0],
            self._palm.tolist(),
            [0, 0, 0],
            physicsClientId=client,
        )
        for link in (self.link, character.parents[self.link]):  # fingers go round what a capsule would bump
            pybullet.setCollisionFilterPair(
                figure.body, piece.body, figure.ids[link], self._ends[3], 0, physicsClientId=client
            )
        self.restore(self.state)

    def restore(self, state: HandState) -> None:
        self.state, grasp = state, state.grasp
        if grasp is None:
            pybullet.changeConstraint(self._joint, maxForce=0, physicsClientId=self._client)
        else:
            pybullet.changeConstraint(
                self._joint, grasp.pivot.tolist(), grasp.turn.tolist(), self.grip.strength, physicsClientId=self._client
            )

    def update(self, frame: float) -> None:
        """Close, keep hold or let go, for the step that begins at this frame of the scene."""
        state, wanted = self.state, self.grip.first_frame <= frame + 1e-6 and frame <= self.grip.last_frame
        if state.grasp is None and (state.closed_at is not None or not wanted):
            return
        centre, turn = pybullet.getLinkState(self.figure.body, self._ends[2], 0, 1, physicsClientId=self._client)[:2]
        hand, held = from_xyzw(np.array(turn)), self._scenery.frame_and_twist(self.piece)[0]
        pivot = (centre + hand @ self._palm - held[:3, 3]) @ held[:3, :3]
        if state.grasp is not None:
            if not wanted or length(pivot - state.grasp.pivot) > _SLIPPED:
                self.restore(HandState(None, state.closed_at, frame if wanted else None))
        elif pybullet.getClosestPoints(*self._ends[:2], _CATCH, *self._ends[2:], physicsClientId=self._client):
            load = (held[:3, 3] - centre) @ hand if self._rigid else self._palm
            grasp = Grasp(pivot, to_xyzw(held[:3, :3].T @ hand), load + self.figure.character.coms[self.link])
            self.restore(HandState(grasp, frame))
