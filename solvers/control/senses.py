"""What the feet feel of the ground."""

from dataclasses import dataclass

import numpy as np

from ..body.dynamics import Dynamics
from ..body.kinematics import contact_centres
from ..job import Array
from ..simulation.world import World

TOUCHING = 0.005  # [m]
_RANGE = 0.3  # [m] under a sphere's centre
_DOWN = np.array([0.0, 0.0, -_RANGE])
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Ground:
    """The ground under each of the P contact spheres."""

    centres: Array  # (P, 3) [m] of the spheres
    points: Array  # (P, 3) [m] of each sphere nearest the ground
    gaps: Array  # (P,) [m]
    normals: Array  # (P, 3)
    frictions: Array  # (P,)
    velocities: Array  # (P, 3) [m/s] of the ground


def feel_ground(world: World, dynamics: Dynamics) -> Ground:
    radii = dynamics.character.points.radii
    centres = contact_centres(dynamics.character, dynamics.placement)
    shares, normals, colliders = world.cast(centres, centres + _DOWN)
    normals[normals[:, 2] < 0.5] = _UP
    points = centres - radii[:, None] * normals
    gaps = shares * _RANGE * normals[:, 2] - radii
    gaps[radii == 0] = _RANGE  # a gripping palm leans on nothing, least of all on what it carries
    return Ground(
        centres, points, gaps, normals, world.frictions[colliders], world.ground_velocities(colliders, points)
    )
