"""Blender's side. The command line loads this package before it knows that bpy is there."""

from types import ModuleType


def _modules() -> tuple[ModuleType, ...]:
    from . import operators, settings, ui
    from .bake import revert
    from .cli import blender_command
    from .overlays import draw

    return settings, revert, operators, ui, draw, blender_command


def register() -> None:
    for module in _modules():
        module.register()


def unregister() -> None:
    for module in reversed(_modules()):
        module.unregister()
