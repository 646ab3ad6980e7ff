"""How well a foot would stand at a place, and where a patch comes to rest."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.parts import Sole
from ...contacts.contact import Contact, Surface
from ...job import Array
from ...maths.rotations import UP, between, length, unit
from ...motion.reference import Reference
from ..params import FOOTSTEPS
from ..terrain import Terrain, ground_about_soles, ground_under

_PAD_REACH = 0.25  # [m] from where the clip has a pad, within which it finds its surface

# Ground beyond the sole is probed at these distances [m], with the cost of a riser and of an edge there.
_AHEAD = ((0.012, 3.0, 0.15), (0.035, 0.5, 0.03), (0.07, 0.15, 0.0), (0.13, 0.08, 0.0), (0.21, 0.04, 0.0))
_BEHIND = ((0.0, 3.0, 0.3), (0.025, 0.5, 0.08), (0.06, 0.15, 0.02), (0.12, 0.08, 0.0), (0.2, 0.04, 0.0))
_ASIDE = ((0.02, 2.0, 0.3),)


@dataclass(frozen=True)
class Footholds:
    """K places, judged."""

    origins: Array  # (K, 3) [m] on the ground
    normals: Array  # (K, 3)
    colliders: Array  # (K,)
    costs: Array  # (K,) 0 for a whole sole well away from edges; infinite where no foot can stand

    def surface(self, index: int, level: Array) -> Surface:
        """At one of the places, tilted to its ground from the rotation `level` (3, 3)."""
        return Surface(self.origins[index], between(UP, self.normals[index]) @ level, int(self.colliders[index]))


def judge_footholds(terrain: Terrain, sole: Sole, origins: Array, rotation: Array) -> Footholds:
    """Judge footprints with one heading `rotation` (3, 3), on the ground within a step of `origins` (K, 3)."""
    width, ball = sole.half_width, min(sole.ball[0], 0.75 * sole.tip)
    under = [(x, y) for x in (sole.heel, ball) for y in (width, -width)] + [((sole.heel + ball) / 2, 0.0)]
    around = [
        (sole.tip, 0.0, 50.0, 0.4),
        *((sole.tip + sole.radius + gap, 0.0, *costs) for gap, *costs in _AHEAD),
        *((sole.heel - sole.radius - gap, 0.0, *costs) for gap, *costs in _BEHIND),
        *((ball / 2, way * (width + sole.radius + gap), *costs) for gap, *costs in _ASIDE for way in (1, -1)),
    ]
    local = np.array(under + [probe[:2] for probe in around])
    offsets, inner = local @ rotation[:, :2].T, len(under)
    reach = FOOTSTEPS.highest_step, FOOTSTEPS.deepest_step
    heights, normals, colliders = ground_about_soles(terrain, origins[:, None] + offsets, inner, *reach)
    basis = np.column_stack([np.ones(len(local)), offsets[:, :2]])
    planes = np.linalg.solve(basis[:inner].T @ basis[:inner], (heights[:, :inner] @ basis[:inner]).T).T
    excess: Array = heights - planes @ basis.T
    normal = unit(np.column_stack([-planes[:, 1:], np.ones(len(planes))]))
    # A sole that bridges two treads fits a plane too, but not one that the ground itself lies along.
    twisted = length(normals[:, :inner].mean(axis=1) - normal) > 0.2
    uneven = np.abs(excess[:, :inner]).max(axis=1)
    steep = normal[:, 2] < np.cos(FOOTSTEPS.steepest)
    bad = (colliders[:, :inner] < 0).any(axis=1) | (uneven > FOOTSTEPS.uneven) | twisted | steep

    distance = np.maximum(np.abs(local[inner:, 0] - ball / 2) - (ball - sole.heel) / 2, 0.0)
    slack = 0.006 + 0.35 * distance  # a ramp may begin under the toes
    risers = np.clip((excess[:, inner:] - slack) / 0.08, 0.0, 3.0)
    edges = np.clip((-excess[:, inner:] - slack) / 0.04, 0.0, 1.0)
    weights = np.array([probe[2:] for probe in around])
    costs = risers @ weights[:, 0] + edges @ weights[:, 1] + 0.3 * np.maximum(uneven / FOOTSTEPS.uneven - 0.25, 0.0)
    level = planes[:, 0] + np.maximum(excess[:, :inner].max(axis=1), 0.0) / 2
    return Footholds(np.column_stack([origins[:, :2], level]), normal, colliders[:, 0], np.where(bad, np.inf, costs))


def set_down(contact: Contact, reference: Reference, terrain: Terrain) -> Contact:
    """The contact at the height and tilt of the ground there, or as it is if there is none.

    A pad with no ground under it takes the closest surface, such as a wall.
    """
    character, origin, level = reference.character, contact.surface.origin, contact.source.rotation
    if contact.patch < len(character.legs):
        hold = judge_footholds(terrain, character.legs[contact.patch].sole, origin[None], level)
        return replace(contact, surface=hold.surface(0, level)) if np.isfinite(hold.costs[0]) else contact
    height, normal, collider = ground_under(terrain, origin, _PAD_REACH, _PAD_REACH)
    centre = origin + character.points.radii[character.point_patches == contact.patch] * UP
    if collider >= 0:
        origin = np.append(origin[:2], height)
    else:
        (distance,), (normal,), (collider,) = terrain.closest(centre[None], np.array([_PAD_REACH]))
        origin = centre - distance * normal
    return (
        replace(contact, surface=Surface(origin, between(UP, normal) @ level, int(collider)))
        if collider >= 0
        else contact
    )
