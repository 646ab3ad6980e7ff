"""Rectify a track a window at a time: optimise three bells, keep two, and go on from there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...body.character import Character
from ...body.pose_error import Objective
from ...job import Job
from ...maths.cma_search import minimise
from ...maths.displacement_map import Bases, gait_bases
from .balance import Balance, BalanceParams
from .follower import BEAT, ServoState, balance_along
from .pool import ProcessPool
from .track import Track, leg_channels
from .trials import SearchWindow, Trials

_BELLS = 3  # in a window; the last is optimised again in the next
_SPREAD = 0.03  # [rad]


@dataclass(frozen=True)
class Effort:
    """How hard to work on each window."""

    rollouts: float = 1.3  # for each unknown
    close_enough: float = 0.025  # [m] root of the objective at which a search ends
    poor: float = 0.05  # [m] above which it goes on,
    persistence: float = 3.0  # for this many rollouts more for each unknown
    horizon: float = 0.7  # [s] the least that is judged
    drift: float = Objective.drift
    seed: int = 0


class Rectifier:
    """Holds the trial worlds of one character in one scene. Without `steadying` its servos are plain."""

    def __init__(
        self, job: Job, character: Character, dt: float, steadying: BalanceParams | None, progress: Callable[[], None]
    ) -> None:
        self.trials = Trials(job, character, dt)
        self.pool = ProcessPool(self.trials, partial(Trials, job, character, dt), progress)
        self._steadying, self._channels, self._dt = steadying, leg_channels(character), dt
        self.progress, self.rollouts = progress, 0

    def balance(self, track: Track) -> Balance | None:
        return balance_along(self.trials.character, track, self._dt, self._steadying)

    def windows(self, track: Track) -> dict[int, Bases]:
        """The sample at which each window starts -> its bells, with time counted from there."""
        bases, windows = gait_bases(np.arange(len(track)) * self._dt, track.standing), {}
        for first in range(0, len(bases), _BELLS - 1):
            sample = BEAT * int(bases.knots[first] / (BEAT * self._dt) + 1e-6)
            windows[sample] = Bases(bases.part(first, _BELLS).knots - sample * self._dt)
        return windows

    def improved(self, track: Track, sample: int, bases: Bases, start: ServoState, effort: Effort) -> Track:
        """The track with one window rectified, for a body that is at `start` when the track is at `sample`."""
        end = sample + int(np.ceil(max(bases.knots[-1], effort.horizon) / self._dt)) + 1
        if min(end, len(track)) - sample <= 3 * BEAT:
            return track
        judge = partial(self.pool.map, SearchWindow(start, track[sample:end], bases, self._steadying, effort.drift))
        count, seed = len(bases) * len(self._channels), 1000 * sample + effort.seed
        found = minimise(judge, np.zeros(count), _SPREAD, round(effort.rollouts * count), effort.close_enough**2, seed)
        self.rollouts += found.rollouts
        if found.cost > effort.poor**2 and effort.persistence:
            more, fair = round(effort.persistence * count), 0.7 * effort.poor
            found = minimise(judge, found.values, 2 * _SPREAD, more, fair**2, seed + 500)
            self.rollouts += found.rollouts
        return track.displaced(Bases(bases.knots + sample * self._dt), self._channels, found.values, self._dt)
