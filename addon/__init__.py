"""Blender's side. The command line loads this package before it knows that bpy is there."""


def register() -> None:
    from . import operators, settings, ui
    from .bake import state
    from .cli import blender_command

    for module in (settings, state, operators, ui, blender_command):
        module.register()


def unregister() -> None:
    from . import operators, settings, ui
    from .bake import state
    from .cli import blender_command

    for module in (blender_command, ui, operators, state, settings):
        module.unregister()
