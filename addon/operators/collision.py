"""Sets `surefoot_collision` on all the selected objects."""

import bpy
from bpy.props import EnumProperty

from ..session.selection import is_helper
from ..session.windows import redraw
from ..settings.collision import COLLISION_ITEMS
from .base import SurefootOperator

_NEVER_SOLID = {"ARMATURE", "CAMERA", "LIGHT", "LIGHT_PROBE", "SPEAKER", "LATTICE"}


def selected_scenery(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The selected objects that may have a surface or instances."""
    selected = context.view_layer.objects.selected
    return [thing for thing in selected if thing.type not in _NEVER_SOLID and not is_helper(thing)]


class SetCollision(SurefootOperator, bpy.types.Operator):
    """Choose whether characters collide with the selected objects"""

    bl_idname = "surefoot.set_collision"
    bl_label = "Set Collision"

    collision: EnumProperty(name="Collision", description="Whether characters collide with them", items=COLLISION_ITEMS)

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if selected_scenery(context) else "No scenery is selected; select a mesh or an instance."

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        tooltips = {key: text for key, _, text, _ in COLLISION_ITEMS}
        return f"{tooltips[properties.collision]}. For all selected objects"

    def execute(self, context: bpy.types.Context) -> set[str]:
        things = selected_scenery(context)
        # A change to a linked object would be lost on saving.
        linked = sorted(thing.name for thing in things if thing.library)
        for thing in things:
            if not thing.library:
                if thing.override_library:
                    thing.override_library.is_system_override = False
                thing.surefoot_collision = self.collision
        if linked:
            more = f" and {len(linked) - 1} more" * (len(linked) > 1)
            text = f"Linked, and so not changed: '{linked[0]}'{more}; make a library override first."
            self.report({"WARNING" if len(linked) < len(things) else "ERROR"}, text)
        redraw(context)
        return {"FINISHED" if len(linked) < len(things) else "CANCELLED"}
