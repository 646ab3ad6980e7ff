"""Blender's side. The command line loads this package before it knows that bpy is there."""


def register() -> None:
    from . import operators, settings, ui

    for module in (settings, operators, ui):
        module.register()


def unregister() -> None:
    from . import operators, settings, ui

    for module in (ui, operators, settings):
        module.unregister()
