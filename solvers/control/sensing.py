"""What the feet feel of the ground."""

from dataclasses import dataclass

import numpy as np

from ..body.dynamics import Dynamics
from ..body.kinematics import contact_centres
from ..job import Array
from ..maths.rotations import UP
from ..planning.centroidal import cone_edges
from ..planning.terrain import MOST_FRICTION
from ..simulation.world import World

TOUCHING = 0.005  # [m]
NEAR_GROUND = 0.04  # [m] within which a contact point is held down or held off
_RANGE = 0.3  # [m] under a sphere's centre
_DOWN = np.array([0.0, 0.0, -_RANGE])
_STEEPEST = 0.5  # the least upward part of a normal; anything steeper is a riser's edge, and is taken for level
_FRICTION_SHARE = 0.8


@dataclass(frozen=True)
class Ground:
    """The ground under each of the P contact spheres."""

    centres: Array  # (P, 3) [m] of the spheres
    points: Array  # (P, 3) [m] of each sphere nearest the ground
    gaps: Array  # (P,) [m]
    normals: Array  # (P, 3)
    frictions: Array  # (P,)
    velocities: Array  # (P, 3) [m/s] of the ground

    @property
    def touching(self) -> Array:
        """(P,) bool."""
        return self.gaps < TOUCHING


def safe_cone_edges(normals: Array, frictions: Array, share: float = _FRICTION_SHARE) -> Array:
    """(K, 4, 3) edges of the friction cones that a controller may count on, which are narrower than the real ones."""
    return cone_edges(normals, share * np.minimum(frictions, MOST_FRICTION))


def feel_ground(world: World, dynamics: Dynamics) -> Ground:
    """One ray straight down from each sphere. Ground that is out of range reads as a wide gap."""
    radii = dynamics.character.points.radii
    centres = contact_centres(dynamics.character, dynamics.placement)
    shares, normals, colliders = world.cast(centres, centres + _DOWN)
    normals[normals[:, 2] < _STEEPEST] = UP
    points = centres - radii[:, None] * normals
    gaps = shares * _RANGE * normals[:, 2] - radii
    gaps[radii == 0] = _RANGE  # a gripping palm leans on nothing, least of all on what it carries
    return Ground(
        centres, points, gaps, normals, world.frictions[colliders], world.ground_velocities(colliders, points)
    )
