"""What a body feels of the scene: the surface by each contact point, and whatever else really touches it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..body.dynamics import Dynamics
from ..body.parts import ContactPoints
from ..job import Array
from ..maths.rotations import UP
from ..simulation.terrain import SceneTerrain
from ..simulation.world import Touch, World

TOUCHING = 0.005  # [m]
NEAR_GROUND = 0.04  # [m] within which a contact point is held down or held off
STEEPEST = 0.5  # the least upward part of a normal that a sole stands on; anything steeper is a riser
_RANGE = 0.3  # [m] under a sole's sphere
_PAD_RANGE = 0.1  # [m] around a pad
_ALIKE = 0.97  # cosine between two normals of one surface


@dataclass(slots=True)
class Ground:
    """The surface by each of the P contact spheres. One that is out of range reads as a wide gap."""

    centres: Array  # (P, 3) [m] of the spheres
    points: Array  # (P, 3) [m] of each sphere nearest its surface
    gaps: Array  # (P,) [m]
    normals: Array  # (P, 3)
    frictions: Array  # (P,)
    velocities: Array  # (P, 3) [m/s] of the surface

    @property
    def touching(self) -> Array:
        """(P,) bool."""
        return self.gaps < TOUCHING


def feel_ground(world: World, dynamics: Dynamics, held: Sequence[tuple[int, int]] = ()) -> Ground:
    """A sole feels what is under it, and a pad what is closest. A palm feels only the collider that it has `held`."""
    character, terrain, centres = dynamics.character, world.terrain, dynamics.contact_centres
    radii, pads = character.points.radii, character.pads
    gaps, normals, colliders = _below(terrain, centres, radii)
    if len(pads):
        distances, normals[pads], colliders[pads] = terrain.closest(centres[pads], radii[pads] + _PAD_RANGE)
        gaps[pads] = np.where(radii[pads] > 0, distances - radii[pads], _RANGE)
        for palm, collider in held:
            gaps[palm], normals[palm], colliders[palm] = 0.0, UP, collider
    return _ground(terrain, centres, radii, gaps, normals, colliders)


def feel_under(world: World, dynamics: Dynamics, spheres: ContactPoints) -> Ground:
    """The ground under each of any spheres."""
    centres = dynamics.placement.points(spheres.links, spheres.centres)
    return _ground(world.terrain, centres, spheres.radii, *_below(world.terrain, centres, spheres.radii))


def _below(terrain: SceneTerrain, centres: Array, radii: Array) -> tuple[Array, Array, Array]:
    """Gaps [m], normals and colliders. A sphere that is wider than the range feels the ground just beyond itself."""
    reaches = np.maximum(radii + NEAR_GROUND, _RANGE)
    shares, normals, colliders = terrain.cast(centres, centres - reaches[:, None] * UP)
    normals[normals[:, 2] < STEEPEST] = UP
    return reaches * shares * normals[:, 2] - radii, normals, colliders


def _ground(
    terrain: SceneTerrain, centres: Array, radii: Array, gaps: Array, normals: Array, colliders: Array
) -> Ground:
    points = centres - radii[:, None] * normals
    return Ground(centres, points, gaps, normals, terrain.frictions[colliders], terrain.velocities(colliders, points))


def other_touches(world: World, dynamics: Dynamics, ground: Ground) -> list[Touch]:
    """The scenery's contacts in the last physics step that `ground` does not show: on another link, or on an edge."""
    points = zip(dynamics.character.points.links.tolist(), ground.normals.tolist(), ground.gaps.tolist(), strict=True)
    felt, others = {link: normal for link, normal, gap in points if gap < TOUCHING}, []
    for touch in world.touches(dynamics.character):
        (x, y, z), (a, b, c) = felt.get(touch.link, (0, 0, 0)), touch.normal
        if touch.collider >= 0 and x * a + y * b + z * c < _ALIKE:
            others.append(touch)
    return others
