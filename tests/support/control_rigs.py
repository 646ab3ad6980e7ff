"""Rigs with live constraints, and keyed walks on them."""

import math
import subprocess
import sys

import bpy
import numpy as np
from mathutils import Matrix, Vector
from surefoot.sample_scenes.mannequin import add_mannequin

SIDES = {"L": 0.0, "R": 0.5}  # and each one's phase in the cycle
PERIOD = 32
_GENERATE = """
import os, sys, bpy
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.preferences.addon_enable(module="rigify")
bpy.ops.object.armature_human_metarig_add()
metarig = bpy.context.object
bpy.ops.pose.rigify_generate()
bpy.data.objects.remove(metarig)
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
os._exit(0)
"""


def generate_rigify(path):
    """Saves Rigify's full human, as the object 'rig'. In a process of its own, which Rigify leaves unable to exit."""
    subprocess.run([sys.executable, "-c", _GENERATE, str(path)], check=True, capture_output=True)


def open_rigify(path):
    bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
    return bpy.data.objects["rig"]


def _key(bone, frame, offset=(0, 0, 0), pitch=0.0, yaw=0.0):
    """Keys an offset and a turn that are given in the armature's axes."""
    rest = bone.bone.matrix_local.to_3x3()
    bone.location = rest.inverted() @ Vector(offset) if bone.bone.use_local_location else offset
    turn = rest.inverted() @ Matrix.Rotation(yaw, 3, "Z") @ Matrix.Rotation(pitch, 3, "X") @ rest
    bone.rotation_quaternion = turn.to_quaternion()
    for channel in ("location", "rotation_quaternion"):
        bone.keyframe_insert(channel, frame=frame, group=bone.name)


def key_rigify_walk(rig, frames=PERIOD + 1, fk=(), stride=0.0):
    """A walk along -Y from frame 1, `stride` metres a cycle on the root. Limbs are IK, but for those in `fk`."""
    bones = rig.pose.bones
    for frame in [*range(1, frames, 4), frames]:
        cycle = (frame - 1) / PERIOD
        sway = math.sin(2 * math.pi * cycle)
        _key(bones["torso"], frame, (0.02 * sway, 0, -0.07 + 0.015 * math.cos(4 * math.pi * cycle)), pitch=0.05)
        _key(bones["hips"], frame, yaw=0.1 * sway)
        _key(bones["chest"], frame, yaw=-0.1 * sway)
        if stride:
            _key(bones["root"], frame, (0, -stride * cycle, 0))
        for side, phase in SIDES.items():
            angle = 2 * math.pi * (cycle + phase)
            ahead, lift = math.cos(angle), max(0.0, -math.sin(angle))
            if "leg" in fk:
                bones[f"thigh_parent.{side}"]["IK_FK"] = 1.0
                _key(bones[f"thigh_fk.{side}"], frame, pitch=-0.2 - 0.35 * ahead)
                _key(bones[f"shin_fk.{side}"], frame, pitch=0.2 + 0.7 * lift)
            else:
                _key(bones[f"foot_ik.{side}"], frame, (0, -0.25 * ahead, 0.1 * lift), pitch=0.2 * lift)
            if "arm" in fk:
                bones[f"upper_arm_parent.{side}"]["IK_FK"] = 1.0
                _key(bones[f"upper_arm_fk.{side}"], frame, pitch=0.4 * ahead)
            else:
                inward = -0.25 if side == "L" else 0.25
                _key(bones[f"hand_ik.{side}"], frame, (inward, 0.12 * ahead, -0.12))
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 1, frames


def edit_bones(rig, edit):
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    edit(rig.data.edit_bones)
    bpy.ops.object.mode_set(mode="OBJECT")


def add_root(rig):
    def edit(bones):
        root = bones.new("root")
        root.tail, root.use_deform, bones["hips"].parent = (0, 0.3, 0), False, root

    edit_bones(rig, edit)


def ik_mannequin(targets="BONES", pole=True, seconds=0.6):
    """The walking mannequin with IK legs, whose targets are BONES or EMPTIES keyed to where the ankles went."""
    rig, scene = add_mannequin("walk", seconds), bpy.context.scene
    frames = range(1, int(rig.animation_data.action.frame_range[1]) + 1)

    def edit(bones):
        for name in (f"{kind}.{side}" for side in SIDES for kind in ("target", "pole")):
            bones.new(name).tail = (0, 0.1, 0)
            bones[name].use_deform = False

    edit_bones(rig, edit)
    bones = rig.pose.bones
    for side in SIDES:
        target = bones[f"target.{side}"]
        if targets == "EMPTIES":
            target = bpy.data.objects.new(f"target.{side}", None)
            scene.collection.objects.link(target)
        for frame in frames:
            scene.frame_set(frame)
            target.location = bones[f"foot.{side}"].head
            bones[f"pole.{side}"].location = bones[f"shin.{side}"].head + Vector((0.6, 0, 0))
            for keyed in (target, bones[f"pole.{side}"]):
                keyed.keyframe_insert("location", frame=frame)
        solver = bones[f"shin.{side}"].constraints.new("IK")
        solver.chain_count = 2
        solver.target, solver.subtarget = (target, "") if targets == "EMPTIES" else (rig, target.name)
        if pole:
            forward = np.array(bones[f"thigh.{side}"].bone.matrix_local)[0]
            solver.pole_target, solver.pole_subtarget = rig, f"pole.{side}"
            solver.pole_angle = math.atan2(forward[2], forward[0])
    return rig
