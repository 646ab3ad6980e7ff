"""Find the contacts of all but the soles: hands, elbows, knees, seat, chest, back and head."""

from collections.abc import Callable

import numpy as np

from ..body.character import Character
from ..body.kinematics import Placement
from ..body.parts import ContactPoints
from ..job import Array
from ..maths.rotations import length
from ..maths.signals import runs, smooth
from .contact import Contact, Mode, Surface
from .params import DETECTION

_LEANING = ("pelvis", "hand", "chest")  # may rest on the scene as well as on the clip's floor


def pads_of(character: Character) -> ContactPoints:
    """The round ends of the shapes with which a body may lean on the ground, besides its soles."""
    pads, hands = [], {arm.links[-1] for arm in character.arms}
    middles = {link for limb in (*character.legs, *character.arms) for link in limb.links[1:-1]}
    for i, link in enumerate(character.links):
        shape = link.shapes[0]
        near, far = sorted((shape.start, shape.end), key=lambda end: float(length(end)))
        if link.kind in _LEANING or i in hands:
            pads += [(i, near, shape.radius), (i, far, shape.radius)]
        elif link.kind == "head" or i in middles:  # the crown, an elbow or a knee
            pads.append((i, near if i in middles else far, shape.radius))
    return ContactPoints.of(pads)


def undersides(pads: ContactPoints, placement: Placement) -> Array:
    """(N, H, 3) [m] the pads' lowest points."""
    bottoms = placement.points(pads.links, pads.centres)
    bottoms[..., 2] -= pads.radii
    return bottoms


def label_pads(
    character: Character, bottoms: Array, floor: float, standing: Array, scene_gaps: Callable[[Array], Array], dt: float
) -> Array:
    """(N, H) bool for `pads_of`, from their `undersides`: slow, and on the clip's `floor` [m] or on the scene.

    `standing` (N,) says when a foot is down, and `scene_gaps` gives the heights of points (M, 3) over the scene.
    """
    links, ease = pads_of(character).links, 2 - standing[:, None]
    kinds = np.array([character.links[link].kind for link in links])
    slow = length(np.gradient(smooth(bottoms, 0.03 / dt), dt, axis=0)) < DETECTION.pad_slow * ease
    down = slow & (bottoms[..., 2] - floor < DETECTION.pad_near * ease)
    down |= (kinds != "hand") & (bottoms[..., 2] < floor + DETECTION.brushing)
    seats = slow & ~down & np.isin(kinds, _LEANING)
    down[seats] = scene_gaps(bottoms[seats]) < DETECTION.pad_near
    for pad in np.flatnonzero(down.any(axis=0)):
        for start, end in runs(~down[:, pad]):
            down[start:end, pad] |= start > 0 and end < len(down) and (end - start) * dt < DETECTION.shortest_hold
        for start, end in runs(down[:, pad]):
            is_light = kinds[pad] == "hand" and standing[start:end].all()
            shortest = DETECTION.light_touch if is_light else DETECTION.shortest_hold
            down[start:end, pad] = (end - start) * dt >= shortest
    for pad in np.flatnonzero((links[:-1] == links[1:]) & np.isin(links[1:], [a.links[-1] for a in character.arms])):
        ends = slice(pad, pad + 2)  # a hand leans on one
        for start, end in runs(down[:, ends].any(axis=1)):
            down[start:end, ends] = np.arange(2) == bottoms[start:end, ends, 2].mean(axis=0).argmin()
    return down


def pad_contact(patch: int, start: int, bottoms: Array) -> Contact:
    """Of a pad whose underside the clip has at `bottoms` (S, 3). It slides if that goes far."""
    surface, path = Surface(bottoms.mean(axis=0), np.eye(3)), np.zeros((len(bottoms), 5))
    slides = length(np.ptp(bottoms[:, :2], axis=0)) > DETECTION.least_slide
    path[:, 2:4] = slides * (bottoms - surface.origin)[:, :2]
    return Contact(patch, start, surface, surface, path, Mode.SLIDE if slides else Mode.STICK)
