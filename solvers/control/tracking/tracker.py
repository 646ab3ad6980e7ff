"""The tracking controller: a whole-body QP that follows the plan, with step adjustment for balance."""

import math
from collections.abc import Iterator

import numpy as np

from ...body.kinematics import State
from ...body.strength import gyration_ratio
from ...job import Array
from ...planning.plan import PlanParams, build_plan
from ..controller import Actuation, Controller, Remedy, Setup
from ..distress import FALLEN, distress
from ..muscles import Musculature
from ..params import TrackingParams
from ..wbc.qp import Assist, Tasks, solve_torques
from ..wbc.tasks.feet import add_foot_tasks
from ..wbc.tasks.holds import add_hold_tasks
from ..wbc.tasks.posture import Posture
from .displacement import Displacement
from .plan_follower import Observation, PlanFollower
from .remedies import Change, tracker_remedies

_USUAL, _CAUTION = TrackingParams(), PlanParams()
_ASTRAY, _OFF_BALANCE = 0.16, 0.12  # [m] of the feet from their plan and of the capture point, at a distress of 1
_RISE_RATE = 14.0  # [1/s]


class Tracker(Controller):
    """Methods that balance in another way override `momentum_rates`, or use the parts of `act` as they need."""

    changing: tuple[str, ...] = ("footwork", "rise")
    can_assist = True

    def __init__(self, setup: Setup, tuning: TrackingParams = _USUAL, caution: PlanParams = _CAUTION) -> None:
        super().__init__(setup)
        route = setup.route.during(setup.begins - 1.5, np.inf, setup.world) if setup.begins else setup.route
        plan = build_plan(route.reference, route.footsteps, setup.world, caution)
        self.footwork = PlanFollower(plan, setup.world, setup.settings.stick_to_path)
        self.footwork.clock = setup.begins
        self.posture = Posture(self.character)
        self.muscles = Musculature(self.character, setup.performer.muscles, setup.world)
        self.tuning = self._usual = tuning
        self._bulk = gyration_ratio(plan.centroid.inertia)
        self._undisturbed = setup.world.is_quiet and not setup.performer.pushes and setup.performer.muscles is None
        self.assist: Assist | None = None
        self._displacement: Displacement | None = None
        self.rise = np.zeros(2)  # [m] of the body's height from the plan's, and its velocity

    def start(self) -> State:
        return self.footwork.main.targets.start()

    def clip_frame(self) -> float:
        return self.footwork.clip_frame()

    def distress(self, state: State) -> float:
        footwork = self.footwork
        planned = footwork.plan.poses[footwork.course.targets.sample(footwork.clock)]
        left, right = footwork.swings[0].tolist()
        lower = max(-min(left[2], right[2]), 0.0)
        if (bodily := distress(state.pose, planned, lower * (lower < 0.4))) >= FALLEN:
            return FALLEN
        # With nothing to disturb it, a stumble off the path is worth a retry too, though never worth assist.
        astray = min(math.hypot(left[0] + right[0], left[1] + right[1]) / 2 / _ASTRAY, 1.3) * self._undisturbed
        return min(max(bodily, footwork.capture_error / _OFF_BALANCE, astray), FALLEN - 0.1)

    def remedies(self) -> Iterator[Remedy]:
        return tracker_remedies(self.setup, self.footwork.main.plan, self._usual)

    def apply(self, remedy: Remedy | None) -> None:
        change = Change(self._usual) if remedy is None else remedy.change
        self.tuning, self.assist, self._displacement = change.tuning, change.assist, change.displacement
        if change.caution is not None:
            self.footwork.replan(change.caution)

    def act(self, state: State) -> Actuation:
        return self.respond(self.footwork.look(state))

    def respond(self, now: Observation) -> Actuation:
        """The torques for the next `now.dt`."""
        if self._displacement is not None:
            self._displacement.move(now.target, self.footwork.clock)
        self.footwork.place_steps(now, self.tuning)
        rates = self.momentum_rates(now)
        tasks, edges = self.limb_tasks(now)
        if len(edges) or self.assist is not None:
            self.add_momentum_task(tasks, now, rates)
        self.footwork.move_on(now, self.tuning)
        return solve_torques(now.dynamics, tasks, edges, self.muscles.limits(), self.assist)

    def momentum_rates(self, now: Observation) -> Array:
        """(6,) wanted rates of angular and then linear momentum, for each kilogram."""
        footwork, tuning, dynamics, target = self.footwork, self.tuning, now.dynamics, now.target
        error, support = dynamics.com - target.com[0], footwork.support_shift(now)
        nudge = footwork.residual * min(tuning.pressure_gain, tuning.pressure_range / (footwork.capture_error + 1e-9))
        # While a step is out of its place the ankles lean on the error too, or a stumble would run on for ever.
        nudge = nudge + footwork.stride * min(tuning.braking, 0.07 / (math.hypot(*footwork.stride) + 1e-9))
        rates = np.concatenate([target.spin[1], target.com[2]])
        rates[:3] += (
            self._launch(now) * tuning.spin_damping * (target.spin[0] - dynamics.momentum[:3] / self.character.mass)
        )
        if footwork.plan.braced[now.sample]:
            rates[3:5] += (25 * (support - error) + 10 * (target.com[1] - dynamics.com_velocity))[:2]
        else:
            # While the torques are held the body moves on over its feet, and that alone speeds it up.
            nudge = nudge + dynamics.com_velocity[:2] * ((now.dt - self.world.dt / self.world.substeps) / 2)
            rates[3:5] += footwork.course.stepper.model.stiffness[now.sample] * (error[:2] - support[:2] - nudge)

        rates[3:5] -= tuning.resistance * self.world.felt_push(self.character)[:2] / self.character.mass
        lift = self.follow_height(now)
        climb = dynamics.com_velocity[2] - footwork.pace * target.com[1, 2] - self.rise[1]
        rates[5] += lift + tuning.height_rate * (tuning.height_rate * (self.rise[0] - error[2]) - 2 * climb)
        return rates

    def follow_height(self, now: Observation, sinking: float = math.inf) -> float:
        """Move `rise` on, towards the height at which the shifted feet are in reach. Returns its acceleration.

        That is never more than `sinking` [m/s^2] downwards.
        """
        footwork = self.footwork
        self.rise[0], footwork.height_jump = self.rise[0] + footwork.height_jump, 0.0
        gap = footwork.height_within_reach(now, self.rise[0]) - self.rise[0]
        lift = max(_RISE_RATE * (_RISE_RATE * gap - 2 * self.rise[1]), -sinking)
        self.rise[1] += lift * now.dt
        self.rise[0] += self.rise[1] * now.dt
        return float(lift)

    def _launch(self, now: Observation) -> float:
        """A factor above 1 before a flight, since the momentum that a take-off leaves cannot be undone in the air."""
        return 1 + self.tuning.launch_priority * float(self.footwork.course.launching[now.sample])

    def _yielding(self) -> float:
        """A factor above 1 in a stumble or under a push. The centre of mass then comes before an upright trunk."""
        pushed = math.hypot(*self.world.felt_push(self.character).tolist()) / self.character.mass / 2.0
        return 1 + self.tuning.stumble_priority * min(max(self.footwork.capture_error / 0.15, pushed), 1.0) ** 2

    def add_momentum_task(self, tasks: Tasks, now: Observation, rates: Array) -> None:
        tuning, launch, mass = self.tuning, self._launch(now), self.character.mass
        yielding = math.sqrt(self._yielding())
        spin = launch * tuning.spin_weight / self._bulk / yielding
        weights = [spin] * 3 + [tuning.com_weight * yielding] * 2 + [launch * tuning.height_weight * yielding]
        tasks.add(np.array(weights), now.dynamics.momentum_matrix / mass, rates - now.dynamics.momentum_drift / mass)

    def limb_tasks(self, now: Observation) -> tuple[Tasks, Array]:
        """The tasks of the joints, the trunk and the feet, and the friction cone edges that the QP may use."""
        footwork, tuning, dynamics, target = self.footwork, self.tuning, now.dynamics, now.target
        links, pace, pivoting = footwork.course.targets.steered, footwork.pace, footwork.plan.pivoting[now.sample]
        stiffness = self.muscles.stiffness()
        tasks, errors = self.posture.tasks(dynamics, target, pace, tuning, links, stiffness)
        errors[:2, 2] *= ~now.standing | pivoting  # friction holds a stance foot's heading
        trunk_rate = tuning.trunk_rate * (1.0 if stiffness is None else min(max(stiffness[0], 0.1), 3.0) ** 0.5)
        rates = np.array([tuning.swing_rate, tuning.swing_rate, trunk_rate, trunk_rate])[:, None]
        lag = pace * target.turning[0] - dynamics.twists[links, :3]
        goals = pace * pace * target.turning[1] + rates * (rates * errors + 2 * lag) - dynamics.drifts[links, :3]
        trunk = self._bulk / self._yielding()
        if not now.down.any() and not footwork.plan.braced[now.sample]:
            trunk *= tuning.flying_trunk  # only the limbs' flailing could turn it
        weights = [tuning.foot_turn_weight] * 2 + [trunk * tuning.pelvis_weight, trunk * tuning.chest_weight]
        tasks.add(np.array(weights)[:, None], dynamics.turn_jacobians(links), goals)
        spins = (pace * target.turning[0, :2, 2] + 10 * errors[:2, 2]) * pivoting
        aim = 1 + tuning.landing_priority * footwork.course.alighting[now.sample]  # the trunk takes a flight's errors
        edges = add_foot_tasks(tasks, dynamics, footwork.ankle_goals(now), now.ground, now.down, spins, tuning, aim)
        if footwork.plan.reference.holds:
            shift = footwork.swings[0].mean(axis=0)
            edges = np.concatenate([edges, add_hold_tasks(tasks, now, footwork.plan, shift, self.world, tuning)])
        return tasks, edges
