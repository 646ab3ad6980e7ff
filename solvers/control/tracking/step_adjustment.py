"""Step adjustment: move the coming footsteps, and hurry the next one, to catch the capture point."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ...body.bones import heading
from ...body.leg_ik import hips
from ...job import Array
from ...maths.rotations import about_z
from ...planning.footsteps.footholds import judge_footholds
from ...planning.plan import Plan
from ...planning.terrain import Terrain
from ..params import TrackingParams
from .capture_point import capture_model

_LOOK_AHEAD = 5  # stances
_RETURN = 0.1  # [m] the most that one step moves back towards the path
_SWING_EFFORT = 16.0  # [m/s^2] a landing may move by this times the square of the time left
_NARROWEST = 0.12  # [m] between feet that are side by side
_PASSING = 0.33  # [m]
_CELL = 0.015  # [m] within which a shifted footstep's ground is judged once
_PACES = (0.8, 1.0, 1.25, 1.55, 1.9)


@dataclass(frozen=True)
class Catch:
    """What is to be done about the present capture error."""

    residual: Array  # (2,) [m] that the steps leave to the ankles and hips
    stride: Array  # (2,) [m] by which the next step has had to change
    pace: float  # seconds of the plan for each second


class StepAdjuster:
    """Keeps `shifts` (K, 3) [m]: how far each stance is, or is to be, from its planned footstep."""

    def __init__(self, plan: Plan, stick_to_path: bool) -> None:
        self.plan, self.model, self._stick = plan, capture_model(plan), stick_to_path
        self.shifts = np.zeros((len(plan.stances), 3))
        self._starts = [stance.start for stance in plan.stances]
        # Feet that land together move together.
        self._ranks = np.cumsum(np.diff(self._starts, prepend=-99) * plan.reference.dt > 0.1)
        self._facing = about_z(heading(plan.poses.joints[:, 0, :, 1]))[:, :2, :2]
        spans = hips(plan.reference.character, plan.poses) - plan.feet.ankles
        self.landings = [spans[stance.start, stance.side].tolist() for stance in plan.stances]  # from ankle to hip
        self._checked: dict[tuple[int, int, int], tuple[float, float]] = {}

    def __copy__(self) -> "StepAdjuster":
        twin = object.__new__(StepAdjuster)
        twin.__dict__ = {**self.__dict__, "shifts": self.shifts.copy()}
        return twin

    def next_stance(self, side: int, sample: int) -> int | None:
        """The first stance of that foot to begin after `sample`."""
        first = bisect_right(self._starts, sample)
        return next((k for k in range(first, len(self._starts)) if self.plan.stances[k].side == side), None)

    def time_to(self, stance: int, clock: float) -> float:
        """[s] of the plan until a stance begins."""
        return float(self.plan.reference.time(self._starts[stance] - 0.5) - clock)

    def catch(
        self,
        clock: float,
        sample: int,
        error: Array,
        ahead: Array,
        swings: Array,
        terrain: Terrain,
        tuning: TrackingParams,
        paces: tuple[float, float] = (1.0, np.inf),
    ) -> Catch:
        """Choose the coming shifts for a capture `error` (2,) [m].

        `ahead` (2,) is the plan's own capture point from its centre of pressure, and `swings`
        (2, 2, 3) holds the feet's present shifts and those shifts' velocities. `paces` are the one to
        keep if nothing is urgent, and the fastest allowed.
        """
        first = bisect_right(self._starts, sample)
        influence = self.model.influence[sample]
        coming = slice(first, min(first + _LOOK_AHEAD, len(self._starts)))
        behind = influence[:first] @ self.shifts[:first, :2]
        if coming.start == coming.stop:
            return Catch(error - behind, np.zeros(2), paces[0])
        base = self.shifts[first - 1] if first else np.zeros(3)
        ranks = self._ranks[coming] - self._ranks[max(first - 1, 0)]
        kept = 1 - min(0.3, _RETURN / (math.hypot(base[0], base[1]) + 1e-9)) * self._stick
        nominal = base[:2] * (kept**ranks)[:, None]
        weights = influence[coming].copy()
        weights[-1] += influence[coming.stop :].sum()
        share = float(weights.sum())
        residual = error - behind - weights @ nominal
        gain = share / (share * share + tuning.step_reluctance) * tuning.stepping
        left = self.time_to(first, clock)

        def attempt(pace: float) -> tuple[float, Array, Array]:
            # Hurrying leaves less time for the whole capture point, not only its error, to run away.
            growth = math.exp(-self.model.rate[sample] * left * (1 - 1 / pace))
            expected = residual * growth + ahead * (growth - 1)
            change = self._allowed(first, nominal[0] + gain * expected, left / pace, swings, tuning) - nominal[0]
            short = gain * expected - change
            return float(change @ change + 12 * short @ short + 0.06 * (pace - paces[0]) ** 2), change, expected

        pace, (cost, change, expected) = paces[0], attempt(paces[0])
        if tuning.retiming and cost > 0.015 and 0.04 < left < 0.8:
            for trial in _PACES:
                if trial <= paces[1] and (result := attempt(trial))[0] < cost and left / trial > 0.03:
                    pace, (cost, change, expected) = trial, result
        self.shifts[coming, :2], self.shifts[coming, 2] = nominal + change, base[2]
        self._set_down(first, terrain)
        stride = self.shifts[first, :2] - nominal[0]
        return Catch(expected - share * stride, stride + (residual - expected) * gain, pace)

    def _allowed(self, index: int, shift: Array, left: float, swings: Array, tuning: TrackingParams) -> Array:
        """The nearest shift that the legs can take in the `left` seconds, without tangling."""
        plan, stance = self.plan, self.plan.stances[index]
        other = plan.support.stances[stance.start, 1 - stance.side]
        if other >= 0 and self._ranks[other] != self._ranks[index]:
            facing, outward = self._facing[stance.start], 1 - 2 * stance.side
            planned = (plan.footsteps[index].footprint.origin - plan.footsteps[other].footprint.origin)[:2] @ facing
            x, y = (planned + (shift - self.shifts[other, :2]) @ facing).tolist()
            # Too wide is easier to mend than too narrow.
            y += tuning.overstep * outward * max(outward * (y - planned[1]) - 0.08, 0.0)
            nearest = min(outward * planned[1], _NARROWEST)
            if outward * y < nearest:
                # The foot can pass the other one's line only well in front of it or behind it.
                around = (
                    np.copysign(max(abs(x), _PASSING), x + 0.1 * np.sign(planned[0])),
                    outward * max(outward * y, -tuning.crossover),
                )
                beside = (x, outward * nearest)
                x, y = min(around, beside, key=lambda place: (place[0] - x) ** 2 + 3 * (place[1] - y) ** 2)
            scale = min(1.0, max(0.9, math.hypot(*planned.tolist()) + 0.12) / max(math.hypot(x, 1.15 * y), 1e-9))
            shift = self.shifts[other, :2] + facing @ (scale * np.array([x, y]) - planned)
        coasting = swings[0, stance.side, :2] + swings[1, stance.side, :2] * left / 2
        turn = shift - coasting
        return coasting + turn * min(1.0, _SWING_EFFORT * left * left / (math.hypot(*turn.tolist()) + 1e-9))

    def _set_down(self, index: int, terrain: Terrain) -> None:
        """Pull a shifted footstep back as far as it takes to be on good ground, and find that ground's height."""
        shift = self.shifts[index]
        cell = (index, round(float(shift[0]) / _CELL), round(float(shift[1]) / _CELL))
        if cell not in self._checked or not terrain.is_still:
            stance, step = self.plan.stances[index], self.plan.footsteps[index]
            self._checked[cell] = 1.0, 0.0
            if not terrain.is_animated(step.collider):
                sole, rotation = self.plan.reference.character.legs[stance.side].sole, stance.footprint.rotation
                for share in (1.0, 0.8, 0.6, 0.4, 0.2, 0.0):
                    origin = step.footprint.origin + share * np.array([cell[1], cell[2], 0]) * _CELL
                    hold = judge_footholds(terrain, sole, origin[None], rotation)
                    if hold.costs[0] < 3.0 or share == 0.0:
                        rise = hold.origins[0, 2] - origin[2] if np.isfinite(hold.costs[0]) else 0.0
                        self._checked[cell] = share, float(rise)
                        break
        share, shift[2] = self._checked[cell]
        shift[:2] *= share
