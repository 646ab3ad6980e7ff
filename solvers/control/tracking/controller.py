"""What every method that follows a plan has in common. It has no control law: each method puts its own together."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...body.anatomy import STANDARD_GRAVITY
from ...body.kinematics import State
from ...job import Array
from ...motion.floor_spans import before_the_floor
from ...motion.reference import Reference
from ...planning.actual_state import with_actual_contacts
from ...planning.path.route import window_of
from ...planning.plan import Plan, build_plan
from ..controller import Actuation, Controller, Remedy, Setup
from ..distress import FALLEN, distress
from ..muscles import Musculature, is_weakened
from ..observation import Observation
from ..params import TrackingParams
from ..wbc.qp import Assist, Tasks, solve_torques
from .limbs import LimbTasks
from .plan_follower import PlanFollower
from .remedies import Change, tracker_remedies

_LEAD_IN = 1.5  # [s] planned before a rollout is taken over


class PlanController(Controller):
    """Holds the parts. `change` is what the present remedy has made of the usual settings."""

    changing: tuple[str, ...] = ("follower",)
    can_assist = True

    def __init__(self, setup: Setup, params: TrackingParams, plan: Plan | None = None) -> None:
        super().__init__(setup)
        world, reference = setup.world, setup.route.reference
        performer = setup.performer
        self.is_undisturbed = world.is_quiet and not performer.pushes and not is_weakened(performer.muscles)
        if setup.begins or setup.floor_spans:
            until = before_the_floor(setup.floor_spans)
            reference = window_of(reference, setup.begins - _LEAD_IN, until, world.terrain)
        plan = plan or self.first_plan(reference)
        self.character = self.character.with_room_for(plan.poses.joints)  # steep ground asks more than the clip does
        plan = replace(plan, reference=plan.reference.with_character(self.character))
        self.follower = PlanFollower(plan, world, setup.settings.stick_to_path, setup.begins)
        self.limbs = LimbTasks(plan, world, params)
        self.muscles = Musculature(self.character, setup.performer.muscles, world)
        self.change = self._usual = Change(params)

    @property
    def params(self) -> TrackingParams:
        return self.change.params

    @property
    def clock(self) -> float:
        return self.follower.present

    def first_plan(self, reference: Reference) -> Plan:
        """The plan to follow, if the method has brought none."""
        return build_plan(reference, self.world.terrain)

    def take_over(self, reference: Reference, state: State) -> None:
        terrain = self.world.terrain
        plan = build_plan(with_actual_contacts(reference, state, terrain), terrain, start=state)
        self.follower = PlanFollower(plan, self.world, self.setup.settings.stick_to_path, self.world.time)

    def start(self) -> State:
        return self.follower.main.targets.start()

    def clip_frame(self) -> float:
        return self.follower.main.plan.reference.frame_at(self.follower.present)

    def distress(self, state: State) -> float:
        follower, params = self.follower, self.params
        planned = follower.plan.poses[follower.course.targets.sample(follower.clock)]
        x, y, heights = follower.foot_shifts.T.tolist()
        lower = -min([0.0, *heights])
        if (bodily := distress(state.pose, planned, lower * (lower < 0.4))) >= FALLEN:
            return FALLEN
        # With nothing to disturb it, a stumble off the path is worth a retry too, though never worth assist.
        astray = min(math.hypot(sum(x), sum(y)) / max(len(x), 1) / params.astray, 1.3) * self.is_undisturbed
        error = self.limbs.joints.error(state.pose, planned) if self.blames_the_clip else 0.0
        flailing = error / params.flailing[self.leans_on_assist]
        return min(max(bodily, follower.capture_error / params.off_balance, astray, flailing), FALLEN - 0.1)

    def remedies(self) -> Iterator[Remedy]:
        return tracker_remedies(self.setup, self.follower.main.plan, self._usual.params, self.blames_the_clip)

    def apply(self, remedy: Remedy | None) -> None:
        self.change = self._usual if remedy is None else remedy.change
        if self.change.plan is not None:
            self.follower.replan(self.change.plan, self.change.from_state)

    def solve(self, now: Observation, tasks: Tasks, edges: Array) -> Actuation:
        """The whole-body QP, within the muscles' limits and with any assist that is allowed just now."""
        return solve_torques(now.dynamics, tasks, edges, self.muscles.limits(), self.assist(now))

    def assist(self, now: Observation) -> Assist | None:
        """What is allowed just now: a remedy's, and what the plan counts on, with leave to correct that."""
        reference, character = now.plan.reference, self.character
        if reference.assist is None or not (planned := character.mass * reference.assist[now.sample]).any():
            return self.change.assist
        bounds = character.mass * STANDARD_GRAVITY * self.setup.settings.assist_strength * character.assist_shape
        if self.change.assist is not None:
            return replace(self.change.assist, bounds=bounds, planned=planned.clip(-bounds, bounds))
        return Assist(bounds, 0.0, planned.clip(-bounds, bounds), self.params.assist_price, self.params.assist_play)
