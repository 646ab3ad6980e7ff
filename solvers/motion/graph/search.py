"""Finds where two actions are best joined, from pose and contact.

A candidate costs the root mean square gap between the two poses [m, at the standard size], plus a price for
each second by which it misses the cue, and for each second that it cuts from a one-off action that had time to play.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...job import Array
from ..landmarks import Landmarks
from ..level import on_ground
from .actions import Action
from .footing import Step
from .timing import Excerpt, Transition, in_step

_WIDEST_GAP = 0.7  # [m] between poses that are both on their feet
_WIDEST_FADE = 0.16  # [m] between moving poses that are faded with no warp
_SAME_FEET = 0.04  # [m] by which a planted foot may differ
_FADE = 0.27  # [s] the shortest
_SHIFTING = 0.35  # [m/s] at which a standing pose changes
_GAIN, _MOST_GAIN = 0.6, 1.3  # [m/s] of speed in one step: at ease, and at the most
_CHANGE = 0.15  # [m] of pose in one step
_OFF_CUE_COST = 0.15  # [m] for a second
_SKIP_COST = 0.4  # [m] for a second
_FEW_STEPS_COST = 0.2  # [m] for taking half the steps that the change asks for
_SHUFFLE = 0.05  # [m] for steps that are taken only to place the feet
_SHUFFLE_STEPS = 3  # from single support to single support, so that each foot swings once
_MOST_STEPS = 12
_NEAR = 4.0  # [s] around the cue, searched first
_STANDS_APART = 0.1  # [s] between the standing frames that are tried

_Candidates = Iterator[tuple[float, Transition]]


@dataclass(frozen=True)
class _Search:
    old: Action
    new: Action
    landmarks: Landmarks
    due: float  # the frame of the old action on which the new should start
    exits: range  # the frames of the old action on which a transition may begin

    @property
    def entries(self) -> range:
        """The frames of the new action on which its part in a transition may begin."""
        new = self.new
        if new.clip.period is not None:
            return range(math.ceil(new.clip.period + 0.6 * new.rate))
        own = (new.source.frames[-1] - new.source.frames[0]) / 2
        return range(int(min(own, 2 * new.rate, new.footing.leap[0] if new.footing.leap else own)) + 1)

    def price(self, handover: Array | float, played: Array | float, entry: Array | float) -> Array | float:
        """[m] for a handover on that frame of the old action, played up to `played`, to the new one's `entry`."""
        skipped = entry * (0.01 if self.new.starts_anywhere else 1.0)
        cut = np.maximum(min(self.old.busy_until, self.due) - played, 0) + skipped
        return (_OFF_CUE_COST * np.abs(handover - self.due) + _SKIP_COST * cut) / self.old.rate


