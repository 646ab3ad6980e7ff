"""Spheres all over a body, for when any part of it may touch the ground."""

import numpy as np

from ..job import Array
from ..maths.rotations import length
from .character import Character
from .kinematics import Placement
from .parts import ContactPoints

_ON_THE_FLOOR = 0.15  # the share of a clip's frames in which a sole is at its floor, or under it


def hull_of(character: Character) -> ContactPoints:
    """The round ends of its shapes, but for those within a link's bulk, and an instep's: the sole's come first."""
    spheres: list[tuple[int, Array, float]] = []
    for index, link in enumerate(character.links):
        for shape in link.shapes[:-1] if index in character.feet else link.shapes:
            ends = (shape.start, shape.end) if length(shape.end - shape.start) > 0.01 else (shape.start,)
            bulk = link.shapes[0]
            spheres += [
                (index, end, shape.radius) for end in ends if shape is bulk or not bulk.holds(end, shape.radius)
            ]
    return ContactPoints.of(spheres)


def bottoms_of(hull: ContactPoints, placement: Placement) -> Array:
    """(..., P) [m] the height of each sphere's lowest point."""
    return placement.points(hull.links, hull.centres)[..., 2] - hull.radii


def floor_under(bottoms: Array) -> float:
    """[m] about where a clip's floor is, from `bottoms_of` its soles (F, P). Feet leave it, and may dip into it."""
    return float(np.quantile(bottoms.min(axis=1), _ON_THE_FLOOR))
