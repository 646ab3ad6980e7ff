"""The MOMENTUM controller: the abstract model's feedback sets the momentum and the timing, and the body follows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...body.kinematics import Pose, State, difference
from ...control.controller import ASSIST, Actuation, Remedy, Setup
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.tracking.balance import momentum_rates
from ...control.tracking.controller import PlanController
from ...control.tracking.remedies import Change
from ...control.wbc.qp import Tasks
from ...control.wbc.tasks.momentum import add_momentum_task
from ...job import Array
from .params import MomentumParams
from .policy import Policies, Policy
from .reconstruction import corrected_rates, reconstructed
from .replanning import STEPS_AHEAD, Replanning

# The momentum is a constraint here, so the trunk and the arms must give way before the feet do.
TUNING = TrackingParams(
    contact_weight=40.0,
    swing_weight=8.0,
    foot_turn_weight=1.5,
    pelvis_weight=2.5,
    chest_weight=2.0,
    trunk_rate=10.0,
    joint_rate=12.0,
    arm_weight=0.4,
    spin_weight=15.0,
    retiming=False,
)
_COSTS = MomentumParams()
# Changes to the tuning, and to the costs that are used online, so that nothing is solved again.
_RETRIES: tuple[tuple[dict[str, Any], dict[str, Any]], ...] = (
    ({}, {"later_step": 4000.0, "trust": 0.35, "lingering": 0.25, "quickest": -0.35}),
    ({"overstep": 0.6}, {"later_step": 2e4, "trust": 0.5, "lingering": 0.4}),
    ({"other_foot_first": True}, {"trust": 0.1, "stretch": 1200.0}),
    ({"crossover": -0.12}, {"trust": 0.35, "stretch": 150.0}),
)
_LEAD = 1.0  # [s] before the trouble from which a retry begins
_SLOWEST = 1.2  # the most stretch
_EASING = 25.0  # [1/s] at which the stretch follows the one that is chosen
_RETURN = 0.05  # [m] the most that one step moves back towards the path
_PETTY_STEP, _PETTY_STRETCH = 0.05, 0.25  # [m], and a share
_SINKING = 4.0  # [m/s^2] any more would take the weight, and so all control, off the feet
_STRAIN = 0.6  # of the pose against the momentum, as the error of its rates that a mere task would be left with


class MomentumController(PlanController):
    """With `free_time` off, every step takes as long as it does in the clip."""

    changing = (*PlanController.changing, "stretch", "policies")
    settling_time = 1.2  # its recovery takes two steps

    def __init__(
        self, setup: Setup, tuning: TrackingParams = TUNING, costs: MomentumParams = _COSTS, free_time: bool = True
    ) -> None:
        super().__init__(setup, tuning)
        self._costs = self._usual_costs = costs
        self._free_time = free_time
        self._retries = [(Change(replace(tuning, **own)), replace(costs, **online)) for own, online in _RETRIES]
        self.policies = self._main = Policies(self.follower.plan, self.world.gravity, costs)
        self.stretch = 0.0  # the share by which the present step's remaining time has grown

    def remedies(self) -> Iterator[Remedy]:
        for retry in self._retries:
            yield Remedy("re-plan", retry, _LEAD)
        yield from (remedy for remedy in super().remedies() if remedy.rung == ASSIST)

    def apply(self, remedy: Remedy | None) -> None:
        self._costs = self._usual_costs
        if remedy is not None and remedy.rung != ASSIST:
            change, self._costs = remedy.change
            remedy = replace(remedy, change=change)
        super().apply(remedy)

    def act(self, state: State) -> Actuation:
        follower, params = self.follower, self.params
        now = follower.observe(state, params)
        follower.adjust_steps(now, params)
        follower.aim_height(now, params)
        if now.is_braced:  # the abstract model has no hands
            rates = momentum_rates(now, follower, follower.follow_height(now, params), params)
        else:
            rates = self.momentum_rates(now)
        follower.move_patches(now, params)
        tasks, edges = self.limbs.tasks(now, follower, self.muscles.stiffness(), params)
        if len(edges) or self.change.assist is not None:
            self._add_momentum_task(tasks, now, rates)
        follower.move_on(now, params)
        return self.solve(now, tasks, edges)

    def momentum_rates(self, now: Observation) -> Array:
        """(6,) angular and then linear, per kilogram, by the abstract model's feedback."""
        follower = self.follower
        if follower.plan is self._main.plan:
            self.policies = self._main
        elif follower.plan is not self.policies.plan:  # a detour
            self.policies = Policies(follower.plan, self.world.gravity, self._costs)
        policy, lift = self.policies.at(now.sample), follower.follow_height(now, self.params, _SINKING)
        rates = policy.steady_rates(now.sample, self._replan(now, policy), self._costs.bounce)
        rates[5] += lift
        return rates

    def _add_momentum_task(self, tasks: Tasks, now: Observation, rates: Array) -> None:
        """Aim the task so that, limits of force and torque aside, the torques give the reconstructed pose."""
        spin_weight = self.params.spin_weight / self.policies.outline.bulk
        weights = np.array([spin_weight] * 3 + [self.params.com_weight] * 2 + [self.params.height_weight])
        if self.change.assist is None and not now.is_braced:
            rates = corrected_rates(now, rates)
            rates += np.clip(reconstructed(now.dynamics, tasks, rates)[1] / weights**2, -_STRAIN, _STRAIN)
        add_momentum_task(tasks, now, rates, weights)

    def _replan(self, now: Observation, policy: Policy) -> Array:
        """Settle the next landing and then the timing, each within what is possible. Returns the policy's change."""
        follower, world = self.follower, self.world
        feet = follower.support_shift(now) if now.standing.any() else follower.mean_shift()
        origin, shifts = np.append(feet[:2], follower.rise[0]), follower.steps.shifts.copy()
        first = follower.steps.first_coming(now.sample)
        latest = shifts[first - 1, :2] if first else np.zeros(2)
        shifts[first:, :2] = latest
        steps = np.arange(first, min(first + STEPS_AHEAD * self.params.stepping, len(shifts)))
        error = self._error(now, policy, origin)
        choice = Replanning(policy, follower.course.capture, now.sample, error, shifts - origin, steps, self._costs)

        follower.set_pace(1 / (1 + self.stretch))
        lead, left = follower.clock - world.time, follower.main.targets.ends - world.time
        # With nothing to catch, it drifts back to the clip's timing and path.
        on_time = min(max(lead / min(1.0, max(left / 4, 0.05)), -0.08), 0.5)
        on_path = -latest * min(0.3, _RETURN / (np.hypot(*latest) + 1e-9)) * self.setup.settings.stick_to_path
        choice.prefer(on_time, on_path)
        if not (retiming := self._free_time and bool(now.standing.any())):
            choice.settle_stretch(0.0)
        if len(steps):
            wanted = on_path + _unless_petty(choice.best_landing() - on_path, _PETTY_STEP)
            landing = follower.aim_step(now, complex(*(latest + wanted)), self.params)
            choice.settle_landing([landing.real, landing.imag] - latest)
        quickest = self._costs.quickest if lead < 0.5 * left else 0.0  # or the clip would run out
        wanted = on_time + _unless_petty(choice.best_stretch() - on_time, _PETTY_STRETCH)
        stretch = min(max(wanted, quickest), _SLOWEST) * retiming
        self.stretch += (stretch - self.stretch) * min(1.0, _EASING * world.dt)
        follower.set_pace(1 / (1 + self.stretch))
        choice.settle_stretch(self.stretch)
        return choice.change()

    def _error(self, now: Observation, policy: Policy, origin: Array) -> Array:
        """(12,) the body's abstract state less the optimum's, with the plan moved by `origin` (3,) [m]."""
        dynamics, target, character = now.dynamics, now.target, self.character
        reference = self.follower.plan.reference
        expected = self._costs.lingering * now.push
        # Measured from the pose, the turn cannot drift as an integral of the momentum would.
        away = difference(character, Pose(dynamics.pose.root, target.joints), dynamics.pose)
        error = [
            character.in_plane(dynamics.com - target.com[0] - origin),
            character.in_plane(dynamics.com_velocity + expected - target.com[1] - [0, 0, self.follower.rise[1]]),
            policy.model.held[:3, :3] @ dynamics.momentum_matrix[:3] @ away / character.mass,
            policy.model.held[:3, :3] @ (dynamics.momentum[:3] / character.mass - target.spin[0]),
        ]
        return np.concatenate(error) - policy.offset((self.follower.clock - reference.begins) / reference.dt)


def _unless_petty(change: Any, petty: float) -> Any:
    """Changes smaller than `petty` fade out and are left to the forces, or every heel strike would move the clip on."""
    square = np.dot(change, change)
    return change * square / (square + petty**2)
