"""Stepping objects through frames, away from the animator's scene, and answering the drivers that read that scene."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy

from .curves import action_curves, drivers_of

_followed: dict[int, bpy.types.Scene] = {}  # by a private scene's `session_uid`: the scene that is stepped with it
_DRIVEN = ("objects", "armatures", "curves", "lattices", "meshes", "node_groups", "scenes", "shape_keys", "textures")
_FRAME_PROPERTIES = ("frame_current", "frame_float", "frame_subframe")


@contextmanager
def private_scene(like: bpy.types.Scene, *things: bpy.types.Object) -> Iterator[bpy.types.Scene]:
    """A scene with only `things` in it.

    Stepping it evaluates what they depend on and nothing else: for a rig, no skin, cloth or scenery. Nothing is
    written back to them, and the animator's frame stays where it is. It has no rigid body world, so bodies are
    where their keys put them.
    """
    drivers, now = _all_drivers(), (like.frame_current, like.frame_subframe)
    scene = bpy.data.scenes.new(".Surefoot")
    try:
        if any(map(_reads_frame_in_python, drivers)):
            _followed[scene.session_uid] = like
        for name in ("fps", "fps_base", "frame_map_old", "frame_map_new"):
            setattr(scene.render, name, getattr(like.render, name))
        for thing in things:
            scene.collection.objects.link(thing)
        with _standing_in(like, scene, drivers):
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


def _targets(driver: bpy.types.Driver, kind: str) -> Iterator[bpy.types.DriverTarget]:
    return (variable.targets[0] for variable in driver.variables if variable.type == kind)


def _all_drivers() -> list[bpy.types.Driver]:
    """Of everything in the file that can move a rig or a mesh."""
    blocks = (block for name in _DRIVEN for block in getattr(bpy.data, name))
    return [curve.driver for block in blocks for curve in drivers_of(block) if not curve.mute]


def _reads_frame_in_python(driver: bpy.types.Driver) -> bool:
    """Such as by `bpy.context.scene.frame_current`, for which no other scene can stand in."""
    return driver.type == "SCRIPTED" and any(f".{name}" in driver.expression for name in _FRAME_PROPERTIES)


def _reads_active_scene(driver: bpy.types.Driver) -> bool:
    return any(target.context_property == "ACTIVE_SCENE" for target in _targets(driver, "CONTEXT_PROP"))


@contextmanager
def _standing_in(like: bpy.types.Scene, private: bpy.types.Scene, drivers: list[bpy.types.Driver]) -> Iterator[None]:
    """Inside, `private` answers the drivers that read the active scene, or the frame or a keyed property of `like`.

    Blender evaluates the animation of no other scene than the one that is stepped.
    """
    animation = like.animation_data
    curves = (*action_curves(animation.action), *animation.drivers) if animation else ()
    animated = (*_FRAME_PROPERTIES, *{curve.data_path for curve in curves})

    def reading_animation(drivers: Iterable[bpy.types.Driver]) -> list[bpy.types.DriverTarget]:
        targets = (target for driver in drivers for target in _targets(driver, "SINGLE_PROP"))
        return [target for target in targets if target.id == like and target.data_path.startswith(animated)]

    targets = reading_animation(drivers)
    if targets or any(map(_reads_active_scene, drivers)):
        _mirror(like, private)
        targets += reading_animation(curve.driver for curve in drivers_of(private))
    try:
        for target in targets:
            target.id = private
        yield
    finally:
        for target in targets:
            target.id = like


def _mirror(like: bpy.types.Scene, private: bpy.types.Scene) -> None:
    """Gives `private` what a driver may look for: the range, the camera, the custom properties and their animation."""
    private.frame_end, private.frame_start, private.camera = like.frame_end, like.frame_start, like.camera
    for name, value in like.items():
        private[name] = value
    if animation := like.animation_data:
        private.animation_data_create().action = animation.action
        if getattr(animation, "action_slot", None):
            private.animation_data.action_slot = animation.action_slot
        for curve in animation.drivers:
            private.animation_data.drivers.from_existing(src_driver=curve)
