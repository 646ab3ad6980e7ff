"""Where a character is in its plan, and how far its feet have strayed from it."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from ...body.character import Leg
from ...body.dynamics import Dynamics
from ...body.kinematics import State
from ...job import Array
from ...maths.rotations import UP, length, unit
from ...planning.plan import Plan, PlanParams
from ...simulation.world import World
from ..params import TrackingParams
from ..sensing import NEAR_GROUND, Ground, feel_ground
from ..targets import Target
from .course import Course, course_along, detour

_LANDING = 14.0  # [m/s^2] of load, under which neither foot can be spared for a step
_BERTH = 0.16  # [m] between the ankles as they pass
_SET_BACK = 0.15  # [m] by which the next step has had to be shortened
_HURRIED_LIFT = 0.1  # [m] that a swing aims higher at twice the pace, until it is about to land
_SETTING_DOWN = 0.1  # [s]
_DEEPEST_SINK = 0.25  # [m] to keep a far step in reach
_UNTIDY = 0.14  # [m] between the two feet's shifts, at which a standing character takes a step to even them


@dataclass(frozen=True)
class Observation:
    """One control step's view of the body, the plan and the ground."""

    dynamics: Dynamics
    target: Target
    sample: int  # of the plan
    ground: Ground
    down: Array  # (P,) the contact points that are to be down
    standing: Array  # (2,) the feet that the plan has down
    dt: float  # [s] until the controller looks again


