"""The tracking controller: a whole-body QP that follows the plan, with step adjustment for balance."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.dynamics import Dynamics
from ..body.kinematics import State
from ..job import Array
from ..planning.plan import Caution, Plan, build_plan
from ..rotations import length
from .controller import FALLEN, Actuation, Controller, Remedy, Setup
from .course import course_along, detour
from .foot_tasks import add_foot_tasks
from .posture_tasks import Posture
from .qp import Tasks, solve_torques
from .senses import Ground, feel_ground
from .stepping import Stepper
from .targets import Target, Targets
from .tuning import Tuning

_RETRIES = (
    {"step_reluctance": 0.005, "pressure_range": 0.09},
    {"com_weight": 25.0, "pressure_range": 0.22, "spin_weight": 8.0},
    {"retiming": False, "other_foot_first": True},
    {"crossover": -0.1},
)


class Tracker(Controller):
    """Its own clock runs through the plan, faster while it hurries a step."""

    changing = ("course", "clock", "pace", "swings", "rise", "_residual", "_next_detour")

    def __init__(self, setup: Setup, tuning: Tuning = Tuning(), caution: Caution = Caution()) -> None:
        super().__init__(setup)
        plan = build_plan(setup.route.reference, setup.route.footsteps, setup.world, caution)
        self._main = course_along(plan, setup.settings.stick_to_path)
        self.course = copy.copy(self._main)
        self.tuning = self._usual = tuning
        self.posture = Posture(self.character)
        self.assist: Array | None = None  # (6,) bounds on the pelvis's wrench while it is allowed
        self.clock, self.pace = 0.0, 1.0
        self.swings = np.zeros((2, 2, 3))  # each foot's shift from the plan, and that shift's velocity
        self.rise = np.zeros(2)  # [m] of the body's height from the plan's, and its velocity
        self._residual = np.zeros(2)  # [m] of the capture error, that no step will catch
        self._next_detour = 0.0

    @property
    def plan(self) -> Plan:
        return self.course.plan

    @property
    def targets(self) -> Targets:
        return self.course.targets

    @property
    def stepper(self) -> Stepper:
        return self.course.stepper

    @property
    def capture_error(self) -> float:
        return math.hypot(*self._residual)

    def start(self) -> State:
        return self.targets.start()

    def clip_frame(self) -> float:
        reference = self._main.plan.reference
        return float(np.interp(self.clock / reference.dt, np.arange(len(reference)), reference.frames))

    def distress(self, state: State) -> float:
        planned = self.plan.poses[self.targets.sample(self.clock)]
        floor = self.swings[0, :, 2].min()
        sunk = planned.root[2] + min(floor, 0.0) * (floor > -0.4) - state.pose.root[2]
        tilt = np.arccos(np.clip(planned.joints[0, 2] @ state.pose.joints[0, 2], -1.0, 1.0))
        if sunk > 0.38 or tilt > 1.1:
            return FALLEN
        return float(min(max(sunk / 0.14, tilt / 0.35, self.capture_error / 0.12), FALLEN - 0.1))

    def remedies(self) -> Iterator[Remedy]:
        for changes in _RETRIES:
            yield Remedy("retry", (replace(self._usual, **changes), None), 0.7)
        if self.setup.settings.assist:
            weight = self.character.mass * STANDARD_GRAVITY * self.setup.settings.assist_strength
            for share, lead in ((0.15, 0.4), (0.4, 0.5), (1.0, 0.7)):
                yield Remedy("assist", (self._usual, share * weight * np.array([0.5, 0.5, 0.5, 1, 1, 1])), lead)

    def apply(self, remedy: Remedy | None) -> None:
        self.tuning, self.assist = (self._usual, None) if remedy is None else remedy.change

    def act(self, state: State) -> Actuation:
        dt, tuning = self.world.dt, self.tuning
        if self.clock > self.course.ends:
            self.course = copy.copy(self._main)
            self.stepper.shifts[:] = self.swings[0].mean(axis=0)
        dynamics = Dynamics(self.character, state, self.world.gravity)
        target, sample = self.targets.at(self.clock, dt), self.targets.sample(self.clock + dt / 2)
        ground, down = feel_ground(self.world, dynamics), self.plan.down[sample]
        self._anchor_stance_feet(sample, target, ground, down)
        com_goal = self._balance(sample, target, dynamics)

        tasks, turn_errors = self.posture.tasks(dynamics, target, self.pace, tuning, self.targets.steered)
        spins = self._steer_links(tasks, dynamics, target, turn_errors, sample)
        ankles = target.ankles * np.array([1, self.pace, self.pace**2])[:, None, None]
        ankles[2] += self._advance_swings(sample)
        ankles[:2] += self.swings
        edges = add_foot_tasks(tasks, dynamics, ankles, ground, down, spins, tuning)
        if len(edges) or self.assist is not None:
            mass = self.character.mass
            spin = dynamics.momentum[:3] / mass
            # Whatever momentum a take-off leaves cannot be undone in the air.
            launch = 1 + tuning.launch_priority * self.course.launching[sample]
            goals = np.concatenate([target.spin[1] + launch * tuning.spin_damping * (target.spin[0] - spin), com_goal])
            weights = np.array(
                [
                    *[launch * tuning.spin_weight] * 3,
                    tuning.com_weight,
                    tuning.com_weight,
                    launch * tuning.height_weight,
                ]
            )
            tasks.add(weights, dynamics.momentum_matrix / mass, goals - dynamics.momentum_drift / mass)
        if tuning.stepping and tuning.extra_steps and self.assist is None and self.clock > self._next_detour:
            self._add_steps_if_needed(sample, target, ground, down)
        self.clock = min(self.clock + self.pace * dt, self._main.targets.ends)
        return solve_torques(dynamics, tasks, edges, self.character.torque_limits, self.assist)

    def _add_steps_if_needed(self, sample: int, target: Target, ground: Ground, down: Array) -> None:
        """Step when the capture point has left the feet and the clip has no step coming, or to tidy up afterwards."""
        apart = float(length(self.swings[0, 0, :2] - self.swings[0, 1, :2]))
        if self.capture_error < 0.04 and apart < 0.14:
            return
        coming = [self.stepper.next_stance(side, sample) for side in range(2)]
        wait = min(
            (self.stepper.time_to(stance, self.clock) for stance in coming if stance is not None), default=np.inf
        )
        if wait < 0.5 or not down.any() or math.hypot(*target.com[1, :2]) > 0.6:
            return
        way, standing = self._residual / (self.capture_error + 1e-9), self.plan.support.stances[sample] >= 0
        centre = self.plan.pressure[sample] + self.stepper.model.shares[sample] @ self.swings[0]
        reaches = (ground.points - centre)[:, :2] @ way
        if self.capture_error > max(reaches[down].max() + 0.015, 0.04):
            if standing.all():
                ahead = [reaches[leg.points].mean() for leg in self.character.legs]
                sideways = abs(way @ self.plan.poses.joints[sample, 0, :2, 1]) > 0.6
                side = int(np.argmax(ahead) if sideways else np.argmin(ahead)) ^ self.tuning.other_foot_first
            else:
                side = int(standing.argmin())
            sides, delay = (side, 1 - side, side)[: 1 + 2 * standing.all()], 0.0
        elif apart >= 0.14 and standing.all() and self.capture_error < 0.03 and wait > 1.5:
            sides, delay = (int(self.stepper.model.shares[sample].argmin()),), 0.5
        else:
            return
        self._next_detour = self.clock + 0.25
        self.course = (
            detour(self._main.plan, self.clock, sides, delay, self.swings[0].mean(axis=0), self.world) or self.course
        )

    def _anchor_stance_feet(self, sample: int, target: Target, ground: Ground, down: Array) -> None:
        """A foot that is down is where it is: take its shift from the world."""
        for side, leg in enumerate(self.character.legs):
            if (stance := self.plan.support.stances[sample, side]) >= 0:
                points = leg.points[down[leg.points]]
                shift = (ground.centres[points] - target.centres[points]).sum(axis=0) / len(points)
                shift[2] -= np.minimum(ground.gaps[points], ground.gaps[points].min() + 0.02).sum() / len(points)
                self.stepper.shifts[stance] = self.swings[0, side] = shift
                self.swings[1, side] = 0.0

    def _balance(self, sample: int, target: Target, dynamics: Dynamics) -> Array:
        """Place the coming steps and set the pace. Returns the centre of mass's acceleration (3,)."""
        model, tuning, dt = self.stepper.model, self.tuning, self.world.dt
        rate = model.rate[sample]
        error, drift = dynamics.com - target.com[0], dynamics.com_velocity - target.com[1]
        ahead = (target.com[0] + target.com[1] / rate - self.plan.pressure[sample])[:2]
        catch = self.stepper.catch(
            self.clock, sample, (error + drift / rate)[:2], ahead, self.swings, self.world, tuning
        )
        self._residual = catch.residual
        self.pace += (self._pace_on_time(catch.pace) - self.pace) * min(1.0, 25 * dt)
        support = model.shares[sample] @ self.swings[0]
        nudge = catch.residual * min(tuning.pressure_gain, tuning.pressure_range / (self.capture_error + 1e-9))
        goal = target.com[2].copy()
        goal[:2] += model.stiffness[sample] * (error[:2] - support[:2] - nudge)

        wanted = self._height_within_reach(
            sample, target, error, support[2] if model.shares[sample].any() else self.rise[0]
        )
        lift = 14 * (14 * (wanted - self.rise[0]) - 2 * self.rise[1])
        self.rise[1] += lift * dt
        self.rise[0] += self.rise[1] * dt
        climb = dynamics.com_velocity[2] - self.pace * target.com[1, 2] - self.rise[1]
        goal[2] += lift + tuning.height_rate * (tuning.height_rate * (self.rise[0] - error[2]) - 2 * climb)
        return goal

    def _pace_on_time(self, wanted: float) -> float:
        """Drift back to the clip's own timing when no step is urgent, and never run out of plan."""
        lead, left = self.clock - self.world.time, self._main.targets.ends - self.world.time
        if wanted != 1.0 and lead < 0.4 * left:
            return wanted
        return 1.0 - float(np.clip(lead / min(1.5, max(left, 0.05)), -0.08, 0.5))

    def _height_within_reach(self, sample: int, target: Target, error: Array, support: float) -> float:
        """[m] the body's height over the plan's: its support's, less what shifted feet need to stay in reach."""
        spans = target.hips - target.ankles[0]
        shifts = self.swings[0] - error * [1, 1, 0]
        longest = np.maximum(length(spans), 0.99 * self.character.leg_lengths)
        highest = (
            np.sqrt(np.maximum(longest**2 - length((spans - shifts)[:, :2]) ** 2, 0.3)) - spans[:, 2] + shifts[:, 2]
        )
        wanted = support
        for side in range(2):
            stance = self.plan.support.stances[sample, side]
            if stance < 0:
                coming = self.stepper.next_stance(side, sample)
                if coming is not None and self.stepper.time_to(coming, self.clock) < 0.2:
                    wanted = min(wanted, highest[side])
            elif (self.plan.stances[stance].end - sample) * self.plan.reference.dt > 0.08:
                wanted = min(wanted, highest[side])
        return max(wanted, support - 0.25)

    def _steer_links(self, tasks: Tasks, dynamics: Dynamics, target: Target, errors: Array, sample: int) -> Array:
        """Turn the feet, the pelvis and the chest as planned. Returns how fast each foot is to pivot (2,) [rad/s]."""
        tuning, links, pace = self.tuning, self.targets.steered, self.pace
        standing = self.plan.support.stances[sample] >= 0
        errors[:2, 2] *= ~standing | self.plan.pivoting[sample]  # friction holds a stance foot's heading
        spins = (pace * target.turning[0, :2, 2] + 10 * errors[:2, 2]) * self.plan.pivoting[sample]
        rates = np.array([tuning.swing_rate, tuning.swing_rate, tuning.trunk_rate, tuning.trunk_rate])[:, None]
        lag = pace * target.turning[0] - dynamics.twists[links, :3]
        goals = pace * pace * target.turning[1] + rates * (rates * errors + 2 * lag) - dynamics.drifts[links, :3]
        trunk = 1.0 if standing.any() else 0.25  # in flight only the limbs' flailing could turn it
        weights = [
            tuning.foot_turn_weight,
            tuning.foot_turn_weight,
            trunk * tuning.pelvis_weight,
            trunk * tuning.chest_weight,
        ]
        tasks.add(np.array(weights)[:, None], dynamics.turn_jacobians(links), goals)
        return spins

    def _advance_swings(self, sample: int) -> Array:
        """Move each free foot's shift along a cubic to its next stance's. Returns the accelerations (2, 3)."""
        bends, dt = np.zeros((2, 3)), self.world.dt
        for side in np.flatnonzero(self.plan.support.stances[sample] < 0):
            coming = self.stepper.next_stance(side, sample)
            if coming is None:
                goal, left = self.swings[0, 1 - side], 0.3
            else:
                goal = self.stepper.shifts[coming]
                left = min(max(self.stepper.time_to(coming, self.clock) / self.pace, 0.05), 0.5)
            bends[side] = (6 * (goal - self.swings[0, side]) / left - 4 * self.swings[1, side]) / left
        self.swings[1] += bends * dt
        self.swings[0] += self.swings[1] * dt
        return bends
