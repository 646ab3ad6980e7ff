"""Find where a clip sits on something in the scene, and give the body the buttocks that this takes.

A pelvis's capsule ends above the thighs' undersides, so without them the body would rock on the seat's edge.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..body.character import Character
from ..body.kinematics import Placement
from ..body.parts import Capsule
from ..job import Array
from ..maths.rotations import UP, cross, length, log, transposed
from ..maths.signals import runs, smooth
from .contact import Contact, Surface
from .params import DETECTION


def find_seats(
    character: Character, placement: Placement, floor: float, scene_gaps: Callable[[Array], Array], dt: float
) -> tuple[Character, list[Contact]]:
    """The character with a pad at each hip that sits, as thick as the clip has it over the seat, and their contacts.

    `scene_gaps` gives the heights of points (M, 3) over the scene. The clip's own `floor` [m] is no seat.
    """
    contacts = []
    for leg in character.legs:
        thigh = character.links[leg.thigh]
        thinnest, thickest = thigh.shapes[0].radius + np.array(DETECTION.flesh)
        hips, heights = placement.origins[:, leg.thigh], np.full(len(placement.origins), np.inf)
        resting = length(np.gradient(smooth(hips, 0.03 / dt), dt, axis=0)) < DETECTION.pad_slow
        resting &= hips[:, 2] - thickest > floor + DETECTION.lowest_seat
        heights[resting] = thickest + scene_gaps(hips[resting] - thickest * UP)
        if not (spans := _at_rest(heights, thickest + DETECTION.pad_near, dt)):
            continue
        radius = float(np.clip(np.median(np.concatenate([heights[span] for span in spans])), thinnest, thickest))
        for span in spans:
            turns = placement.rotations[span, thigh.parent]
            contacts.append(_rolling(character.patch_count, span.start, hips[span], turns, radius))
        links, girdle = list(character.links), character.links[thigh.parent]
        links[thigh.parent] = replace(girdle, shapes=(*girdle.shapes, Capsule(thigh.offset, thigh.offset, radius)))
        character = replace(character, links=tuple(links)).with_pads([(thigh.parent, thigh.offset, radius)])
    return character, contacts


def _at_rest(heights: Array, highest: float, dt: float) -> list[slice]:
    """The stretches in which a hip's `heights` (N,) [m] over the scene have settled under `highest`."""
    spans = []
    for start, end in runs(heights < highest):
        own = heights[start:end]
        first, last = start + np.flatnonzero(own < np.median(own) + DETECTION.settled)[[0, -1]]
        spans += [slice(first, last + 1)] * int((last - first) * dt > DETECTION.light_touch)
    return spans


def _rolling(patch: int, start: int, centres: Array, rotations: Array, radius: float) -> Contact:
    """Of a sphere that the clip has at `centres` (S, 3), and that rolls as its link turns through `rotations`."""
    steps = radius * cross(log(rotations[1:] @ transposed(rotations[:-1])), UP)
    rolled = np.cumsum(np.vstack([np.zeros(3), steps]), axis=0)
    surface = Surface(np.median(centres - rolled, axis=0) - radius * UP, np.eye(3))
    return Contact(patch, start, surface, surface, np.pad(rolled, ((0, 0), (2, 0))))
