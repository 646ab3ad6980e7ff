"""Gives a linked object a library override, so that it can be keyed."""

import bpy

from ...solvers.errors import SurefootError
from ...solvers.messages import Message, message


def make_editable(context: bpy.types.Context, rig: bpy.types.Object) -> tuple[bpy.types.Object, list[Message]]:
    """The object to key, and a warning if that is a new override: a linked object keeps no change when saved."""
    if rig.library is None:
        if rig.override_library is not None:
            rig.override_library.is_system_override = False
        return rig, []
    layer = context.view_layer
    if rig not in layer.objects[:] and (existing := _override_of(rig, layer)):
        return existing, []
    was_active, linked = layer.objects.active == rig, [each for each in rig.users_collection if each.library]
    (linked[0] if linked else rig).override_hierarchy_create(context.scene, layer, do_fully_editable=True)
    layer.update()
    override = _override_of(rig, layer)
    if override is None:
        raise SurefootError(f"'{rig.name}' is linked and cannot take keys: use Object > Library Override > Make first.")
    for holder in (context.scene.collection, *context.scene.collection.children_recursive):
        if holder.library is None and holder.override_library is None:
            for collection in set(linked) & set(holder.children):
                holder.children.unlink(collection)
            if rig in holder.objects[:]:
                holder.objects.unlink(rig)
    if was_active:
        layer.objects.active = override
        override.select_set(True)
    return override, [message("overridden", rig.name)]


def _override_of(linked: bpy.types.Object, layer: bpy.types.ViewLayer) -> bpy.types.Object | None:
    """The newest one."""
    overrides = [each for each in layer.objects if each.override_library and each.override_library.reference == linked]
    return max(overrides, key=lambda each: each.session_uid, default=None)
