"""What the panels share."""

from typing import ClassVar

import blf
import bpy

from ..session.selection import active_rig
from ..settings.declare import TRANSLATION_CONTEXT

_MARGINS = 88  # [px] of the sidebar, taken by its tabs, a box and an icon


class SidebarPanel:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Surefoot"
    bl_translation_context = TRANSLATION_CONTEXT
    layout: bpy.types.UILayout


class FoldedPanel(SidebarPanel):
    """Settings of the active rig, closed until they are wanted."""

    bl_parent_id = "SUREFOOT_PT_main"
    bl_options: ClassVar = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return active_rig(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        self.draw_rig(context, labelled_column(self.layout), active_rig(context))

    def draw_rig(self, context: bpy.types.Context, layout: bpy.types.UILayout, rig: bpy.types.Object) -> None:
        raise NotImplementedError


def labelled_column(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def paragraph(
    context: bpy.types.Context,
    layout: bpy.types.UILayout,
    text: str,
    icon: str,
    frame: int | None = None,
    subject: str = "",
) -> None:
    """A label wrapped to the sidebar's width, which Blender would cut short.

    A click on it goes to `frame` and selects `subject`.
    """
    scale = context.preferences.system.ui_scale
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    room = context.region.width - _MARGINS * scale
    lines: list[str] = []
    for word in text.split():
        if lines and blf.dimensions(0, f"{lines[-1]} {word}")[0] <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(lines):
        looks = {"text": line, "icon": "BLANK1" if number else icon, "translate": False}
        if frame is None and not subject:
            column.label(**looks)
        else:
            row = column.row(align=True)
            row.alignment = "LEFT"
            click = row.operator("surefoot.go_to_frame", emboss=False, **looks)
            click.subject = subject
            if frame is not None:
                click.frame = frame
