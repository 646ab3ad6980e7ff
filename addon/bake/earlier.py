"""What a new bake's report says of the one before it."""

import bpy

from ...solvers.messages import Message, message
from ..read.rig_animation import active_action
from . import state
from .ownership import is_untouched
from .record import has_lost_source


def earlier_work(thing: bpy.types.Object) -> list[Message]:
    """Call it before the new bake is adopted."""
    baked = state.bake_of(thing)
    if baked is None:
        return []
    if state.is_built_on(thing, baked):
        reason = "has lost its source action" if has_lost_source(baked) else "is part of an edit in the NLA"
        return [message("bake_is_source", thing.name, action=baked.name, reason=reason)]
    is_replaced = active_action(thing) in (baked, None) and baked.library is None
    return [message("bake_kept", thing.name, action=baked.name)] if is_replaced and not is_untouched(baked) else []
