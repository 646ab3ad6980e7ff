"""Modal analysis about one pose: K phi = omega^2 M phi, with a spring in each joint and none at the root.

Everything is for one kilogram of the body, and each mode has unit mass: a modal coordinate is the
root mean square of the distance that it moves the body's matter [m].
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from ...body.anatomy import kind_of
from ...body.character import Character
from ...body.dynamics import Inertia
from ...job import Array
from ...maths.rotations import cross

RIGID = 6
# The ends of the limbs have a floor under their inertia, which would make them slow modes, and floppy.
_STIFFER = {"hand": 4.0, "foot": 20.0, "toe": 40.0}


@dataclass(frozen=True)
class Modes:
    """The n modes: three translations, three turns about the centre of mass, then the others from the slowest."""

    shapes: Array  # (n, n) Phi, a mode in each column
    inverse: Array  # (n, n) Phi^-1 = Phi^T M
    stiffness: Array  # (n,) omega^2 [1/s^2]
    axes: Array  # (3, 3) the world rotation vector of each turning mode, in columns [rad/m]


def joint_springs(character: Character) -> Array:
    """(n - 6,) [N m/rad] the paper's stiffness, the kilograms beyond each joint, but more at the limbs' ends."""
    factors = np.array([_STIFFER.get(kind_of(link.part), 1.0) for link in character.links])
    return ((character.masses @ character.moved_by) * factors[character.dof_links])[RIGID:]


def analyse(inertia: Inertia, springs: Array) -> Modes:
    """The rigid modes are written down, not searched for, so there are exactly six and they keep their meaning.

    Any other mode is a motion of the joints together with the recoil of the root that leaves no momentum.
    """
    mass, pose = inertia.character.mass, inertia.pose
    matrix, count = inertia.mass_matrix / mass, inertia.character.dof_count
    moments, principal = np.linalg.eigh(inertia.locked_inertia / mass)
    axes = principal / np.sqrt(moments)
    shapes = np.zeros((count, count))
    shapes[:3, :3] = np.eye(3)
    shapes[:3, 3:RIGID] = cross(axes.T, pose.root - inertia.com).T
    shapes[3:RIGID, 3:RIGID] = pose.joints[0].T @ axes

    carried = shapes[:, :RIGID].T @ matrix[:, RIGID:]
    floating, scales = matrix[RIGID:, RIGID:] - carried.T @ carried, np.sqrt(mass / springs)
    slowness, vectors = eigh(floating * scales * scales[:, None], driver="evd", check_finite=False)
    shapes[RIGID:, RIGID:] = (scales[:, None] * vectors / np.sqrt(slowness))[:, ::-1]
    shapes[:RIGID, RIGID:] = -shapes[:RIGID, :RIGID] @ carried @ shapes[RIGID:, RIGID:]
    return Modes(shapes, shapes.T @ matrix, np.concatenate([np.zeros(RIGID), 1 / slowness[::-1]]), axes)
