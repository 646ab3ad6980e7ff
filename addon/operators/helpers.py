"""The empties that Surefoot parents to a rig: push arrows, and the holder of its muscle settings."""

import bpy

from ...solvers.errors import SurefootError


def add_helper(scene: bpy.types.Scene, rig: bpy.types.Object, name: str) -> bpy.types.Object:
    """In the rig's own collection if that can be edited, so that appending the character brings it along."""
    helper = bpy.data.objects.new(name, None)
    helper.parent = rig
    editable = (own for own in rig.users_collection if not (own.library or own.override_library))
    collection = next((own for own in editable if own in scene.collection.children_recursive), scene.collection)
    collection.objects.link(helper)
    return helper


def select_helper(context: bpy.types.Context, helper: bpy.types.Object) -> None:
    if not helper.visible_get():
        raise SurefootError(f"'{helper.name}' is hidden; show it in the Outliner to select it.")
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for thing in list(context.view_layer.objects.selected):
        thing.select_set(False)
    helper.select_set(True)
    context.view_layer.objects.active = helper


def remove_helper(context: bpy.types.Context, helper: bpy.types.Object) -> None:
    """With its action, unless something else uses that."""
    objects, action = context.view_layer.objects, getattr(helper.animation_data, "action", None)
    if objects.active == helper and helper.parent in objects.values():
        objects.active = helper.parent
    bpy.data.objects.remove(helper)
    if action is not None and action.users == 0:
        bpy.data.actions.remove(action)
