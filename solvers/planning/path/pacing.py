"""Change a clip's timing where the scene leaves no other way: weak gravity, and steps too hard to take at its pace."""

import numpy as np

from ...body.anatomy import STANDARD_GRAVITY
from ...body.kinematics import centre_of_mass, place
from ...job import Array
from ...maths.signals import runs, smooth
from ...motion.reference import Reference
from ..params import FOOTSTEPS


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
