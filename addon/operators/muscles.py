"""Adding, keying and removing a rig's muscle settings."""

import bpy
from bpy.props import EnumProperty, IntProperty

from ...solvers.errors import SurefootError
from ..animation.curves import time_stretch
from ..read.scene.muscles import muscle_holder
from ..session.selection import required_rig
from ..settings import part_label
from ..settings.muscles import MUSCLE_REGIONS, QUALITIES, WHOLE_BODY, channel_name, quality_property, tone_property
from .base import RigOperator, add_helper, remove_helper, rig_obstacle, select_helper

_HOLDER_SIZE = 0.03  # of the rig's


def _holder(context: bpy.types.Context) -> bpy.types.Object:
    """The active rig's, added if it has none."""
    rig = required_rig(context)
    if (holder := muscle_holder(context.scene, rig)) is None:
        holder = add_helper(context.scene, rig, f"{rig.name} Muscles")
        holder.surefoot_muscles.is_muscles = True
        holder.empty_display_type = "SPHERE"
        holder.empty_display_size = _HOLDER_SIZE * max(rig.dimensions) / max(rig.matrix_world.median_scale, 1e-9)
    return holder


class AddMuscles(RigOperator, bpy.types.Operator):
    """Add Tone, Looseness, Stiffness and Strength, to be keyed. An empty holds them, apart from the clip"""

    bl_idname = "surefoot.add_muscles"
    bl_label = "Add Muscle Settings"

    def perform(self, context: bpy.types.Context) -> None:
        _holder(context)


class SetMuscles(RigOperator, bpy.types.Operator):
    """Set those of Tone, Looseness, Stiffness and Strength that are given, and key them if a frame is"""

    bl_idname = "surefoot.set_muscles"
    bl_label = "Set Muscles"

    frame: IntProperty(name="Frame", description="The frame on which to key the values")
    region: EnumProperty(
        name="Region",
        description="Whose Looseness, Stiffness and Strength to set",
        items=[(key, part_label(key), "Set this region") for key in (WHOLE_BODY, *MUSCLE_REGIONS)],
    )
    tone: tone_property()
    stiffness: quality_property("stiffness")
    strength: quality_property("strength")
    looseness: quality_property("looseness")

    def perform(self, context: bpy.types.Context) -> None:
        channels = {"tone": "tone"} | {quality: channel_name(quality, self.region) for quality in QUALITIES}
        given = [name for name in channels if self.properties.is_property_set(name, ghost=False)]
        if not given:
            raise SurefootError("There is nothing to set; give a tone, a looseness, a stiffness or a strength.")
        muscles = _holder(context).surefoot_muscles
        for name in given:
            setattr(muscles, channels[name], getattr(self, name))
            if self.properties.is_property_set("frame", ghost=False):
                muscles.keyframe_insert(channels[name], frame=self.frame / time_stretch(context.scene), group="Muscles")


class _HolderOperator(RigOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        none = "This rig has no muscle settings; add them first."
        return rig_obstacle(context) or ("" if muscle_holder(context.scene, required_rig(context)) else none)


class SelectMuscles(_HolderOperator, bpy.types.Operator):
    """Select the empty that holds the muscle settings, to see their keys in the Timeline and the Graph Editor"""

    bl_idname = "surefoot.select_muscles"
    bl_label = "Show Keys"

    def perform(self, context: bpy.types.Context) -> None:
        select_helper(context, _holder(context))


class RemoveMuscles(_HolderOperator, bpy.types.Operator):
    """Delete the muscle settings and their keys"""

    bl_idname = "surefoot.remove_muscles"
    bl_label = "Remove Muscle Settings"

    def perform(self, context: bpy.types.Context) -> None:
        remove_helper(context, _holder(context))
