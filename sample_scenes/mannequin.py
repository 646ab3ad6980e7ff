"""The skinned, animated mannequin in Blender."""

import bpy
import numpy as np
from mathutils import Vector

from ..solvers.job import Array
from ..solvers.maths.rotations import to_xyzw
from . import figure, motions, studio
from .skeleton import BONES, NAMES, SKELETON
from .solids import Solid


def add_mannequin(motion: str = "walk", seconds: float | None = None, name: str = "Mannequin") -> bpy.types.Object:
    """The rig, active in the current scene and playing one of `motions.NAMES` from frame 1."""
    matrices = motions.sample(motion, seconds, _frame_rate())
    rig = _add_armature(name)
    _add_skin(rig)
    _key(rig, motion, matrices)
    bpy.context.scene.frame_set(bpy.context.scene.frame_current)
    return rig


def add_action(rig: bpy.types.Object, motion: str) -> bpy.types.Action:
    """Another action for the mannequin, of the motion's own length. It goes on playing the one that it has."""
    animation = rig.animation_data
    matrices, playing = motions.sample(motion, fps=_frame_rate()), animation.action
    animation.action = None
    action = _key(rig, motion, matrices)
    action.use_fake_user, animation.action = True, playing
    if bpy.app.version >= (4, 4):
        animation.action_slot = playing.slots[0]
    return action


def _frame_rate() -> float:
    render = bpy.context.scene.render
    return float(render.fps / render.fps_base)


def _add_armature(name: str) -> bpy.types.Object:
    rig = studio.add_object(name, bpy.data.armatures.new(name))
    rig.data.display_type = "STICK"
    studio.activate(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    for (bone_name, bone), rest in zip(BONES.items(), SKELETON.rest, strict=True):
        made = rig.data.edit_bones.new(bone_name)
        made.head, made.tail = bone.head, bone.tail
        made.align_roll(Vector(rest[:3, 2]))
        if bone.parent:
            made.parent = rig.data.edit_bones[bone.parent]
            made.use_connect = bool(np.allclose(bone.head, BONES[bone.parent].tail))
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _add_skin(rig: bpy.types.Object) -> None:
    pieces = list(figure.pieces())
    starts = np.cumsum([0, *(len(piece.solid.vertices) for piece in pieces[:-1])]).tolist()
    placed = list(zip(pieces, starts, strict=True))
    faces = [tuple(start + corner for corner in face) for piece, start in placed for face in piece.solid.faces]
    skin = studio.add_mesh(
        f"{rig.name} Skin",
        Solid(np.concatenate([piece.solid.vertices for piece in pieces]), faces),
        studio.material("Mannequin Shell", (0.8, 0.36, 0.12), roughness=0.45),
        studio.material("Mannequin Joints", (0.04, 0.045, 0.06), roughness=0.4),
    )
    skin.data.polygons.foreach_set("material_index", [int(each.is_joint) for each in pieces for _ in each.solid.faces])
    skin.data.shade_smooth()
    groups = {name: skin.vertex_groups.new(name=name) for name in NAMES}
    for piece, start in placed:
        for bone, weights in piece.weights.items():
            for weight in np.unique(weights[weights > 0]):
                groups[bone].add((start + np.flatnonzero(weights == weight)).tolist(), weight, "REPLACE")
    skin.parent = rig
    skin.modifiers.new("Armature", "ARMATURE").object = rig


def _key(rig: bpy.types.Object, motion: str, matrices: Array) -> bpy.types.Action:
    """Keys bone matrices (F, B, 4, 4) on frames 1 to F, or only the motion's key poses, in a new action."""
    rows = np.arange(len(matrices))
    if motion in motions.KEY_POSES:
        apart = motions.KEY_POSES[motion] * _frame_rate()
        rows = np.union1d(np.round(np.arange(0, rows[-1], apart)).astype(int), rows[-1:])
    bases = np.linalg.inv(_in_parents(SKELETON.rest)) @ _in_parents(matrices)
    wxyz = np.roll(to_xyzw(bases[..., :3, :3]), 1, axis=-1)
    # Each quaternion takes the sign nearer to the one before, so that in-betweens go the short way.
    wxyz[1:] *= np.cumprod(np.copysign(1, (wxyz[1:] * wxyz[:-1]).sum(axis=-1)), axis=0)[..., None]
    channels = {(name, "rotation_quaternion"): wxyz[:, index] for index, name in enumerate(NAMES)}
    channels["hips", "location"] = bases[:, 0, :3, 3]

    # One key made the ordinary way sets up the action, its slot and its groups on every version of Blender.
    values = {}
    for (name, channel), series in channels.items():
        rig.pose.bones[name].keyframe_insert(channel, frame=1, group=name)
        values[rig.pose.bones[name].path_from_id(channel)] = series
    action = rig.animation_data.action
    for curve in (action.layers[0].strips[0].channelbags[0] if bpy.app.version >= (4, 4) else action).fcurves:
        keys = np.stack([1 + np.arange(len(matrices)), values[curve.data_path][:, curve.array_index]], axis=1)[rows]
        curve.keyframe_points.clear()
        curve.keyframe_points.add(len(keys))
        curve.keyframe_points.foreach_set("co", keys.astype(np.float32).ravel())
        curve.update()
    action.name = motion.replace("_", " ").capitalize()
    return action


def _in_parents(matrices: Array) -> Array:
    relative = np.linalg.inv(matrices[..., SKELETON.parents, :, :]) @ matrices
    return np.where((SKELETON.parents < 0)[:, None, None], matrices, relative)
