"""What the view layer shows, whichever viewport a click came from."""

from collections.abc import Iterable

import bpy


def visible_among(things: Iterable[bpy.types.Object], view_layer: bpy.types.ViewLayer) -> set[bpy.types.Object]:
    """Those of `things` that are in the view layer and neither hidden nor disabled there."""
    # `visible_get` falls back on the context's viewport, with its Local View, type filters and local collections.
    with bpy.context.temp_override(area=None, region=None):
        return {thing for thing in things if thing.visible_get(view_layer=view_layer)}


def is_visible(thing: bpy.types.Object, view_layer: bpy.types.ViewLayer) -> bool:
    """`thing.visible_get()`, but the same from every viewport."""
    return bool(visible_among([thing], view_layer))


def in_shown_collections(things: set[bpy.types.Object], view_layer: bpy.types.ViewLayer) -> set[bpy.types.Object]:
    """Those of `things` that would be visible but for their own Disable in Viewports, which can be keyed."""
    found, waiting = set(), [view_layer.layer_collection]
    while waiting:
        layer = waiting.pop()
        if not (layer.hide_viewport or layer.collection.hide_viewport):
            found |= set() if layer.exclude else things.intersection(layer.collection.objects)
            waiting += layer.children
    return {thing for thing in found if not thing.hide_get(view_layer=view_layer)}
