"""A short walk in the current scene, and ways to see what an operator did to it."""

import bpy
import numpy as np
from surefoot.sample_scenes.mannequin import add_mannequin


def walker(seconds=0.4):
    scene = bpy.context.scene
    scene.render.fps, scene.frame_end = 30, 1 + round(30 * seconds)
    rig = add_mannequin("walk", seconds)
    rig.select_set(True)
    bpy.context.view_layer.objects.active = rig
    return rig


def heads(rig, frame, names=None):
    """(B, 3) where bones start in the world."""
    bpy.context.scene.frame_set(frame)
    return np.array([rig.matrix_world @ rig.pose.bones[name].head for name in names or rig.pose.bones.keys()])


def state():
    """What a refusal must leave as it was."""
    bpy.context.view_layer.update()
    return (
        bpy.context.scene.frame_current,
        [blocks.keys() for blocks in (bpy.data.actions, bpy.data.objects, bpy.data.scenes)],
        [
            (repr(getattr(thing.animation_data, "action", None)), thing.matrix_world.copy())
            for thing in bpy.data.objects
        ],
        [bone.matrix.copy() for thing in bpy.data.objects if thing.pose for bone in thing.pose.bones],
        [len(thing.surefoot.parts) for thing in bpy.data.objects],
    )
