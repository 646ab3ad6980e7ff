"""The curve that a cycle follows, as a polyline."""

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array

_RESOLUTION = 32  # points for each segment of the spline


def read_path(curve: bpy.types.Object) -> Array:
    """(P, 3) along the curve's first spline, in the world, in Blender units. A closed one ends where it began."""
    if curve.type != "CURVE" or not curve.data.splines:
        raise SurefootError(f"The path '{curve.name}' is not a curve with a spline: choose another, or clear Path.")
    # A bare copy, because a bevel or a fill would turn the line into a surface.
    data = curve.data.copy()
    line = bpy.data.objects.new(".Surefoot", data)
    try:
        data.dimensions, data.bevel_mode, data.bevel_object = "3D", "ROUND", None
        data.bevel_depth = data.extrude = data.offset = 0
        for spline in list(data.splines)[1:]:
            data.splines.remove(spline)
        data.splines[0].resolution_u = _RESOLUTION
        closed = data.splines[0].use_cyclic_u
        points = np.array([curve.matrix_world @ vertex.co for vertex in line.to_mesh().vertices]).reshape(-1, 3)
    finally:
        bpy.data.objects.remove(line)
        bpy.data.curves.remove(data)
    if len(points) < 2 or not np.isfinite(points).all() or np.ptp(points[:, :2], axis=0).max() < 1e-6:
        raise SurefootError(f"The path '{curve.name}' has no length along the ground: extend it, or clear Path.")
    return np.concatenate([points, points[:1]]) if closed else points
