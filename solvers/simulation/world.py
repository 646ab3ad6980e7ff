"""A pybullet world: the scenery, the multibodies in it, and what they can sense of it."""

from dataclasses import dataclass, replace
from types import TracebackType
from typing import Self

import numpy as np
import pybullet

from ..body.character import Character
from ..job import Array, Collider, Job
from .bodies import Engine
from .grips import Hand, HandState
from .multibody import Multibody
from .scenery import Scenery
from .timeline import is_animated, is_fixed


@dataclass(frozen=True)
class Command:
    """What acts on one multibody during one control step."""

    torques: Array  # (n - 6,) [N m]
    pelvis_wrench: Array | None = None  # (6,) torque then force, in world axes: the assist
    pushes: tuple[tuple[int, Array], ...] = ()  # link, and force [N] in world axes
    # Set on a step that a roll-back leads to. pybullet cannot restore the order of its cached contacts, so they are
    # dropped there, in a replay as in the rollout.
    forget_contacts: bool = False


@dataclass(frozen=True)
class Touch:
    """One contact of a multibody."""

    link: int
    other: str  # the collider's or the other character's name
    normal: Array  # (3,) towards the multibody
    force: float  # [N]


@dataclass(frozen=True)
class SavedWorld:
    """A moment to go back to."""

    handle: int  # pybullet's
    step_count: int
    hands: list[HandState]
    commands: list[Command]
    tiles: dict[int, int]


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
        engine = Engine(self._client, self.dt / substeps, self.dt / substeps * job.fps, self.gravity)
        self.scenery = Scenery(engine, job.first_frame)
        self.multibodies: list[Multibody] = []
        self._commands: list[Command] = []
        self._hands: dict[tuple[int, int], Hand] = {}
        self.add_colliders(job.colliders)

    def add_colliders(self, colliders: tuple[Collider, ...]) -> None:
        self.scenery.add(colliders)
        self.scenery.make_room_for(len(self.multibodies))
        everything = self.scenery.colliders
        self.job = replace(self.job, colliders=tuple(everything))
        self.names = [collider.name for collider in everything]
        self.is_still = all(map(is_fixed, everything))
        # The last entry answers for a ray that hits nothing.
        self.frictions = np.array([*(collider.friction for collider in everything), 1.0])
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

    def add(self, character: Character) -> Multibody:
        """Add the next performer's multibody, with its grips."""
        # A contact's restitution is the product of its two bodies'. At 1, legs that brush spring apart and do not
        # snag, and nothing else bounces; but a collider with any of its own would be a trampoline.
        restitution = 0.0 if any(collider.restitution > 0 for collider in self.job.colliders) else 1.0
        multibody, performers = Multibody(self._client, character, restitution), self.job.performers
        grips = performers[len(self.multibodies)].grips if len(self.multibodies) < len(performers) else ()
        self.multibodies.append(multibody)
        self.scenery.make_room_for(len(self.multibodies))
        for index, grip in enumerate(grips):
            collider = self.scenery.named(grip.collider, grip.first_frame - self.job.first_frame)
            hand = Hand(multibody, grip, grip.company(grips) == 1, self.scenery, collider)
            self._hands[index, len(self.multibodies)] = hand
        return multibody

    def felt_push(self, character: Character) -> Array:
        """(3,) [N] the pushes on that character in the step just gone."""
        felt = np.zeros(3)
        for multibody, command in zip(self.multibodies, self._commands, strict=False):
            if multibody.character is character:
                for _, force in command.pushes:
                    felt += force
        return felt

    def hands_of(self, character: Character) -> dict[int, Hand]:
        """That character's hands, by the index of their grip."""
        return {index: hand for (index, _), hand in self._hands.items() if hand.multibody.character is character}

    def step(self, commands: list[Command]) -> None:
        """Advance one control step, with one command for each multibody."""
        torques = [
            multibody.split(command.torques) for multibody, command in zip(self.multibodies, commands, strict=True)
        ]
        if commands[0].forget_contacts:
            self.scenery.forget_contacts()
            for multibody in self.multibodies:
                multibody.forget_contacts()
        for substep in range(self.substeps):
            self.seek(self.time + self.dt * substep / self.substeps)
            if not substep:
                self.scenery.prepare(self.multibodies, self.substeps)
            self.scenery.drive()
            for hand in self._hands.values():
                if not substep:
                    hand.update(self.job.first_frame + self.time * self.job.fps)
                hand.drive()
            for multibody, command, split in zip(self.multibodies, commands, torques, strict=True):
                multibody.drive(split)
                for link, force in command.pushes:
                    multibody.push(link, force)
                if command.pelvis_wrench is not None:
                    multibody.twist(command.pelvis_wrench[:3])
                    multibody.push(0, command.pelvis_wrench[3:])
            pybullet.stepSimulation(physicsClientId=self._client)
            for hand in self._hands.values():
                hand.turn_limit()
        self.step_count, self._commands = self.step_count + 1, commands
        self.scenery.frame = self.time * self.job.fps

    def seek(self, time: float) -> None:
        """Have the animated colliders as they are at `time` [s]."""
        self.scenery.seek(time * self.job.fps)

    def is_animated(self, collider: int) -> bool:
        return collider >= 0 and is_animated(self.job.colliders[collider])

    def carried(self, collider: int, points: Array, since: float, times: Array | list[float]) -> Array:
        """(N, K, 3) where its keys take points (K, 3) that lie on a collider at the time `since`, by N `times` [s]."""
        return self.scenery.carried(collider, points, since * self.job.fps, [time * self.job.fps for time in times])

    def nearest(self, name: str, point: Array, time: float) -> tuple[int, Array]:
        """The collider of that name, and the point (3,) of its surface that is nearest to `point` at `time` [s]."""
        collider = self.scenery.named(name, time * self.job.fps)
        return collider, self.scenery.nearest(collider, point, time * self.job.fps)

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Where segments (K, 3) first meet ground: share of the way, normal and collider; 1 and -1 for a miss."""
        return self.scenery.cast(starts, ends)

    def ground_velocities(self, colliders: Array, points: Array) -> Array:
        """(K, 3) [m/s] of these colliders' surfaces at `points` (K, 3)."""
        velocities = np.zeros_like(points)
        if not self.is_still:
            for collider in set(colliders.tolist()) - {-1}:
                if not is_fixed(self.job.colliders[collider]):
                    on = colliders == collider
                    velocities[on] = self.scenery.velocities(collider, points[on])
        return velocities

    def touches(self, multibody: Multibody) -> list[Touch]:
        """What pressed on a multibody in the last physics step, its own limbs aside."""
        names = {other.body: other.character.name for other in self.multibodies}
        return [
            Touch(
                multibody.ids.index(point[3]),
                names[point[2]] if point[2] in names else self.names[self.scenery.owner(point[2])],
                np.array(point[7]),
                point[9],
            )
            for point in pybullet.getContactPoints(multibody.body, physicsClientId=self._client)
            if point[2] != multibody.body and point[9] > 0
        ]

    def save(self) -> SavedWorld:
        hands = [hand.state for hand in self._hands.values()]
        handle = pybullet.saveState(physicsClientId=self._client)
        return SavedWorld(handle, self.step_count, hands, self._commands, self.scenery.tiles.laid)

    def restore(self, saved: SavedWorld) -> None:
        pybullet.restoreState(saved.handle, physicsClientId=self._client)
        self.step_count, self._commands = saved.step_count, saved.commands
        self.scenery.set_back(self.time * self.job.fps, saved.tiles)
        for hand, state in zip(self._hands.values(), saved.hands, strict=True):
            hand.restore(state)

    def forget(self, saved: SavedWorld) -> None:
        """Free a saved state."""
        pybullet.removeState(saved.handle, physicsClientId=self._client)
