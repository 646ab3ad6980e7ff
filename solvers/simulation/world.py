"""A pybullet world: the scenery, the multibodies in it."""

from dataclasses import dataclass, replace
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np
import pybullet

from ..body.character import Character
from ..job import Array, Collider, Job, Vector
from .bodies import Engine
from .grips import Hand, HandState
from .multibody import Multibody
from .scenery import Scenery
from .terrain import SceneTerrain
from .timeline import is_fixed


@dataclass(frozen=True)
class Command:
    """What acts on one multibody during one control step."""

    torques: Array  # (n - 6,) [N m]
    pelvis_wrench: Array | None = None  # (6,) torque then force, in world axes: the assist
    pushes: tuple[tuple[int, Array], ...] = ()  # link, and force [N] in world axes
    # Set on a step that a roll-back leads to. pybullet cannot restore the order of its cached contacts, so they are
    # dropped there, in a replay as in the rollout.
    forget_contacts: bool = False


class Touch(NamedTuple):
    """One contact of a character, as pybullet had it."""

    link: int
    collider: int  # -1 for another character
    point: Vector  # [m]
    normal: Vector  # towards the character
    force: float  # [N]
    other: str  # the collider's or the other character's name


@dataclass(frozen=True)
class SavedWorld:
    """A moment to go back to."""

    handle: int  # pybullet's
    step_count: int
    hands: list[HandState]
    commands: list[Command]
    tiles: dict[int, int]
    touches: dict[int, list[Touch]]


class World:
    """Time advances in control steps, each of which holds its commands over `substeps` physics steps."""

    def __init__(self, job: Job, substeps: int = 2) -> None:
        self.job, self.substeps, self.gravity = job, substeps, np.array(job.gravity, float)
        self.steps_a_frame = max(1, round(job.control_rate / job.fps))
        self.dt = 1 / (job.fps * self.steps_a_frame)  # [s] of a control step
        self.physics_dt, self.step_count = self.dt / substeps, 0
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
        self._touches: dict[int, list[Touch]] = {}  # by the id of the character, once they have been asked for
        self._hands: dict[tuple[int, int], Hand] = {}
        self.add_colliders(job.colliders)

    def add_colliders(self, colliders: tuple[Collider, ...]) -> None:
        self.scenery.add(colliders)
        self.scenery.make_room_for(len(self.multibodies))
        everything = self.scenery.colliders
        self.job = replace(self.job, colliders=tuple(everything))
        self.names, self.is_still = [collider.name for collider in everything], all(map(is_fixed, everything))
        frictions = np.array([*(collider.friction for collider in everything), 1.0])
        self._terrain = SceneTerrain(
            self.scenery, self.job.fps, 0.0, self.gravity, self.names, frictions, self.is_still
        )
        self.seek(0.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.scenery.twins.close()
        pybullet.disconnect(physicsClientId=self._client)

    @property
    def time(self) -> float:
        """[s] since the first frame."""
        return self.step_count * self.dt

    @property
    def terrain(self) -> SceneTerrain:
        """The scene as it is now."""
        return self._terrain.at(self.time)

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
            collider = self.terrain.at((grip.first_frame - self.job.first_frame) / self.job.fps).named(grip.collider)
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
        torques = [each.split(command.torques) for each, command in zip(self.multibodies, commands, strict=True)]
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
        self.step_count, self._commands, self._touches = self.step_count + 1, commands, {}
        self.scenery.frame = self.time * self.job.fps

    def seek(self, time: float) -> None:
        """Have the keyed colliders as they are at `time` [s]."""
        self.scenery.seek(time * self.job.fps)

    def touches(self, character: Character) -> list[Touch]:
        """What pressed on a character in the last physics step, its own limbs aside."""
        if id(character) not in self._touches:
            own = next(multibody for multibody in self.multibodies if multibody.character is character)
            others, found = {other.body: other.character.name for other in self.multibodies}, []
            for each in pybullet.getContactPoints(own.body, physicsClientId=self._client):
                if each[9] > 0 and each[2] != own.body:
                    collider = -1 if each[2] in others else self.scenery.owner(each[2])
                    name = others[each[2]] if collider < 0 else self.names[collider]
                    found.append(Touch(own.ids.index(each[3]), collider, each[5], each[7], each[9], name))
            self._touches[id(character)] = found
        return self._touches[id(character)]

    def save(self) -> SavedWorld:
        hands = [hand.state for hand in self._hands.values()]
        touches = {id(each.character): self.touches(each.character) for each in self.multibodies}
        handle = pybullet.saveState(physicsClientId=self._client)
        return SavedWorld(handle, self.step_count, hands, self._commands, self.scenery.tiles.laid, touches)

    def restore(self, saved: SavedWorld) -> None:
        pybullet.restoreState(saved.handle, physicsClientId=self._client)
        self.step_count, self._commands, self._touches = saved.step_count, saved.commands, saved.touches
        self.scenery.set_back(self.time * self.job.fps, saved.tiles)
        for hand, state in zip(self._hands.values(), saved.hands, strict=True):
            hand.restore(state)

    def forget(self, saved: SavedWorld) -> None:
        """Free a saved state."""
        pybullet.removeState(saved.handle, physicsClientId=self._client)
