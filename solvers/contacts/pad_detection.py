"""Contacts other than the feet: hands, knees and the seat on the ground, and hands that grip."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..body.anatomy import kind_of
from ..body.character import Character, ContactPoints
from ..body.kinematics import Pose, place
from ..job import Array
from ..maths.rotations import length
from ..maths.signals import runs, smooth

_NEAR = 0.06  # [m] of a pad over the ground
_SLOW = 0.6  # [m/s]
_BRIEFEST = 0.1  # [s]
_LIGHT_TOUCH = 0.3  # [s] a hand that is down for less while a foot stands is only picking something up


@dataclass(frozen=True)
class Hold:
    """One contact point that stays put from sample `start` up to but not including `end`."""

    point: int  # index among the character's contact points
    start: int
    end: int
    grip: int | None = None  # which of the performer's grips this is; None on the ground
    anchor: Array | None = None  # (3,) [m] where a grip begins, in the scene
    collider: int = -1
    load: float = 0.0  # [kg] this hand's share of a carried prop; 0 for a grip on something fixed

    @property
    def span(self) -> slice:
        return slice(self.start, self.end)


def pads_of(character: Character) -> ContactPoints:
    """The round ends of the shapes with which a body may lean on the ground, besides its soles."""
    pads = []
    for i, link in enumerate(character.links):
        kind, shape = kind_of(link.part), link.shapes[0]
        near, far = sorted((shape.start, shape.end), key=lambda end: float(length(end)))
        handless = kind == "forearm" and link.part.replace("forearm", "hand") not in character.index
        if kind in ("pelvis", "chest", "hand") or handless:
            pads += [(i, near, shape.radius), (i, far, shape.radius)]
        elif kind in ("forearm", "head", "shin"):  # the elbow, the crown and the knee
            pads.append((i, far if kind == "head" else near, shape.radius))
    return ContactPoints(*map(np.array, zip(*pads, strict=True)))


def with_points(character: Character, points: ContactPoints, which: Array) -> Character:
    """The character with those `points` after its own."""
    own = character.points
    joined = (
        np.concatenate([old, new[which]])
        for old, new in ((own.links, points.links), (own.centres, points.centres), (own.radii, points.radii))
    )
    return replace(character, points=ContactPoints(*joined))


def label_pads(
    character: Character, poses: Pose, floor: float, standing: Array, scene_gaps: Callable[[Array], Array], dt: float
) -> Array:
    """(N, K) bool for `pads_of`: still, and on the clip's `floor` [m] or on the scene.

    `standing` (N,) says when a foot is down, and `scene_gaps` gives the heights of points (M, 3) over the scene.
    """
    pads = pads_of(character)
    bottoms = place(character, poses).points(pads.links, pads.centres)
    bottoms[..., 2] -= pads.radii
    slow = length(np.gradient(smooth(bottoms, 0.03 / dt), dt, axis=0)) < _SLOW * (2 - standing[:, None])
    down = slow & (bottoms[..., 2] - floor < _NEAR * (2 - standing[:, None]))
    hands = np.array([kind_of(character.links[link].part) == "hand" for link in pads.links])
    down |= ~hands & (bottoms[..., 2] < floor + 0.015)  # a knee that brushes the floor must stay on top of it
    seats = (
        slow
        & ~down
        & np.array([kind_of(character.links[link].part) in ("pelvis", "hand", "chest") for link in pads.links])
    )
    down[seats] = scene_gaps(bottoms[seats]) < _NEAR
    for pad in range(len(pads.links)):
        for start, end in runs(~down[:, pad]):
            down[start:end, pad] |= start > 0 and end < len(down) and (end - start) * dt < _BRIEFEST
        for start, end in runs(down[:, pad]):
            down[start:end, pad] = (end - start) * dt >= (
                _LIGHT_TOUCH if hands[pad] and standing[start:end].all() else _BRIEFEST
            )
    for pad in np.flatnonzero(pads.links[:-1] == pads.links[1:]):
        if kind_of(character.links[pads.links[pad]].part) in ("hand", "forearm"):  # a hand leans on one end
            for start, end in runs(down[:, pad : pad + 2].any(axis=1)):
                down[start:end, pad : pad + 2] = (
                    np.arange(2) == bottoms[start:end, pad : pad + 2, 2].mean(axis=0).argmin()
                )
    return down
