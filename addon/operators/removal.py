"""The Remove All Data operator."""

import bpy
from bpy.props import BoolProperty

from ..bake import apply, bone_ids, ownership, revert
from ..overlays import body_preview
from ..session import auto_update, run, worker_pool
from ..session.selection import is_helper
from ..session.windows import redraw
from ..settings import ON_OBJECTS
from ..settings.collision import COLLISION
from .base import SurefootOperator, remove_helper


class RemoveAllData(SurefootOperator, bpy.types.Operator):
    """Remove Surefoot's settings, pushes, muscle keys, reports and records from this whole file"""

    bl_idname = "surefoot.remove_all_data"
    bl_label = "Remove All Data"

    keep_bakes: BoolProperty(
        name="Keep Baked Actions",
        description="Leave the bakes playing, as ordinary actions that cannot be reverted. Untick to revert them first",
        default=True,
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Remove")

    def perform(self, context: bpy.types.Context) -> None:
        for stop in (auto_update.stop, run.stop, worker_pool.close, body_preview.hide_all):
            stop()
        things = [thing for thing in bpy.data.objects if thing.library is None]
        in_use = {action.session_uid for action in bpy.data.actions if action.users}
        for thing in things:
            revert.follow_renames(thing)
        if not self.keep_bakes:
            revert.revert_objects(things)
        for action in bpy.data.actions:
            if action.library is None:
                _remove_properties(action)
        for thing in things:
            if is_helper(thing) and thing.override_library is None:
                remove_helper(context, thing)
            else:
                for name in (*ON_OBJECTS, COLLISION):
                    thing.property_unset(name)
                _remove_properties(thing)
                bone_ids.clear_numbers(thing)
        for action in bpy.data.actions:  # A record, a pointer or a row of the action list may have been its only user.
            if action.session_uid in in_use:
                ownership.protect(action)
        redraw(context)


def _remove_properties(block: bpy.types.ID) -> None:
    for name in (*revert.PROPERTIES, *apply.PROPERTIES):
        block.pop(name, None)
