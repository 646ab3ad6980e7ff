"""Capsules for the skin that stands out of a link's first one: corners, hats, capes and things held.

Each is a spoke from that first capsule's axis. They are chosen one by one, until the link's shapes reach as far as
its skin does in every direction, which is all that a floor or a wall can tell of a shape.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..job import Array
from ..maths.rotations import length
from ..maths.signals import smoothstep
from .character import Character
from .hull import bottoms_of, floor_under, hull_of
from .kinematics import Placement, Pose, place
from .parts import Capsule


@dataclass(frozen=True)
class OutlineParams:
    tolerance: float = 0.02  # of the body's length, by which skin may stand out of the shapes
    most_spokes: int = 8  # on one link
    thinnest: float = 0.028  # [m] of radius; anything thinner passes through a mesh in one step
    directions: int = 160
    radii: int = 5  # that are tried for each
    sweeping: float = 1.0  # [m/s] from which a spoke is kept a whole tolerance off the clip's floor


OUTLINE = OutlineParams()


def with_outlines(character: Character, skin: Mapping[int, Array], poses: Pose, fps: float) -> Character:
    """With spokes for the `skin` (K, 3) [m] of these links, in their frames. None enters the floor in the clip.

    A sword or a cape that the animator let through the floor is cut short there, or it would prop the body up.
    Feet have their soles instead.
    """
    if not skin or not character.legs:
        return character
    placement, hull, links = place(character, poses), hull_of(character), list(character.links)
    floor = floor_under(bottoms_of(character.points, placement))
    centres, radii = placement.points(hull.links, hull.centres), hull.radii[:, None]
    tolerance = OUTLINE.tolerance * float(np.median(length((centres + radii).max(1) - (centres - radii).min(1))))
    shins = {leg.shin: leg for leg in character.legs}
    for index, points in skin.items():
        link = links[index]
        if link.kind in ("foot", "toe"):
            continue
        spokes = fit_spokes(link.shapes[0], points, tolerance)
        if leg := shins.get(index):  # nothing by the ankle may scrape before the sole does
            ankle = links[leg.foot].offset
            spokes = [each for each in spokes if length(each.end) < length(each.end - ankle)]
        spokes = [_over_the_floor(spoke, placement, index, floor, tolerance, fps) for spoke in spokes]
        links[index] = replace(
            link, shapes=(*link.shapes, *(each for each in spokes if not link.shapes[0].holds(each.end, each.radius)))
        )
    return replace(character, links=tuple(links))


def fit_spokes(core: Capsule, points: Array, tolerance: float) -> list[Capsule]:
    """The few with which a `core` reaches to within `tolerance` [m] of the points (K, 3) in every direction."""
    directions = _directions(OUTLINE.directions)
    extents = points @ directions.T
    wanted = extents.max(axis=0)
    radii = np.geomspace(min(max(OUTLINE.thinnest, tolerance / 2), core.radius), core.radius, OUTLINE.radii).repeat(
        len(directions)
    )
    inward, tips = (np.tile(each, (OUTLINE.radii, 1)) for each in (-directions, points[extents.argmax(axis=0)]))
    centres = tips + radii[:, None] * inward
    gaps = wanted - centres @ directions.T - radii[:, None]  # (candidates, directions)
    bulges = np.maximum(-gaps.min(axis=1), 0.0)
    allowed = (bulges < tolerance / 2) | (radii == radii[0])
    centres, radii, gaps, bulges = centres[allowed], radii[allowed], gaps[allowed], bulges[allowed]
    left = wanted - np.maximum(directions @ core.start, directions @ core.end) - core.radius
    spokes: list[Capsule] = []
    while left.max() > tolerance and len(spokes) < OUTLINE.most_spokes:
        squares = np.maximum(np.minimum(gaps, left), 0.0) ** 2
        best = int(((squares * squares).sum(axis=1) + bulges**4).argmin())  # the widest gaps count for most
        spokes.append(Capsule(core.nearest(centres[best]), centres[best], float(radii[best])))
        left = np.minimum(left, gaps[best])
    return spokes


def _directions(count: int) -> Array:
    """(count, 3) unit vectors, spread evenly along a Fibonacci spiral."""
    heights, turns = np.linspace(-1, 1, count), np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack(
        [np.sqrt(1 - heights**2)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]), heights]
    )


def _over_the_floor(spoke: Capsule, placement: Placement, link: int, floor: float, room: float, fps: float) -> Capsule:
    """As much of a spoke as the clip keeps over its `floor` [m], with `room` [m] to spare where it moves fast."""
    start, end = placement.points(link, spoke.start), placement.points(link, spoke.end)
    speeds = length(np.gradient(end, axis=0)) * fps
    heights = start[:, 2] - spoke.radius - floor - room * smoothstep(speeds / OUTLINE.sweeping)
    drops = start[:, 2] - end[:, 2]
    share = np.clip((heights / np.maximum(drops, 1e-9))[drops > 0].min(initial=1.0), 0.0, 1.0)
    return replace(spoke, end=spoke.start + share * (spoke.end - spoke.start))
