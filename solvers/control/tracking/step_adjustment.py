"""Step adjustment: move the coming footsteps, and hurry the next one, to catch the capture point.

Level vectors are complex numbers x + iy [m], which for one vector at a time are far quicker than arrays.
"""

import math
from bisect import bisect_right

import numpy as np

from ...body.bones import heading
from ...job import Array
from ...planning.footsteps.footholds import judge_footholds
from ...planning.params import FOOTSTEPS
from ...planning.terrain import Terrain
from ..params import TrackingParams
from .course import Course

_LOOK_AHEAD = 5  # stances
_PACES = (0.8, 1.0, 1.25, 1.55, 1.9)
_POOR_FOOTHOLD = 3.0  # its cost


class StepAdjuster:
    """Owns `shifts` (S, 3) [m]: how far each stance is, or is to be, from the plan's. `copy.copy` is a snapshot."""

    def __init__(self, course: Course, stick_to_path: bool, shift: Array, residual: complex = 0j) -> None:
        """Every stance begins with that `shift` (3,)."""
        self._course, self._stick, plan = course, stick_to_path, course.plan
        self._stances, self._starts = plan.schedule.stances, [stance.start for stance in plan.schedule.stances]
        #: `shifts`, and then a row of zeros for -1 to index.
        self.padded = np.vstack([np.tile(shift, (len(self._stances), 1)), np.zeros(3)])
        self.residual = residual  # of the capture error, which the steps leave to the ankles and hips
        self.stride = 0j  # by which the next step has had to change
        # Feet that land together move together.
        self._ranks = np.cumsum(np.diff(self._starts, prepend=-99) * plan.reference.dt > 0.1).tolist()
        self._facing = np.exp(1j * heading(plan.poses.joints[:, 0, :, 1]))[self._starts].tolist()
        self._checked: dict[tuple[int, int, int], tuple[float, float]] = {}

    def __copy__(self) -> "StepAdjuster":
        twin = object.__new__(StepAdjuster)
        twin.__dict__ = {**self.__dict__, "padded": self.padded.copy()}
        return twin

    @property
    def shifts(self) -> Array:
        return self.padded[:-1]

    def first_coming(self, sample: int) -> int:
        """The first stance to begin after `sample`; S if there is none."""
        return bisect_right(self._starts, sample)

    def aimed(self, sample: int) -> Array:
        """(3,) [m] the shift of the next stance, or else of the last."""
        return self.padded[min(self.first_coming(sample), len(self._starts) - 1)]

    def measure(self, stances: Array, shifts: Array) -> None:
        """Those stances (M,) have turned out to be at these shifts (M, 3). Any that is -1 is none."""
        self.padded[stances], self.padded[-1] = shifts, 0.0

    def catch(
        self,
        clock: float,
        sample: int,
        capture: tuple[complex, complex],
        swings: Array,
        terrain: Terrain,
        params: TrackingParams,
        paces: tuple[float, float],
    ) -> float:
        """Choose the coming shifts, and return the pace: seconds of the plan for each second.

        `capture` is the capture point's error, and the plan's own from its centre of pressure. `swings` (2, Q, 3)
        holds the feet's present shifts and their velocities. `paces` are the one to keep if nothing is urgent, and the
        fastest allowed.
        """
        first, influence, (error, ahead) = self.first_coming(sample), self._course.capture.influence[sample], capture
        error -= complex(*(influence[:first].dot(self.padded[:first, :2])).tolist())
        self.residual, self.stride = error, 0j
        if first == len(self._starts):
            return paces[0]
        nominal, weights = self._nominal(first, params), influence[first:].tolist()
        share, rate, left = sum(weights), float(self._course.capture.rate[sample]), self._time_to(first, clock)
        error -= share * nominal[-1] + sum(w * (each - nominal[-1]) for w, each in zip(weights, nominal, strict=False))
        gain = share / (share * share + params.step_reluctance) * params.stepping
        coasting = self._coasting(first, swings)

        def attempt(pace: float) -> tuple[float, float, complex, complex]:
            # Hurrying leaves less time for the whole capture point, not only its error, to run away.
            growth = math.exp(-rate * left * (1 - 1 / pace))
            expected = error * growth + ahead * (growth - 1)
            change = self._allowed(first, nominal[0] + gain * expected, left / pace, coasting, params) - nominal[0]
            cost = abs(change) ** 2 + params.shortfall_price * abs(gain * expected - change) ** 2
            return cost + params.haste_price * (pace - paces[0]) ** 2, pace, change, expected

        best = attempt(paces[0])
        if params.retiming and best[0] > params.worth_retiming and 0.04 < left < 0.8:
            trials = (attempt(pace) for pace in _PACES if pace <= paces[1] and left / pace > 0.03)
            best = min(best, *trials, key=lambda trial: trial[0])
        _, pace, change, expected = best
        stride = self._place(first, [each + change for each in nominal], terrain) - nominal[0]
        self.residual, self.stride = expected - share * stride, stride + (error - expected) * gain
        return pace

    def aim(
        self, first: int, shift: complex, left: float, swings: Array, terrain: Terrain, params: TrackingParams
    ) -> complex:
        """Move stance `first`, which lands in `left` [s], and all later ones to a shift. Returns what it can have."""
        allowed = self._allowed(first, shift, left, self._coasting(first, swings), params)
        return self._place(first, [allowed] * (len(self._starts) - first), terrain)

    def _time_to(self, stance: int, clock: float) -> float:
        return float(self._course.plan.reference.time(self._starts[stance] - 0.5) - clock)

    def _nominal(self, first: int, params: TrackingParams) -> list[complex]:
        """The coming shifts if nothing is to be caught: the latest one, less and less if the path is to be kept."""
        base, rank = complex(*self.padded[first - 1, :2].tolist()), self._ranks[max(first - 1, 0)]
        kept = 1 - min(0.3, params.homing / (abs(base) + 1e-9)) * self._stick
        return [base * kept ** (each - rank) for each in self._ranks[first : first + _LOOK_AHEAD]]

    def _coasting(self, index: int, swings: Array) -> tuple[complex, complex]:
        (x, y, _), (u, v, _) = swings[:, self._stances[index].patch].tolist()
        return complex(x, y), complex(u, v)

    def _allowed(
        self, index: int, shift: complex, left: float, coasting: tuple[complex, complex], params: TrackingParams
    ) -> complex:
        """The nearest shift that the leg can take in the `left` seconds, without tangling with its partner."""
        schedule, stance = self._course.plan.schedule, self._stances[index]
        partner, outward = schedule.character.partners[stance.patch], schedule.character.legs[stance.patch].outward
        other = int(schedule.index[stance.start, partner]) if partner >= 0 else -1
        if other >= 0 and self._ranks[other] != self._ranks[index]:
            facing, beside = self._facing[index], complex(*self.padded[other, :2].tolist())
            planned = complex(*(stance.surface.origin - self._stances[other].surface.origin).tolist()[:2]) / facing
            place = planned + (shift - beside) / facing
            x, y, usual = place.real, outward * place.imag, outward * planned.imag
            y += params.overstep * max(y - usual - 0.08, 0.0)  # too wide is easier to mend than too narrow
            if y < (nearest := min(usual, params.narrowest)):
                # The foot can pass the other one's line only well in front of it or behind it.
                way = x + math.copysign(0.1, planned.real)
                around = math.copysign(max(abs(x), params.passing), way), max(y, -params.crossover)
                x, y = min(around, (x, nearest), key=lambda each: (each[0] - x) ** 2 + 3 * (each[1] - y) ** 2)
            scale = min(1.0, max(params.widest, abs(planned) + 0.12) / max(math.hypot(x, 1.15 * y), 1e-9))
            shift = beside + facing * (scale * complex(x, outward * y) - planned)
        unsteered = coasting[0] + coasting[1] * left / 2
        turn = shift - unsteered
        return unsteered + turn * min(1.0, params.swing_effort * left * left / (abs(turn) + 1e-9))

    def _place(self, first: int, shifts: list[complex], terrain: Terrain) -> complex:
        """Give the coming stances these shifts. The first is pulled back as far as it takes to be on good ground."""
        cell = (first, round(shifts[0].real / FOOTSTEPS.grid), round(shifts[0].imag / FOOTSTEPS.grid))
        if cell not in self._checked or not terrain.is_still:
            self._checked[cell] = self._foothold(*cell, terrain)
        (share, rise), level = self._checked[cell], float(self.padded[first - 1, 2])
        shift, later = share * shifts[0], [(each.real, each.imag, level) for each in shifts[1:]]
        self.padded[first : first + len(shifts)] = [(shift.real, shift.imag, rise), *later]
        return shift

    def _foothold(self, index: int, x: int, y: int, terrain: Terrain) -> tuple[float, float]:
        """The share of a shift, in cells, that leads to good ground, and that ground's height [m] over the plan's."""
        stance = self._stances[index]
        if terrain.is_animated(stance.surface.collider):
            return 1.0, 0.0
        if terrain.is_still and max(abs(x), abs(y)) <= 1:  # the planner chose no more finely
            a, b, c = stance.surface.rotation[:, 2].tolist()
            return 1.0, -FOOTSTEPS.grid * (a * x + b * y) / c
        sole = self._course.plan.reference.character.legs[stance.patch].sole
        for share in (1.0, 0.8, 0.6, 0.4, 0.2, 0.0):
            origin = stance.surface.origin + share * FOOTSTEPS.grid * np.array([x, y, 0])
            hold = judge_footholds(terrain, sole, origin[None], stance.source.rotation)
            if hold.costs[0] < _POOR_FOOTHOLD:
                break
        return share, float(hold.origins[0, 2] - origin[2]) if np.isfinite(hold.costs[0]) else 0.0
