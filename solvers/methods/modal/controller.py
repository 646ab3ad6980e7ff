"""The modal controller: plan the rigid and the low modes over a window, track the high ones, correct for contact."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...body.dynamics import Inertia
from ...body.kinematics import Pose, State, difference
from ...control.controller import ASSIST, Actuation, Remedy, Setup
from ...control.params import TrackingParams
from ...control.tracking.plan_follower import Observation, PlanFollower
from ...control.tracking.tracker import Tracker
from ...control.wbc.qp import solve_torques
from ...errors import SurefootError
from ...job import Array
from ...planning.path.route import Route
from ...planning.plan import Plan, PlanParams, build_plan
from .correction import Correction
from .edits import Stride, TimeWarp, Transition
from .fitting import ReferenceIk
from .holding import closed_hands, laden, leaning_back, unladen
from .modes import RIGID, Modes, analyse, joint_springs
from .params import ModalParams
from .reaction import Reaction
from .strategy import Strategy
from .timing import FadingOffset, Warp

_LONGEST_WINDOW = 3.0  # [s]
_USUAL = ModalParams()
_FIXED_STEPS = TrackingParams(stepping=False, retiming=False, extra_steps=False)
_NEW_STRIDE = replace(_FIXED_STEPS, stepping=True, step_reluctance=0.06)
_NEW_STEPS = TrackingParams(), TrackingParams(step_reluctance=0.005, other_foot_first=True)
_WARPS = TimeWarp(0.75), TimeWarp(0.6), TimeWarp(1.2)
_SLACKEST = 0.05  # of a spring: with none at all a mode would be one more rigid one
_LEAD = 1.0  # [s] before the trouble from which an edit is tried
_STEPPING = 3.0  # [s] for which the footsteps may be edited after a remedy begins


class Modal(Tracker):
    """Of the tracker it keeps the plan, the clock, the measure of distress and assist, but none of the feedback."""

    changing = (*Tracker.changing, "strategy", "reaction", "warp", "blend", "usual_pace", "stepping")

    def __init__(self, setup: Setup, modal: ModalParams = _USUAL) -> None:
        window, delay, name = setup.settings.anticipation, setup.settings.reaction_delay, setup.performer.name
        if not 0 < window <= _LONGEST_WINDOW:
            raise SurefootError(
                f'Anticipation of "{name}" is {window:g} s; set it above 0 and to {_LONGEST_WINDOW:g} at most.'
            )
        if not 0 <= delay < math.inf:
            raise SurefootError(f'Reaction Delay of "{name}" is {delay:g} s; set it to zero or more.')
        route, window, delay = setup.route, window * math.sqrt(setup.scale), delay * math.sqrt(setup.scale)
        super().__init__(replace(setup, route=replace(route, reference=unladen(route.reference))), _FIXED_STEPS)
        self.setup, character = setup, self.character
        if any(hold.load for hold in route.reference.holds):
            self.footwork = self._footwork_for(self.footwork.main.plan, route)
        self._springs, self._fitting = joint_springs(character), ReferenceIk(character)
        self._correction = Correction(character, self.world, self.posture, modal)
        self.strategy = Strategy(character, self.world, window, modal)
        self.reaction = Reaction(self.world, character, setup.performer.pushes, delay)
        self.warp, self.usual_pace = Warp(), 1.0
        self.blend = FadingOffset(np.zeros((2, character.dof_count - RIGID)))
        self.stepping = _FIXED_STEPS, 0.0  # how the footsteps may be edited, and until when [s]

    def _footwork_for(self, plan: Plan, route: Route) -> PlanFollower:
        return PlanFollower(laden(plan, route.reference), self.world, self.setup.settings.stick_to_path)

    def act(self, state: State) -> Actuation:
        footwork, world = self.footwork, self.world
        self.reaction.feel()
        is_unaware = self.reaction.is_unaware
        stepping = self.stepping[0] if world.time < self.stepping[1] and not is_unaware else _FIXED_STEPS
        now, closed = footwork.look(state), closed_hands(footwork.plan, world)
        footwork.pace = self.usual_pace
        footwork.place_steps(leaning_back(footwork, now, closed), stepping)
        self.usual_pace = footwork.pace
        timing = self.warp.timing(world.time, footwork.clock, self.usual_pace, self.strategy.times)
        footwork.pace, hurry = timing[1:, 0].tolist()

        modes, ankles, offsets = self._modes(now, closed), footwork.ankle_goals(now), self.blend.at(world.time)
        ankles[2] += hurry * now.target.ankles[1]
        offsets[2] += hurry * now.target.velocity[RIGID:]
        deviation = self._fitting.deviation(footwork, now, modes, ankles, closed, offsets)
        self.strategy.notice(modes, deviation, is_unaware)
        self.strategy.plan_contacts(footwork, now, modes, timing, closed, self.assist is not None)
        tasks = self._correction.tasks(
            now, modes, self.strategy.accelerations(now, modes, deviation, timing), footwork.pace, is_unaware
        )
        edges = self._correction.add_contacts(tasks, footwork, now, deviation, ankles, closed)
        footwork.move_on(now, stepping)
        return solve_torques(now.dynamics, tasks, edges, self.muscles.limits(), self.assist)

    def _modes(self, now: Observation, closed: Array) -> Modes:
        """Of the body alone, though the step's dynamics take in what it carries. Keyed stiffness scales the springs."""
        inertia = Inertia(self.character, now.dynamics.pose) if closed.any() else now.dynamics
        keyed = self.muscles.stiffness()
        return analyse(inertia, self._springs if keyed is None else self._springs * np.maximum(keyed, _SLACKEST))

    def remedies(self) -> Iterator[Remedy]:
        """The paper's own: when a push is too much, go back to it and edit the reference from there."""
        plan, clock = self.footwork.main.plan, self.footwork.clock
        if any(stance.start and abs(plan.reference.time(stance.start) - clock) < _LEAD for stance in plan.stances):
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
        """Change the rest of the reference between two control steps, blending into it from the present `state`."""
        old, world = self.footwork, self.world
        route = edit.route(old.main.plan, old.main.targets.sample(old.clock), state, world)
        new = self._footwork_for(build_plan(unladen(route.reference), route.footsteps, world, PlanParams()), route)
        new.clock, new.pace = old.clock, old.pace
        now = new.look(state)
        feet, target = self.character.feet, now.target
        ankles = now.dynamics.placement.origins[feet]
        swings = np.array([ankles, now.dynamics.point_motion(feet, ankles)[0]]) - target.ankles[:2]
        new.swings[:, ~now.standing] = swings[:, ~now.standing]
        turns = difference(self.character, Pose(state.pose.root, target.joints), state.pose)
        offset = np.array([turns, state.velocity - new.pace * target.velocity])[:, RIGID:]
        self.footwork, self.blend = new, FadingOffset(offset, world.time, edit.seconds)
        self.strategy.forget_plan()