class PlanFollower:
    """The clock runs through the plan, faster while a step is hurried. A shallow copy is a snapshot."""

    def __init__(self, plan: Plan, world: World, stick_to_path: bool) -> None:
        self._world, self.character = world, plan.reference.character
        self.main = course_along(plan, stick_to_path)
        self.course = copy.copy(self.main)
        self.clock, self.pace = 0.0, 1.0
        self.swings = np.zeros((2, 2, 3))  # each foot's shift from the plan [m], and that shift's velocity
        self.residual = np.zeros(2)  # [m] of the capture error, that no step will catch
        self.stride = np.zeros(2)  # [m] by which the next step has had to change
        self.height_jump = 0.0  # [m] by which changes of plan have lowered the planned body, for the tracker to take
        self._next_detour = 0.0

    def __copy__(self) -> "PlanFollower":
        twin = object.__new__(type(self))
        twin.__dict__ = {**self.__dict__, "course": copy.copy(self.course), "swings": self.swings.copy()}
        return twin

    @property
    def plan(self) -> Plan:
        return self.course.plan

    @property
    def capture_error(self) -> float:
        return math.hypot(*self.residual.tolist())

    def clip_frame(self) -> float:
        return self.main.plan.reference.frame_at(self.clock)

    def look(self, state: State, steps: int = 1) -> Observation:
        """Begin `steps` control steps. A foot that is down is where it is, so its shift is taken from the world."""
        if self.clock > self.course.ends:
            self._follow(copy.copy(self.main))
        targets, dt = self.course.targets, steps * self._world.dt
        dynamics = Dynamics(self.character, state, self._world.gravity)
        sample = targets.sample(self.clock + self._world.dt / 2)
        target, ground, down = targets.at(self.clock, dt), feel_ground(self._world, dynamics), self.plan.down[sample]
        hands = self._world.hands_of(self.character)
        for hold in self.plan.reference.holds:
            if hold.load and hold.grip in hands and (grasp := hands[hold.grip].state.grasp) is not None:
                dynamics.carry(hands[hold.grip].link, grasp.load_centre, hold.load)
        stances = self.plan.support.stances[sample]
        for side, leg in enumerate(self.character.legs):
            if stances[side] >= 0:
                points = leg.points[down[leg.points]]
                gaps = ground.gaps[points].tolist()
                shift = (ground.centres - target.centres)[points].sum(axis=0) / len(points)
                shift[2] -= sum(min(gap, min(gaps) + 0.02) for gap in gaps) / len(points)
                self.course.stepper.shifts[stances[side]] = self.swings[0, side] = shift
                self.swings[1, side] = 0.0
        if (stances >= 0).sum() == 1:
            down = self._with_heel_kept(down, self.character.legs[stances.argmax()], dynamics, ground)
        return Observation(dynamics, target, sample, ground, down, stances >= 0, dt)

    def _with_heel_kept(self, down: Array, leg: Leg, dynamics: Dynamics, ground: Ground) -> Array:
        """A body that is being set back does not rise on its toes as planned, which would tip it further back."""
        heel = leg.points[:2]
        if down[heel[0]] or ground.gaps[heel[0]] >= NEAR_GROUND:
            return down
        if self.stride @ dynamics.placement.rotations[leg.foot, :2, 0] > -_SET_BACK:
            return down
        kept = down.copy()
        kept[heel] = True
        return kept

    def support_shift(self, now: Observation) -> Array:
        """(3,) [m] of the feet that bear the weight; zero in flight."""
        return self.course.stepper.model.shares[now.sample] @ self.swings[0]

    def place_steps(self, now: Observation, tuning: TrackingParams) -> None:
        """Move the coming footsteps and set the pace, which leaves `residual` to the ankles and hips."""
        stepper, com, dynamics = self.course.stepper, now.target.com, now.dynamics
        rate = stepper.model.rate[now.sample]
        speed = (
            dynamics.com_velocity + tuning.push_horizon * self._world.felt_push(self.character) / self.character.mass
        )
        planned = com[0] + com[1] / rate
        error = self.character.in_plane(dynamics.com + speed / rate - planned)[:2]
        ahead = self.character.in_plane(planned - self.plan.pressure[now.sample])[:2]
        error *= not self.plan.braced[now.sample]  # a body that leans on its hands does not topple like a stick
        catch = stepper.catch(self.clock, now.sample, error, ahead, self.swings, self._world, tuning, self._paces())
        self.residual, self.stride = catch.residual, catch.stride
        self.pace += (catch.pace - self.pace) * min(1.0, 25 * now.dt)

    def _paces(self) -> tuple[float, float]:
        """The pace that drifts back to the clip's own timing, and the fastest that will not run far out of plan."""
        lead, left = self.clock - self._world.time, self.main.targets.ends - self._world.time
        calm = 1.0 - min(max(lead / min(1.5, max(left, 0.05)), -0.08), 0.15 if lead < 0.15 * left else 0.25)
        return calm, np.inf if lead < 0.3 * left + 0.15 else 1.0

    def ankle_goals(self, now: Observation) -> Array:
        """(3, 2, 3) the ankles' wanted motion. Moves each free foot's shift on, along a cubic to its next stance's."""
        stepper, pace, dt = self.course.stepper, self.pace, now.dt
        goals = now.target.ankles * np.array([1, pace, pace * pace])[:, None, None]
        for side in range(2):
            if not now.standing[side]:
                if (coming := stepper.next_stance(side, now.sample)) is None:
                    shift, left = self.swings[0, 1 - side], 0.3
                else:
                    shift = stepper.shifts[coming] + self._way_round(now, coming)
                    left = min(max(stepper.time_to(coming, self.clock) / pace, 0.05), 0.5)
                if left > _SETTING_DOWN and pace > 1:  # a hurried foot lags behind its path, and would trip
                    shift = shift + _HURRIED_LIFT * (pace - 1) * UP
                bend = (6 * (shift - self.swings[0, side]) / left - 4 * self.swings[1, side]) / left
                goals[2, side] += bend
                self.swings[1, side] += bend * dt
        self.swings[0] += self.swings[1] * dt
        goals[:2] += self.swings
        return goals

    def _way_round(self, now: Observation, stance: int) -> Array | float:
        """(3,) [m] to add to the aim of a foot that is to cross the other one's line, until it has passed that foot."""
        plan, side, shift = self.plan, self.plan.stances[stance].side, self.course.stepper.shifts[stance]
        if not now.standing[1 - side] or math.dist(shift[:2], self.swings[0, 1 - side, :2]) < 0.05:
            return 0.0
        ankles = now.dynamics.placement.origins[self.character.feet]
        planned = plan.feet.ankles[plan.stances[stance].start]
        outward = unit(plan.poses.joints[now.sample, 0, :, 1] * [1, 1, 0]) * self.character.legs[side].outward
        ahead = np.array([outward[1], -outward[0], 0.0])
        landing, present = planned[side] + shift - ankles[1 - side], ankles[side] - ankles[1 - side]
        if (landing @ ahead) * (present @ ahead) > 0:
            return 0.0
        return outward * max(min(_BERTH, (planned[side] - planned[1 - side]) @ outward) - landing @ outward, 0.0)

    def height_within_reach(self, now: Observation, rise: float) -> float:
        """[m] the body's height over the plan's: its support's, less what shifted feet need to stay in reach.

        In flight the present `rise` stands for the support's.
        """
        stepper = self.course.stepper
        wanted = support = self.support_shift(now)[2] if now.standing.any() else rise
        error = (now.dynamics.com - now.target.com[0]).tolist()
        drift = (now.dynamics.com_velocity - self.pace * now.target.com[1]).tolist()
        for side in range(2):
            if now.standing[side]:
                stance = self.plan.stances[self.plan.support.stances[now.sample, side]]
                if (stance.end - now.sample) * self.plan.reference.dt < 0.08:
                    continue
                x, y, z = (now.target.hips[side] - now.target.ankles[0, side]).tolist()
                shift, wait = self.swings[0, side], 0.0
            else:
                coming = stepper.next_stance(side, now.sample)
                if coming is None or (wait := stepper.time_to(coming, self.clock) / self.pace) > 0.25:
                    continue
                (x, y, z), shift = stepper.landings[coming], stepper.shifts[coming]
            longest = max(math.hypot(x, y, z), 0.99 * self.character.leg_lengths[side])
            level = math.hypot(x + error[0] + wait * drift[0] - shift[0], y + error[1] + wait * drift[1] - shift[1])
            wanted = min(wanted, math.sqrt(max(longest**2 - level**2, min(z * z, 0.3))) - abs(z) + shift[2])
        return max(wanted, support - _DEEPEST_SINK)

    def move_on(self, now: Observation, tuning: TrackingParams) -> None:
        """End a control step."""
        if not self._world.is_still and self.clock > self._next_detour and self._ground_has_moved(now):
            self._next_detour = self.clock + 0.3
            self._follow(detour(self.main.plan, self.clock, self._world, delay=1.0, resurvey=True))
        if tuning.stepping and tuning.extra_steps and self.clock > self._next_detour:
            self._add_steps_if_needed(now, tuning)
        self.clock = min(self.clock + self.pace * now.dt, self.main.targets.ends)

    def _ground_has_moved(self, now: Observation) -> bool:
        """Whether a prop underfoot, such as a seesaw, has come to rest at another height than the plan's."""
        settled = np.abs(now.ground.velocities[now.down, 2]).max(initial=0.0) < 0.3
        return bool(settled and now.standing.any() and np.abs(self.swings[0, now.standing, 2]).min() > 0.06)

    def _add_steps_if_needed(self, now: Observation, tuning: TrackingParams) -> None:
        """Step when the capture point has left the feet and the clip has no step coming, or to tidy up afterwards."""
        stepper, error = self.course.stepper, self.capture_error
        untidy = length(self.swings[0, 0, :2] - self.swings[0, 1, :2]) >= _UNTIDY
        if (error < 0.04 and not untidy) or not now.standing.any() or math.hypot(*now.target.com[1, :2]) > 0.6:
            return
        if self.plan.loads[now.sample].sum() > _LANDING:
            return
        coming = [stepper.next_stance(side, now.sample) for side in range(2)]
        wait = min((stepper.time_to(stance, self.clock) for stance in coming if stance is not None), default=np.inf)
        way = self.residual / (error + 1e-9)
        reaches = (now.ground.points - self.plan.pressure[now.sample] - self.support_shift(now))[:, :2] @ way
        if wait > 0.5 and error > max(reaches[now.down].max() + 0.015, 0.04):
            sides: tuple[int, ...] = (int(now.standing.argmin()),)
            delay = 0.0
            if now.standing.all():
                ahead = [reaches[leg.points].mean() for leg in self.character.legs]
                sideways = abs(way @ self.plan.poses.joints[now.sample, 0, :2, 1]) > 0.6
                side = int(np.argmax(ahead) if sideways else np.argmin(ahead)) ^ tuning.other_foot_first
                sides = (side, 1 - side, side)
        elif wait > 1.5 and untidy and now.standing.all() and error < 0.03:
            sides, delay = (int(stepper.model.shares[now.sample].argmin()),), 0.5
        else:
            return
        self._next_detour = self.clock + 0.25
        self._follow(detour(self.main.plan, self.clock, self._world, sides, delay))

    def replan(self, caution: PlanParams) -> None:
        """Plan the next moments again, with another caution."""
        if self.course.plan is self.main.plan:
            self._follow(detour(self.main.plan, self.clock, self._world, delay=1.2, caution=caution))

    def _follow(self, course: Course | None) -> None:
        """Change to another plan for the same moment, with no jump in what the feet and the body aim for."""
        if course is not None:
            old, new = (each.targets.at(self.clock, 0.0) for each in (self.course, course))
            self.swings += old.ankles[:2] - new.ankles[:2]
            self.height_jump += float(old.com[0, 2] - new.com[0, 2])
            self.course, course.stepper.shifts[:] = course, self.swings[0].mean(axis=0)
