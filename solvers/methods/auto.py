"""AUTO: a whole-body QP follows the plan, and balances by the capture point with step adjustment."""

from ..body.kinematics import State
from ..body.strength import gyration_ratio
from ..control.controller import Actuation, Setup
from ..control.looseness import tolerance_factors
from ..control.observation import Observation
from ..control.params import TrackingParams
from ..control.tracking.balance import momentum_rates, momentum_weights
from ..control.tracking.controller import PlanController
from ..control.tracking.plan_follower import PlanFollower
from ..control.wbc.qp import Tasks
from ..control.wbc.tasks.momentum import add_momentum_task
from ..job import Array
from ..motion.reference import Reference
from ..planning.plan import Plan
from ..planning.repair import demands_of_the_ground, repaired_plan, retimed_flights_of

_USUAL = TrackingParams()
_LEVEL = 0.02  # [m]
_TOP_HEAVY = 1.5  # times a person's spread, for the length of its legs


class Auto(PlanController):
    """It solves less often while all is calm: never in a retry, or where something else moves or is held."""

    can_take_over, sturdier_method = True, ""

    def __init__(self, setup: Setup, tuning: TrackingParams = _USUAL) -> None:
        super().__init__(setup, tuning)
        self._is_plain = self.world.is_quiet and setup.performer.muscles is None and not len(self.character.pads)

    @property
    def footwork(self) -> PlanFollower:
        """The name by which scripts know `follower`."""
        return self.follower

    def first_plan(self, reference: Reference) -> Plan:
        settings, leeway = self.setup.settings, tolerance_factors(reference, self.setup.performer.muscles)
        plan = repaired_plan(reference, self.world.terrain, settings.assist * settings.assist_strength, leeway)
        self.retimings = retimed_flights_of(plan, reference)
        is_odd = plan.reference.assist is not None or gyration_ratio(plan.centroid.inertia) > _TOP_HEAVY
        self.leans_on_assist = is_odd and self.is_undisturbed
        is_as_keyed = demands_of_the_ground(reference).max() < _LEVEL
        self.blames_the_clip = self.is_undisturbed and (is_odd or is_as_keyed)
        return plan

    def act(self, state: State) -> Actuation:
        follower, params, steps = self.follower, self.params, self._calm_steps()
        now = follower.observe(state, params, steps)
        if self.change.displacement is not None:
            self.change.displacement.move(now.target, follower.clock)
        if steps == 1 or not self.world.step_count // steps % 2:  # footsteps are slower to need a change
            follower.adjust_steps(now, params)
            follower.aim_height(now, params)
        rates = self.momentum_rates(now)
        tasks, edges = self.limb_tasks(now)
        if len(edges) or self.assist(now) is not None:
            add_momentum_task(tasks, now, rates, momentum_weights(now, follower, self.limbs.bulk, params))
        follower.move_on(now, params)
        actuation = self.solve(now, tasks, edges)
        return Actuation(actuation.torques, actuation.pelvis_wrench, steps)

    def momentum_rates(self, now: Observation) -> Array:
        lift = self.follower.follow_height(now, self.params)
        return momentum_rates(now, self.follower, lift, self.params)

    def limb_tasks(self, now: Observation) -> tuple[Tasks, Array]:
        self.follower.move_patches(now, self.params)
        return self.limbs.tasks(now, self.follower, self.muscles.stiffness(), self.params)

    def _calm_steps(self) -> int:
        """For how many control steps the body is in balance and on the ground, with no contact made or broken."""
        world, follower, params = self.world, self.follower, self.params
        if not self._is_plain or self.change is not self._usual:
            return 1
        if max(follower.capture_error, abs(follower.steps.stride) / 2) > params.calm_error:
            return 1
        if abs(follower.pace - 1) > params.calm_pace or any(world.felt_push(self.character).tolist()):
            return 1
        since, until = follower.course.steady_for(follower.clock + world.dt / 2)
        is_settled = self.is_undisturbed and since > params.settling and follower.capture_error < params.settled_error
        steps = min(int(until / world.dt) + 1, params.calm_steps)
        return steps + (is_settled and until > params.settling + steps * world.dt)
