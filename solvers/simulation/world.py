"""A pybullet world: the scenery, the figures in it, and what they can sense of it."""

from dataclasses import dataclass, replace
from types import TracebackType
from typing import Self

import numpy as np
import pybullet

from ..body.character import Character
from ..job import Array, Collider, Job
from ..rotations import cross
from .figure import Figure
from .grips import Hand, HandState
from .groups import GROUND
from .scenery import Scenery, motion_at

_RAYS_IN_A_BATCH = 8000


@dataclass(frozen=True)
class Command:
    """What acts on one figure during one control step."""

    torques: Array  # (n - 6,) [N m]
    pelvis_wrench: Array | None = None  # (6,) torque then force, in world axes: the assist
    pushes: tuple[tuple[int, Array], ...] = ()  # link, and force [N] in world axes
    # Set on a step that a roll-back leads to. pybullet cannot restore the order of its cached contacts, so they are
    # dropped there, in a replay as in the rollout.
    forget_contacts: bool = False


@dataclass(frozen=True)
class Touch:
    """One contact of a figure."""

    link: int
    other: str  # the collider's or the other character's name
    normal: Array  # (3,) towards the figure
    force: float  # [N]


@dataclass(frozen=True)
class SavedWorld:
    """A moment to go back to."""

    handle: int  # pybullet's
    step_count: int
    hands: list[HandState]
    commands: list[Command]


