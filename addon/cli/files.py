"""Opening and writing files with Blender's own importers and exporters."""

import contextlib
import math
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix

from ...solvers.errors import SurefootError
from . import bvh
from .whole import replacing

_DEFAULT_FPS = 30
_ADD_ONS = {".bvh": "io_anim_bvh", ".fbx": "io_scene_fbx", ".glb": "io_scene_gltf2", ".gltf": "io_scene_gltf2"}


@contextlib.contextmanager
def _blender_io(failure: str, remedy: str) -> Iterator[None]:
    """Silences Blender's chatter and tracebacks, and turns its errors into one sentence."""
    streams = ((sys.stdout, 1), (sys.stderr, 2))
    with contextlib.ExitStack() as undo, Path(os.devnull).open("w", errors="ignore") as nowhere:
        for stream, descriptor in streams:
            stream.flush()
            undo.callback(os.close, saved := os.dup(descriptor))
            undo.callback(os.dup2, saved, descriptor)
            undo.callback(stream.flush)
            os.dup2(nowhere.fileno(), descriptor)
        undo.enter_context(contextlib.redirect_stdout(nowhere))
        undo.enter_context(contextlib.redirect_stderr(nowhere))
        try:
            yield
        except (RuntimeError, OSError) as error:
            lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
            if lines and "KeyboardInterrupt" in lines[-1]:
                raise KeyboardInterrupt from error
            cause = lines[-1].removeprefix("Error: ").strip(" .") if lines else "no reason given"
            raise SurefootError(f"{failure} ({cause}); {remedy}.") from error


def _reading(path: Path) -> contextlib.AbstractContextManager[None]:
    return _blender_io(f"Blender cannot read '{path}'", f"check that it is a whole {path.suffix} file")


def _enable_add_on(path: Path) -> None:
    """Blender's own one for that format, which the user's preferences may have switched off."""
    if (name := _ADD_ONS.get(path.suffix.lower())) and name not in bpy.context.preferences.addons:
        bpy.ops.preferences.addon_enable(module=name)


def _call(operator: Any, path: Path, **options: object) -> None:
    if operator(filepath=str(path.absolute()), **options) != {"FINISHED"}:
        raise RuntimeError("it gave up")


def _import_scene(path: Path) -> None:
    _enable_add_on(path)
    scenes, manager = bpy.ops.import_scene, bpy.ops.wm
    importers = {".fbx": scenes.fbx, ".obj": manager.obj_import, ".ply": manager.ply_import, ".stl": manager.stl_import}
    _call(importers.get(path.suffix.lower(), scenes.gltf), path)


def _import_bvh(path: Path, resample: bool) -> None:
    _enable_add_on(path)
    text, names = bvh.in_ascii(bvh.tidied(path.read_bytes(), str(path)))
    with tempfile.TemporaryDirectory(prefix="surefoot-", ignore_cleanup_errors=True) as folder:
        plain = Path(folder) / path.name  # Blender names the rig after the file
        plain.write_text(text, encoding="ascii")
        _call(bpy.ops.import_anim.bvh, plain, use_fps_scale=resample, update_scene_fps=not resample)
    for stand_in, name in names.items():
        bpy.context.object.data.bones[stand_in].name = name


def empty_scene() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_clip(path: Path, fps: int | None) -> None:
    """Replace everything in Blender with the file. A .blend's own scripts are not run."""
    with _reading(path):
        if path.suffix.lower() == ".blend":
            _call(bpy.ops.wm.open_mainfile, path, use_scripts=False)
            return
        empty_scene()
        bpy.context.scene.render.fps = fps or _DEFAULT_FPS
        if path.suffix.lower() == ".bvh":
            _import_bvh(path, resample=fps is not None)
        else:
            _import_scene(path)


