"""The Controller around a walker: finds a style and gains that work for the character, then keeps it going."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from ...body.anatomy import STANDARD_GRAVITY
from ...body.kinematics import State
from ...control.controller import ASSIST, Actuation, Controller, Remedy, Setup
from ...control.distress import FALLEN
from ...job import Array, Vector
from ...maths.rotations import length, log
from ...messages import message
from ...planning.path.start import start_level
from ...simulation.world import World
from .built_in import nearest_built_in, with_upper_body
from .geometry import heading_in, level_turn
from .graph import Gait, gait_of
from .path import straight_path
from .source import requested_gait
from .steering import Steering
from .test_run import level_world, test_run
from .walker import Walker

W = TypeVar("W", bound=Walker)
Factors = tuple[float, float]  # on a method's own estimate of its gains: forwards, and sideways

_USUAL: Factors = (1.0, 1.0)
_OTHERS: tuple[Factors, ...] = ((1.25, 1.0), (0.8, 1.0), (1.0, 1.2), (1.0, 0.8))
_BOLDER: tuple[Factors, ...] = ((1.0, 1.6), (1.0, 0.55), (1.4, 1.4), (0.6, 0.7))  # for a stumble, not a whole walk
_SAFE_FALL = 1.6  # e-folds in a step
_BRISKEST = 1.5  # times as many steps
_STEADY, _STEADY_SHARE = 0.1, 0.07  # [m/s] of error in a test run, plus this share of the gait's speed
_LEAD = 0.8  # [s] before the trouble from which a remedy applies
# The pelvis's sinking [m], tilt [rad] and error of speed [m/s] at a distress of 1, and from which assist acts.
_TROUBLED, _STRAYED = (0.2, 0.45, 1.3), (0.08, 0.2, 0.35)


class GaitController(Controller, Generic[W]):
    """A method supplies the walker, and says how its gains are changed."""

    changing = ("walker",)
    is_self_driven = can_assist = True
    settling_time = 1.8  # a stumble takes several steps to die away
    test_steps: int
    other_gains: int  # how many to try for a style that is nearly steady

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._source, reference = requested_gait(setup), setup.route.reference
        self._assist = 0.0  # [body weights] the most that is allowed just now
        change, gait, self._factors, tried = self._find_gait()
        self._keeps_time = setup.settings.gait == "CLIP" and not change
        if change:
            self._warn_of(change)
        level = start_level(reference, self.world.terrain)
        steering = Steering(self._source.course, self._source.first_steps, setup.settings.stick_to_path)
        self.walker = self.new_walker(gait, steering, self.world, reference.floor if level is None else level)
        self.set_gains(self.walker, self._factors)
        self.inherit(tried)

    @abstractmethod
    def new_walker(self, gait: Gait, steering: Steering, world: World, level: float) -> W:
        """See `Walker`."""

    @abstractmethod
    def set_gains(self, walker: W, factors: Factors) -> None:
        """Give a walker these multiples of the gains that its gait's size and timing suggest."""

    @property
    def expects_pushes(self) -> bool:
        """Whether a style must take a nudge in its stride, to count as steady."""
        return True

    def inherit(self, tried: W) -> None:
        """Keep what the walker of the winning test run has learned."""

    def _find_gait(self) -> tuple[str, Gait, Factors, W]:
        """The first steady one, or else the steadiest: what it changes, the gait, its gains and its walker.

        Other gains are tried first, and then plainer styles.
        """
        results, draft = [], self.setup.settings.effort == "DRAFT"
        for gait, change in self._styles():
            steady = _STEADY + _STEADY_SHARE * gait.speed
            for factors in (_USUAL, *_OTHERS[: 0 if draft else self.other_gains]):
                error, walker = self._test_run(gait, factors)
                results.append((error, change, gait, factors, walker))
                if not steady < error < 2 * steady:  # gains do not save a gait that is far out
                    break
            if error <= steady:
                break
        return min(results, key=lambda result: result[0])[1:]

    def _styles(self) -> Iterator[tuple[Gait, str]]:
        """The gait that was asked for and then safer ones, each with what it changes."""
        cycle = self._source.cycle
        own = gait_of(cycle)
        yield own, ""
        # A fall grows e-fold in 1 / falling_rate, so long steps are the commonest trouble.
        briskness = min(own.falling_rate * cycle.period / 2 / _SAFE_FALL, _BRISKEST)
        if briskness > 1.05 and not cycle.flies:
            yield gait_of(cycle, briskness), f"its steps are {briskness - 1:.0%} quicker, and shorter to match"
        if self.setup.settings.gait == "CLIP":
            plain = nearest_built_in(cycle)
            legs = gait_of(with_upper_body(plain, cycle))
            yield own.towards(legs, 0.5), "its legs are halfway to a built-in gait's"
            yield legs, "its legs are a built-in gait's"
            yield gait_of(plain), "a built-in gait takes its place"

    def _test_run(self, gait: Gait, factors: Factors) -> tuple[float, W]:
        plane = self.character.plane
        facing = 0.0 if plane is None else heading_in(plane)
        course = replace(straight_path(0j, facing, gait.speed), bearing=self._source.course.bearing)
        with level_world(self.world) as world:
            walker = self.new_walker(gait, Steering(course, self._source.first_steps), world, 0.0)
            self.set_gains(walker, factors)
            return test_run(walker, world, self.test_steps, self.expects_pushes, self.setup.progress), walker

    def _warn_of(self, change: str) -> None:
        settings, what, remedy = self.setup.settings, "cycle", "; the Auto method follows a clip more closely"
        if settings.gait != "CLIP":
            changed = [name for name, value in (("Speed", settings.speed), ("Stride", settings.stride)) if value != 1]
            what, remedy = "built-in gait", f"; set {' and '.join(changed)} nearer to 1" if changed else ""
        note = message(
            "gait_changed", self.character.name, self.world.job.first_frame, gait=what, change=change, remedy=remedy
        )
        route = self.setup.route
        self.setup = replace(self.setup, route=replace(route, warnings=(*route.warnings, note)))

    def start(self) -> State:
        return self.walker.start(self.world)

    def act(self, state: State) -> Actuation:
        return Actuation(self.walker.act(self.world, state), self._help(state) if self._assist else None)

    def clip_frame(self) -> float:
        """The frame that shows this phase. Past the clip's end, its cycle comes round again."""
        cycle, job, end = self._source.cycle, self.world.job, len(self.setup.clip.source_frames) - 1.0
        if not self._keeps_time:
            return min(self.world.time * job.fps, end)
        stride, last = cycle.period * job.fps, min(self._source.course.times[-1] * job.fps, end)
        frame = max((self.walker.upper_steps - self._source.first_steps) * stride / 2, 0.0)
        if frame <= last + stride / 2:
            return min(frame, last)
        return max(frame - np.ceil((frame - last) / stride) * stride, 0.0)

    def distress(self, state: State) -> float:
        if self.walker.has_fallen(state):
            return FALLEN
        return min(_worst(self.walker.trouble(state), _TROUBLED), FALLEN - 0.1)

    def remedies(self) -> Iterator[Remedy]:
        for forward, sideways in _OTHERS + _BOLDER:
            yield Remedy("retry", ((forward * self._factors[0], sideways * self._factors[1]), 0.0), _LEAD)
        if self.setup.settings.assist:
            for share in (0.3, 1.0):
                yield Remedy(ASSIST, (self._factors, share * self.setup.settings.assist_strength), _LEAD)

    def apply(self, remedy: Remedy | None) -> None:
        factors, self._assist = (self._factors, 0.0) if remedy is None else remedy.change
        self.set_gains(self.walker, factors)

    def _help(self, state: State) -> Array | None:
        """(6,) a wrench that draws the pelvis back to the gait's tilt, speed and height, once it has strayed."""
        sunk, _, velocity = trouble = self.walker.trouble(state)
        if _worst(trouble, _STRAYED) < 1:
            return None
        pelvis, weight = state.pose.joints[0], self.character.mass * STANDARD_GRAVITY
        turn = log(level_turn(self.walker.heading) @ self.walker.goal().joints[0] @ pelvis.T)
        torque = 0.6 * turn - 0.04 * pelvis @ state.velocity[3:6]
        force = np.array([0.0, 0.0, 3 * max(sunk, 0.0)]) - 0.5 * velocity
        bounds = self._assist * self.character.assist_shape
        return weight * np.clip(np.concatenate([torque, force]), -bounds, bounds)


def _worst(trouble: tuple[float, float, Array], limits: Vector) -> float:
    """The largest part of a `Walker.trouble`, as a multiple of its limit."""
    sunk, tilt, velocity = trouble
    return max(sunk / limits[0], tilt / limits[1], float(length(velocity)) / limits[2])
