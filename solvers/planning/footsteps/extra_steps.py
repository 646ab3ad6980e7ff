"""Add steps that the clip does not have, for a character that is about to topple."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contacts.contact import Contact
from ...motion.reference import Reference
from ..params import FOOTSTEPS
from ..terrain import Terrain, carried_surface

_PUT_DOWN = 0.8  # [s] for which a foot that the clip holds in the air stays on the ground


def with_extra_steps(
    reference: Reference, start: int, legs: Sequence[int], terrain: Terrain
) -> tuple[Reference, int] | None:
    """As many steps of these legs as fit from sample `start`, and the sample by which they are done; None for none.

    A foot that is down steps on the spot. One that the clip holds in the air is put down for a while.
    """
    schedule, ankles, dt, done = reference.schedule, reference.feet.ankles.copy(), reference.dt, 0
    swing, pause = round(FOOTSTEPS.extra_swing / dt), round(FOOTSTEPS.extra_pause / dt)
    for leg in legs:
        land, partner = start + swing, reference.character.partners[leg]
        support, own = schedule.covering(partner, start, land + 2), schedule.covering(leg, start - 1, land + pause)
        if support is None:
            break
        if own is not None:
            surface = carried_surface(terrain, own.surface, reference.time(own.start), reference.time(land))
            landing = replace(own.part(land, own.end), surface=surface, climb=0.0, hurdle=0.0)
            schedule = schedule.edited([own], [own.part(own.start, start), landing])
            ankles[start:land, leg, 2] += FOOTSTEPS.extra_lift * np.sin(np.linspace(0, np.pi, swing + 2)[1:-1]) ** 2
        else:
            end = min(land + round(_PUT_DOWN / dt), len(reference))
            if schedule.standing[start : end + swing, leg].any():
                break
            across = FOOTSTEPS.stance_width * reference.character.legs[leg].outward
            source, surface = (
                replace(each, origin=each.origin + across * each.rotation[:, 1])
                for each in (support.source, support.surface)
            )
            schedule = schedule.edited(add=[replace(Contact.still(leg, land, end, source), surface=surface)])
        done, start = land, land + pause
    if not done:
        return None
    return replace(reference, feet=replace(reference.feet, ankles=ankles), schedule=schedule), done
