"""The main panel: Simulate, its report and a few settings."""

import math
from collections.abc import Sequence
from typing import ClassVar

import bpy

from ...solvers.job import Report
from ...solvers.methods.registry import METHODS
from ..bake.record import is_bake
from ..bake.report import (
    active_report,
    assistance,
    figure_lines,
    outcome,
    remedies,
    stays_down,
    strays_from,
    warning_lines,
)
from ..bake.revert import source_of
from ..operators.base import rig_obstacle
from ..operators.presets import PRESETS, has_preset
from ..read.rig.cues import is_for
from ..session.auto_update import AutoUpdateState
from ..session.run import Run
from ..session.selection import active_rig, chosen_rigs, required_rig
from .base import SidebarPanel, labelled_column, paragraph

_FIRST_WARNINGS = 2  # the rest are folded away
_CLIPS_IN_A_COLUMN = 25
_FIGURE_ICONS = {"error_mm": "DRIVER_DISTANCE", "strength": "ARMATURE_DATA"}


class ClipMenu(bpy.types.Menu):
    """The action to simulate"""

    bl_idname = "SUREFOOT_MT_clips"
    bl_label = "Clip"
    bl_options: ClassVar = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: bpy.types.Context) -> None:
        rig = required_rig(context)
        names = [action.name for action in bpy.data.actions if not is_bake(action) and is_for(rig, action)]
        columns = self.layout.column_flow(columns=math.ceil(len(names) / _CLIPS_IN_A_COLUMN))
        for name in names:
            columns.operator("surefoot.choose_clip", text=name, translate=False).action = name
        if not names:
            self.layout.label(text="No action keys this rig's bones")


class MainPanel(SidebarPanel, bpy.types.Panel):
    bl_idname = "SUREFOOT_PT_main"
    bl_label = "Surefoot"

    def draw_header_preset(self, context: bpy.types.Context) -> None:
        if active_rig(context) is not None:
            self.layout.operator_menu_enum("surefoot.open_sample", "sample", text="Samples")

    def draw(self, context: bpy.types.Context) -> None:
        layout, rig = self.layout, active_rig(context)
        if rig is not None:
            names, clip = ", ".join(chosen.name for chosen in chosen_rigs(context)), source_of(rig)
            row = layout.row()
            row.label(text=names, icon="ARMATURE_DATA", translate=False)
            row.menu(ClipMenu.bl_idname, text=clip.name if clip else "No Action", translate=False)
        _draw_buttons(context, layout, rig)
        if rig is None:
            layout.operator_menu_enum("surefoot.open_sample", "sample", icon="SCENE_DATA")
            return
        if report := active_report(rig):
            _draw_report(context, layout, report)
        _draw_settings(labelled_column(layout), rig)


def _draw_buttons(context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object | None) -> None:
    run, auto, row = Run.current, AutoUpdateState.current, layout.row(align=True)
    row.scale_y = 1.5
    if run:
        row.progress(text=run.status, factor=run.share)
    else:
        row.operator("surefoot.simulate", icon="PLAY")
    row = layout.row(align=True)
    row.operator("surefoot.auto_update", icon="FILE_REFRESH", depress=auto is not None).enable = auto is None
    row.operator("surefoot.cancel" if run else "surefoot.revert", icon="X" if run else "LOOP_BACK")
    if run:
        return
    if obstacle := rig_obstacle(context):
        paragraph(context, layout, obstacle, "INFO")
    elif Run.refusal and rig and rig.session_uid in Run.refused:
        paragraph(context, layout.box(), f"The last try failed. {Run.refusal}", "CANCEL")
    elif auto and auto.is_undone:
        paragraph(context, layout, "After an undo, Auto Update waits for your next edit.", "INFO")


def _draw_report(context: bpy.types.Context, layout: bpy.types.UILayout, report: Report) -> None:
    def fold(name: str, title: str, lines: Sequence[tuple[str, int | None, str]], icon: str) -> None:
        if lines:
            header, body = layout.panel(f"surefoot_{name}", default_closed=True)
            header.label(text=f"{len(lines)} {title}")
            for text, frame, subject in lines if body else ():
                paragraph(context, body, text, icon, frame, subject)

    box, strays, is_down = layout.box(), strays_from(report), stays_down(report)
    verdict = box.column()
    verdict.alert = is_down or strays is not None
    icon = "CANCEL" if is_down else "CHECKMARK" if strays is None else "ERROR"
    paragraph(context, verdict, outcome(report), icon, report.fell_frame if report.fell else strays)
    assisted = min(report.assisted_frames, default=None)
    paragraph(context, box, assistance(report), "CHECKMARK" if assisted is None else "FORCE_FORCE", assisted)
    for name, text in figure_lines(report):
        paragraph(context, box, text, _FIGURE_ICONS[name])
    warnings = warning_lines(report)
    for text, frame, subject in warnings[:_FIRST_WARNINGS]:
        paragraph(context, box, text, "ERROR", frame, subject)
    rest = warnings[_FIRST_WARNINGS:]
    fold("warnings", f"More Warning{'s' * (len(rest) > 1)}", rest, "ERROR")
    troubled = [(text, first, "") for text, (first, _, _) in zip(remedies(report), report.stretches, strict=True)]
    fold("stretches", f"Troubled Stretch{'es' * (len(troubled) > 1)}", troubled, "MODIFIER")


def _draw_learned(layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
    row = layout.row(align=True)
    row.use_property_split = False
    reuse = row.row(align=True)
    reuse.active = bool(rig.surefoot.learned)
    reuse.prop(rig.surefoot, "reuse_learned")
    for operator, icon in (("load", "FILE_FOLDER"), ("save", "FILE_TICK"), ("forget", "X")):
        row.operator(f"surefoot.{operator}_learned", text="", icon=icon)


def _draw_settings(layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
    chosen, row = rig.surefoot, layout.row(align=True)
    for preset in PRESETS:
        row.operator("surefoot.apply_preset", text=preset.title(), depress=has_preset(rig, preset)).preset = preset
    layout.separator()
    layout.prop(chosen, "method")
    for name in METHODS[chosen.method].settings:
        layout.row().prop(chosen, name, expand=name == "effort")
    if METHODS[chosen.method].learns:
        _draw_learned(layout, rig)
    layout.prop(chosen, "frame_range")
    if chosen.frame_range == "CUSTOM":
        column = layout.column(align=True)
        for name in ("frame_start", "frame_end", "blend_frames"):
            column.prop(chosen, name)
    layout.prop(chosen, "looseness", slider=True)
    layout.row().prop(chosen, "assist", expand=True)
    row = layout.row()
    row.active = chosen.assist != "OFF"
    row.prop(chosen, "assist_strength", text="Assist Strength")
    layout.prop(chosen, "max_strength")
    column = layout.column()
    column.active = METHODS[chosen.method].gets_up
    column.prop(chosen, "after_fall")
    if chosen.after_fall == "GET_UP":
        column.prop(chosen, "get_up_action", placeholder="Built-in")
