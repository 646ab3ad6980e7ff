"""The MOMENTUM controller: the abstract model's feedback sets the momentum and the timing, and the body follows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...body.kinematics import Pose, difference
from ...control.controller import ASSIST, Remedy, Setup
from ...control.params import TrackingParams
from ...control.tracking.plan_follower import Observation
from ...control.tracking.tracker import Tracker
from ...control.wbc.qp import Tasks
from ...job import Array
from .landing import land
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


class MomentumController(Tracker):
    """With `free_time` off, every step takes as long as it does in the clip."""

    changing = (*Tracker.changing, "stretch", "policies")

    def __init__(
        self, setup: Setup, tuning: TrackingParams = TUNING, costs: MomentumParams = _COSTS, free_time: bool = True
    ) -> None:
        super().__init__(setup, tuning)
        self._costs = self._usual_costs = costs
        self._free_time = free_time
        self._retries = [(replace(tuning, **changes), replace(costs, **online)) for changes, online in _RETRIES]
        self.policies = self._main = Policies(self.footwork.plan, self.world.gravity, costs)
        self.stretch = 0.0  # the share by which the present step's remaining time has grown

    def remedies(self) -> Iterator[Remedy]:
        for retry in self._retries:
            yield Remedy("re-plan", retry, _LEAD)
        yield from (remedy for remedy in super().remedies() if remedy.rung == ASSIST)

    def apply(self, remedy: Remedy | None) -> None:
        self._costs = self._usual_costs
        if remedy is None or remedy.rung == ASSIST:
            super().apply(remedy)
        else:
            super().apply(None)
            self.tuning, self._costs = remedy.change

    def momentum_rates(self, now: Observation) -> Array:
        footwork = self.footwork
        if footwork.plan.braced[now.sample]:  # the abstract model has no hands
            return super().momentum_rates(now)
        if footwork.plan is self._main.plan:
            self.policies = self._main
        elif footwork.plan is not self.policies.plan:  # a detour
            self.policies = Policies(footwork.plan, self.world.gravity, self._costs)
        policy, lift = self.policies.at(now.sample), self.follow_height(now, _SINKING)
        rates = policy.steady_rates(now.sample, self._replan(now, policy), self._costs.bounce)
        rates[5] += lift
        return rates

    def add_momentum_task(self, tasks: Tasks, now: Observation, rates: Array) -> None:
        """Aim the task so that, limits of force and torque aside, the torques give the reconstructed pose."""
        dynamics, mass, tuning = now.dynamics, self.character.mass, self.tuning
        spin_weight = tuning.spin_weight / self.policies.outline.bulk
        weights = np.array([spin_weight] * 3 + [tuning.com_weight] * 2 + [tuning.height_weight])
        if self.assist is None and not self.footwork.plan.braced[now.sample]:
            rates = corrected_rates(now, rates)
            rates += np.clip(reconstructed(dynamics, tasks, rates)[1] / weights**2, -_STRAIN, _STRAIN)
        tasks.add(weights, dynamics.momentum_matrix / mass, rates - dynamics.momentum_drift / mass)

    def _replan(self, now: Observation, policy: Policy) -> Array:
        """Settle the next landing and then the timing, each within what is possible. Returns the policy's change."""
        footwork, world, stepper = self.footwork, self.world, self.footwork.course.stepper
        feet = footwork.support_shift(now) if now.standing.any() else footwork.swings[0].mean(axis=0)
        origin, shifts = np.append(feet[:2], self.rise[0]), stepper.shifts.copy()
        first = sum(stance.start <= now.sample for stance in footwork.plan.stances)
        latest = shifts[first - 1, :2] if first else np.zeros(2)
        shifts[first:, :2] = latest
        steps = np.arange(first, min(first + STEPS_AHEAD * self.tuning.stepping, len(shifts)))
        error = self._error(now, policy, origin)
        choice = Replanning(policy, stepper, now.sample, error, shifts - origin, steps, self._costs)

        footwork.pace = 1 / (1 + self.stretch)
        lead, left = footwork.clock - world.time, footwork.main.targets.ends - world.time
        # With nothing to catch, it drifts back to the clip's timing and path.
        on_time = min(max(lead / min(1.0, max(left / 4, 0.05)), -0.08), 0.5)
        on_path = -latest * min(0.3, _RETURN / (np.hypot(*latest) + 1e-9)) * self.setup.settings.stick_to_path
        choice.prefer(on_time, on_path)
        if not (retiming := self._free_time and bool(now.standing.any())):
            choice.settle_stretch(0.0)
        if len(steps):
            wanted = on_path + _unless_petty(choice.best_landing() - on_path, _PETTY_STEP)
            choice.settle_landing(land(footwork, now, first, latest + wanted, world, self.tuning) - latest)
        quickest = self._costs.quickest if lead < 0.5 * left else 0.0  # or the clip would run out
        wanted = on_time + _unless_petty(choice.best_stretch() - on_time, _PETTY_STRETCH)
        stretch = min(max(wanted, quickest), _SLOWEST) * retiming
        self.stretch += (stretch - self.stretch) * min(1.0, _EASING * world.dt)
        footwork.pace = 1 / (1 + self.stretch)
        choice.settle_stretch(self.stretch)
        return choice.change()

    def _error(self, now: Observation, policy: Policy, origin: Array) -> Array:
        """(12,) the body's abstract state less the optimum's, with the plan moved by `origin` (3,) [m]."""
        dynamics, target, character = now.dynamics, now.target, self.character
        reference = self.footwork.plan.reference
        expected = self._costs.lingering * self.world.felt_push(character) / character.mass
        # Measured from the pose, the turn cannot drift as an integral of the momentum would.
        away = difference(character, Pose(dynamics.pose.root, target.joints), dynamics.pose)
        error = [
            character.in_plane(dynamics.com - target.com[0] - origin),
            character.in_plane(dynamics.com_velocity + expected - target.com[1] - [0, 0, self.rise[1]]),
            policy.model.held[:3, :3] @ dynamics.momentum_matrix[:3] @ away / character.mass,
            policy.model.held[:3, :3] @ (dynamics.momentum[:3] / character.mass - target.spin[0]),
        ]
        return np.concatenate(error) - policy.offset((self.footwork.clock - reference.begins) / reference.dt)


def _unless_petty(change: Any, petty: float) -> Any:
    """Changes smaller than `petty` fade out and are left to the forces, or every heel strike would move the clip on."""
    square = np.dot(change, change)
    return change * square / (square + petty**2)
