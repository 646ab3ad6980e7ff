"""What an animator does to a rig after a bake."""

import json

import bpy

from .baking import key_values

NOD = 'pose.bones["head"].rotation_quaternion'


def kinds(rig):
    return [each["kind"] for each in json.loads(rig.animation_data.action["surefoot_report"])["messages"]]


def push_down(rig):
    """As Blender's button does, which leaves `use_nla` alone."""
    animation = rig.animation_data
    strip = animation.nla_tracks.new().strips.new("Strip", int(animation.action.frame_range[0]), animation.action)
    animation.action = None
    return strip


def new_action(rig):
    rig.animation_data.action = bpy.data.actions.new("Nod")
    key_values(rig, NOD, (1, (1, 0, 0, 0)), (7, (0.9, 0.3, 0, 0)))