def find_transition(old: Action, new: Action, earliest: int, due: float, landmarks: Landmarks) -> Transition | None:
    """The best that leaves `old` no sooner than its frame `earliest`, for `new` to start near its frame `due`."""
    if old.footing.leap and not old.is_cycle:
        earliest = max(earliest, old.footing.leap[1])
    centre, near = int(np.clip(due, earliest, max(old.last, earliest))), round(_NEAR * old.rate)
    for reach in (near, 4 * near):
        exits = range(max(earliest, centre - reach), min(centre + reach // 2, old.last) + 1)
        search = _Search(old, new, landmarks, due, exits)
        found = [*_fades(search), *_between_stands(search), *_by_steps(search)] if exits else []
        if found:
            return min(found, key=lambda candidate: candidate[0])[1]
    return None


def _poses(action: Action, frames: Array, lag: int = 0) -> tuple[Array, Array]:
    """Places (K, N) and heights of the landmarks `lag` frames on, from over the hips at `frames`, facing +X."""
    points = action.points[frames + lag]
    places = (on_ground(points) - action.hips[frames, None]) * np.exp(-1j * action.facing[frames, None])
    return places / action.size, (points[..., 2] - action.footing.level[frames, None]) / action.size


def _gaps(search: _Search, exits: Array, entries: Array, lag: int = 0) -> Array:
    """(K, L) [m] between the poses at each of the old action's frames and each of the new one's."""
    (old, old_heights), (new, new_heights) = _poses(search.old, exits, lag), _poses(search.new, entries, lag)
    return np.sqrt((np.abs(old[:, None] - new) ** 2 + (old_heights[:, None] - new_heights) ** 2).mean(axis=-1))


def _foot_gaps(search: _Search, exits: Array, entries: Array) -> Array:
    """(K, L) [m] how far a point of the feet is out, once both pairs are centred."""
    feet = search.landmarks.columns("foot.L", "foot.R", "toe.L", "toe.R")
    old, new = _poses(search.old, exits)[0][:, feet], _poses(search.new, entries)[0][:, feet]
    offsets = old[:, None] - new
    return np.abs(offsets - offsets.mean(axis=-1, keepdims=True)).max(axis=-1)


def _fades(search: _Search) -> _Candidates:
    """Where the two move alike, on the same feet, one fades into the other: hops, crawls, a run-up of one step."""
    old, new, half = search.old, search.new, max(round(_FADE * search.old.rate / 2), 1)
    exits, entries = np.array(search.exits) + half, np.array(search.entries) + half
    exits, entries = exits[exits + half <= old.last], entries[entries + half <= new.last]
    if not len(exits) or not len(entries):
        return
    gaps = np.max([_gaps(search, exits, entries, lag) for lag in (-half, 0, half)], axis=0)
    down = old.footing.down[exits, None]
    fits = (down == new.footing.down[entries]).all(axis=-1) & (gaps < _WIDEST_FADE)
    fits &= ~down.all(axis=-1) | (_foot_gaps(search, exits, entries) < _SAME_FEET)
    fits &= ~(old.footing.standing[exits, None] & new.footing.standing[entries])
    # A fade has less time than steps have in which to hide a gap, and none of the ground's help in flight.
    timing = search.price(exits[:, None], exits[:, None] + half, entries - half)
    costs = 3 * gaps + _SHUFFLE * ~down.any(axis=-1) + timing
    if fits.any():
        i, j = np.unravel_index(np.where(fits, costs, np.inf).argmin(), costs.shape)
        leaving, entering = (Excerpt(int(middle) - half, int(middle) + half) for middle in (exits[i], entries[j]))
        yield costs[i, j], Transition(leaving, entering, np.array([0.0, 2 * half]))


def _stands(action: Action, frames: range) -> Array:
    standing = np.array(frames, int)[action.footing.standing[frames]]
    return standing[:: max(round(_STANDS_APART * action.rate), 1)]


def _between_stands(search: _Search) -> _Candidates:
    """The pose changes over the same footprints, or else each foot takes a step."""
    exits, entries, rate = _stands(search.old, search.exits), _stands(search.new, search.entries), search.old.rate
    if not len(exits) or not len(entries):
        return
    gaps, moves = _gaps(search, exits, entries), _foot_gaps(search, exits, entries) > _SAME_FEET
    shuffle = in_step(Excerpt(0, 0), Excerpt(0, 0), 0, _SHUFFLE_STEPS, rate).length
    lengths = np.where(moves, shuffle, np.maximum(np.round((_FADE + gaps / _SHIFTING) * rate), 2))
    costs = gaps + _SHUFFLE * moves + search.price(exits[:, None] + lengths, exits[:, None], entries)
    if (gaps < _WIDEST_GAP).any():
        i, j = np.unravel_index(np.where(gaps < _WIDEST_GAP, costs, np.inf).argmin(), costs.shape)
        leaving, entering = (Excerpt(int(frame), int(frame)) for frame in (exits[i], entries[j]))
        fade = Transition(leaving, entering, np.array([0.0, lengths[i, j]]))
        yield costs[i, j], in_step(leaving, entering, 0, _SHUFFLE_STEPS, rate) if moves[i, j] else fade


def _walks(action: Action, frames: range) -> list[tuple[Step, ...]]:
    """Each unbroken series of steps that begins on one of the frames."""
    leap = action.footing.leap if action.footing.leap and not action.is_cycle else (0, 0)
    steps = [s for s in action.footing.steps if s.end <= action.last and (s.end <= leap[0] or s.start >= leap[1])]
    if action.is_cycle and frames.start == 0:
        steps = steps[1:]  # its first support is cut short
    found = []
    for index, first in enumerate(steps):
        if first.start in frames:
            series = [first]
            for step in steps[index + 1 : index + _MOST_STEPS]:
                if step.start == series[-1].end:
                    series.append(step)
            found.append(tuple(series))
    return found


def _velocity(action: Action, steps: tuple[Step, ...]) -> complex:
    """[m/s] over the first stride, as the body faces."""
    if not steps:
        return 0j
    start, end = steps[0].start, steps[:2][-1].end
    moved = (action.hips[end] - action.hips[start]) * np.exp(-1j * action.facing[(start + end) // 2])
    return complex(moved / action.size * action.rate / (end - start))


def _by_steps(search: _Search) -> _Candidates:
    """Step for step, on the same feet, over as many steps as the change of speed needs. Either side may stand."""
    old, new = search.old, search.new
    exits = [(steps[0].start, steps) for steps in _walks(old, search.exits)]
    entries = [(steps[0].start, steps) for steps in _walks(new, search.entries)]
    exits += [(int(frame), ()) for frame in _stands(old, search.exits)]
    entries += [(int(frame), ()) for frame in _stands(new, search.entries)]
    if not exits or not entries:
        return
    gaps = _gaps(search, np.array([frame for frame, _ in exits]), np.array([frame for frame, _ in entries]))
    for i, j in np.argwhere(gaps < _WIDEST_GAP):
        (leave, old_steps), (enter, new_steps) = exits[i], entries[j]
        walking = [steps for steps in (old_steps, new_steps) if steps]
        if len({steps[0].side for steps in walking}) != 1:
            continue
        change, standing = abs(_velocity(old, old_steps) - _velocity(new, new_steps)), 2 - len(walking)
        wanted = max(change / _GAIN, gaps[i, j] / _CHANGE, 2) + standing
        most = min(math.ceil(wanted - 0.1), *map(len, walking))
        for count in range(max(math.ceil(change / _MOST_GAIN), 1) + standing, most + 1):
            leaving, entering = (
                Excerpt(frame, steps[count - 1].end if steps else frame, steps[:count])
                for frame, steps in (exits[i], entries[j])
            )
            transition = in_step(leaving, entering, walking[0][0].side, count, old.rate)
            price = search.price(leave + transition.handover, (leave + leaving.end) / 2, (enter + entering.end) / 2)
            yield gaps[i, j] + _FEW_STEPS_COST * max(wanted / count - 1, 0) + price, transition
