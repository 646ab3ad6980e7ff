"""Finds and mutes a bake that was pushed down to an NLA strip."""

from typing import Any

import bpy
import numpy as np

from ..animation.curves import active_action, unmuted_strips, with_children
from .record import record_field

_SAME_FRAME = 1e-3


def is_nla_held_off(thing: bpy.types.Object, baked: bpy.types.Action) -> bool:
    """Whether the NLA is off only for the sake of a bake that is no longer the active action."""
    animation = thing.animation_data
    return bool(animation and not animation.use_nla and record_field(baked, "nla_off") and animation.action != baked)


def _strips(thing: bpy.types.Object, baked: bpy.types.Action) -> list[bpy.types.NlaStrip]:
    animation = thing.animation_data
    return unmuted_strips(animation) if animation and (animation.use_nla or is_nla_held_off(thing, baked)) else []


def strips_of(thing: bpy.types.Object, baked: bpy.types.Action) -> list[bpy.types.NlaStrip]:
    """Those that play it, inside meta strips too."""
    return [strip for strip in with_children(_strips(thing, baked)) if strip.action == baked and not strip.mute]


def is_in_an_edit(thing: bpy.types.Object, baked: bpy.types.Action) -> bool:
    """Whether it plays otherwise than as it was pushed down: under or beside something else, or on a changed strip."""
    own, strips = strips_of(thing, baked), _strips(thing, baked)
    if not own:
        return False
    is_alone = own == strips[-1:] and any(track.strips[:] == own for track in thing.animation_data.nla_tracks)
    return active_action(thing) is not None or not is_alone or _is_changed(own[0])


def _is_changed(strip: bpy.types.NlaStrip) -> bool:
    spans = (strip.frame_start, strip.frame_end), (strip.action_frame_start, strip.action_frame_end)
    gap = np.abs(np.subtract(spans, strip.action.frame_range)).max()
    is_blended = strip.blend_in or strip.blend_out or strip.use_animated_influence or strip.blend_type != "REPLACE"
    is_retimed = gap > _SAME_FRAME or strip.use_reverse or strip.use_animated_time
    return bool(is_blended or is_retimed or strip.modifiers)


def mute(thing: bpy.types.Object, baked: bpy.types.Action) -> list[tuple[Any, str, bool]]:
    """Stops it playing in the NLA. Returns the tracks and strips switched, each with the property and its value."""
    own = strips_of(thing, baked)
    tracks = [track for track in thing.animation_data.nla_tracks if not track.mute] if own else []
    # A muted strip still resets its channels; a muted track does not. A starred track plays even when muted.
    whole = [track for track in tracks if track.strips and all(strip in own for strip in track.strips)]
    players = whole + [strip for strip in own if not any(strip in track.strips[:] for track in whole)]
    switches = [(track, "is_solo", True) for track in whole if track.is_solo]
    switches += [(player, "mute", False) for player in players]
    for player, name, value in switches:
        setattr(player, name, not value)
    return switches
