"""The folded settings for the body: its size and mass, and the bone map."""

import bpy

from ...solvers.job import REQUIRED_PARTS
from ..overlays import body_preview
from ..settings import part_label
from ..settings.rows import SurefootPart
from .base import FoldedPanel, paragraph


def draw_preview_buttons(layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
    row = layout.row(align=True)
    if body_preview.is_shown(rig):
        row.operator("surefoot.hide_body", icon="HIDE_OFF", depress=True)
        row.operator("surefoot.preview_body", text="", icon="FILE_REFRESH")
    else:
        row.operator("surefoot.preview_body", icon="HIDE_ON")


class BodyPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_body"
    bl_label = "Body"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        chosen = rig.surefoot
        draw_preview_buttons(layout, rig)
        layout.prop(chosen, "mass")
        layout.prop(chosen, "height")
        if not chosen.height:
            row = layout.row(align=True)
            row.alignment = "RIGHT"
            text = f"Inferred: {chosen.detected_height:.2f} m" if chosen.detected_height else "Inferred"
            row.label(text=text, translate=False)
            row.operator("surefoot.detect_bones", text="", icon="FILE_REFRESH")


class MassesPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_masses"
    bl_parent_id = BodyPanel.bl_idname
    bl_label = "Part Masses (kg)"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        parts = [part for part in rig.surefoot.parts if (part.bone or part.guess) and not part.unused]
        if not parts:
            paragraph(context, layout, "Preview the body to list its parts.", "INFO")
        column = layout.column(align=True)
        for part in parts:
            row = _part_row(column, part)
            row.prop(part, "mass", text="")
            fitted = row.row()
            fitted.active, fitted.alignment, fitted.ui_units_x = False, "RIGHT", 1.8
            fitted.label(text=f"{part.fitted_mass:.1f}" if part.fitted_mass else "")


class BoneMapPanel(FoldedPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_bone_map"
    bl_label = "Bone Map"

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        row = layout.row(align=True)
        row.operator("surefoot.detect_bones", text="Detect", icon="VIEWZOOM")
        row.operator("surefoot.load_bone_map", text="", icon="FILE_FOLDER")
        row.operator("surefoot.save_bone_map", text="", icon="FILE_TICK")
        row.operator("surefoot.clear_bone_map", text="", icon="LOOP_BACK")
        column = layout.column(align=True)
        for part in rig.surefoot.parts:
            row = _part_row(column, part)
            field = row.row(align=True)
            field.active, field.alert = not part.unused, _is_wrong(rig, part)
            field.prop(part, "bone", text="", placeholder=part.guess or "None", translate=False)
            icon = "CHECKBOX_DEHLT" if part.unused else "CHECKBOX_HLT"
            row.prop(part, "unused", text="", icon=icon, emboss=False)


def _part_row(layout: bpy.types.UILayout, part: SurefootPart) -> bpy.types.UILayout:
    split = layout.split(factor=0.38, align=True)
    split.use_property_split = False
    split.label(text=part_label(part.name), translate=False)
    return split.row(align=True)


def _is_wrong(rig: bpy.types.Object, part: SurefootPart) -> bool:
    if part.unused or not (part.bone or part.guess):
        return part.name in REQUIRED_PARTS
    return bool(part.bone) and part.bone not in rig.data.bones
