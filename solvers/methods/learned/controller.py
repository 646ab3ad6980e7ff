"""LEARNED: regression over rectified runs of the clip drives plain PD servos, for as long as the range lasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...body.bones import heading
from ...body.dynamics import Dynamics
from ...body.kinematics import State
from ...control.controller import Actuation, Controller, Remedy, Setup
from ...control.sensing import feel_ground
from ...job import Job
from ...maths.rotations import about_z
from ..rectify.balance import BalanceParams
from ..rectify.follower import BEAT
from ..rectify.trials import trial_job
from ..rectify.windows import Effort, Rectifier
from .features import Features
from .lessons import Lesson
from .pilot import Pilot
from .saving import dumps, recalled
from .skill import Knowledge
from .stretches import GAIT, TRANSITION
from .teacher import Teacher
from .training import demonstrated, proven, refine, trouble, with_balance
from .training_set import first_state, lessons_for, level_job


@dataclass(frozen=True)
class TrainingParams:
    """How thoroughly each lesson is learned."""

    variations: int = 5  # jolted runs beside the rectified one
    proof: float = 12.0  # [s] that a gait must last before the rollout
    attempts: int = 16  # refinements to get there
    leads: tuple[float, ...] = (0.6, 1.1, 1.7)  # [s] by which the rollout goes back to refine, in turn
    effort: Effort = Effort(close_enough=0.035, poor=0.07, persistence=1.0, drift=0.0)  # noqa: RUF009


TRAINING = {"FINAL": TrainingParams(), "DRAFT": TrainingParams(3, 5.0, 4, (0.9,))}


class Learned(Controller):
    """`learned` is the text that `Settings.learned` takes to skip the learning."""

    changing = ("pilot",)
    is_self_driven = True
    settling_time = 1.4  # as long as a recovery that it learns

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        (lessons, self._reference), self._first = lessons_for(setup), first_state(setup)
        self._training = TRAINING[setup.settings.effort]
        plane = self.character.plane
        left = self._first.pose.joints[0, :, 1] if plane is None else plane
        self._features = Features(self.character, about_z(heading(left[None])[0]))
        dynamics = Dynamics(self.character, self._first, self.world.gravity)
        count = len(self._features.of(dynamics, feel_ground(self.world, dynamics), np.zeros(3)))
        saved = recalled(setup.settings.learned, self.character, lessons, count)
        teacher = self._teacher(level_job(setup))
        knowledge = tuple(self._learn(teacher, lesson, known) for lesson, known in zip(lessons, saved, strict=True))
        self.pilot = Pilot(self.character, self.world, self._features, lessons, knowledge)
        self.pilot.level += self._first.pose.root[2] - lessons[0].track.poses.root[0, 2]
        self._refinement_is_due = False

    def _teacher(self, job: Job) -> Teacher:
        # Features say nothing of where the body is, so the teacher must not steer by that.
        rectifier = Rectifier(job, self.character, self.world.dt, BalanceParams(homing=0.0), self.setup.progress)
        return Teacher(rectifier, self._features, self._training.effort)

    @cached_property
    def teacher_in_the_scene(self) -> Teacher:
        return self._teacher(trial_job(self.setup))

    def _learn(self, teacher: Teacher, lesson: Lesson, known: Knowledge | None) -> Knowledge:
        training, stretch = self._training, lesson.stretch
        if known is None:
            known = demonstrated(teacher, lesson, training.variations)
            if stretch.kind == GAIT:
                known = proven(
                    teacher, lesson, known, min(training.proof, stretch.ends - stretch.begins), training.attempts
                )
        if self.setup.performer.pushes and known.balance is None and stretch.kind != TRANSITION:
            known = with_balance(teacher, lesson, known)
        return known

    @property
    def learned(self) -> str:  # type: ignore[override]
        """With every refinement so far."""
        return dumps(self.character, self.world.dt, self.pilot.knowledge)

    def start(self) -> State:
        return self._first

    def act(self, state: State) -> Actuation:
        if self._refinement_is_due and not self.world.step_count % BEAT:
            self._refinement_is_due = False
            refine(self.teacher_in_the_scene, self.pilot, state, self.world.step_count)
        return Actuation(self.pilot.torques(state))

    def clip_frame(self) -> float:
        reference, stretch = self._reference, self.pilot.lesson.stretch
        time = self.pilot.time - (-self.world.step_count % BEAT) * self.world.dt
        if stretch.kind == GAIT and time > stretch.ends:  # it has walked faster than the clip
            time -= np.ceil((time - stretch.ends) / stretch.period) * stretch.period
        return reference.frame_at(time)

    def distress(self, state: State) -> float:
        return trouble(self.pilot, state.pose)

    def remedies(self) -> Iterator[Remedy]:
        for lead in self._training.leads:
            yield Remedy("refine", None, lead)

    def apply(self, remedy: Remedy | None) -> None:
        self._refinement_is_due = remedy is not None
