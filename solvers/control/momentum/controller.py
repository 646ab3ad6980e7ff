"""The MOMENTUM controller: the abstract model's feedback sets the momentum and the timing, and the body follows."""

from dataclasses import replace

import numpy as np

from ...body.kinematics import Pose, difference
from ...job import Array
from ..controller import Setup
from ..footwork import Situation
from ..qp import Tasks
from ..tracker import Tracker
from ..tuning import Tuning
from .costs import Costs
from .policy import Policies, Policy
from .reconstruction import corrected_rates, reconstructed
from .replanning import STEPS_AHEAD, Replanning

_TUNING, _COSTS = Tuning(retiming=False), Costs()
_QUICKEST, _SLOWEST = -0.45, 1.2  # stretches
_RETURN = 0.05  # [m] the most that one step moves back towards the path
_PETTY = 0.04  # [m] a smaller change of a step is mostly left to the ankles, or the walk would wander
_STRAIN = 0.6  # of the pose against the momentum, as the error of its rates that a mere task would be left with


class MomentumController(Tracker):
    """With `free_time` off, every step takes as long as it does in the clip."""

    changing = (*Tracker.changing, "stretch", "policies")

    def __init__(self, setup: Setup, tuning: Tuning = _TUNING, costs: Costs = _COSTS, free_time: bool = True) -> None:
        super().__init__(setup, tuning)
        self._costs, self._free_time = costs, free_time
        self.policies = self._main = Policies(self.footwork.plan, self.world.gravity, costs)
        self.stretch = 0.0  # the share by which the present step's remaining time has grown

    def momentum_rates(self, now: Situation) -> Array:
        footwork = self.footwork
        if footwork.plan.braced[now.sample]:  # the abstract model has no hands
            return super().momentum_rates(now)
        if self.policies.plan is not footwork.plan:
            on_main = footwork.plan is self._main.plan
            self.policies = self._main if on_main else Policies(footwork.plan, self.world.gravity, self._costs)
        policy, lift = self.policies.at(now.sample), self._follow_height(now)
        rates = policy.rates(now.sample, self._replan(now, policy))
        rates[5] += lift
        return rates

    def add_momentum_task(self, tasks: Tasks, now: Situation, rates: Array) -> None:
        """Aim the task so that, limits of force and torque aside, the torques give the reconstructed pose."""
        dynamics, mass, tuning = now.dynamics, self.character.mass, self.tuning
        spin_weight = tuning.spin_weight / self.policies.outline.bulk
        weights = np.array([spin_weight] * 3 + [tuning.com_weight] * 2 + [tuning.height_weight])
        if self.assist is None and not self.footwork.plan.braced[now.sample]:
            rates = corrected_rates(now, rates)
            rates += np.clip(reconstructed(dynamics, tasks, rates)[1] / weights**2, -_STRAIN, _STRAIN)
        tasks.add(weights, dynamics.momentum_matrix / mass, rates - dynamics.momentum_drift / mass)

    def _follow_height(self, now: Situation) -> float:
        """Move `rise` on, towards the height at which the shifted feet are in reach. Returns its acceleration."""
        support = self.footwork.support_shift(now)[2] if now.standing.any() else self.rise[0]
        lift = 14 * (14 * (self.footwork.height_within_reach(now, support) - self.rise[0]) - 2 * self.rise[1])
        self.rise[1] += lift * self.world.dt
        self.rise[0] += self.rise[1] * self.world.dt
        return float(lift)

    def _replan(self, now: Situation, policy: Policy) -> Array:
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

        lead, left = footwork.clock - world.time, footwork.main.targets.ends - world.time
        on_time = min(max(lead / min(1.0, max(left, 0.05)), -0.08), 1.0)
        on_path = -latest * min(0.3, _RETURN / (np.hypot(*latest) + 1e-9)) * self.setup.settings.stick_to_path
        choice.prefer(on_time, on_path)
        if not (self._free_time and now.standing.any()):
            choice.settle_stretch(0.0)
        if len(steps):
            wanted = choice.best_landing() - on_path
            shifts[first:, :2] += on_path + wanted * (wanted @ wanted) / (wanted @ wanted + _PETTY**2)
            choice.settle_landing(self._land(now, first, shifts) - latest)
        quickest = on_time if lead > 0.4 * left else _QUICKEST  # never run out of clip
        stretch = min(max(choice.best_stretch(), quickest), _SLOWEST)
        self.stretch += (stretch - self.stretch) * min(1.0, 25 * world.dt)
        footwork.pace = 1 / (1 + self.stretch)
        choice.settle_stretch(self.stretch)
        return choice.change()

    def _land(self, now: Situation, stance: int, shifts: Array) -> Array:
        """(2,) [m] the nearest to that stance's shift that the legs and the ground allow.

        The stepper knows those limits, and chooses `shifts` (K, 3) when given the error that they would catch.
        """
        footwork, stepper = self.footwork, self.footwork.course.stepper
        clock = footwork.clock - self.stretch * stepper.time_to(stance, footwork.clock)
        caught = stepper.model.influence[now.sample] @ shifts[:, :2]
        willing = replace(self.tuning, step_reluctance=1e-9, retiming=False)
        stepper.catch(clock, now.sample, caught, np.zeros(2), footwork.swings, self.world, willing)
        return stepper.shifts[stance, :2]

    def _error(self, now: Situation, policy: Policy, origin: Array) -> Array:
        """(12,) the body's abstract state less the optimum's, with the plan moved by `origin` (3,) [m]."""
        dynamics, target, character = now.dynamics, now.target, self.character
        reference, expected = self.footwork.plan.reference, self._costs.lingering * self._felt() / character.mass
        # Measured from the pose, the turn cannot drift as an integral of the momentum would.
        away = difference(character, Pose(dynamics.pose.root, target.joints), dynamics.pose)
        error = [
            character.in_plane(dynamics.com - target.com[0] - origin),
            character.in_plane(dynamics.com_velocity + expected - target.com[1] - [0, 0, self.rise[1]]),
            policy.model.held[:3, :3] @ dynamics.momentum_matrix[:3] @ away / character.mass,
            policy.model.held[:3, :3] @ (dynamics.momentum[:3] / character.mass - target.spin[0]),
        ]
        return np.concatenate(error) - policy.offset((self.footwork.clock - reference.begins) / reference.dt)

    def _felt(self) -> Array:
        """(3,) [N] the pushes that acted during the last control step."""
        job, force = self.world.job, np.zeros(3)
        for push in self.setup.performer.pushes:
            if 0 < self.world.time - (push.frame - job.first_frame) / job.fps <= push.duration:
                force += push.force
        return force
