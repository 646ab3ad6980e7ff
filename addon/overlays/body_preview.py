"""The fitted bodies that are on show, as lines that follow the bones. Nothing of them is in the scene or the file."""

import dataclasses

import bpy
import numpy as np

from ...solvers.job import Array, Shape
from ...solvers.maths.rotations import cross, length, placed, unit

_SEGMENTS = 12  # in half a circle

# By the rig's session_uid. Radii are in the armature's own units, so they follow its scale.
_shown: dict[int, tuple[Shape, ...]] = {}


def show(rig: bpy.types.Object, shapes: tuple[Shape, ...], metres_per_unit: float) -> None:
    metres = metres_per_unit * rig.matrix_world.median_scale
    _shown[rig.session_uid] = tuple(dataclasses.replace(shape, radius=shape.radius / metres) for shape in shapes)


def hide(rig: bpy.types.Object) -> None:
    _shown.pop(rig.session_uid, None)


@bpy.app.handlers.persistent
def hide_all(*_: object) -> None:
    _shown.clear()


def is_shown(rig: bpy.types.Object) -> bool:
    return rig.session_uid in _shown


def lines(rig: bpy.types.Object) -> Array:
    """(N, 2, 3) segments in the world that outline the rig's capsules in its present pose."""
    outlines = [np.empty((0, 2, 3))]
    for shape in _shown[rig.session_uid]:
        if bone := rig.pose.bones.get(shape.bone):
            matrix = np.array(rig.matrix_world @ bone.matrix)
            start, end = placed(np.array([shape.start, shape.end]), matrix)
            outlines.append(_capsule(start, end, shape.radius * rig.matrix_world.median_scale, unit(matrix[:3, :3].T)))
    return np.concatenate(outlines)


def _capsule(start: Array, end: Array, radius: float, bone_axes: Array) -> Array:
    """A ring at each end, and two outlines along the axis that turn with the bone."""
    along = unit(end - start) if length(end - start) > 1e-6 * radius else bone_axes[1]
    first = unit(cross(along, bone_axes[0 if abs(bone_axes[0] @ along) < 0.8 else 2]))
    second = cross(along, first)
    angles = np.linspace(0, np.pi, _SEGMENTS + 1)[:, None]

    def loop(centre: Array, opposite_centre: Array, x: Array, y: Array) -> Array:
        arc = radius * (np.cos(angles) * x + np.sin(angles) * y)
        points = np.concatenate([centre + arc, opposite_centre - arc])
        return np.stack([points, np.roll(points, -1, axis=0)], axis=1)

    rings = [loop(centre, centre, first, second) for centre in (start, end)]
    return np.concatenate([*rings, *(loop(end, start, side, along) for side in (first, second))])
