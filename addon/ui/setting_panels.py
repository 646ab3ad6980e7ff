"""The settings for collision, the scene, muscles, cycles, keys and overlays."""

import bpy

from ...solvers.methods.registry import METHODS
from ..operators.collision import selected_scenery
from ..read.scene.muscles import muscle_holder
from ..settings import part_label
from ..settings.collision import COLLISION_ITEMS
from ..settings.muscles import MUSCLE_REGIONS, QUALITIES, channel_name
from .base import FoldedPanel, SidebarPanel
from .body_panels import draw_preview_buttons


class CollisionPanel(SidebarPanel, bpy.types.Panel):
    """Shown while scenery is selected, with or without a rig."""

    bl_idname = "SUREFOOT_PT_collision"
    bl_parent_id = "SUREFOOT_PT_main"
    bl_label = "Collision"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(selected_scenery(context))

    def draw(self, context: bpy.types.Context) -> None:
        things = selected_scenery(context)
        name = things[0].name if len(things) == 1 else f"{len(things)} selected objects"
        self.layout.label(text=name, icon="OBJECT_DATA", translate=False)
        row, in_use = self.layout.row(align=True), {thing.surefoot_collision for thing in things}
        for key, label, *_ in COLLISION_ITEMS:
            button = row.operator("surefoot.set_collision", text=label, translate=False, depress=key in in_use)
            button.collision = key


class ScenePanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_scene"
    bl_label = "Scene"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.prop(rig.surefoot, "colliders")
        layout.prop(rig.surefoot, "planar")


class MusclesPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_muscles"
    bl_label = "Muscles"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        holder = muscle_holder(context.scene, rig)
        if holder is None:
            layout.operator("surefoot.add_muscles", icon="ADD")
            return
        muscles, row = holder.surefoot_muscles, layout.row(align=True)
        row.operator("surefoot.select_muscles", icon="KEYFRAME_HLT", depress=holder == context.active_object)
        row.operator("surefoot.remove_muscles", text="", icon="X")
        layout.use_property_decorate = True
        if not METHODS[rig.surefoot.method].balances:
            layout.prop(muscles, "tone")
        for quality in QUALITIES:
            layout.prop(muscles, quality)
        for quality in QUALITIES:
            header, body = self.layout.panel(f"surefoot_{quality}", default_closed=True)
            header.label(text=f"{quality.title()} by Region")
            if body:
                column = body.column(align=True)
                column.use_property_split = True
                for region in MUSCLE_REGIONS:
                    column.prop(muscles, channel_name(quality, region), text=part_label(region))


class CyclePanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_cycle"
    bl_label = "Cycle"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        for name in ("path", "speed", "stride", "loop"):
            layout.prop(rig.surefoot, name)


class KeysPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_keys"
    bl_label = "Keys and Data"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.prop(rig.surefoot, "keep_steps")
        layout.prop(rig.surefoot, "reduce_keys")
        row = layout.row()
        row.active = rig.surefoot.reduce_keys
        row.prop(rig.surefoot, "key_tolerance")
        layout.separator()
        layout.operator("surefoot.remove_all_data", icon="TRASH")


class OverlaysPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_overlays"
    bl_label = "Overlays"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.use_property_split = False
        for name in ("ghost", "footprints", "contacts", "centre_of_mass", "forces", "stretches", "ignored"):
            layout.prop(rig.surefoot, f"show_{name}")
        draw_preview_buttons(layout, rig)
