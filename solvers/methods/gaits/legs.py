"""Fits a graph's legs to where the body and the ground really are. It keeps heights and tilts, and does not balance."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...body.character import Character
from ...body.dynamics import Dynamics
from ...control.sensing import Ground
from ...job import Array
from .geometry import aim_leg, level_turn, ramp, turned
from .graph import Goal, PoseGraph, waiting

_END = 1 - 1e-9  # of a step
_EASING = 0.5  # of a step, over which a lifted foot joins the graph's path
_UNLOADING = 0.01  # [m] by which the rear leg draws up, to hand the weight over
_SINKING, _RISING = 0.25, 0.3  # [m/s] of the hips, for a long step and after it
_SWEEP_LEAD = 0.035  # [s] by which the servos lag as a foot sweeps back to meet the ground
_LATE_RETRACTION = 0.5  # of the body's speed, at which a runner's late foot keeps sweeping back
_PAST, _CROSSING = 0.12, 2.5  # [m] beyond the other foot, from where a foot may cross by this much for each metre
_URGENT = 0.1  # [m] of shift towards the other foot
_FASTEST_CHANGE = 5.0  # [rad/s] from the graph's own joint speeds


@dataclass(frozen=True)
class Senses:
    """The body and the ground at one control step."""

    dynamics: Dynamics
    ground: Ground

    @cached_property
    def gaps(self) -> list[float]:
        """[m] under each foot."""
        return [self.ground.gaps[leg.points].min() for leg in self.dynamics.character.legs]

    @cached_property
    def ankles(self) -> Array:
        """(2, 3) [m]."""
        return self.dynamics.placement.origins[self.dynamics.character.feet]


@dataclass(frozen=True)
class GaitStep:
    """One step, as it was chosen at its footfall."""

    graph: PoseGraph
    count: int  # of the steps before it, from a touchdown of the left foot
    duration: float  # [s]
    floor: Array  # (3,) the ground's height is floor @ (x, y, 1)
    flies: bool

    @property
    def stance(self) -> int:
        return self.count % 2

    @property
    def swing(self) -> int:
        return 1 - self.count % 2

    @property
    def lift_off(self) -> float:
        """The share of the step for which both feet are down."""
        return float(self.graph.lift_offs[self.stance])

    def goal(self, phase: float) -> Goal:
        """The graph at that share of the step. Past the end it holds its last pose."""
        return self.graph.at(self.count + min(phase, _END))


def leg_links(character: Character, side: int) -> slice:
    """Thigh to toe."""
    leg = character.legs[side]
    return slice(leg.thigh, (leg.toe or leg.foot) + 1)


class Legs:
    """Lasts for one step. What it remembers is replaced and never changed in place, so it can be copied."""

    def __init__(self, step: GaitStep) -> None:
        self._step, self._character = step, step.graph.character
        self._links = [leg_links(self._character, side) for side in range(2)]
        self._dofs = [slice(*np.searchsorted(self._character.dof_links[6:], (s.start, s.stop))) for s in self._links]
        self._time: float | None = None
        self._sunk = self._short = 0.0  # [m] the hips are under the graph's, and should be for the swing leg to reach
        self._lifted = np.zeros(3)  # [m] where the swing ankle left the ground, from where the graph has it
        self._aims = np.zeros((3, 3, 3))  # the last targets of the swing leg's hip, knee and ankle

    def fit(
        self, goal: Goal, senses: Senses, phase: float, time: float, heading: float, pelvis: Array, shift: Array
    ) -> Array:
        """Change the goal's legs in place. The swing leg hangs from `pelvis` (3, 3), moved level by `shift` (2,) [m].

        Returns the stance thigh's rotation in the world that suits its knee; the goal keeps the graph's for that hip.
        """
        step, facing, joints = self._step, level_turn(heading), goal.joints
        elapsed = None if self._time is None else time - self._time
        if not step.flies:
            self._roll_with_body(goal, senses, phase, facing)
        rotations, legs = senses.dynamics.placement.rotations, self._character.legs
        # Each sole keeps the tilt that the graph gives it, turned to the ground's sideways slope.
        camber = facing[:, 1] * (facing[:, 1] @ step.floor)
        ups = [facing @ (joints[0] @ (joints[leg.thigh] @ (joints[leg.shin] @ joints[leg.foot, :, 2]))) for leg in legs]
        if step.flies:
            thigh = pelvis @ joints[legs[step.stance].thigh]
        else:
            thigh = self._stand(goal, senses, elapsed, facing, pelvis)
        swung = ramp((phase - step.lift_off) / _EASING)
        self._swing(goal, senses, phase, swung, pelvis, facing, shift)
        for leg, up in zip(legs, ups, strict=True):
            joints[leg.foot] = turned(joints[leg.foot], joints[leg.foot, :, 2], (up - camber) @ rotations[leg.shin])

        # A damper that worked towards the graph's own speeds would drag the swing leg off its changed path.
        leg, dofs = legs[step.swing], self._dofs[step.swing]
        aims, axes = joints[list(leg.links)], self._character.free_axes[3:][dofs] - 3 * leg.thigh
        speeds = goal.velocity[6:][dofs][: len(axes) - (leg.toe is not None)]
        if elapsed:
            turns = self._aims.swapaxes(1, 2) @ aims
            rates = (turns - turns.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)].ravel()[axes[: len(speeds)]] / (2 * elapsed)
            speeds += swung * np.minimum(np.maximum(rates - speeds, -_FASTEST_CHANGE), _FASTEST_CHANGE)
        self._aims, self._time = aims, time
        return thigh

    def _roll_with_body(self, goal: Goal, senses: Senses, phase: float, facing: Array) -> None:
        """Read the stance leg by where the body is over it, not by the clock: a heel that lifts too soon is a brake."""
        step = self._step
        lead = (senses.dynamics.com - senses.ankles[step.stance]) @ facing - goal.com_from_feet[step.stance]
        way = step.graph.velocity * step.graph.durations[step.stance]
        phase = min(phase, 1.0) + lead[:2] @ way / (way @ way + 0.04)
        there, links, dofs = step.goal(max(phase, 0.0)), self._links[step.stance], self._dofs[step.stance]
        there.joints[links.start] = goal.joints[0].T @ there.joints[0] @ there.joints[links.start]
        goal.joints[links], goal.torques[dofs] = there.joints[links], there.torques[dofs]
        goal.velocity[6:][dofs] = there.velocity[6:][dofs] * waiting(phase)

    def _stand(self, goal: Goal, senses: Senses, elapsed: float | None, facing: Array, pelvis: Array) -> Array:
        """Bend the stance knee to hold the hip at the graph's height, wherever the foot is."""
        leg, joints, origins = self._character.legs[self._step.stance], goal.joints, senses.dynamics.placement.origins
        upper, lower = self._character.offsets[leg.shin], self._character.offsets[leg.foot]
        usual = facing @ (joints[0] @ (joints[leg.thigh] @ (upper + joints[leg.shin] @ lower)))
        span = origins[leg.foot] - origins[leg.thigh]
        depth = usual[2] + self._step.floor[:2] @ (span - usual)[:2]
        if elapsed is None:
            self._sunk = span[2] - depth
        else:
            self._sunk += min(max(self._short - self._sunk, -_RISING * elapsed), _SINKING * elapsed)
        span[2] = depth + self._sunk
        thigh, joints[leg.shin] = aim_leg(upper, lower, pelvis @ joints[leg.thigh], joints[leg.shin], span)
        return thigh

    def _swing(
        self, goal: Goal, senses: Senses, phase: float, swung: float, pelvis: Array, facing: Array, shift: Array
    ) -> None:
        """Aim the swing leg, with the knee keeping the foot at the graph's height over the ground."""
        step, joints, placement = self._step, goal.joints, senses.dynamics.placement
        leg, offsets = self._character.legs[step.swing], self._character.offsets
        upper, lower, thigh = offsets[leg.shin], offsets[leg.foot], pelvis @ joints[leg.thigh]
        hip, span = placement.origins[leg.thigh], thigh @ (upper + joints[leg.shin] @ lower)
        hanging, actual = span[2], placement.origins[leg.foot] - hip
        if self._time is None or phase < step.lift_off:
            self._lifted = np.append((actual - span)[:2], self._lifted[2])
        span[:2] += swung * facing[:2, :2] @ shift + (1 - swung) * self._lifted[:2]
        apart, now = (np.array([hip + span, senses.ankles[step.swing]]) - senses.ankles[step.stance]) @ facing
        if leg.outward * shift[1] < -_URGENT and now[0] < -_PAST:  # no time to go round, so it crosses behind
            span -= swung * max(apart[0], 0.0) * facing[:, 0]
        else:
            span += swung * self._detour(goal, apart) * facing[:, 1]
        sweep = _SWEEP_LEAD * ramp((phase - 0.5) / 0.4)
        if step.flies and phase > 1:
            sweep += _LATE_RETRACTION * min(phase - 1, 0.15) * step.duration
        span[:2] -= sweep * senses.dynamics.com_velocity[:2]
        span[2] = step.floor[:2] @ (hip + span)[:2] + step.floor[2] + goal.lifts[step.swing] - hip[2]
        if step.flies:  # a foot that reached down for the ground would land before the body does
            span[2] = max(span[2], hanging)
        if self._time is None:
            self._lifted[2] = actual[2] - span[2]
        span[2] += (1 - swung) * (self._lifted[2] + _UNLOADING * ramp(phase / 0.15))
        deepest = math.sqrt(max((0.99 * self._character.leg_lengths[step.swing]) ** 2 - span[:2] @ span[:2], 0.3))
        self._short = swung * max(self._sunk - span[2] - deepest, 0.0)
        thigh, joints[leg.shin] = aim_leg(upper, lower, thigh, joints[leg.shin], span)
        joints[leg.thigh] = placement.rotations[0].T @ thigh

    def _detour(self, goal: Goal, apart: Array) -> float:
        """[m] to the left, for a swing ankle that is `apart` (3,) from the other: it may cross only once it is past."""
        step, leg = self._step, self._character.legs[self._step.swing]
        usual = leg.outward * (goal.com_from_feet[step.stance, 1] - goal.com_from_feet[step.swing, 1])
        least = min(2 * leg.sole.half_width + 0.04, usual) - _CROSSING * max(abs(apart[0]) - _PAST, 0.0)
        return leg.outward * max(least - leg.outward * apart[1], 0.0)
