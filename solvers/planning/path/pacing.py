"""Change a clip's timing where there is no other way: for weak gravity, hard steps, and flights that float."""

import numpy as np

from ...body.anatomy import STANDARD_GRAVITY
from ...body.kinematics import centre_of_mass, place
from ...job import Array
from ...maths.signals import runs, smooth
from ...motion.reference import Reference
from ..params import FOOTSTEPS

_SHORTEST = 0.4  # share of its length that a flight keeps
_MAKING_UP = 0.4  # [s] on the ground, before a flight and after it, that take up its time


def slowdown_for_gravity(reference: Reference, gravity: float) -> float:
    """The factor on the clip's duration that suits it to this gravity [m/s^2] as to the one it was made in."""
    made_in, flights = STANDARD_GRAVITY, []
    if gravity > 0.7 * STANDARD_GRAVITY or gravity < 0.1:
        return 1.0
    heights = centre_of_mass(reference.character, place(reference.character, reference.poses))[:, 2]
    for start, end in runs(~reference.schedule.standing.any(axis=1)):
        if (end - start) * reference.dt > 0.3:
            flights.append(-2 * np.polyfit(np.arange(end - start) * reference.dt, heights[start:end], 2)[0])
    if flights:
        made_in = min(float(np.median(flights)), made_in)
    return float(np.sqrt(made_in / gravity)) if made_in > gravity / 0.7 else 1.0


def slower_steps(reference: Reference) -> Array | None:
    """(N,) the samples to read so that hard steps get the time that they need, or None if none does."""
    stretch, stances = np.ones(len(reference)), reference.schedule.stances
    for stance, origin in zip(stances, reference.schedule.step_origins(), strict=True):
        before = stances[origin]
        walking = origin >= 0 and 0 < before.start < stance.start - 6 and before.end >= stance.start - 2
        if walking:
            seconds = max(abs(stance.climb) / FOOTSTEPS.fastest_climb, stance.hurdle / FOOTSTEPS.fastest_lift)
            needed = seconds / ((stance.start - before.start) * reference.dt)
            span = slice(before.start, stance.end)  # the trailing foot has the same to get over
            stretch[span] = np.maximum(stretch[span], min(needed, FOOTSTEPS.slowest))
    if stretch.max() < 1.1:
        return None
    reached = np.cumsum(np.r_[0.0, np.maximum(smooth(stretch, 0.15 / reference.dt), 1.0)[1:]])
    return np.interp(np.arange(len(reference)), reached, np.arange(len(reference)))


def retimed_flights(reference: Reference, gravity: float, within: Array, share: float) -> Array | None:
    """(N,) the samples to read so that the flights `within` (N,) those go that `share` of the way to lasting as long as
    a free fall along their own arc. The stances around them make up the time. None if no flight needs it."""
    count, dt, supported = len(reference), reference.dt, reference.schedule.standing.any(axis=1)
    heights = centre_of_mass(reference.character, place(reference.character, reference.poses))[:, 2]
    keyed, shown, stances = [0.0], [0.0], {end: end - start for start, end in runs(supported)}
    stances |= {-start: end - start for start, end in runs(supported)}
    for start, end in runs(~supported):
        if not start or end == count or not within[start:end].any():
            continue
        drops = heights[start - 1 : end + 1].max() - heights[[start - 1, end]]
        surplus = share * (end - start + 1 - np.sqrt(2 * drops / max(gravity, 0.1)).sum() / dt)
        before, after = (min(stances[edge] / 2, _MAKING_UP / dt) for edge in (start, -end))
        if abs(surplus := np.clip(surplus, -min(before, after), (1 - _SHORTEST) * (end - start))) >= 1:
            keyed += [start - 0.5 - before, start - 0.5, end - 0.5, end - 0.5 + after]
            shown += [keyed[-4], keyed[-3] + surplus / 2, keyed[-2] - surplus / 2, keyed[-1]]
    if len(keyed) == 1:
        return None
    samples = np.arange(count)
    lead = np.interp(samples, [*shown, count - 1], [*keyed, count - 1]) - samples
    return np.clip(samples + smooth(lead, 0.03 / dt) * (np.minimum(samples, samples[::-1]) > 0), 0, count - 1)
