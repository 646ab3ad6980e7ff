"""Euler angles for the formats that key them."""

import numpy as np
from mathutils import Euler, Matrix

from ....solvers.job import Array


def euler_angles(rotations: Array, order: str, near: Array) -> Array:
    """(F, 3) degrees about x, y and z for `rotations` (F, 3, 3), with no jumps, starting as `near` as they can.

    `order` is Blender's: the axis that turns first comes first.
    """
    last, angles = Euler(np.radians(near), order), []
    for rotation in rotations.tolist():
        last = Matrix(rotation).to_euler(order, last)
        angles.append(last[:])
    return np.degrees(angles)
