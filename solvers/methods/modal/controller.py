"""The modal controller: plan the rigid and the low modes over a window, track the high ones, correct for contact."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...body.dynamics import Inertia
from ...body.kinematics import State
from ...control.controller import ASSIST, Actuation, Remedy, Setup
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.tracking.controller import PlanController
from ...control.tracking.plan_follower import PlanFollower
from ...errors import SurefootError
from ...job import Array
from ...planning.actual_state import with_actual_contacts
from ...planning.params import PlanParams
from ...planning.path.route import window_of
from .correction import Correction
from .edits import Stride, TimeWarp, Transition
from .fitting import ReferenceIk
from .holding import closed_hands, leaning_back, plan_unladen
from .modes import Modes, analyse, joint_springs
from .params import ModalParams
from .reaction import Reaction
from .strategy import Strategy
from .timing import Warp

_LONGEST_WINDOW = 3.0  # [s]
_USUAL = ModalParams()
_FIXED_STEPS = TrackingParams(stepping=False, retiming=False, extra_steps=False)
_NEW_STRIDE = replace(_FIXED_STEPS, stepping=True, step_reluctance=0.06)
_NEW_STEPS = TrackingParams(), TrackingParams(step_reluctance=0.005, other_foot_first=True)
_WARPS = TimeWarp(0.75), TimeWarp(0.6), TimeWarp(1.2)
_SLACKEST = 0.05  # of a spring: with none at all a mode would be one more rigid one
_LEAD = 1.0  # [s] before the trouble from which an edit is tried
_STEPPING = 3.0  # [s] for which the footsteps may be edited after a remedy begins


class Modal(PlanController):
    """Of the tracker's parts it takes the plan's clock, the contacts' tasks and assist, but none of the feedback."""

    changing = (*PlanController.changing, "strategy", "reaction", "warp", "usual_pace", "stepping")

    def __init__(self, setup: Setup, modal: ModalParams = _USUAL) -> None:
        window, delay, name = setup.settings.anticipation, setup.settings.reaction_delay, setup.performer.name
        if not 0 < window <= _LONGEST_WINDOW:
            raise SurefootError(
                f'Anticipation of "{name}" is {window:g} s; set it above 0 and to {_LONGEST_WINDOW:g} at most.'
            )
        if not 0 <= delay < math.inf:
            raise SurefootError(f'Reaction Delay of "{name}" is {delay:g} s; set it to zero or more.')
        window, delay = window * math.sqrt(setup.scale), delay * math.sqrt(setup.scale)
        super().__init__(setup, _FIXED_STEPS, plan_unladen(setup.route.reference, setup.world.terrain))
        character = self.character
        self._springs, self._fitting = joint_springs(character), ReferenceIk(character)
        self._correction = Correction(character, self.limbs, modal)
        self.strategy = Strategy(character, self.world, window, modal)
        self.reaction = Reaction(self.world, character, setup.performer.pushes, delay)
        self.warp, self.usual_pace = Warp(), 1.0
        self.stepping = _FIXED_STEPS, 0.0  # how the footsteps may be edited, and until when [s]

    def act(self, state: State) -> Actuation:
        follower, world = self.follower, self.world
        self.reaction.feel()
        is_unaware = self.reaction.is_unaware
        stepping = self.stepping[0] if world.time < self.stepping[1] and not is_unaware else _FIXED_STEPS
        now, closed = follower.observe(state, stepping), closed_hands(follower.plan, world)
        follower.set_pace(self.usual_pace)
        follower.adjust_steps(leaning_back(follower, now, closed), stepping)
        self.usual_pace = follower.pace
        timing = self.warp.timing(world.time, follower.clock, self.usual_pace, self.strategy.times)
        pace, hurry = timing[1:, 0].tolist()
        follower.set_pace(pace)
        follower.move_patches(now, stepping)

        modes, goals = self._modes(now, closed), follower.patch_goals(now)
        goals[2] += hurry * now.target.origins[1]
        deviation = self._fitting.deviation(follower, now, modes, goals, hurry)
        self.strategy.notice(modes, deviation, is_unaware)
        self.strategy.plan_contacts(follower, now, modes, timing, closed, self.change.assist is not None)
        accelerations = self.strategy.accelerations(now, modes, deviation, timing)
        tasks = self._correction.tasks(now, modes, accelerations, pace, is_unaware)
        edges = self._correction.add_contacts(tasks, follower, now, goals, closed)
        follower.move_on(now, stepping)
        return self.solve(now, tasks, edges)

    def _modes(self, now: Observation, closed: Array) -> Modes:
        """Of the body alone, though the step's dynamics take in what it carries. Keyed stiffness scales the springs."""
        inertia = Inertia(self.character, now.dynamics.pose) if closed.any() else now.dynamics
        keyed = self.muscles.stiffness()
        return analyse(inertia, self._springs if keyed is None else self._springs * np.maximum(keyed, _SLACKEST))

    def remedies(self) -> Iterator[Remedy]:
        """The paper's own: when a push is too much, go back to it and edit the reference from there."""
        plan, clock = self.follower.main.plan, self.follower.clock
        if any(
            stance.start and abs(plan.reference.time(stance.start) - clock) < _LEAD for stance in plan.schedule.stances
        ):
            for warp in _WARPS:
                yield Remedy("time warp", warp, _LEAD)
            yield Remedy("stride", _NEW_STRIDE, _LEAD)
        for tuning in _NEW_STEPS:
            yield Remedy("steps", tuning, _LEAD)
        yield from (remedy for remedy in super().remedies() if remedy.rung == ASSIST)

    def apply(self, remedy: Remedy | None) -> None:
        """An edit plays out to its end; only assist stops when the remedy does."""
        if remedy is None:
            super().apply(None)
        elif remedy.rung == ASSIST:
            super().apply(remedy)
            self.stepping = _NEW_STRIDE, self.world.time + _STEPPING
        elif isinstance(remedy.change, TimeWarp):
            self.warp_time(remedy.change)
        else:
            self.stepping = remedy.change, self.world.time + _STEPPING

    def warp_time(self, warp: TimeWarp) -> None:
        """Edit the reference's pace from now on, or from when the character has noticed a push."""
        self.reaction.feel()
        begins = max(self.world.time, self.reaction.noticed_at)
        self.warp = Warp(warp.pace, begins, begins + warp.seconds)

    def edit(self, edit: Stride | Transition, state: State) -> None:
        """Change the rest of the reference between two control steps, planning it from the present `state`."""
        old, terrain = self.follower, self.world.terrain
        reference = edit.reference_from(old.main.plan, old.main.targets.sample(old.clock), state, terrain)
        rest = with_actual_contacts(window_of(reference, old.clock, math.inf, terrain, on_time=True), state, terrain)
        plan = plan_unladen(rest, terrain, PlanParams(joining=edit.seconds), state)
        self.follower = PlanFollower(plan, self.world, self.setup.settings.stick_to_path, old.clock)
        self.strategy.forget_plan()
