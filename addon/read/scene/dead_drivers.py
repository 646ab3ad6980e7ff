"""Drivers that Blender refuses to run."""

from collections.abc import Iterable

import bpy

from ....solvers.messages import Message, message
from ...animation.curves import movers
from .changes import instanced_by, modifier_inputs


def dead_drivers(things: Iterable[bpy.types.Object]) -> list[Message]:
    """A warning if scripts are off, and a Python driver would have moved or shaped one of `things`."""
    if not bpy.app.autoexec_fail:
        return []
    seen: set[bpy.types.ID] = set()
    names = sorted(thing.name for thing in sorted(things, key=lambda thing: thing.name) if _is_affected(thing, seen))
    if len(names) > 1:
        return [message("drivers_dead_on_many", names[0], others=len(names) - 1)]
    return [message("drivers_dead", name) for name in names]


def _is_affected(thing: bpy.types.Object, sound: set[bpy.types.ID]) -> bool:
    """`sound` has the data-blocks that are known to depend on no dead driver, and is added to."""
    found, waiting = {thing}, [thing]
    while waiting:
        block = waiting.pop()
        drivers = getattr(getattr(block, "animation_data", None), "drivers", ())
        if any(_is_dead(curve) for curve in drivers):
            return True
        near = [getattr(block, "shape_keys", None)]
        if isinstance(block, bpy.types.Object):
            near += [block.data, *movers(block, animated=False), *instanced_by(block)]
            near += [each for modifier in block.modifiers for each in modifier_inputs(modifier)]
        fresh = {each for each in near if each is not None and each not in found and each not in sound}
        found |= fresh
        waiting += fresh
    sound |= found
    return False


def _is_dead(curve: bpy.types.FCurve) -> bool:
    driver = curve.driver
    return not curve.mute and driver.type == "SCRIPTED" and not driver.is_simple_expression and not driver.is_valid
