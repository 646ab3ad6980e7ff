"""Stepping objects through frames, away from the animator's scene."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from . import frame_drivers

_followed: dict[int, bpy.types.Scene] = {}  # by a private scene's `session_uid`: the scene that is stepped with it


@contextmanager
def private_scene(like: bpy.types.Scene, *things: bpy.types.Object) -> Iterator[bpy.types.Scene]:
    """A scene with only `things` in it.

    Stepping it evaluates what they depend on and nothing else: for a rig, no skin, cloth or scenery. Nothing is
    written back to them, and the animator's frame stays where it is. It has no rigid body world, so bodies are
    where their keys put them.
    """
    drivers, now = frame_drivers.all_drivers(), (like.frame_current, like.frame_subframe)
    scene = bpy.data.scenes.new(".Surefoot")
    try:
        if any(map(frame_drivers.reads_frame_in_python, drivers)):
            _followed[scene.session_uid] = like
        for name in ("fps", "fps_base", "frame_map_old", "frame_map_new"):
            setattr(scene.render, name, getattr(like.render, name))
        for thing in things:
            scene.collection.objects.link(thing)
        with frame_drivers.standing_in(like, scene, drivers):
            yield scene
    finally:
        if _followed.pop(scene.session_uid, None):
            _show_frame(like, *now)
        bpy.data.scenes.remove(scene)


def _show_frame(scene: bpy.types.Scene, frame: int, subframe: float) -> None:
    """For drivers to read. Unlike `frame_set`, it evaluates nothing."""
    scene.frame_current, scene.frame_subframe = frame, subframe
    scene.update_tag()


def depsgraph_on(scene: bpy.types.Scene, frame: float) -> bpy.types.Depsgraph:
    whole = math.floor(frame + 1e-6)
    subframe = max(frame - whole, 0.0)
    if like := _followed.get(scene.session_uid):
        _show_frame(like, whole, subframe)
    scene.frame_set(whole, subframe=subframe)
    return scene.view_layers[0].depsgraph


def evaluated_on(scene: bpy.types.Scene, thing: bpy.types.Object, frame: float) -> bpy.types.Object:
    return thing.evaluated_get(depsgraph_on(scene, frame))
