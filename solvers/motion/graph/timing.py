"""A transition between two actions, and the time warps that keep their feet in step through it."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...job import Array
from ...maths.signals import runs
from .actions import Action
from .footing import Step

# The steps on the spot that a standing action is lent, at the standard size.
_STEP = 0.52  # [s]
_LAND, _LIFT = 0.33, 0.67  # shares of it
_PLAY = 0.3  # [s] for which it plays on, at most, while it takes them


@dataclass(frozen=True)
class Excerpt:
    """What one action gives to a transition: some steps of its own, a stand, or a stretch of frames."""

    start: int  # [frames] of the action; equal for a stand
    end: int
    steps: tuple[Step, ...] = ()

    @property
    def stands(self) -> bool:
        return self.start == self.end


@dataclass(frozen=True)
class Transition:
    """Takes `leaving.start` of one action to `entering.end` of the next.

    Its beats are moments of single support, counted in frames from its start. With no steps it is a plain fade.
    """

    leaving: Excerpt
    entering: Excerpt
    beats: Array  # (n + 1,) from 0 to a whole number
    side: int = 0  # that bears the weight on the first beat
    lands: Array | None = None  # (n,) in each step; NaN where a foot is down already
    lifts: Array | None = None  # (n,) NaN where it stays down

    @property
    def length(self) -> int:
        return round(self.beats[-1])

    @property
    def handover(self) -> int:
        """The frame on which the new action is seen to start: as the body sets off, has stopped, or is half way."""
        if self.entering.stands:
            return self.length
        return (self.length + 1) // 2 if self.lifts is None or not self.leaving.stands else max(round(self.lifts[0]), 1)

    def weights(self, frames: Array) -> Array:
        """The new action's share."""
        return _ramp(PchipInterpolator(self.beats, np.arange(len(self.beats)))(frames), len(self.beats) - 1)

    def bears(self, foot: int) -> Array:
        """(n + 1,) bool: whether that foot is the support on each beat."""
        return (self.side + np.arange(len(self.beats))) % 2 == foot

    def held_in_stance(self, foot: int, on_beats: Array) -> Array:
        """(length + 1, ...) through values (n + 1, ...) on the beats, changing only while that foot swings."""
        bears, knots = self.bears(foot), dict(zip(self.beats, on_beats, strict=True))
        knots |= {-1.0: on_beats[0], self.length + 1.0: on_beats[-1]}
        for step, event in enumerate(self.events(foot)):
            if not np.isnan(event):
                knots[event] = on_beats[step if bears[step] else step + 1]
        times = sorted(knots)
        return PchipInterpolator(times, [knots[time] for time in times])(np.arange(self.length + 1))

    def leg_weights(self, foot: int) -> Array:
        """(length + 1,) the new action's share in one leg. It holds through a stance, so the foot cannot twist."""
        if self.lands is None:
            return self.weights(np.arange(self.length + 1.0))
        on_beats, events = self.weights(self.beats), self.events(foot)
        if np.isnan(events[0]):
            on_beats[1] = 0.0
        if np.isnan(events[-1]):
            on_beats[-2] = 1.0
        return self.held_in_stance(foot, on_beats)

    def events(self, foot: int) -> Array:
        """(n,) when that foot lands or lifts in each step."""
        if self.lands is None or self.lifts is None:
            return np.full(1, np.nan)
        return np.where(self.bears(foot)[:-1], self.lifts, self.lands)


def _ramp(steps: Array, count: int) -> Array:
    """From 0 to 1 over `count` steps, evenly but for easing in the first and the last."""
    ease = min(1.0, count / 2)
    early, late = np.minimum(steps, ease), np.minimum(count - steps, ease)
    return (steps - early + early**2 / (2 * ease) - (ease - late) ** 2 / (2 * ease)) / (count - ease)


def in_step(leaving: Excerpt, entering: Excerpt, side: int, count: int, rate: float) -> Transition:
    """`count` steps whose timing goes over from one action's to the other's: a walk's double support becomes flight."""

    def timings(passage: Excerpt) -> Array:
        own = [(step.end - step.start, step.land - step.start, step.lift - step.start) for step in passage.steps]
        return np.array(own) if own else np.tile(_STEP * rate * np.array([1, _LAND, _LIFT]), (count, 1))

    weights = _ramp(np.arange(count) + 0.5, count)[:, None]
    mixed = (1 - weights) * timings(leaving) + weights * timings(entering)
    spans, lands, lifts = (mixed * round(mixed[:, 0].sum()) / mixed[:, 0].sum()).T
    beats = np.concatenate([[0.0], np.cumsum(spans)])
    if leaving.stands:
        lands[0] = np.nan
    if entering.stands:
        lifts[-1] = np.nan
    return Transition(leaving, entering, beats, side, beats[:-1] + lands, beats[:-1] + lifts)


def warp(transition: Transition, action: Action, is_leaving: bool, foot: int | None = None) -> Array:
    """(length + 1,) the action's frame on each of the transition's, for the trunk or for one leg.

    Each leg has its own warp, so that a stance is only ever blended with a stance.
    """
    passage, frames = transition.leaving if is_leaving else transition.entering, np.arange(transition.length + 1.0)
    if passage.stands:
        first, end = next(run for run in runs(action.footing.standing) if run[0] <= passage.start < run[1])
        room = min(end - 1 - passage.start if is_leaving else passage.start - first, _PLAY * action.rate) + 1e-9
        return passage.start + room * np.tanh((frames if is_leaving else frames - frames[-1]) / room)
    on_beats = (passage.start, *(step.end for step in passage.steps[:-1]), passage.end)
    knots: dict[float, float] = dict(zip(transition.beats, on_beats, strict=True))
    if foot is not None and passage.steps:
        for event, step in zip(transition.events(foot), passage.steps, strict=True):
            if not np.isnan(event):
                knots[event] = step.lift if step.side == foot else step.land
    knots |= {-1.0: passage.start - 1, frames[-1] + 1: passage.end + 1}  # at its own pace at both ends
    return PchipInterpolator(*np.array(sorted(knots.items())).T)(frames)
