"""The objects that a scene shows, made ready for an exporter."""

import contextlib
from collections.abc import Collection, Iterable, Iterator

import bpy
import numpy as np

from ...animation.curves import playing_curves, reachable
from .document import MARK


def shown_objects(among: Iterable[bpy.types.Object], rigs: Collection[bpy.types.Object]) -> tuple[list, list]:
    """Those to write, and those that are hidden in the viewport or in renders. Bone shapes are in neither.

    An armature is written, hidden or not, if it is one of `rigs` or deforms something that is written.
    """
    things = list(among)
    shapes = {bone.custom_shape for thing in bpy.data.objects if thing.pose for bone in thing.pose.bones}
    rendered = set(rendered_objects(bpy.context.scene.collection))
    seen = {thing for thing in things if thing.visible_get() and thing in rendered}
    shown = seen.union(filter(_is_switched, things)) - shapes
    skins = [each.object for thing in shown for each in thing.modifiers if each.type == "ARMATURE" and each.object]
    needed = {*shown, *rigs, *skins}
    written = [thing for thing in dict.fromkeys((*things, *skins)) if thing in needed]
    return written, [thing for thing in things if thing not in needed and thing not in shapes]


def rendered_objects(collection: bpy.types.Collection) -> Iterator[bpy.types.Object]:
    if not collection.hide_render:
        yield from (thing for thing in collection.objects if not thing.hide_render)
        for child in collection.children:
            yield from rendered_objects(child)


def _is_switched(thing: bpy.types.Object) -> bool:
    """Whether it is keyed to be seen on some frames."""
    curves = [curve for curve in playing_curves(thing.animation_data) if curve.data_path.startswith("hide_")]
    return bool(curves) and all(any(key.co.y < 0.5 for key in curve.keyframe_points) for curve in curves)


@contextlib.contextmanager
def selected_and_marked(things: list[bpy.types.Object]) -> Iterator[list[bpy.types.Object]]:
    """Inside, only they are selected. Gives them and what they instance, each with its index for a MARK."""
    scene = bpy.context.scene
    for thing in things:
        if not thing.visible_get() and thing.name not in scene.collection.objects:
            scene.collection.objects.link(thing)
        for curve in playing_curves(thing.animation_data):
            curve.mute |= curve.data_path.startswith("hide_")
        thing.hide_viewport = thing.hide_select = False
    for collection in bpy.data.collections:
        collection.hide_select = False
    bpy.context.view_layer.update()
    wanted = set(things)
    for thing in bpy.context.view_layer.objects:
        if thing in wanted:
            thing.hide_set(False)
        thing.select_set(thing in wanted)
    marked = reachable(things, lambda thing: getattr(thing.instance_collection, "all_objects", ()))
    for number, thing in enumerate(marked):
        thing[MARK] = number
    try:
        yield marked
    finally:
        for thing in marked:
            del thing[MARK]


@contextlib.contextmanager
def shapes_modified(things: Iterable[bpy.types.Object], notes: list[str]) -> Iterator[None]:
    """Inside, meshes have their modifiers applied to each shape key. The exporters would drop one or the other."""
    with contextlib.ExitStack() as undo:
        for thing in things:
            modifiers = [each for each in thing.modifiers if each.show_viewport and each.type != "ARMATURE"]
            if thing.type != "MESH" or not (modifiers and thing.data.shape_keys):
                continue
            if (mesh := _modified(thing)) is None:
                notes.append(
                    f"The modifiers of '{thing.name}' give its shape keys different meshes, so they were left out."
                )
            else:
                undo.callback(setattr, thing, "data", thing.data)
                thing.data = mesh
            for modifier in modifiers:
                undo.callback(setattr, modifier, "show_render", modifier.show_render)
                undo.callback(setattr, modifier, "show_viewport", True)
                modifier.show_viewport = modifier.show_render = False
        bpy.context.view_layer.update()
        yield


def _modified(thing: bpy.types.Object) -> bpy.types.Mesh | None:
    """None if the shapes do not all have the same number of vertices."""
    stand_in, keys = thing.copy(), thing.data.shape_keys.key_blocks
    bpy.context.scene.collection.objects.link(stand_in)
    for modifier in [each for each in stand_in.modifiers if each.type == "ARMATURE"]:
        stand_in.modifiers.remove(modifier)
    stand_in.show_only_shape_key, meshes = True, []
    for stand_in.active_shape_key_index in range(len(keys)):
        graph = bpy.context.evaluated_depsgraph_get()
        evaluated = stand_in.evaluated_get(graph)
        meshes.append(bpy.data.meshes.new_from_object(evaluated, preserve_all_data_layers=True, depsgraph=graph))
    fits = len({len(mesh.vertices) for mesh in meshes}) == 1
    if fits:
        stand_in.data = meshes[0]
        stand_in.shape_key_clear()
        points = np.empty(3 * len(meshes[0].vertices), np.float32)
        for key, mesh in zip(keys, meshes, strict=True):
            mesh.vertices.foreach_get("co", points)
            new = stand_in.shape_key_add(name=key.name, from_mix=False)
            new.data.foreach_set("co", points)
            new.slider_min, new.slider_max, new.value = key.slider_min, key.slider_max, key.value
    bpy.data.batch_remove([stand_in, *meshes[fits:]])
    return meshes[0] if fits else None
