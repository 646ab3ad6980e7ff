"""The first view: Simulate, its result and a few settings."""

import bpy

from ...solvers.job import Report
from ..methods import METHODS
from ..operators.base import rig_obstacle
from ..report import active_report, assistance, outcome
from ..run import Run
from ..selection import active_rig, chosen_rigs
from .base import SidebarPanel, labelled_column, paragraph

_FIRST_WARNINGS = 2  # the rest are folded away


class MainPanel(SidebarPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_main"
    bl_label = "Surefoot"

    def draw_header_preset(self, context: bpy.types.Context) -> None:
        if active_rig(context) is not None:
            self.layout.operator_menu_enum("surefoot.open_sample", "sample", text="Samples")

    def draw(self, context: bpy.types.Context) -> None:
        layout, rig = self.layout, active_rig(context)
        if rig is not None:
            names = ", ".join(chosen.name for chosen in chosen_rigs(context))
            layout.label(text=names, icon="ARMATURE_DATA", translate=False)
        _draw_buttons(context, layout)
        if rig is None:
            layout.operator_menu_enum("surefoot.open_sample", "sample", icon="SCENE_DATA")
            return
        if report := active_report(rig):
            _draw_report(context, layout, report)
        _draw_settings(labelled_column(layout), rig)


def _draw_buttons(context: bpy.types.Context, layout: bpy.types.UILayout) -> None:
    row = layout.row(align=True)
    row.scale_y = 1.5
    if run := Run.current:
        row.progress(text=run.status, factor=1.0 if run.result else run.worker.share)
        layout.operator("surefoot.cancel", icon="X")
        return
    row.operator("surefoot.simulate", icon="PLAY")
    layout.operator("surefoot.revert", icon="LOOP_BACK")
    if obstacle := rig_obstacle(context):
        paragraph(context, layout, obstacle, "INFO")
    elif Run.refusal:
        paragraph(context, layout.box(), f"The last try failed. {Run.refusal}", "CANCEL")


def _draw_report(context: bpy.types.Context, layout: bpy.types.UILayout, report: Report) -> None:
    box = layout.box()
    verdict = box.column()
    verdict.alert = report.fell
    paragraph(context, verdict, outcome(report), "CANCEL" if report.fell else "CHECKMARK")
    paragraph(context, box, assistance(report), "FORCE_FORCE" if report.assisted_frames else "CHECKMARK")
    for warning in report.warnings[:_FIRST_WARNINGS]:
        paragraph(context, box, warning, "ERROR")
    if rest := report.warnings[_FIRST_WARNINGS:]:
        header, body = layout.panel("surefoot_warnings", default_closed=True)
        header.label(text=f"{len(rest)} More Warning{'s' * (len(rest) > 1)}")
        for warning in rest if body else ():
            paragraph(context, body, warning, "ERROR")


def _draw_settings(layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
    chosen = rig.surefoot
    layout.prop(chosen, "method")
    for name in METHODS[chosen.method].settings:
        layout.row().prop(chosen, name, expand=name == "effort")
    layout.prop(chosen, "frame_range")
    if chosen.frame_range == "CUSTOM":
        column = layout.column(align=True)
        for name in ("frame_start", "frame_end", "blend_frames"):
            column.prop(chosen, name)
    layout.row().prop(chosen, "assist", expand=True)
    row = layout.row()
    row.active = chosen.assist != "OFF"
    row.prop(chosen, "assist_strength")
