"""Checks that refuse a rig which cannot be read."""

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import BoneMap
from ...animation.curves import check_not_tweaked, key_points, playing_curves
from ...animation.samples import Samples

MOST_BONES = 10_000
MOST_BONE_FRAMES = 10_000_000  # bones times frames; each takes about 250 bytes
_FLAT = 1e-6  # an axis this much shorter than the longest has no length


def check_object(rig: bpy.types.Object | None) -> None:
    if rig is None or rig.type != "ARMATURE":
        raise SurefootError("The active object is not an armature: select the character's armature.")
    if rig.mode == "EDIT":
        raise SurefootError(f"'{rig.name}' is in Edit Mode: switch to Object or Pose Mode.")
    if not rig.data.bones:
        raise SurefootError(f"'{rig.name}' has no bones: select the armature of a biped.")
    if len(rig.data.bones) > MOST_BONES:
        raise SurefootError(f"'{rig.name}' has more than {MOST_BONES:,} bones: simulate a simpler rig and retarget.")


def check_amount(rig: bpy.types.Object, frame_count: float) -> None:
    """Before any frame is read."""
    bones = len(rig.data.bones)
    if bones * frame_count > MOST_BONE_FRAMES:
        raise SurefootError(
            f"With {bones:,} bones, '{rig.name}' can take {MOST_BONE_FRAMES // bones:,} frames at once, "
            f"not {frame_count:,.0f}: simulate a shorter range or shorter actions."
        )


def check_animation(rig: bpy.types.Object) -> None:
    if rig.data.pose_position == "REST":
        raise SurefootError(
            f"'{rig.name}' is held in its rest position: choose Pose Position in its armature settings."
        )
    check_not_tweaked(rig)
    check_keys(rig.name, playing_curves(rig.animation_data))


def check_keys(name: str, curves: list[bpy.types.FCurve]) -> None:
    for curve in curves:
        points = key_points(curve)
        if not np.isfinite(points).all():
            frame = points[~np.isfinite(points).all(axis=1), 0][0]
            raise SurefootError(
                f"The key of {curve.data_path}[{curve.array_index}] on frame {frame:g} of '{name}' is not a "
                "finite number: correct or delete it in the Graph Editor."
            )


def check_samples(name: str, bones: tuple[str, ...], samples: Samples) -> None:
    """The object and every bone are somewhere, and the object has a volume."""
    broken = ~np.isfinite(samples.pose).all(axis=(2, 3)) | ~np.isfinite(samples.world).all(axis=(1, 2))[:, None]
    if broken.any():
        row, bone = np.argwhere(broken)[0]
        raise SurefootError(
            f"The pose of '{bones[bone]}' in '{name}' is not finite on frame {samples.frames[row]:g}: "
            "correct the key, driver or constraint that moves it."
        )
    _check_scale(f"'{name}'", samples.world, samples.frames)


def check_parts(name: str, bones: tuple[str, ...], samples: Samples, bone_map: BoneMap) -> None:
    """Any other bone may be scaled to nothing: animators hide props that way."""
    for bone in bone_map.values():
        if bone in bones:
            _check_scale(f"The bone '{bone}' of '{name}'", samples.pose[:, bones.index(bone)], samples.frames)


def _check_scale(what: str, matrices: np.ndarray, frames: np.ndarray) -> None:
    axes = np.linalg.svd(matrices[:, :3, :3], compute_uv=False)
    flat = axes[:, 2] <= np.maximum(_FLAT * axes[:, 0], 1e-12)
    if flat.any():
        raise SurefootError(
            f"{what} has a scale of zero on frame {frames[flat.argmax()]:g}: scale it and its parents on every axis."
        )
