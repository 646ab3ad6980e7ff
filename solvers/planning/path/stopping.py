"""Bring a walk to a halt where the way ends."""

from dataclasses import replace

import numpy as np

from ...contacts.rolling import flattened
from ...maths.signals import smoothstep
from ...motion.reference import Reference
from ..params import FOOTSTEPS


def stopped_before(reference: Reference, blocked: int) -> tuple[Reference, int] | None:
    """The reference, slowing to a stand on all its feet before stance `blocked`, and the sample by which it stands.

    None if no such moment comes early enough: a run cannot stop dead.
    """
    count, stances = len(reference), reference.schedule.stances
    down = reference.schedule.standing
    both = np.flatnonzero(down.all(axis=1)[: stances[blocked].start])
    if not len(both):
        return None
    last = np.split(both, np.flatnonzero(np.diff(both) > 1) + 1)[-1]
    halt = float(last[-1] - min(len(last) // 2, round(0.1 / reference.dt)))
    braking = max(min(FOOTSTEPS.braking / reference.dt, halt), 1e-6)
    samples = np.arange(count, dtype=float)
    late = np.clip((samples - (halt - braking)) / (2 * braking), 0.0, 1.0)
    at = np.where(late > 0, halt - braking + 2 * braking * (late - late**3 + late**4 / 2), samples)
    slowed = reference.retimed(at)
    settling = 1 - smoothstep((samples - halt) / (0.4 / reference.dt))
    final = [stance for stance in slowed.schedule.stances if stance.end == count]
    rested = [stance.with_pitch(flattened(stance.pitch * settling[stance.span])) for stance in final]
    return replace(slowed, schedule=slowed.schedule.edited(final, rested)), min(round(halt + braking), count - 1)