def add_set(path: Path, metres_per_unit: float) -> None:
    """Add scenery that is at real size to a scene in which one unit is `metres_per_unit`."""
    scene, view_layer = bpy.context.scene, bpy.context.view_layer
    before, set_metres_per_unit = set(scene.objects), 1.0
    kept = scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length
    scene.unit_settings.scale_length = 1.0  # importers convert to the scene's units, and FBX sets its rate
    with _reading(path):
        if path.suffix.lower() == ".blend":
            set_metres_per_unit = _append_scene(path)
        else:
            _import_scene(path)
    scene.render.fps, scene.render.fps_base, scene.unit_settings.scale_length = kept
    if not math.isclose(scale := set_metres_per_unit / metres_per_unit, 1.0, rel_tol=1e-4):
        holder = bpy.data.objects.new(path.stem, None)
        holder.scale = (scale, scale, scale)
        for thing in set(scene.objects) - before:
            if thing.parent is None:
                thing.parent = holder
        scene.collection.objects.link(holder)
    view_layer.update()


def _append_scene(path: Path) -> float:
    """Bring in what the file's first scene shows. Returns that scene's metres per unit."""
    with bpy.data.libraries.load(str(path.absolute())) as (offered, wanted):
        wanted.scenes = offered.scenes[:1]
    if not wanted.scenes:
        raise RuntimeError("it has no scene")
    source = wanted.scenes[0]
    layer, metres_per_unit = source.view_layers[0], source.unit_settings.scale_length
    layer.update()
    for thing in source.objects:
        bpy.context.scene.collection.objects.link(thing)
        thing.hide_set(not thing.visible_get(view_layer=layer))
    bpy.data.scenes.remove(source)
    return float(metres_per_unit)


def write(path: Path, rig: bpy.types.Object) -> None:
    """Write the scene, or for a BVH the rig, so that `path` is either complete or as it was."""
    suffix = path.suffix.lower()
    with _blender_io(f"Cannot write '{path}'", "check the folder's space and permissions"), replacing(path) as partial:
        _enable_add_on(path)
        if suffix == ".blend":
            _call(bpy.ops.wm.save_as_mainfile, partial, copy=True)
        elif suffix == ".bvh":
            _export_bvh(partial, rig)
        elif suffix == ".fbx":
            takes = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False}
            _call(bpy.ops.export_scene.fbx, partial, add_leaf_bones=False, bake_anim_simplify_factor=0, **takes)
        else:
            _export_gltf(partial)


def _export_gltf(path: Path) -> None:
    # Embedded, a .gltf is one file, which can be replaced at once and overwrites no input's .bin or textures.
    bpy.context.preferences.addons["io_scene_gltf2"].preferences.allow_embedded_format = True
    _call(
        bpy.ops.export_scene.gltf,
        path,
        export_format="GLB" if path.suffix == ".glb" else "GLTF_EMBEDDED",
        export_animation_mode="ACTIVE_ACTIONS",
        export_anim_single_armature=False,  # or the source action is merged in
        export_frame_range=True,
        use_active_scene=True,
    )


def _export_bvh(path: Path, rig: bpy.types.Object) -> None:
    """Blender writes an armature's own space, so a stand-in follows the rig in the world, with Y up as in any BVH."""
    scene, y_up = bpy.context.scene, Matrix.Rotation(-math.pi / 2, 4, "X")
    scene.frame_set(scene.frame_start)
    stand_in = bpy.data.objects.new(rig.name, rig.data.copy())
    stand_in.data.transform(y_up @ rig.matrix_world)
    stand_in.matrix_world = y_up.inverted()
    scene.collection.objects.link(stand_in)
    bpy.context.view_layer.objects.active = stand_in
    bpy.context.view_layer.update()
    for bone in stand_in.pose.bones:
        bone.rotation_mode = rig.pose.bones[bone.name].rotation_mode
        for kind in ("COPY_LOCATION", "COPY_ROTATION"):
            constraint = bone.constraints.new(kind)
            constraint.target, constraint.subtarget = rig, bone.name
    _call(bpy.ops.export_anim.bvh, path, frame_start=scene.frame_start, frame_end=scene.frame_end)
