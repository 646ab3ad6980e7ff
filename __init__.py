"""Surefoot bakes physically valid character motion in Blender.

Blender is imported only on registering, so that `surefoot.solvers` works without it.
"""


def register() -> None:
    from . import addon

    addon.register()


def unregister() -> None:
    from . import addon

    addon.unregister()