class World:
    """Time advances in control steps, each of which holds its commands over `substeps` physics steps."""

    def __init__(self, job: Job, substeps: int = 2) -> None:
        self.job, self.substeps, self.gravity = job, substeps, np.array(job.gravity, float)
        self.steps_a_frame = max(1, round(job.control_rate / job.fps))
        self.dt = 1 / (job.fps * self.steps_a_frame)  # [s] of a control step
        self.step_count = 0
        self._client: int = pybullet.connect(pybullet.DIRECT)
        pybullet.setGravity(*job.gravity, physicsClientId=self._client)
        pybullet.setPhysicsEngineParameter(
            fixedTimeStep=self.dt / substeps,
            numSolverIterations=50,
            deterministicOverlappingPairs=1,
            enableFileCaching=0,
            physicsClientId=self._client,
        )
        self.scenery = Scenery(self._client, job.first_frame)
        self.figures: list[Figure] = []
        self._commands: list[Command] = []
        self._hands: dict[tuple[int, int], Hand] = {}
        self.add_colliders(job.colliders)

    def add_colliders(self, colliders: tuple[Collider, ...]) -> None:
        for collider in colliders:
            self.scenery.add(collider)
        everything = self.scenery.colliders
        self.job = replace(self.job, colliders=tuple(everything))
        self.names = [collider.name for collider in everything]
        self.is_still = all(collider.motion is None and collider.mass == 0 for collider in everything)
        # The last entries answer for a ray that hits nothing.
        self.frictions = np.array([*(collider.friction for collider in everything), 1.0])
        self._colliders = np.full(max((piece.body for piece in self.scenery.pieces), default=0) + 2, -1)
        for piece in self.scenery.pieces:
            self._colliders[piece.body] = piece.collider
        self.seek(0.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        pybullet.disconnect(physicsClientId=self._client)

    @property
    def time(self) -> float:
        """[s] since the first frame."""
        return self.step_count * self.dt

    @property
    def steps_left_in_frame(self) -> int:
        """Control steps, the coming one included."""
        return self.steps_a_frame - self.step_count % self.steps_a_frame

    @property
    def is_quiet(self) -> bool:
        """Whether one character is all that moves."""
        return self.is_still and len(self.job.performers) == 1

    def add(self, character: Character) -> Figure:
        """Add the next performer's figure, with its grips."""
        figure, performers = Figure(self._client, character), self.job.performers
        grips = performers[len(self.figures)].grips if len(self.figures) < len(performers) else ()
        self.figures.append(figure)
        for index, grip in enumerate(grips):
            piece = next(piece for piece in self.scenery.pieces if self.names[piece.collider] == grip.collider)
            self._hands[index, len(self.figures)] = Hand(
                self._client, figure, grip, grip.company(grips) == 1, self.scenery, piece
            )
        return figure

    def felt_push(self, character: Character) -> Array:
        """(3,) [N] the pushes on that character in the step just gone."""
        felt = np.zeros(3)
        for figure, command in zip(self.figures, self._commands, strict=False):
            if figure.character is character:
                for _, force in command.pushes:
                    felt += force
        return felt

    def hands_of(self, character: Character) -> dict[int, Hand]:
        """That character's hands, by the index of their grip."""
        return {index: hand for (index, _), hand in self._hands.items() if hand.figure.character is character}

    def step(self, commands: list[Command]) -> None:
        """Advance one control step, with one command for each figure."""
        torques = [figure.split(command.torques) for figure, command in zip(self.figures, commands, strict=True)]
        if commands[0].forget_contacts:
            self.scenery.forget_contacts()
            for figure in self.figures:
                figure.forget_contacts()
        for hand in self._hands.values():
            hand.update(self.job.first_frame + self.time * self.job.fps)
        for substep in range(self.substeps):
            self.seek(self.time + self.dt * substep / self.substeps)
            for figure, command, split in zip(self.figures, commands, torques, strict=True):
                figure.drive(split)
                for link, force in command.pushes:
                    figure.push(link, force)
                if command.pelvis_wrench is not None:
                    figure.twist(command.pelvis_wrench[:3])
                    figure.push(0, command.pelvis_wrench[3:])
            pybullet.stepSimulation(physicsClientId=self._client)
        self.step_count, self._commands = self.step_count + 1, commands

    def seek(self, time: float) -> None:
        """Put the animated colliders where they are at `time` [s]."""
        dt = self.dt / self.substeps
        self.scenery.animate(time * self.job.fps, dt * self.job.fps, dt, self.gravity)

    def is_animated(self, collider: int) -> bool:
        return collider >= 0 and self.job.colliders[collider].motion is not None

    def motion(self, collider: int, time: float) -> Array:
        """(4, 4) where its animation has taken a collider at `time` [s]."""
        motion = self.job.colliders[collider].motion
        return np.eye(4) if motion is None else motion_at(motion, time * self.job.fps)

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Where segments (K, 3) first meet ground: share of the way, normal and collider; 1 and -1 for a miss."""
        hits: list[tuple[int, int, float, Array, Array]] = []
        for first in range(0, len(starts), _RAYS_IN_A_BATCH):
            batch = slice(first, first + _RAYS_IN_A_BATCH)
            hits += pybullet.rayTestBatch(
                starts[batch].tolist(), ends[batch].tolist(), collisionFilterMask=GROUND, physicsClientId=self._client
            )
        table = np.array([(body, share, *normal) for body, _, share, _, normal in hits]).reshape(-1, 5)
        return table[:, 1], table[:, 2:], self._colliders[table[:, 0].astype(int)]

    def ground_velocities(self, colliders: Array, points: Array) -> Array:
        """(K, 3) [m/s] of these colliders' surfaces at `points` (K, 3)."""
        velocities = np.zeros_like(points)
        if not self.is_still:
            for piece in self.scenery.pieces:
                if (on := colliders == piece.collider).any():
                    frame, linear, angular = self.scenery.frame_and_twist(piece)
                    velocities[on] = linear + cross(angular, points[on] - frame[:3, 3])
        return velocities

    def touches(self, figure: Figure) -> list[Touch]:
        """What pressed on a figure in the last physics step, its own limbs aside."""
        names = {other.body: other.character.name for other in self.figures}
        names |= {piece.body: self.job.colliders[piece.collider].name for piece in self.scenery.pieces}
        return [
            Touch(figure.ids.index(point[3]), names[point[2]], np.array(point[7]), point[9])
            for point in pybullet.getContactPoints(figure.body, physicsClientId=self._client)
            if point[2] != figure.body and point[9] > 0
        ]

    def save(self) -> SavedWorld:
        hands = [hand.state for hand in self._hands.values()]
        return SavedWorld(pybullet.saveState(physicsClientId=self._client), self.step_count, hands, self._commands)

    def restore(self, saved: SavedWorld) -> None:
        pybullet.restoreState(saved.handle, physicsClientId=self._client)
        self.step_count, self._commands = saved.step_count, saved.commands
        for hand, state in zip(self._hands.values(), saved.hands, strict=True):
            hand.restore(state)

    def forget(self, saved: SavedWorld) -> None:
        """Free a saved state."""
        pybullet.removeState(saved.handle, physicsClientId=self._client)
