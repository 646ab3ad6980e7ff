"""Redraws the windows, and tells whether the animator is in the middle of an edit."""

import bpy

from .selection import POSABLE_MODES


def redraw(context: bpy.types.Context, *, panels_only: bool = False) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if not panels_only or (area.type, region.type) == ("VIEW_3D", "UI"):
                    region.tag_redraw()


def reason_to_wait(context: bpy.types.Context, scene_uid: int) -> str:
    """The animator works on while the solver runs, and a bake must not land in the middle of an edit."""
    scene = next((scene for scene in bpy.data.scenes if scene.session_uid == scene_uid), context.scene)
    if scene != context.scene:
        return f"Done: return to '{scene.name}'"
    if context.mode not in POSABLE_MODES:
        return "Done: go to Object Mode"
    if any(_is_transform(each) for window in context.window_manager.windows for each in window.modal_operators):
        return "Done: finish the transform"
    return ""


def _is_transform(operator: bpy.types.Operator) -> bool:
    try:
        # Duplicate and the like are macros that end in a transform.
        return bool(operator.bl_idname.startswith("TRANSFORM_OT") or operator.macros)
    except (ValueError, AttributeError):  # what is left of one whose add-on was disabled while it ran
        return False
