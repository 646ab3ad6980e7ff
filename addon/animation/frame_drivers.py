"""Drivers that read the animator's scene, which a private scene must answer for as it is stepped."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy

from .curves import action_curves

_DRIVEN = ("objects", "armatures", "curves", "lattices", "meshes", "node_groups", "scenes", "shape_keys", "textures")
_FRAME_PROPERTIES = ("frame_current", "frame_float", "frame_subframe")


def _targets(driver: bpy.types.Driver, kind: str) -> Iterator[bpy.types.DriverTarget]:
    return (variable.targets[0] for variable in driver.variables if variable.type == kind)


def all_drivers() -> list[bpy.types.Driver]:
    """Of everything in the file that can move a rig or a mesh."""
    animations = (block.animation_data for name in _DRIVEN for block in getattr(bpy.data, name))
    return [curve.driver for animation in animations if animation for curve in animation.drivers if not curve.mute]


def reads_frame_in_python(driver: bpy.types.Driver) -> bool:
    """Such as by `bpy.context.scene.frame_current`, for which no other scene can stand in."""
    return driver.type == "SCRIPTED" and any(f".{name}" in driver.expression for name in _FRAME_PROPERTIES)


def _reads_active_scene(driver: bpy.types.Driver) -> bool:
    return any(target.context_property == "ACTIVE_SCENE" for target in _targets(driver, "CONTEXT_PROP"))


@contextmanager
def standing_in(like: bpy.types.Scene, private: bpy.types.Scene, drivers: list[bpy.types.Driver]) -> Iterator[None]:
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
        targets += reading_animation(curve.driver for curve in getattr(private.animation_data, "drivers", ()))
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
