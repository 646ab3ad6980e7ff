"""The learned controllers at work: regression on every beat, plain servos, and the switches between skills."""

import copy

import numpy as np

from ...body.character import Character
from ...body.kinematics import State
from ...job import Array
from ...maths.rotations import exp
from ...simulation.world import World
from ..rectify.follower import BEAT, Joints
from .features import Features, ground_level
from .lessons import Lesson
from .skill import Advice, Knowledge
from .stretches import GAIT

_ABNORMAL = 1.7  # distance from the nearest sample
_PATIENCE = 0.17  # [s] the paper's five frames
_UNSETTLED, _SETTLED = 0.9, 0.55  # distances at which the balance skill takes over, and hands back


class Pilot:
    """Performs the lessons in order. A shallow copy is a snapshot."""

    def __init__(
        self,
        character: Character,
        world: World,
        features: Features,
        lessons: list[Lesson],
        knowledge: tuple[Knowledge, ...],
        abnormal: float = _ABNORMAL,
    ) -> None:
        """A state is abnormal when it is further than `abnormal` from every sample."""
        self._character, self._world, self._features, self._abnormal = character, world, features, abnormal
        self.lessons, self.knowledge, self.joints = lessons, knowledge, Joints(character, world)
        self.stage, self.is_recovering = 0, False
        self.time = 0.0  # [s] of the clip that is being performed
        self._pushed_at = 0.0  # [s] on that clock, when the balance skill last took over
        self.lost_for = 0.0  # [s] for which the state has been abnormal
        self.level = lessons[0].floor  # [m] of the ground underfoot
        self.advice = Advice(np.zeros((2, character.dof_count - 6)), 0.0, 0)
        self._targets = character.joint_limits[0]  # (L, 3, 3) the advice as joint rotations

    def __copy__(self) -> "Pilot":
        twin = object.__new__(Pilot)
        twin.__dict__ = {**self.__dict__, "joints": copy.copy(self.joints)}
        return twin

    def in_world(self, world: World) -> "Pilot":
        """A copy that goes on in another world, which is on the beat."""
        twin = copy.copy(self)
        twin._world, twin.joints = world, Joints(self._character, world)
        return twin

    @property
    def lesson(self) -> Lesson:
        return self.lessons[self.stage]

    @property
    def followed(self) -> Lesson:
        return self.lesson.followed(self.is_recovering)

    @property
    def clock(self) -> float:
        """[s] into the lesson that is followed."""
        return self.time - (self.lesson.stretch.begins if self.followed is self.lesson else self._pushed_at)

    @property
    def is_lost(self) -> bool:
        return self.lost_for >= _PATIENCE

    def learn(self, known: Knowledge) -> None:
        """Replace what is known of the present lesson."""
        self.knowledge = (*self.knowledge[: self.stage], known, *self.knowledge[self.stage + 1 :])

    def torques(self, state: State) -> Array:
        """(n - 6,) [N m]. Call it once for each control step, beginning on the beat."""
        if self.joints.look(state):
            self._decide()
        speeds = self.advice.action[1]
        ahead = speeds * (self._world.step_count % BEAT * self._world.dt)
        return self.joints.torques(state, self._targets, ahead, speeds)

    def _decide(self) -> None:
        beat = BEAT * self._world.dt
        self.level = ground_level(self.joints.ground)
        if self.stage + 1 < len(self.lessons) and self._is_time_to_move_on():
            self.stage, self.is_recovering = self.stage + 1, False
            self.time = self.lesson.stretch.begins
        self.advice = self._advice()
        self.lost_for = self.lost_for + beat if self.advice.distance > self._abnormal else 0.0
        turns = self._character.per_link(np.r_[0, 0, 0, self.advice.action[0]])
        self._targets = self._character.joint_limits[0] @ exp(turns)
        self._keep_time(beat)

    def _advice(self) -> Advice:
        """Of the lesson's own skill, or of its balance skill from a push until the body is steady again."""
        known, steps = self.knowledge[self.stage], self.lesson.steps
        if known.balance is not None and steps is not None and self.is_recovering and self.clock < steps.stretch.ends:
            return known.balance.advise(self._seen(steps, self.clock))
        was_recovering, self.is_recovering = self.is_recovering, False
        features = self._seen(self.lesson, self.clock)
        usual = known.skill.advise(features)
        if known.balance is None or usual.distance < (_SETTLED if was_recovering else _UNSETTLED):
            return usual
        rescue, self._pushed_at = known.balance.advise(features if steps is None else self._seen(steps, 0.0)), self.time
        self.is_recovering = rescue.distance < usual.distance
        return rescue if self.is_recovering else usual

    def _seen(self, lesson: Lesson, elapsed: float) -> Array:
        return self._features.of(self.joints.dynamics, self.joints.ground, lesson.timing(elapsed))

    def _keep_time(self, beat: float) -> None:
        """In a gait the clip's time is drawn towards the phase of the nearest sample."""
        stretch = self.lesson.stretch
        if self.followed.stretch.kind == GAIT:
            lag = (stretch.begins + self.advice.at * self._world.dt - self.time) / stretch.period
            self.time += float(np.clip(0.2 * (lag - round(lag)) * stretch.period, -beat / 2, beat / 2))
        self.time += beat

    def _is_time_to_move_on(self) -> bool:
        """Just before its time, the next skill takes over once it knows the state; on time it does regardless."""
        coming = self.lessons[self.stage + 1]
        early = coming.stretch.begins - self.time
        if self.followed is not self.lesson:
            return False
        if early <= 0 or early > 2 * BEAT * self._world.dt:
            return early <= 0
        return self.knowledge[self.stage + 1].skill.advise(self._seen(coming, 0.0)).distance < _SETTLED / 2
