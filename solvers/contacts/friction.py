"""The forces that a contact point can give, for the planner and the QP alike.

In every mode a force is a non-negative sum of four edges, so all points fit one array. In a point's frame (t1, t2, n):

    STICK   n ± mu t1,  n ± mu t2       a pyramid inside the friction cone
    SLIDE   n - mu t1                   Coulomb's law, with t1 along the slip
    GRIP    n ± 3 t1,  -n ± 3 t2        which add up to any force
"""

import numpy as np

from ..job import Array
from ..maths.rotations import cross, skew, unit
from .contact import Mode

_MOST = np.array([1.2, np.inf, 0.0])  # friction that each mode counts on
# Each mode's edges, as the part that goes with friction and the part that does not.
_EDGES = np.array([[[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]], [[-1, 0, 0]] * 4, [[0, 0, 0]] * 4])
_FIXED_PARTS = np.array([[[0.0, 0, 1]] * 4, [[0, 0, 1]] * 4, [[3, 0, 1], [0, 3, -1], [-3, 0, 1], [0, -3, -1]]])
#: (modes, 3) the axes of its frame along which a point does not move.
HELD_AXES = np.array([[1, 1, 1], [0, 0, 1], [1, 1, 1]], float)
_ACROSS = skew(np.array([1e-6, 1.0, 0.0])).T  # takes a normal to a tangent, even that of a wall which faces y


def contact_frames(normals: Array, slips: Array | None = None) -> Array:
    """(K, 3, 3) with the rows t1, t2 and n. t1 is along `slips` (K, 3) where those are not zero."""
    frames, first = np.empty((len(normals), 3, 3)), normals.dot(_ACROSS)
    if slips is not None:
        first = 1e-9 * first + slips - normals * (slips * normals).sum(axis=1, keepdims=True)
    frames[:, 0] = first = unit(first)
    frames[:, 1], frames[:, 2] = cross(normals, first), normals
    return frames


def local_edges(frictions: Array, modes: Array, share: float) -> Array:
    """(K, 4, 3) in the points' own frames. A point that sticks keeps a margin: it counts on `share` of its friction."""
    edges, shares, most = _EDGES.take(modes, 0), np.array([share, 1.0, 0.0]).take(modes), _MOST.take(modes)
    return edges * (shares * np.minimum(frictions, most))[:, None, None] + _FIXED_PARTS.take(modes, 0)


def force_edges(
    normals: Array, frictions: Array, share: float, modes: Array | None = None, slips: Array | None = None
) -> Array:
    """(K, 4, 3) in the world, for points that stick unless they have other `modes` (K,)."""
    modes = np.full(len(normals), Mode.STICK) if modes is None else modes
    return local_edges(frictions, modes, share) @ contact_frames(normals, slips)
