"""The LQR controller: style and balance feedback weighed in the whole-body QP, then a weak PD adjustment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...body.kinematics import Pose, State, difference
from ...control.controller import Actuation, Remedy, Setup
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.tracking.balance import momentum_rates, momentum_weights
from ...control.tracking.controller import PlanController
from ...control.wbc.qp import Tasks
from ...control.wbc.tasks.momentum import add_momentum_task
from ...job import Array
from ...planning.plan import Plan
from .params import TUNING, LqrParams, Weights
from .phases import find_phases
from .segments import ANKLES, Segments, from_ankle, link_order

_LEG_ON_FOOT = 0.4  # the share of a foot's shift by which its leg's centre of mass moves

_GAINS = LqrParams()


class _Guide:
    """What the balance feedback needs of one plan."""

    def __init__(self, plan: Plan, segments: Segments, setup: Setup, weights: Weights) -> None:
        self.plan, reference = plan, plan.reference
        self.phases = find_phases(reference, setup.world.gravity, weights, setup.progress)
        self.path = segments.path(plan.poses, reference.time(np.arange(len(reference))))


class LqrController(PlanController):
    """Style is the limbs' tasks and a spring on the root. No task watches the centre of mass."""

    changing = (*PlanController.changing, "sway", "guide")

    def __init__(self, setup: Setup, tuning: TrackingParams = TUNING, gains: LqrParams = _GAINS) -> None:
        super().__init__(setup, tuning)
        self._gains, self._segments = gains, Segments(self.character)
        self.guide = self._main = _Guide(self.follower.plan, self._segments, setup, gains.weights)
        self.sway = np.zeros((3, 3))  # the body's motion from the plan's, that moved footsteps call for

    def remedies(self) -> Iterator[Remedy]:
        yield from (remedy for remedy in super().remedies() if remedy.search is None)

    def act(self, state: State) -> Actuation:
        follower, params, limits = self.follower, self.params, self.muscles.limits()
        now = follower.observe(state, params)
        follower.adjust_steps(now, params)
        follower.aim_height(now, params)
        lift = follower.follow_height(now, params)
        self._sway_on(now)
        follower.move_patches(now, params)
        tasks, edges = self.limbs.tasks(now, follower, self.muscles.stiffness(), params)
        if now.is_braced:  # the model has no hands
            weights = momentum_weights(now, follower, self.limbs.bulk, params)
            add_momentum_task(tasks, now, momentum_rates(now, follower, lift, params), weights)
        elif len(edges) or self.change.assist is not None:
            self._add_root_style(tasks, now)
            self._add_balance(tasks, now)
        follower.move_on(now, params)
        actuation = self.solve(now, tasks, edges)
        return replace(actuation, torques=np.clip(actuation.torques + self._servo_torques(now), -limits, limits))

    def _sway_on(self, now: Observation) -> None:
        """Follow the pendulum that the footsteps' shifts would catch exactly. With no shifts it stays at zero."""
        model, shifts, sway = self.follower.course.capture, self.follower.steps.shifts, self.sway
        sway[0] += sway[1] * self.world.dt
        sway[1] = model.rate[now.sample] * (model.influence[now.sample] @ shifts - sway[0])
        sway[2] = model.stiffness[now.sample] * (sway[0] - self.follower.support_shift(now))
        sway[:, 2] = *self.follower.rise, 0.0

    def _add_root_style(self, tasks: Tasks, now: Observation) -> None:
        dynamics, target, gains, pace = now.dynamics, now.target, self._gains, self.follower.pace
        hips = dynamics.placement.origins[[leg.thigh for leg in self.character.legs]]
        error = (target.hips - hips).mean(axis=0) + self.sway[0]
        lag = pace * target.velocity[:3] + self.sway[1] - dynamics.velocity[:3]
        rates = np.array([gains.root_rate, gains.root_rate, gains.height_rate])
        tasks.joint_weights[:3] = gains.root_weight, gains.root_weight, gains.height_weight
        tasks.joint_goals[:3] = target.acceleration[:3] + self.sway[2] + rates * (rates * error + 2 * lag)

    def _add_balance(self, tasks: Tasks, now: Observation) -> None:
        follower, slider = self.follower, min(max(self.setup.settings.balance, 0.0), 1.0)
        if follower.plan is self._main.plan:
            self.guide = self._main
        elif follower.plan is not self.guide.plan:  # a detour
            self.guide = _Guide(follower.plan, self._segments, self.setup, self._gains.weights)
        phase = self.guide.phases[now.sample]
        if phase is None or not slider:
            return
        *measured, drifts, jacobians = self._segments.measure(now.dynamics)
        wanted = np.array([self.guide.path(follower.clock, order) * follower.pace**order for order in range(3)])
        feet = follower.swings[:, :2]
        wanted[:, :ANKLES] += self.sway[:, None]
        wanted[:, :2] += _LEG_ON_FOOT * (feet - self.sway[:, None])
        wanted[:, ANKLES:] += feet
        actual, planned = phase.model.state_of(
            *from_ankle(np.stack([measured, wanted[:2]], axis=1), phase.side, phase.facing)
        )
        order, error = link_order(phase.side), actual - planned
        error[:6] = (error[:6] + np.pi) % (2 * np.pi) - np.pi
        goals = wanted[2, order] + phase.response(
            now.sample, error, self._sole(now, phase.facing), self._gains.firmness
        )
        weight = self._gains.balance_weight * slider
        tasks.add(weight * np.sqrt(phase.model.shares)[:, None], jacobians[order], goals - drifts[order])

    def _sole(self, now: Observation, facing: Array) -> Array:
        """(2, 2) [m] how far the centre of pressure can move from the plan's, each way along the axes `facing`."""
        follower = self.follower
        pressure = follower.plan.pressure[now.sample] + follower.support_shift(now)
        room = (now.ground.points[now.down] - pressure) @ facing[:, :2]
        return np.array([room.min(axis=0, initial=0.0), room.max(axis=0, initial=0.0)])

    def _servo_torques(self, now: Observation) -> Array:
        """(n - 6,) [N m] towards the plan's pose, scaled by the inertia of all that lies beyond each joint."""
        dynamics, (stiffness, damping) = now.dynamics, self._gains.servo
        errors = difference(self.character, dynamics.pose, Pose(dynamics.pose.root, now.target.joints))
        lag = self.follower.pace * now.target.velocity - dynamics.velocity
        return (dynamics.mass_matrix.diagonal() * (stiffness * errors + damping * lag))[6:]
