"""The animator's one control: at -1 the body keeps to the keys by any means, and at 1 it goes with the physics."""

from dataclasses import dataclass, replace

import numpy as np

from ..job import REGIONS, Array, Muscles, Performer
from ..maths.signals import resampled
from ..motion.reference import Reference
from .muscles import regions_of


@dataclass(frozen=True)
class LoosenessParams:
    """Factors, at -1 and at 1. Between those and 1 at 0 they go geometrically."""

    stiffness: tuple[float, float] = (2.5, 0.6)
    strength: tuple[float, float] = (2.0, 1.0)  # within Most Strength
    tolerance: tuple[float, float] = (0.12, 2.0)  # on how far a plan may depart from the clip before it is repaired


LOOSENESS = LoosenessParams()


def with_looseness(performer: Performer, frame_count: int) -> Performer:
    """With its setting added to its keys, and with the Stiffness and Strength that follow from those."""
    settings, ones = performer.settings, np.ones((frame_count, len(REGIONS)))
    keys = performer.muscles or Muscles(0 * ones[:, 0], ones, ones)
    keyed = np.zeros_like(keys.strength) if keys.looseness is None else keys.looseness
    if not (looseness := np.clip(keyed + settings.looseness, -1.0, 1.0)).any():
        return replace(performer, muscles=performer.muscles and replace(keys, looseness=None))
    stronger = np.minimum(keys.strength * _factors(looseness, LOOSENESS.strength), settings.max_strength)
    stiffness = keys.stiffness * _factors(looseness, LOOSENESS.stiffness)
    return replace(performer, muscles=Muscles(keys.tone, stiffness, np.maximum(keys.strength, stronger), looseness))


def link_looseness(reference: Reference, muscles: Muscles | None) -> Array:
    """(N, L) at the reference's samples."""
    if muscles is None or muscles.looseness is None:
        return np.zeros((len(reference), len(reference.character.links)))
    at = np.minimum(reference.frames, len(muscles.looseness) - 1)
    return resampled(muscles.looseness, at).clip(-1, 1)[:, regions_of(reference.character)]


def tolerance_factors(reference: Reference, muscles: Muscles | None) -> Array:
    """(N,) each region has a say in proportion to its mass."""
    character = reference.character
    return _factors(link_looseness(reference, muscles) @ character.masses / character.mass, LOOSENESS.tolerance)


def _factors(looseness: Array, ends: tuple[float, float]) -> Array:
    return np.where(looseness < 0, *ends) ** np.abs(looseness)
