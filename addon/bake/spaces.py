"""What a bone's channels mean under its parent, as Blender computes it before any constraint."""

from dataclasses import dataclass

import numpy as np

from ...solvers.job import Array
from ...solvers.rotations import length, rotate
from .mechanism import Joint
from .transforms import affine, inverse, moved, orientation, split_linear, to_matrices


@dataclass(frozen=True)
class Space:
    """pose = [turning @ rotation @ diag(scale * stretch) | origin + sliding @ location], over F frames."""

    turning: Array  # (F, 3, 3)
    stretch: Array | float  # (F, 3)
    origin: Array  # (F, 3)
    sliding: Array  # (F, 3, 3)

    def pose(self, joint: Joint, location: Array, rotation: Array, scale: Array) -> Array:
        linear = self.turning @ to_matrices(rotation, joint.mode) * (scale * self.stretch)[:, None, :]
        return affine(linear, self.origin if joint.connected else self.origin + rotate(self.sliding, location))

    def channels(self, pose: Array, like_scale: Array) -> tuple[Array, Array, Array]:
        """The location (F, 3), rotation (F, 3, 3) and scale (F, 3) that come nearest to `pose`."""
        turns, scale = split_linear(inverse(self.turning) @ pose[:, :3, :3], like_scale)
        return rotate(inverse(self.sliding), pose[:, :3, 3] - self.origin), turns, scale / self.stretch


def space_under(joint: Joint, parent: Array) -> Space:
    """`parent` (F, 4, 4) is the parent's pose: the identity for a bone without one."""
    linear, offset = parent[:, :3, :3], joint.offset[:3, :3]
    sliding = linear @ offset if joint.local_location else linear
    origin = moved(parent, joint.offset[:3, 3])
    if joint.inherits_rotation and joint.inherit_scale == "FULL":
        return Space(linear @ offset, 1.0, origin, sliding)
    sizes = np.maximum(length(linear.swapaxes(1, 2)), 1e-12)
    volume = np.maximum(np.abs(np.linalg.det(linear)), 1e-36)
    unsheared = sizes * np.cbrt(volume / sizes.prod(axis=1))[:, None]
    if not joint.inherits_rotation:
        base = np.broadcast_to(joint.rest[:3, :3] @ offset.T, linear.shape)
    elif joint.inherit_scale == "NONE_LEGACY":
        base = linear
    else:
        base = _without_shear(linear)
    by_axis = {"FULL": sizes, "FIX_SHEAR": unsheared, "AVERAGE": np.cbrt(volume)[:, None]}.get(joint.inherit_scale)
    if joint.inherit_scale == "FIX_SHEAR" and joint.inherits_rotation:
        turning = linear @ offset
        sizes = length(turning.swapaxes(1, 2))
        return Space(
            _without_shear(turning) * (sizes * np.cbrt(volume / sizes.prod(axis=1))[:, None])[:, None],
            1.0,
            origin,
            sliding,
        )
    turning = (base if by_axis is None else base * by_axis[:, None, :]) @ offset
    if joint.inherit_scale == "NONE_LEGACY":
        turning = turning / np.maximum(length(turning.swapaxes(1, 2)), 1e-12)[:, None, :]
    return Space(turning, unsheared if joint.inherit_scale == "ALIGNED" else 1.0, origin, sliding)


def _without_shear(linear: Array) -> Array:
    """Unit axes at right angles: Y stays, and X and Z share the correction."""
    by_x = orientation(linear)
    along = by_x[:, :, 1]
    z = linear[:, :, 2] - along * (linear[:, :, 2] * along).sum(axis=1, keepdims=True)
    z /= np.maximum(length(z), 1e-12)[:, None]
    handed = np.where((z * by_x[:, :, 2]).sum(axis=1) < 0, -1.0, 1.0)[:, None]
    turned = orientation(np.stack([by_x[:, :, 0] + np.cross(along, z * handed), along], axis=-1))
    turned[:, :, 2] *= handed
    return turned
