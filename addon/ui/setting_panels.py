"""The folded settings for the scene, pushes, cycles and keys."""

import bpy

from ..read.pushes import push_arrows
from .base import FoldedPanel


class ScenePanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_scene"
    bl_label = "Scene"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.prop(rig.surefoot, "colliders")
        layout.prop(rig.surefoot, "planar")


class PushesPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_pushes"
    bl_label = "Pushes"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.operator("surefoot.add_push", icon="ADD")
        for arrow in push_arrows(context.scene, rig):
            push, box = arrow.surefoot_push, layout.box()
            header = box.row(align=True)
            header.use_property_split = False
            header.prop(push, "enabled", text="")
            select = header.operator(
                "surefoot.select_push", text=arrow.name, translate=False, depress=arrow == context.active_object
            )
            select.arrow = header.operator("surefoot.remove_push", text="", icon="X").arrow = arrow.name
            column = box.column(align=True)
            column.active = push.enabled
            for name in ("part", "frame", "duration", "strength"):
                column.prop(push, name)
        layout.prop(rig.surefoot, "stick_to_path")


class CyclePanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_cycle"
    bl_label = "Cycle"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        for name in ("path", "speed", "stride", "loop"):
            layout.prop(rig.surefoot, name)


class KeysPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_keys"
    bl_label = "Keys"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.prop(rig.surefoot, "reduce_keys")
        row = layout.row()
        row.active = rig.surefoot.reduce_keys
        row.prop(rig.surefoot, "key_tolerance")
