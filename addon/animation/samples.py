"""Samples a rig's pose matrices and animation channels on many frames."""

from collections.abc import Iterable
from dataclasses import dataclass

import bpy
import numpy as np

from ...solvers.job import Array
from .curves import playing_curves
from .private_scene import evaluated_on

# Data path -> (S, n) values of that property, n being 1 unless it is an array.
Channels = dict[str, Array]
TRANSFORM_WIDTHS = {"location": 3, "rotation_quaternion": 4, "rotation_euler": 3, "rotation_axis_angle": 4, "scale": 3}


_SETTLING_PASSES = 4


@dataclass(frozen=True)
class Steps:
    """How a source held its poses, before the motion between them was filled in."""

    frames: Array  # on which each pose begins
    smooth: frozenset[str]  # the data paths that moved in between


@dataclass(frozen=True)
class Samples:
    """A rig on some frames, in Blender units."""

    frames: Array  # (S,)
    world: Array  # (S, 4, 4) the object's matrix
    pose: Array  # (S, B, 4, 4) in the armature's space, in single precision
    channels: Channels
    steps: Steps | None = None


def bone_path(name: str) -> str:
    """What the data paths of a pose bone's properties begin with."""
    return f'pose.bones["{bpy.utils.escape_identifier(name)}"].'


def rotation_property(mode: str) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(mode, "rotation_euler")


def channel_value(thing: bpy.types.Object, path: str) -> list[float] | None:
    """The numbers in a property, or None if the path leads to none."""
    try:
        value = thing.path_resolve(path)
        if isinstance(value, str):
            owner, _, name = path.rpartition(".")
            rna = (thing.path_resolve(owner) if owner else thing).bl_rna
            return [float(rna.properties[name].enum_items[value].value)]
        return [float(value)] if isinstance(value, int | float) else [float(number) for number in value]
    except (ValueError, TypeError, KeyError, AttributeError):
        return None


def _passes_needed(scene: bpy.types.Scene, rig: bpy.types.Object, frames: Array) -> int:
    """How often to evaluate each frame. In a dependency cycle, a bone reads what the evaluation before left behind."""
    evaluated_on(scene, rig, frames[len(frames) // 2])
    poses = np.empty((2, 16 * len(rig.pose.bones)), np.float32)
    for pose in poses:
        evaluated_on(scene, rig, frames[0]).pose.bones.foreach_get("matrix", pose)
    return 1 if np.allclose(poses[0], poses[1], atol=1e-4, equal_nan=True) else _SETTLING_PASSES


def sample(
    scene: bpy.types.Scene,
    rig: bpy.types.Object,
    names: Iterable[str],
    frames: Array,
    paths: Iterable[str] | None = None,
) -> Samples:
    """The bones `names` on `frames`. With `paths`, also those channels and every transform channel in use."""
    posed = rig.pose.bones if rig.pose else ()
    columns = {bone.name: column for column, bone in enumerate(posed)}
    count = len(columns)
    in_use = {"location", "scale", *(rotation_property(bone.rotation_mode) for bone in posed)}
    widths = {"matrix": 16} | ({name: TRANSFORM_WIDTHS[name] for name in in_use} if paths is not None else {})
    bulk = {name: np.empty((len(frames), count, width), np.float32) for name, width in widths.items()}
    channels, single = {}, dict[str, list[list[float] | None]]()
    if paths is not None:
        for column, bone in enumerate(posed):
            for name in ("location", rotation_property(bone.rotation_mode), "scale"):
                channels[bone_path(bone.name) + name] = bulk[name][:, column]
        wanted = ("location", rotation_property(rig.rotation_mode), "scale", *paths)
        single = {path: [] for path in wanted if path not in channels and channel_value(rig, path) is not None}
    world = np.empty((len(frames), 4, 4))
    passes = _passes_needed(scene, rig, frames) if count and len(frames) else 1
    for row, frame in enumerate(frames.tolist()):
        for _ in range(passes):
            evaluated = evaluated_on(scene, rig, frame)
        world[row] = evaluated.matrix_world
        for name, values in bulk.items() if count else ():
            evaluated.pose.bones.foreach_get(name, values[row].reshape(-1))
        for path, rows in single.items():
            rows.append(channel_value(evaluated, path))
    channels.update({path: np.array(rows, np.float32) for path, rows in single.items()})
    pose = bulk["matrix"].reshape(len(frames), count, 4, 4)[:, [columns[name] for name in names]].swapaxes(-1, -2)
    return Samples(frames, world, pose, channels)


def rotation_modes(thing: bpy.types.Object) -> dict[str, str]:
    """The data path of every rotation channel in use, and its mode."""
    owners = {"": thing, **{bone_path(bone.name): bone for bone in (thing.pose.bones if thing.pose else ())}}
    return {stem + rotation_property(owner.rotation_mode): owner.rotation_mode for stem, owner in owners.items()}


def is_stepped(thing: bpy.types.Object, path: str) -> bool:
    """Switches, counts and menus have nothing between their values."""
    return isinstance(thing.path_resolve(path), bool | int | str)


def transform_paths(thing: bpy.types.Object) -> tuple[str, str, str]:
    return "location", rotation_property(thing.rotation_mode), "scale"


def rest_value(name: str) -> list[float]:
    """Of one of a pose bone's transform properties."""
    return list(bpy.types.PoseBone.bl_rna.properties[name].default_array)


def read_vertices(mesh: bpy.types.Mesh) -> Array:
    vertices = np.empty((len(mesh.vertices), 3), np.float32)
    if len(vertices):
        mesh.attributes["position"].data.foreach_get("vector", vertices.ravel())
    return vertices


def keyed_channels(thing: bpy.types.Object, channels: Channels) -> Channels:
    paths = {curve.data_path for curve in playing_curves(thing.animation_data)}
    return {path: values for path, values in channels.items() if path in paths}
