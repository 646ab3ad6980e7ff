"""An object's own transform channels."""

import bpy
import numpy as np

from ...solvers.job import Array
from ...solvers.maths.rotations import transposed
from ..read.rig_samples import Channels, rotation_property
from .transforms import affine, from_matrices, inverse, split_linear, to_matrices


def transform_paths(thing: bpy.types.Object) -> tuple[str, str, str]:
    return "location", rotation_property(thing.rotation_mode), "scale"


def move_object(thing: bpy.types.Object, channels: Channels, world: Array, wanted: Array) -> None:
    """Changes the channels that put the object at `world` (F, 4, 4) into those that put it at `wanted`."""
    mode, paths = thing.rotation_mode, transform_paths(thing)

    def delta(path: str) -> Array:
        return channels.get(f"delta_{path}", np.array([getattr(thing, f"delta_{path}")]))

    location, rotation, scale = (channels[path].astype(float) for path in paths)
    extra_turn = np.eye(3) if mode == "AXIS_ANGLE" else to_matrices(delta(paths[1]), mode)
    size = scale * delta("scale")
    basis = affine(extra_turn @ to_matrices(rotation, mode) * size[:, None, :], location + delta("location"))
    basis = basis @ inverse(world) @ wanted
    turns, size = split_linear(basis[:, :3, :3], size)
    channels[paths[0]] = basis[:, :3, 3] - delta("location")
    channels[paths[1]] = from_matrices(transposed(extra_turn) @ turns, mode, rotation)
    channels[paths[2]] = size / delta("scale")
