"""Which of a character's own links should stop each other."""

from dataclasses import replace

import numpy as np

from ..job import TRUNK_PARTS, Array
from ..maths.rotations import length, transposed
from .character import Character
from .kinematics import Pose, place

_CLEAR = 0.01  # [m]
_HASTE = 0.002  # [s^2/m] limbs that pass fast are tracked less exactly, and need more room
_LONG, _SWAY = 0.55, 0.25  # [m], [rad] what reaches further than a thigh, as a sword does, strays that much further
_SPHERES = 5  # along each capsule, for measuring distances
_LOOKS = 600  # poses at the most


def with_solid_limbs(character: Character, poses: Pose, dt: float) -> Character:
    """Legs stop each other, and forearms and hands stop at the body, wherever the clip itself keeps them apart."""
    every = len(poses) // _LOOKS + 1
    placement, links = place(character, poses[::every]), character.links
    along = np.linspace(0, 1, _SPHERES)[:, None]
    spheres, radii = [], []
    for i, link in enumerate(links):
        pieces = [
            shape.start + along[: _SPHERES if length(shape.end - shape.start) else 1] * (shape.end - shape.start)
            for shape in link.shapes
        ]
        local = np.concatenate(pieces)
        spheres.append(placement.points(np.full(len(local), i), local))
        radii.append(np.repeat([shape.radius for shape in link.shapes], [len(piece) for piece in pieces]))
    sizes = [(length(each[0] - each[0, 0]) + own).max() for each, own in zip(spheres, radii, strict=True)]
    legs = character.ancestry[:, [leg.thigh for leg in character.legs]] @ np.arange(1, len(character.legs) + 1)
    reaching = {link for arm in character.arms for link in arm.links[1:]}
    body = {i for i, link in enumerate(links) if link.kind in (*TRUNK_PARTS, "thigh")}
    solid: Array = np.zeros((len(links), len(links)), bool)
    for a, b in zip(*np.triu_indices(len(links), 1), strict=True):
        if (legs[a] and legs[b] and legs[a] != legs[b]) or ({a, b} & reaching and {a, b} & body):
            apart = spheres[a][:, 0] - spheres[b][:, 0]
            needed = _CLEAR + _HASTE * length(np.gradient(apart, every * dt, axis=0)) ** 2
            needed += _SWAY * (max(sizes[a] - _LONG, 0.0) + max(sizes[b] - _LONG, 0.0))
            near = length(apart) - sizes[a] - sizes[b] <= needed
            gaps = _distances(spheres[a][near], spheres[b][near]) - radii[a][:, None] - radii[b]
            solid[a, b] = (gaps > needed[near, None, None]).all()
    return replace(character, solid_pairs=solid)


def _distances(first: Array, second: Array) -> Array:
    """(F, A, B) [m] between points (F, A, 3) and (F, B, 3), by a product, which is far quicker than differences."""
    squares = (first * first).sum(axis=2)[..., None] + (second * second).sum(axis=2)[:, None]
    return np.sqrt(np.maximum(squares - 2 * first @ transposed(second), 0.0))
