"""Where a character is in its plan, and how far its patches and its body have been moved from it."""

import copy
import math

import numpy as np

from ...body.dynamics import Dynamics
from ...body.kinematics import State
from ...job import Array
from ...maths.rotations import UP, cross, unit
from ...planning.params import PlanParams
from ...planning.plan import Plan
from ...simulation.world import World
from ..observation import ContactSet, Observation
from ..params import TrackingParams
from ..sensing import NEAR_GROUND, Ground, feel_ground, other_touches
from ..targets import Target
from .course import Course
from .detours import detour, steps_needed
from .step_adjustment import StepAdjuster

_LEVEL = np.array([1, 1j, 0])  # takes a vector to x + iy
_CROSSING = 0.05  # [m] between a foot's shift and its partner's, from which they may get in each other's way


class PlanFollower:
    """Owns the clock, which runs through the plan, the course, and all shifts from it. `copy.copy` is a snapshot.

    A control step is `observe`, `adjust_steps`, `aim_height`, `follow_height`, `move_patches` and `move_on`.
    Nothing else but `set_pace`, `aim_step` and `replan` changes anything.
    """

    def __init__(self, plan: Plan, world: World, stick_to_path: bool, clock: float = 0.0) -> None:
        self._world, self._stick, self.character = world, stick_to_path, plan.reference.character
        self.course = self.main = Course(plan)
        self.steps = StepAdjuster(self.main, stick_to_path, np.zeros(3))
        self.clock, self.pace = clock, 1.0
        self._stepped = clock, clock  # [s] the clock and the time as the last control step began
        self._legs, patches = len(self.character.legs), np.arange(self.character.patch_count)
        self._firsts = np.searchsorted(self.character.point_patches, patches)  # each patch's first point
        self._contact_sets: dict[tuple[bytes, bytes, float], ContactSet] = {}
        self._grips = [each for each in plan.schedule.holds if each.grip is not None]
        #: (3, Q, 3) each patch's shift from the plan [m], and that shift's velocity and acceleration.
        self.swings = np.zeros((3, len(patches), 3))
        self.rise = 0.0, 0.0  # [m] of the body's height from the plan's, and its velocity
        self._height = 0.0  # [m] towards which that goes
        self._next_detour = 0.0  # [s] on the clock
        self._replanning: tuple[PlanParams, bool] | None = None

    def __copy__(self) -> "PlanFollower":
        twin = object.__new__(type(self))
        twin.__dict__ = {**self.__dict__, "steps": copy.copy(self.steps), "swings": self.swings.copy()}
        return twin

    @property
    def plan(self) -> Plan:
        return self.course.plan

    @property
    def present(self) -> float:
        """[s] the clock now. It runs ahead while a solution is held."""
        return min(self.clock, self._stepped[0] + self.pace * (self._world.time - self._stepped[1]))

    @property
    def capture_error(self) -> float:
        return abs(self.steps.residual)

    @property
    def foot_shifts(self) -> Array:
        """(K, 3) [m]."""
        return self.swings[0, : self._legs]

    def mean_shift(self) -> Array:
        """(3,) [m] of the feet."""
        return self.foot_shifts.sum(axis=0) / max(self._legs, 1)

    def support_shift(self, now: Observation) -> Array:
        """(3,) [m] of the feet that bear the weight; zero in flight."""
        return self.course.capture.shares[now.sample].dot(self.swings[0, : self._legs])

    def observe(self, state: State, params: TrackingParams, steps: int = 1) -> Observation:
        """Begin `steps` control steps. A patch that is down is where it is, so its shift is taken from the world."""
        world, character = self._world, self.character
        if self.clock > self.course.ends:
            self._switch(self.main)
        if self._replanning is not None:
            (margins, from_state), self._replanning = self._replanning, None
            start = state if from_state else None
            self._switch(detour(self.main.plan, self.clock, world.terrain, params.replanned, (), margins, start))
        targets, dt, plan = self.course.targets, steps * world.dt, self.plan
        dynamics, sample = Dynamics(character, state, world.gravity), targets.sample(self.clock + world.dt / 2)
        target, down, held = targets.at(self.clock, dt), plan.support.down[sample].copy(), list[tuple[int, int]]()
        for grip in self._grips:
            hand, palm = world.hands_of(character)[grip.grip or 0], character.pads[grip.patch - self._legs]
            if hand.state.grasp is None:
                down[palm] = False
            elif grip.payload:
                dynamics.carry(hand.link, hand.state.grasp.load_centre, grip.payload)
            else:
                down[palm], held = True, [*held, (palm, grip.surface.collider)]
        ground, kept = feel_ground(world, dynamics, held), down.copy()
        self._measure(ground, target, self._contact_set(down & ~self.course.slipping[sample], sample, params), sample)
        if abs(self.steps.stride) > params.set_back and plan.schedule.standing[sample].sum() == 1:
            # A body that is being set back does not rise on its toes as planned, which would tip it further back.
            leg = character.legs[plan.schedule.standing[sample].argmax()]
            ahead = (self.steps.stride.conjugate() * (dynamics.placement.rotations[leg.foot, :, 0] @ _LEVEL)).real
            kept[leg.points[:2]] |= ahead <= -params.set_back and ground.gaps[leg.points[0]] < NEAR_GROUND
        contacts, push = self._contact_set(kept, sample, params), world.felt_push(character) / character.mass
        felt = other_touches(world, dynamics, ground), push, contacts, kept & ground.touching
        return Observation(dynamics, plan, sample, target, ground, *felt, dt, dt - world.physics_dt)

    def _contact_set(self, down: Array, sample: int, params: TrackingParams) -> ContactSet:
        modes = self.plan.support.modes[sample]
        if (key := (down.tobytes(), modes.tobytes(), params.friction_share)) not in self._contact_sets:
            self._contact_sets[key] = ContactSet(self.character, down, modes, params.friction_share)
        return self._contact_sets[key]

    def _measure(self, ground: Ground, target: Target, contacts: ContactSet, sample: int) -> None:
        """A point that hangs over an edge does not count for how far its patch has yet to come down."""
        least = np.minimum.reduceat(np.where(contacts.down, ground.gaps, 1.0), self._firsts)
        gaps = np.minimum(ground.gaps, least.take(self.character.point_patches) + 0.02)
        self.swings *= contacts.free
        self.swings[0] += contacts.means.dot(ground.centres - target.centres - ground.normals * gaps[:, None])
        self.steps.measure(self.plan.schedule.index[sample, : self._legs], self.swings[0, : self._legs])

    def adjust_steps(self, now: Observation, params: TrackingParams) -> None:
        """Move the coming footsteps and set the pace, which leaves `capture_error` to the ankles and hips."""
        rate, world, dynamics = float(self.course.capture.rate[now.sample]), self._world, now.dynamics
        actual = dynamics.com, dynamics.com_velocity, now.push
        motion = np.concatenate([now.target.com, (*actual, now.plan.pressure[now.sample])])
        place, speed, _, com, velocity, push, pressure = self.character.in_plane(motion).dot(_LEVEL).tolist()
        if self.course.is_spinning[now.sample]:  # on a point, the body's tipping only trades with its speed
            x, y, _ = (dynamics.momentum[:3] / self.character.mass - now.target.spin[0]).tolist()
            velocity += complex(y, -x) / max(float(dynamics.com[2] - now.plan.pressure[now.sample, 2]), 0.25)
        planned = place + speed / rate
        error, ahead = com + (velocity + params.push_horizon * push) / rate - planned, planned - pressure
        error *= not now.is_braced  # a body that leans on its hands does not topple like a stick
        # The pace drifts back to the clip's own timing, and is never so fast that the plan would run out.
        lead, left = self.clock - world.time, self.main.targets.ends - world.time
        calm = 1.0 - min(max(lead / min(1.5, max(left, 0.05)), -0.08), 0.15 if lead < 0.15 * left else 0.25)
        paces = calm, math.inf if lead < 0.3 * left + 0.15 else 1.0
        pace = self.steps.catch(self.clock, now.sample, (error, ahead), self.swings[:2], world.terrain, params, paces)
        self.pace += (pace - self.pace) * min(1.0, params.pace_rate * now.dt)

    def set_pace(self, pace: float) -> None:
        self.pace = pace

    def aim_step(self, now: Observation, shift: complex, params: TrackingParams) -> complex:
        """Aim the next stance, and all after it, at a level `shift` [m] from the plan. Returns what it can have."""
        first = self.steps.first_coming(now.sample)
        left = (now.plan.reference.time(now.plan.schedule.stances[first].start - 0.5) - self.clock) / self.pace
        return self.steps.aim(first, shift, left, self.swings[:2], self._world.terrain, params)

    def height_within_reach(self, now: Observation, rise: float, params: TrackingParams) -> float:
        """[m] the body's height over the plan's: its support's, less what shifted feet need to stay in reach.

        In flight the present `rise` stands for the support's.
        """
        course, sample, dynamics, com = self.course, now.sample, now.dynamics, now.target.com
        support = float(self.support_shift(now)[2]) if course.is_supported[sample] else rise
        errors = np.array((dynamics.com - com[0], dynamics.com_velocity - self.pace * com[1]))
        (error, drift), (times, reaches, floors, depths) = errors.dot(_LEVEL).tolist(), course.reaches[sample]
        waits = np.maximum(times - self.clock, 0.0)
        shifts = self.steps.padded.take(course.stances[sample, : self._legs], 0)
        level = np.abs(course.spans[sample] + waits * (drift / self.pace) - shifts.dot(_LEVEL) + error)
        highest = np.sqrt(np.maximum(reaches - level * level, floors)) - depths + shifts[:, 2]
        return max(min([support, *highest[waits <= 0.25 * self.pace].tolist()]), support - params.deepest_sink)

    def aim_height(self, now: Observation, params: TrackingParams) -> None:
        """Have `rise` go towards `height_within_reach`."""
        self._height = self.height_within_reach(now, self.rise[0], params)

    def follow_height(self, now: Observation, params: TrackingParams, sinking: float = math.inf) -> float:
        """Move `rise` on. Returns its acceleration, which is at most `sinking` [m/s^2] downwards."""
        (rise, speed), rate = self.rise, params.rise_rate
        lift = max(rate * (rate * (self._height - rise) - 2 * speed), -sinking)
        self.rise = rise + (speed + lift * now.dt) * now.dt, speed + lift * now.dt
        return lift

    def move_patches(self, now: Observation, params: TrackingParams) -> None:
        """Move each free patch's shift on, along a cubic to its next stance's, or else to the feet's."""
        course, sample, pace, swings = self.course, now.sample, self.pace, self.swings
        stances, left = course.stances[sample], course.landings[sample] - self.clock
        aims, left = self.steps.padded.take(stances, 0), np.minimum(np.maximum(left / pace, 0.05), 0.5)[:, None]
        if -1 in stances.tolist():
            shift = self.foot_shifts[now.standing].mean(axis=0) if course.is_supported[sample] else self.mean_shift()
            aims[course.follows[sample]], left[stances < 0] = shift, params.following_time
        free = now.contacts.free
        if course.has_slide[sample]:  # a sliding foot can still be steered: it stays under the capture point
            (com, speed, _), legs, free = now.target.com, course.sliding[sample].nonzero()[0], free.copy()
            error = now.dynamics.com - com + (now.dynamics.com_velocity - speed) / course.capture.rate[sample]
            aims[legs, :2], left[legs], free[legs] = error[:2], params.steering_time, 1.0
        if pace > 1.001:  # a hurried foot lags behind its path, and would trip
            aims[: self._legs, 2:] += params.hurried_lift * (pace - 1) * (left[: self._legs] > params.setting_down)
        apart = aims[: self._legs] - swings[0].take(self.character.partners, 0)
        for leg in (np.abs(apart.dot(_LEVEL)) > _CROSSING).nonzero()[0]:
            aims[leg] += self._way_round(now, leg, aims[leg], params)
        swings[2] = ((aims - swings[0]) * (6 / left) - 4 * swings[1]) * (free / left)
        swings[1] += now.dt * swings[2]
        swings[0] += now.dt * swings[1]

    def _way_round(self, now: Observation, leg: int, aim: Array, params: TrackingParams) -> Array | float:
        """(3,) [m] to add to the aim of a foot that is to cross its partner's line, until it has passed that foot."""
        plan, partner, stance = now.plan, self.character.partners[leg], self.course.stances[now.sample, leg]
        if min(partner, stance) < 0 or now.standing[leg] or not now.standing[partner]:
            return 0.0
        ankles, planned = now.dynamics.tracked_points, plan.feet.ankles[plan.schedule.stances[stance].start]
        outward = unit(plan.poses.joints[now.sample, 0, :, 1] * (1 - UP)) * self.character.legs[leg].outward
        ahead, landing = cross(outward, UP), planned[leg] + aim - ankles[partner]
        if (landing @ ahead) * ((ankles[leg] - ankles[partner]) @ ahead) > 0:
            return 0.0
        return outward * max(min(params.berth, (planned[leg] - planned[partner]) @ outward) - landing @ outward, 0.0)

    def patch_goals(self, now: Observation) -> Array:
        """(3, Q, 3) the wanted position, velocity and acceleration of the patches' origins."""
        return now.target.origins * np.array([[[1.0]], [[self.pace]], [[self.pace**2]]]) + self.swings

    def move_on(self, now: Observation, params: TrackingParams) -> None:
        """End a control step, on a detour if one is called for."""
        clock, terrain = self.clock, self._world.terrain
        is_busy = self.course.is_spinning[now.sample] or self.course.has_slide[now.sample]
        if not terrain.is_still and clock > self._next_detour and self._ground_has_moved(now):
            self._next_detour = clock + 0.3
            self._switch(detour(self.main.plan, clock, terrain, 1.0))
        if params.stepping and params.extra_steps and clock > self._next_detour and not is_busy:
            legs, delay = steps_needed(self.course, now, clock, self.steps.residual, self.foot_shifts, params)
            if legs:
                self._next_detour = clock + 0.25
                self._switch(detour(self.main.plan, clock, terrain, delay, legs), stick_to_path=False)
        self.clock = min(clock + self.pace * now.dt, self.main.targets.ends)
        self._stepped = clock, self._world.time

    def _ground_has_moved(self, now: Observation) -> bool:
        """Whether a prop underfoot, such as a seesaw, has come to rest at another height than the plan's."""
        settled = np.abs(now.ground.velocities[now.down, 2]).max(initial=0.0) < 0.3
        return bool(settled and now.standing.any() and np.abs(self.foot_shifts[now.standing, 2]).min() > 0.06)

    def replan(self, params: PlanParams, from_state: bool) -> None:
        """Have the next moments planned again as the next step begins, maybe from the state that it is given."""
        self._replanning = (params, from_state) if from_state or self.course is self.main else None

    def _switch(self, course: Course | None, stick_to_path: bool = True) -> None:
        """Change to another plan for the same moment, with no jump in what the patches and the body aim for."""
        if course is not None:
            old, new = (each.targets.at(self.clock, 0.0) for each in (self.course, course))
            self.swings[:2] += old.origins[:2] - new.origins[:2]
            self.rise = self.rise[0] + float(old.com[0, 2] - new.com[0, 2]), self.rise[1]
            self._height = self.rise[0]
            stick, residual = self._stick if course is self.main else stick_to_path, self.steps.residual
            self.course, self.steps = course, StepAdjuster(course, stick, self.mean_shift(), residual)
