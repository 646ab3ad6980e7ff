"""`--set`: scenery from another file."""

import math
from pathlib import Path

import bpy

from ...animation.curves import frame_rate
from .blender_io import call, reading
from .export_objects import rendered_objects
from .fbx import import_fbx
from .gltf import import_gltf


def saved_view(path: Path) -> tuple[str, str] | None:
    """The names of the scene and the view layer that a .blend opens on. Replaces everything in Blender."""
    if path.suffix.lower() != ".blend":
        return None
    with reading(path):
        call(bpy.ops.wm.open_mainfile, path, use_scripts=False)
    return bpy.context.scene.name, bpy.context.view_layer.name


def add_set(path: Path, metres_per_unit: float, view: tuple[str, str] | None) -> list[bpy.types.Object]:
    """Adds scenery that is at real size to a scene in which one unit is `metres_per_unit`, and returns it."""
    scene, view_layer = bpy.context.scene, bpy.context.view_layer
    before, set_metres_per_unit = set(scene.objects), 1.0
    kept = scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length
    scene.unit_settings.scale_length = 1.0  # importers convert to the scene's units
    with reading(path):
        if view:
            set_metres_per_unit = _append_scene(path, *view)
        else:
            _import(path)
    scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length = kept
    if not math.isclose(scale := set_metres_per_unit / metres_per_unit, 1.0, rel_tol=1e-4):
        holder = bpy.data.objects.new(path.stem, None)
        holder.scale = (scale, scale, scale)
        for thing in set(scene.objects) - before:
            if thing.parent is None:
                thing.parent = holder
        scene.collection.objects.link(holder)
    view_layer.update()
    return [thing for thing in scene.objects if thing not in before]


def _import(path: Path) -> None:
    suffix, manager, rate = path.suffix.lower(), bpy.ops.wm, frame_rate(bpy.context.scene)
    if importer := {".obj": manager.obj_import, ".ply": manager.ply_import, ".stl": manager.stl_import}.get(suffix):
        call(importer, path)
    elif suffix == ".fbx":
        source = import_fbx(path)
        scale = rate / frame_rate(bpy.context.scene)  # an FBX gives the scene its own
        source.set_rate(rate, scale, source.zero_frame * (1 - scale))
    else:
        import_gltf(path)


def _append_scene(path: Path, scene_name: str, layer_name: str) -> float:
    """Brings in what that scene shows, its background scenes too. Returns its metres per unit."""
    scenes, scene = set(bpy.data.scenes), bpy.context.scene
    with bpy.data.libraries.load(str(path.absolute())) as (offered, wanted):
        wanted.scenes = [name for name in offered.scenes if name == scene_name]
    if not wanted.scenes:
        raise RuntimeError("it has no scene of its own")
    source, metres_per_unit = wanted.scenes[0], wanted.scenes[0].unit_settings.scale_length
    layer = source.view_layers.get(layer_name, source.view_layers[0])
    while source is not None:
        layer.update()
        rendered = set(rendered_objects(source.collection))
        for thing in [each for each in source.objects if scene not in each.users_scene]:
            scene.collection.objects.link(thing)
            thing.hide_set(not thing.visible_get(view_layer=layer))
            thing.hide_render = thing not in rendered
        source = source.background_set
        layer = source and source.view_layers[0]
    bpy.data.batch_remove(set(bpy.data.scenes) - scenes)
    return float(metres_per_unit)
