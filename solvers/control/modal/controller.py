"""The modal controller: plan the rigid and the low modes over a window, track the high ones, correct for contact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...body.kinematics import Pose, State, difference
from ...errors import SurefootError
from ...job import Array
from ...planning.plan import Caution, build_plan
from ..controller import Actuation, Remedy, Setup
from ..foot_tasks import add_foot_tasks
from ..footwork import Footwork, Situation
from ..qp import solve_torques
from ..senses import TOUCHING
from ..tracker import Tracker
from ..tuning import Tuning
from .correction import Correction
from .deformation import high_acceleration, low_actuation
from .edits import Stride, TimeWarp, Transition
from .fitting import Deviation, Fitting
from .modes import RIGID, Modes, analyse, joint_springs
from .reaction import Reaction
from .rigid import RigidPlanner
from .timing import Blend, Warp
from .tuning import ModalTuning
from .window import block_edges, block_times, foresee, needed_wrench

LONGEST_WINDOW = 3.0  # [s]
# The feet go where the reference has them, and only the modes take them there.
_FIXED_STEPS = Tuning(stepping=False, retiming=False, extra_steps=False, swing_weight=0.0)
_NEW_STRIDE = replace(_FIXED_STEPS, stepping=True, step_reluctance=0.06)
_NEW_STEPS = replace(_NEW_STRIDE, retiming=True, extra_steps=True, step_reluctance=0.02)
_WARPS = (TimeWarp(0.75), TimeWarp(1.2))
_STEPPING = 3.0  # [s] for which the footsteps may be edited after a remedy begins
_USUAL = ModalTuning()
_SINKING = 25.0  # [1/s] at which the wanted height follows the legs' reach


@dataclass(frozen=True)
class _Outlook:
    """What is kept of a plan of the contact forces until the next. Both are beyond the reference's, per kilogram."""

    expires: float  # [s]
    contacts: Array  # (P,) the points that bore weight
    extra: Array  # (6,) force and torque on the body now
    forces: Array  # (B, n) generalised forces of the contacts over the window


