"""The forces that a contact point can give, for the planner and the QP alike.

In every mode a force is a non-negative sum of four edges, so all points fit one array. In a point's frame (t1, t2, n):

    STICK   n ± mu t1,  n ± mu t2       a pyramid inside the friction cone
    SLIDE   n - mu t1                   Coulomb's law, with t1 along the slip
    GRIP    n ± 3 t1,  -n ± 3 t2        which add up to any force
"""

import numpy as np

from ..job import Array
from ..maths.rotations import about_z, from_xyzw, rotate, transposed
from .contact import Mode

# A row for each mode: the part of its edges that goes with friction, and the part that does not; the most friction
# that it counts on; and the axes along which it does not move.
_RUBBING = np.array([[[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]], [[-1, 0, 0]] * 4, [[0, 0, 0]] * 4])
_PRESSING = np.array([[[0.0, 0, 1]] * 4, [[0, 0, 1]] * 4, [[3, 0, 1], [0, 3, -1], [-3, 0, 1], [0, -3, -1]]])
_MOST_FRICTION = np.array([1.2, np.inf, 0.0])
HELD_AXES = np.array([[1.0, 1, 1], [0, 0, 1], [1, 1, 1]])

# A normal -> the quaternion, not of unit length, that turns it to the vertical; even if it points straight down.
_TO_VERTICAL, _HALFWAY = np.array([[0.0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]]), np.array([1e-12, 0, 0, 1])
_ONES = np.ones(4)


def contact_frames(normals: Array, slips: Array | None = None) -> Array:
    """(K, 3, 3) with the rows t1, t2 and n. t1 is along `slips` (K, 3) where those are not zero."""
    turns = normals.dot(_TO_VERTICAL) + _HALFWAY
    frames = from_xyzw(turns) / (turns * turns).dot(_ONES)[:, None, None]
    if slips is None:
        return frames
    x, y, _ = rotate(frames, slips).T
    return transposed(about_z(np.arctan2(y, x + 1e-12))) @ frames


class Cones:
    """The edges of K points in these `modes` (K,). One that sticks keeps a margin: it counts on `share` of friction."""

    def __init__(self, modes: Array, share: float) -> None:
        self._rubbing = _RUBBING[modes] * np.where(modes == Mode.STICK, share, 1.0)[:, None, None]
        self._pressing, self._most = _PRESSING[modes], _MOST_FRICTION[modes]

    def edges(self, frictions: Array) -> Array:
        """(K, 4, 3) in the points' own frames."""
        return self._rubbing * np.minimum(frictions, self._most)[:, None, None] + self._pressing


def force_edges(
    normals: Array, frictions: Array, share: float, modes: Array | None = None, slips: Array | None = None
) -> Array:
    """(K, 4, 3) in the world, for points that stick unless they have other `modes` (K,)."""
    modes = np.zeros(len(normals), int) if modes is None else modes
    return Cones(modes, share).edges(frictions) @ contact_frames(normals, slips)
