"""Converts between a bone's channels and its pose under its parent, as Blender does before any constraint."""

from dataclasses import dataclass

import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import affine, cross, length, rotate, unit
from ...animation.transforms import inverse, moved, split_linear, to_matrices, volume
from .constraint_graph import BoneNode


@dataclass(frozen=True)
class ParentSpace:
    """pose = [turning @ rotation @ diag(scale * stretch) | origin + sliding @ location], over F frames."""

    turning: Array  # (F, 3, 3)
    stretch: Array | float  # (F, 3)
    origin: Array  # (F, 3)
    sliding: Array  # (F, 3, 3)

    def pose(self, node: BoneNode, location: Array, rotation: Array, scale: Array) -> Array:
        linear = self.turning @ to_matrices(rotation, node.mode) * (scale * self.stretch)[:, None, :]
        return affine(linear, self.origin if node.connected else self.origin + rotate(self.sliding, location))

    def channels(self, pose: Array, like_scale: Array) -> tuple[Array, Array, Array]:
        """The location (F, 3), rotation (F, 3, 3) and scale (F, 3) that come nearest to `pose`."""
        turns, scale = split_linear(inverse(self.turning) @ pose[:, :3, :3], like_scale)
        return rotate(inverse(self.sliding), pose[:, :3, 3] - self.origin), turns, scale / self.stretch


def space_under(node: BoneNode, parent: Array) -> ParentSpace:
    """`parent` (F, 4, 4) is the parent's pose: the identity for a bone without one."""
    linear, offset = parent[:, :3, :3], node.offset[:3, :3]
    sliding = linear @ offset if node.local_location else linear
    origin = moved(parent, node.offset[:3, 3])
    if node.inherits_rotation and node.inherit_scale == "FULL":
        return ParentSpace(linear @ offset, 1.0, origin, sliding)
    mode, sizes = node.inherit_scale, _sizes(linear)
    bulk = np.maximum(np.abs(volume(linear)), 1e-36)[:, None]
    if not node.inherits_rotation:
        axes = np.broadcast_to(node.rest[:3, :3] @ offset.T, linear.shape)
        kept = sizes if mode == "FULL" else sizes * np.cbrt(bulk / sizes.prod(axis=1, keepdims=True))
    elif mode in ("FIX_SHEAR", "NONE_LEGACY"):
        axes, kept = linear / sizes[:, None], sizes
    else:
        axes, kept = _without_shear(linear)
    by_axis = {"FULL": kept, "FIX_SHEAR": kept, "AVERAGE": np.cbrt(bulk)}.get(mode, np.ones((1, 1)))
    turning = (axes * by_axis[:, None]) @ offset
    if mode == "FIX_SHEAR":
        axes, sizes = _without_shear(turning)
        turning = axes * sizes[:, None]
    return ParentSpace(turning, kept if mode == "ALIGNED" else 1.0, origin, sliding)


def _sizes(linear: Array) -> Array:
    return np.maximum(length(linear.swapaxes(1, 2)), 1e-12)


def _without_shear(linear: Array) -> tuple[Array, Array]:
    """Unit axes at right angles (F, 3, 3), and sizes (F, 3) of the same volume. X and Z share the correction."""
    y = unit(linear[:, :, 1])
    flat = linear - y[:, :, None] * (y[:, None] @ linear)
    x, z, sizes = unit(flat[:, :, 0]), unit(flat[:, :, 2]), _sizes(flat)
    between, across = unit(x + z), unit(x - z)
    sizes *= np.sqrt(length(cross(x, z)))[:, None]
    sizes[:, 1] = length(linear[:, :, 1])
    return np.stack([unit(between + across), y, unit(between - across)], axis=-1), np.maximum(sizes, 1e-12)
