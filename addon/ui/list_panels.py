"""The folded lists: pushes, contact overrides, grips and actions."""

from typing import Any

import bpy

from ..read.scene.pushes import push_arrows
from ..read.scene.rigid_bodies import is_dynamic
from .base import FoldedPanel, paragraph


def _box(layout: bpy.types.UILayout, row: Any) -> tuple[bpy.types.UILayout, bpy.types.UILayout]:
    """One row's header, which starts with its tick, and the column for its settings."""
    box = layout.box()
    header = box.row(align=True)
    header.use_property_split = False
    header.prop(row, "enabled", text="")
    column = box.column(align=True)
    column.active = row.enabled
    return header, column


def _draw_each(column: bpy.types.UILayout, row: Any, *names: str) -> None:
    for name in names:
        column.prop(row, name)


class PushesPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_pushes"
    bl_label = "Pushes"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.operator("surefoot.add_push", icon="ADD")
        for arrow in push_arrows(context.scene, rig):
            header, column = _box(layout, arrow.surefoot_push)
            is_active = arrow == context.active_object
            select = header.operator("surefoot.select_push", text=arrow.name, translate=False, depress=is_active)
            select.arrow = header.operator("surefoot.remove_push", text="", icon="X").arrow = arrow.name
            _draw_each(column, arrow.surefoot_push, "part", "frame", "duration", "strength")
        layout.prop(rig.surefoot, "stick_to_path")


class ContactsPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_contacts"
    bl_label = "Contacts"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        buttons = layout.row(align=True)
        buttons.use_property_split = False
        buttons.operator("surefoot.add_contact", icon="ADD")
        eye = "HIDE_OFF" if rig.surefoot.show_contacts else "HIDE_ON"
        buttons.prop(rig.surefoot, "show_contacts", text="", icon=eye)
        for index, contact in enumerate(rig.surefoot.contacts):
            header, column = _box(layout, contact)
            header.prop(contact, "part", text="")
            header.operator("surefoot.remove_contact", text="", icon="X").index = index
            _draw_each(column, contact, "first_frame", "last_frame", "down")


class GripsPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_grips"
    bl_label = "Grips"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        layout.operator("surefoot.add_grip", icon="ADD")
        for index, grip in enumerate(rig.surefoot.grips):
            header, column = _box(layout, grip)
            field = header.row(align=True)
            field.alert = grip.target is None or context.scene not in grip.target.users_scene
            field.prop(grip, "target", text="")
            header.operator("surefoot.remove_grip", text="", icon="X").index = index
            _draw_each(column, grip, "hand", "first_frame", "last_frame", "strength")
            column.prop(grip.target.rigid_body if grip.target and is_dynamic(grip.target) else grip, "mass")


class ActionsPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_actions"
    bl_label = "Actions"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        paragraph(context, layout, "The rig's own animation plays first.", "INFO")
        layout.operator("surefoot.add_cue", icon="ADD")
        for index, cue in enumerate(rig.surefoot.cues):
            header, column = _box(layout, cue)
            field = header.row(align=True)
            field.alert = cue.target is None
            field.prop(cue, "target", text="")
            header.operator("surefoot.remove_cue", text="", icon="X").index = index
            column.prop(cue, "frame")
