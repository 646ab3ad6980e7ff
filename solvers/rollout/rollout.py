"""Step controllers against one pybullet world, record what happens, and be able to take it back."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.kinematics import State
from ..control.controller import Actuation, Controller, Moment, Phase
from ..control.distress import FALLEN
from ..control.muscles import Musculature
from ..control.supervisor import Supervisor
from ..errors import SurefootError
from ..job import Array, Push
from ..planning.plan import PlanError
from ..simulation.multibody import Multibody
from ..simulation.world import Command, SavedWorld, Touch, World
from .blow_up import BlowUp, SpeedLimits, refusal
from .checkpoints import SavedWorlds
from .params import RETRIES

_KNOCK = 0.25  # [body weights]


@dataclass
class Actor:
    """A character in the world, and its record so far."""

    controller: Controller
    supervisor: Supervisor
    multibody: Multibody
    pushes: tuple[Push, ...]
    moments: list[Moment] = field(default_factory=list)  # one for each frame
    commands: list[Command] = field(default_factory=list)  # one for each control step
    short_of_assist: list[int] = field(default_factory=list)  # frames of trouble in which it was tried in vain

    def knocks(self, moment: Moment) -> list[Touch]:
        """Its hard contacts then, other than with ground that it could stand on."""
        least = _KNOCK * STANDARD_GRAVITY * self.multibody.character.mass
        return [touch for touch in moment.touches if touch.force > least and abs(touch.normal[2]) < 0.5]

    def is_knocked_down(self, frame: int) -> bool:
        """Whether this frame, counted from 0, closely follows a push that no one could stay up under."""
        job, least = self.controller.world.job, RETRIES.knock_down * self.controller.setup.settings.mass
        blows = (push for push in self.pushes if math.hypot(*push.force) * push.duration > least)
        return any(0 <= (frame + job.first_frame - b.frame) / job.fps <= b.duration + RETRIES.reeling for b in blows)

    @property
    def has_fallen(self) -> bool:
        """Whether it is down just now, other than as it was keyed."""
        return self.moments[-1].distress >= FALLEN

    @property
    def has_just_stood(self) -> bool:
        """Whether its controller has taken over within the last frame."""
        return self.moments[-1].phase is Phase.ON_FEET and self.moments[-2:][0].phase is not Phase.ON_FEET

    @property
    def fell_at(self) -> int | None:
        """The frame, counted from 0, at which balance was first lost."""
        return next((frame for frame, moment in enumerate(self.moments) if moment.distress >= FALLEN), None)

    @property
    def down_at(self) -> int | None:
        """Like `fell_at`, but a collapse that was keyed counts too."""
        downs = (moment.distress >= FALLEN or moment.phase is Phase.FALLEN for moment in self.moments)
        return next((frame for frame, is_down in enumerate(downs) if is_down), None)


@dataclass(frozen=True)
class Checkpoint:
    """Everything needed to go back to a frame."""

    frame: int
    world: SavedWorld  # of that frame, or an earlier one
    supervisors: list[Any]
    held: list[tuple[int, Actuation]]


def _coarse(values: Array) -> Array:
    """Cut to a thousandth. The last bits of a sum depend on memory alignment, and a rollout would amplify them."""
    return np.trunc(values * 1024) / 1024


class Rollout:
    """The recorded states are pybullet's own; nothing but the recorded commands ever acts on a multibody."""

    def __init__(self, world: World, controllers: list[Controller], starts: list[State] | None = None) -> None:
        self.world, self.actors = world, []
        supervisors = [Supervisor(controller) for controller in controllers]
        starts = starts or [supervisor.start() for supervisor in supervisors]
        rows = zip(controllers, supervisors, world.job.performers, starts, strict=True)
        for controller, supervisor, performer, start in rows:
            multibody = world.add(controller.character)
            multibody.begin(start)
            self.actors.append(Actor(controller, supervisor, multibody, performer.pushes))
        self._muscles = [Musculature(each.character, each.setup.performer.muscles, world) for each in controllers]
        self._held = [(0, Actuation(np.zeros(0)))] * len(self.actors)  # each with the step at which it runs out
        self._saves, self._forget_contacts = SavedWorlds(world), False
        self.props: list[dict[int, Array]] = []  # for each frame, collider index -> transform
        self._speed_limits = SpeedLimits(world.job)
        self.blow_up: BlowUp | None = None  # which ends the rollout, unless it is rolled back
        world.seek(0.0)
        self._record(starts)

    @property
    def frame(self) -> int:
        """The last frame recorded, counted from 0."""
        return len(self.props) - 1

    @property
    def finished(self) -> bool:
        return len(self.props) >= self.world.job.frame_count or self.blow_up is not None

    def check(self) -> None:
        """Raises SurefootError if the rollout has blown up."""
        if self.blow_up is not None:
            setups, records = [a.controller.setup for a in self.actors], [a.moments for a in self.actors]
            raise refusal(self.blow_up, self.world.job, setups, records)

    def advance(self) -> None:
        """Simulate one more frame."""
        world, held = self.world, self._held
        for step in range(world.steps_a_frame):
            for i, actor in enumerate(self.actors):
                if world.step_count >= held[i][0]:
                    actuation = self._actuate(i, actor.multibody.state() if step else actor.moments[-1].state)
                    held[i] = world.step_count + actuation.steps, actuation
                torques, wrench = held[i][1].torques, held[i][1].pelvis_wrench
                actor.commands.append(Command(torques, wrench, self._pushes(actor), self._forget_contacts))
            world.step([actor.commands[-1] for actor in self.actors])
            self._forget_contacts = False
        self._record([actor.multibody.state() for actor in self.actors])

    def _actuate(self, index: int, state: State) -> Actuation:
        """No torque at all for the rest of a frame in which the state, the controller or its plan has failed."""
        failure: SurefootError | None = None
        if self.blow_up is None and math.isfinite(state.velocity.dot(state.velocity)):
            try:
                actuation = self._delivered(index, state)
                wrench = actuation.pelvis_wrench
                if math.isfinite(actuation.torques.dot(actuation.torques)) and (
                    wrench is None or np.isfinite(wrench.sum())
                ):
                    return actuation
            except PlanError as error:
                failure = error
            except np.linalg.LinAlgError:
                pass  # a state so wild that the controller's model of it is singular
        self.blow_up = self.blow_up or BlowUp(self.frame + 1, index, failure=failure)
        return Actuation(np.zeros(len(state.velocity) - 6))

    def _delivered(self, index: int, state: State) -> Actuation:
        """What an actor's muscles make of its supervisor's wish."""
        wish = self.actors[index].supervisor.act(state)
        wrench = None if wish.pelvis_wrench is None else _coarse(wish.pelvis_wrench)
        return Actuation(_coarse(self._muscles[index].delivered(wish.torques, state)), wrench, wish.steps)

    def repeat(self, earlier: Actor, frame: int) -> bool:
        """Take a lone actor up to `frame` by an earlier record's commands. False if they now lead elsewhere."""
        actor = self.actors[0]
        actor.commands = earlier.commands[: frame * self.world.steps_a_frame]
        actor.moments, self.props = earlier.moments[: frame + 1], self.props * (frame + 1)
        for command in actor.commands:
            self.world.step([command])
        return bool(np.array_equal(actor.multibody.state().velocity, actor.moments[-1].state.velocity))

    def _pushes(self, actor: Actor) -> tuple[tuple[int, Array], ...]:
        """The forces on an actor in this step. One that covers only part of the step keeps its impulse."""
        world, character, acting = self.world, actor.multibody.character, []
        for push in actor.pushes:
            start = (push.frame - world.job.first_frame) / world.job.fps
            share = (min(world.time + world.dt, start + push.duration) - max(world.time, start)) / world.dt
            if share > 1e-9:
                acting.append((character.nearest_link(push.part), share * np.array(push.force)))
        return tuple(acting)

    def _record(self, states: list[State]) -> None:
        self.props.append(self.world.scenery.prop_transforms())
        for index, (actor, state) in enumerate(zip(self.actors, states, strict=True)):
            supervisor, moments = actor.supervisor, actor.moments
            if self.blow_up is None and self._speed_limits.has_blown_up(state, moments):
                self.blow_up = BlowUp(self.frame, index)
            phase, touches = supervisor.phase, self.world.touches(actor.multibody.character)
            distress = FALLEN if self.blow_up and self.blow_up.actor == index else supervisor.judge(state)
            moments.append(Moment(state, supervisor.clip_frame(), distress, touches, phase))
        if self.blow_up is None and (prop := self._speed_limits.wild_prop(self.props)) is not None:
            self.blow_up = BlowUp(self.frame, prop=prop)

    def checkpoint(self) -> Checkpoint:
        saved = self._saves.take()
        # A replay from a save must begin as the first run did, which is without cached contacts.
        self._forget_contacts |= self._saves.are_shared and saved.step_count == self.world.step_count
        return Checkpoint(self.frame, saved, [actor.supervisor.snapshot() for actor in self.actors], [*self._held])

    def discard(self, checkpoint: Checkpoint) -> None:
        self._saves.release(checkpoint.world)

    def roll_back(self, checkpoint: Checkpoint) -> None:
        world = self.world
        self._saves.restore(checkpoint.world)
        while world.step_count < checkpoint.frame * world.steps_a_frame:
            world.step([actor.commands[world.step_count] for actor in self.actors])
        self._forget_contacts, self.blow_up, self._held = True, None, [*checkpoint.held]
        del self.props[checkpoint.frame + 1 :]
        for actor, snapshot in zip(self.actors, checkpoint.supervisors, strict=True):
            actor.supervisor.restore(snapshot)
            del actor.moments[checkpoint.frame + 1 :], actor.commands[world.step_count :]
