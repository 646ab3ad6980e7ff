"""Opening a clip and writing a result, each by its format."""

from pathlib import Path

import bpy

from ...solvers.atomic_write import replacing
from ..bake.record import is_bake
from ..read.rig.cues import is_for
from .formats.blender_io import call, quietly, reading
from .formats.bvh import import_bvh, write_bvh
from .formats.exporting import listed
from .formats.fbx import import_fbx
from .formats.gltf import import_gltf
from .formats.source import SourceFile
from .formats.writing import Shot, convert, rewrite

_DEFAULT_FPS = 30
_GLTF = {".glb", ".gltf"}


def empty_scene() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_clip(path: Path, fps: int | None, up: str | None = None) -> SourceFile:
    """Replace everything in Blender with the file. A .blend's own scripts are not run."""
    suffix = path.suffix.lower()
    with reading(path):
        if suffix == ".blend":
            call(bpy.ops.wm.open_mainfile, path, use_scripts=False)
            return SourceFile(path)
        empty_scene()
        bpy.context.scene.render.fps = fps or _DEFAULT_FPS
        if suffix == ".bvh":
            return import_bvh(path, fps, up)
        return import_fbx(path) if suffix == ".fbx" else import_gltf(path)


def write_shot(path: Path, shot: Shot, source: SourceFile) -> list[str]:
    """So that `path` is either complete or as it was. Returns a sentence for each thing that it does not hold."""
    suffix, given = path.suffix.lower(), source.path.suffix.lower()
    with quietly(f"Cannot write '{path}'", "check the folder's space and permissions"), replacing(path) as partial:
        if suffix == ".blend":
            call(bpy.ops.wm.save_as_mainfile, partial, copy=True)
            return []
        if suffix == ".bvh":
            notes = write_bvh(partial, shot.rigs[0], shot.frames, source, shot.metres_per_unit)
            return notes + _not_in_a_bvh(shot, source)
        is_same_format = source.document is not None and (suffix == given or {suffix, given} == _GLTF)
        return (rewrite if is_same_format else convert)(partial, shot, source)


def _not_in_a_bvh(shot: Shot, source: SourceFile) -> list[str]:
    if source.bvh:
        return []
    rig = shot.rigs[0]
    things = [thing.name for thing in bpy.context.scene.objects if thing != rig and thing.visible_get()]
    lost = [f"the objects {listed(things)}"] * bool(things)
    lost += ["the other clips"] * (sum(is_for(rig, action) for action in bpy.data.actions if not is_bake(action)) > 1)
    return [f"A BVH holds one skeleton and one clip, so it lacks {' and '.join(lost)}."] if lost else []