class Modal(Tracker):
    """Of the tracker it keeps the plan, the clock and the measure of distress, but none of the feedback."""

    changing = (*Tracker.changing, "reaction", "believed", "outlook", "warp", "blend", "usual_pace", "stepping")

    def __init__(self, setup: Setup, modal: ModalTuning = _USUAL) -> None:
        window, delay, name = setup.settings.anticipation, setup.settings.reaction_delay, setup.performer.name
        if not 0 < window <= LONGEST_WINDOW:
            raise SurefootError(
                f'Anticipation of "{name}" is {window:g} s; set it above 0, to {LONGEST_WINDOW:g} at most.'
            )
        if not 0 <= delay < math.inf:
            raise SurefootError(f'Reaction Delay of "{name}" is {delay:g} s; set it to zero or more.')
        super().__init__(setup, _FIXED_STEPS)
        character, self.modal = self.character, modal
        self._edges = block_edges(window, self.world.dt)
        self._planner, self._springs = RigidPlanner(self._edges, modal), joint_springs(character)
        self._fitting, self._correction = Fitting(character), Correction(character, self.posture)
        self.reaction = Reaction(self.world, character, setup.performer.pushes, delay)
        self.believed = np.zeros((2, character.dof_count))  # the error as last noticed, as a displacement and velocity
        self.stepping = _FIXED_STEPS, 0.0  # how the footsteps may be edited, and until when [s]
        self.outlook: _Outlook | None = None
        self.warp, self.blend, self.usual_pace = Warp(), Blend(np.zeros((2, character.dof_count - RIGID))), 1.0

    def remedies(self) -> Iterator[Remedy]:
        """The paper's own: when a push is too much, go back to it and edit the reference from there."""
        plan = self.footwork.main.plan
        if any(abs(plan.reference.time(stance.start) - self.footwork.clock) < 1.0 for stance in plan.stances[2:]):
            for warp in _WARPS:
                yield Remedy("time warp", warp, 1.0)
            yield Remedy("stride", _NEW_STRIDE, 1.0)
        yield Remedy("steps", _NEW_STEPS, 1.0)
        yield Remedy("steps", replace(_NEW_STEPS, step_reluctance=0.005, other_foot_first=True), 1.0)
        for remedy in super().remedies():
            if remedy.rung == "assist":
                yield remedy

    def apply(self, remedy: Remedy | None) -> None:
        """An edit plays out to its end; only assist stops when the remedy does."""
        if remedy is None:
            super().apply(None)
        elif isinstance(remedy.change, TimeWarp):
            self.warp_time(remedy.change)
        elif isinstance(remedy.change, Tuning):
            self.stepping = remedy.change, self.world.time + _STEPPING
        else:
            super().apply(remedy)
            self.stepping = _NEW_STRIDE, self.world.time + _STEPPING

    def warp_time(self, warp: TimeWarp) -> None:
        """Edit the reference's pace from now on, or from when the character has noticed a push."""
        begins = max(self.world.time, self.reaction.noticed_at)
        self.warp = Warp(warp.pace, begins, begins + warp.seconds)

    def edit(self, edit: Stride | Transition, state: State) -> None:
        """Change the rest of the reference between two control steps, blending into it from the present `state`."""
        old, world = self.footwork, self.world
        route = edit.route(old.main.plan, old.main.targets.sample(old.clock), state, world)
        new = Footwork(
            build_plan(route.reference, route.footsteps, world, Caution()), world, self.setup.settings.stick_to_path
        )
        new.clock, new.pace = old.clock, old.pace
        now = new.look(state)
        feet, target = self.character.feet, now.target
        ankles = now.dynamics.placement.origins[feet]
        swings = np.array([ankles, now.dynamics.point_motion(feet, ankles)[0]]) - target.ankles[:2]
        new.swings[:, ~now.standing] = swings[:, ~now.standing]
        turns = difference(self.character, Pose(state.pose.root, target.joints), state.pose)
        offset = np.array([turns, state.velocity - new.pace * target.velocity])[:, RIGID:]
        self.footwork, self.blend, self.outlook = new, Blend(offset, world.time, edit.seconds), None

    def act(self, state: State) -> Actuation:
        footwork, world = self.footwork, self.world
        self.reaction.feel()
        tuning = self.stepping[0] if world.time < self.stepping[1] and not self.reaction.is_unaware else _FIXED_STEPS
        now = footwork.look(state)
        footwork.pace = self.usual_pace
        footwork.place_steps(now, tuning)
        self.usual_pace = footwork.pace
        timing = self.warp.timing(world.time, footwork.clock, self.usual_pace, block_times(self._edges))
        footwork.pace = pace = float(timing[1, 0])

        modes, ankles = analyse(now.dynamics, self._springs), footwork.ankle_goals(now)
        pivoting = footwork.plan.pivoting[now.sample]
        deviation = self._fitting.deviation(
            now, modes, ankles, pace, ~now.standing | pivoting, self.blend.at(world.time)
        )
        accelerations = self._accelerations(now, modes, deviation, timing)
        tasks = self._correction.tasks(now, modes, accelerations, self.reaction.is_unaware, self.modal)
        spins = (pace * now.target.turning[0, :2, 2] - 10 * deviation.heading_errors) * pivoting
        edges = add_foot_tasks(tasks, now.dynamics, ankles, now.ground, now.down, spins, tuning)
        footwork.move_on(now, tuning)
        return solve_torques(now.dynamics, tasks, edges, self.character.torque_limits, self.assist)

    def _accelerations(self, now: Situation, modes: Modes, deviation: Deviation, timing: Array) -> Array:
        """(n,) what each mode is planned to do in this step."""
        modal, errors = self.modal, deviation.errors.copy()
        if not self.reaction.is_unaware:
            self.believed = errors @ modes.shapes.T
        believed = self.believed @ modes.inverse.T
        # The legs cannot be fitted to a stray that has not been noticed, so the high modes resist it.
        errors[:, RIGID:] += (errors - believed)[:, :RIGID] @ deviation.following.T
        outlook = self._outlook(now, modes, believed[:, :RIGID], timing)
        wrench = needed_wrench(now.target, *timing[1:, 0], self.world.gravity) + outlook.extra
        rigid = np.concatenate([wrench[:3], wrench[3:] @ modes.axes])
        rigid -= now.dynamics.bias @ modes.shapes[:, :RIGID] / self.character.mass
        accelerations = np.concatenate([rigid, deviation.acceleration + deviation.following @ rigid])

        split = int((modes.stiffness < modal.low_limit).sum())
        low, high = slice(RIGID, split), slice(split, None)
        edges = self._edges if now.standing.all() else np.minimum(self._edges, modal.swing_window)
        forcing, stiffness = outlook.forces @ modes.shapes[:, low], modes.stiffness[low]
        passive = forcing[0] - stiffness * errors[0, low] - modal.damping * errors[1, low]
        accelerations[low] += passive + low_actuation(stiffness, believed[:, low], forcing, edges, modal)[0]
        accelerations[high] += high_acceleration(errors[:, high], self.world.dt, modal.high_share)
        return accelerations

    def _outlook(self, now: Situation, modes: Modes, error: Array, timing: Array) -> _Outlook:
        """The contact forces are planned afresh when their first block is over, or a contact is made or lost."""
        footwork, world, character = self.footwork, self.world, self.character
        support = footwork.support_shift(now)[2] if now.standing.any() else self.rise[0]
        self.rise[0] += (footwork.height_within_reach(now, support) - self.rise[0]) * _SINKING * world.dt
        contacts = now.down & (now.ground.gaps < TOUCHING)
        if self.outlook is None or world.time > self.outlook.expires or (contacts != self.outlook.contacts).any():
            window = foresee(footwork, now, timing, self.rise[0], world.dt)
            unlimited = np.roll(character.boom_wrenches, 3, axis=1) if self.assist is None else np.eye(6)
            plan = self._planner.plan(window, modes.axes, error, unlimited)
            forces = window.generalised(
                plan.changes, now.dynamics.point_jacobians(character.points.links, now.ground.points)
            )
            self.outlook = _Outlook(world.time + self._edges[1] - world.dt / 2, contacts, plan.extras[0], forces)
        return self.outlook
