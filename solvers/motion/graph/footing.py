"""How an action uses its feet: when each is down, where it stands still, and the steps that it takes."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...body.fit import fit_character
from ...body.kinematics import centre_of_mass, place
from ...contacts.rolling import rolled_foot
from ...job import Array, Performer
from ...maths.rotations import length
from ...maths.signals import runs, smooth
from ..level import on_ground
from ..reference import Reference, build_reference

# At the standard size.
STILL = 0.3  # [m/s] of the pelvis
_WIDEST_OVERHANG = 0.3  # [m] beyond which the body is sitting, lying or on all fours
_LEAN = 0.1  # [s] more of it for speed
_SHORTEST_STAND = 0.25  # [s] on both feet
_SOON = 0.5  # [s] within which an action that sets off gets somewhere
_LONGEST_STEP = 1.3  # [s]
_SHORTEST_LEAP = 0.27  # [s] in the air: more than a run's


@dataclass(frozen=True)
class Step:
    """From the middle of one foot's single support to the middle of the other's [frames].

    A walk lands before it lifts, and a run lifts before it lands.
    """

    side: int  # that bears the weight at the start
    start: int
    end: int
    land: float  # of the other foot
    lift: float  # of this one


@dataclass(frozen=True)
class FootContacts:
    """For the F frames of an action."""

    down: Array  # (F, 2) bool
    standing: Array  # (F,) bool: on both feet, and going nowhere
    level: Array  # (F,) [m] of a flat foot's ankle on the ground there
    steps: tuple[Step, ...]
    leap: tuple[int, int] | None  # the take-off and the landing of its first jump


def find_foot_contacts(performer: Performer, matrices: Array, size: float, fps: float, is_gait: bool) -> FootContacts:
    """From the contact labels that the simulation will use. The body is `size` times the standard one.

    A gait that repeats may begin on both feet, and is not standing for that.
    """
    rate, frames = fps * np.sqrt(size), np.arange(len(matrices))
    standard = matrices / np.array([size, size, size, 1.0])[:, None]
    reference = build_reference(fit_character(replace(performer, skin=None), standard, rate), rate)
    down, at, dt = reference.schedule.standing, reference.frames, reference.dt

    standing = np.zeros(len(at), bool)
    for start, end in runs(down.all(axis=1)):
        standing[start:end] = (end - start) * dt >= _SHORTEST_STAND or (start == 0 and not is_gait)
    speeds = length(np.gradient(smooth(reference.poses.root, 0.05 / dt), dt, axis=0))
    upright = _overhang(reference) < _WIDEST_OVERHANG + _LEAN * speeds
    # An attack in a game jumps out of its first pose, but gets nowhere.
    soon = reference.poses.root[: round(_SOON / dt) + 1, :2]
    speeds[0] = min(speeds[0], length(soon[-1] - soon[0]) / _SOON / 2)
    standing &= upright & (speeds < STILL)

    middles, levels, flat = [], [], np.zeros(1)
    for stance in sorted(reference.schedule.stances, key=lambda stance: stance.start + stance.end):
        ankles, _ = rolled_foot(reference.character.legs[stance.patch], stance.source, flat)
        middles.append(at[(stance.start + stance.end - 1) // 2])
        levels.append(ankles[0, 2] * size)
    level = np.interp(frames, middles, levels) if levels else np.full(len(frames), reference.floor * size)
    nearest = np.round(np.interp(frames, at, np.arange(len(at)))).astype(int)
    steps = tuple(step for step in _steps(down, at, rate) if upright[nearest[[step.start, step.end]]].all())
    return FootContacts(down[nearest], standing[nearest], level, steps, _first_leap(down, at, dt))


def _overhang(reference: Reference) -> Array:
    """(N,) [m] from the centre of mass to the line between the ankles, seen from above."""
    character = reference.character
    com = centre_of_mass(character, place(character, reference.poses))
    left, right = on_ground(reference.feet.ankles).T - on_ground(com)
    share = (-left * np.conj(right - left)).real / (np.abs(right - left) ** 2 + 1e-12)
    return np.abs(left + np.clip(share, 0, 1) * (right - left))


def _first_leap(down: Array, at: Array, dt: float) -> tuple[int, int] | None:
    """A flight that is no stride of a run: it lands on both feet, or is far longer than the others."""
    flights = [(start, end) for start, end in runs(~down.any(axis=1)) if start > 0 and end < len(down)]
    for start, end in flights:
        others = [last - first for first, last in flights if first != start]
        stands_out = not others or end - start > 1.5 * np.median(others)
        lands_on_both = down[end : end + round(0.15 / dt)].all(axis=1).any()
        if (end - start) * dt >= _SHORTEST_LEAP and (stands_out or lands_on_both):
            return int(at[start]), int(np.ceil(at[end]))
    return None


def _steps(down: Array, at: Array, rate: float) -> list[Step]:
    """`down` (N, 2) is sampled at the frames `at` (N,)."""
    supports = sorted((*run, side) for side in range(2) for run in runs(down[:, side] & ~down[:, 1 - side]))
    steps = []
    for (first, first_end, side), (second, second_end, other) in pairwise(supports):
        here, there = (first + first_end - 1) // 2, (second + second_end - 1) // 2
        lands, lifts = (here + np.flatnonzero(np.diff(down[here : there + 1, foot])) for foot in (other, side))
        start, end = round(at[here]), round(at[there])
        if other != side and len(lands) == len(lifts) == 1 and 2 <= end - start < _LONGEST_STEP * rate:
            events = np.clip([at[lands[0] + 1], at[lifts[0]]], start + 0.25, end - 0.25).tolist()
            steps.append(Step(side, start, end, *events))
    return steps
