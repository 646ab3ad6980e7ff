"""Playing a clip: the rig's action, with all else that was animated for it, such as shape keys and props.

From Blender 4.4 those are other slots of the action. Earlier, and from an FBX, they are actions of their own, which
the glTF importer stashes on NLA tracks of one name, and the FBX importer calls "Owner|Take".
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import bpy

from ..animation.curves import active_action, curves_of, slot_curves
from ..animation.samples import TRANSFORM_WIDTHS, channel_value, rest_value
from ..bake.ownership import protect
from ..bake.revert import is_baked
from ..bake.snapshot import assign, set_channel
from ..read.rig.cues import is_for, slot_for
from ..read.rig.skin import character_objects

_OWNERS = ("objects", "shape_keys", "meshes", "curves", "armatures", "cameras", "lights", "materials", "node_groups")


class ClipPart(NamedTuple):
    """What one data-block plays in a clip."""

    owner: bpy.types.ID
    action: bpy.types.Action
    slot: Any  # None before Blender 4.4


def animated_blocks() -> Iterator[bpy.types.ID]:
    """Every data-block that a clip may have a part for."""
    for kind in _OWNERS:
        yield from getattr(bpy.data, kind)
    yield from (material.node_tree for material in bpy.data.materials if material.node_tree)


def playing_part(owner: bpy.types.ID) -> ClipPart | None:
    action = active_action(owner)
    return action and ClipPart(owner, action, getattr(owner.animation_data, "action_slot", None))


def stashed_parts(owner: bpy.types.ID) -> Iterator[tuple[str, ClipPart]]:
    """Those on its muted NLA tracks, each with the track's name."""
    for track in owner.animation_data.nla_tracks if owner.animation_data else ():
        if track.mute and len(track.strips) == 1 and (strip := track.strips[0]).action:
            yield track.name, ClipPart(owner, strip.action, getattr(strip, "action_slot", None))


def play_clip(rig: bpy.types.Object, action: bpy.types.Action) -> None:
    """Stops what belonged to the rig's last clip. Raises SurefootError, having changed nothing, if no bone is keyed."""
    parts, previous = parts_of(rig, action), active_action(rig)
    if previous is not None and is_for(rig, previous):
        own, owners = _character(rig), {part.owner for part in parts}
        for part in parts_of(rig, previous):
            # Scenery or a second character that only shares the action plays on.
            is_imported = part.action != previous or any(part == stashed for _, stashed in stashed_parts(part.owner))
            belongs = is_imported or part.owner in own
            if belongs and part.owner not in owners and part == playing_part(part.owner):
                play(part.owner, None)
    for part in parts:
        play(part.owner, part)


def play(owner: bpy.types.ID, part: ClipPart | None) -> None:
    """The action that this displaces is kept, and the bones and shape keys that only it keyed go to rest."""
    previous, paths = active_action(owner), {curve.data_path for curve in curves_of(owner.animation_data)}
    assign(owner, part and part.action, part.slot.identifier if part and part.slot else None)
    protect(previous)
    _rest(owner, paths - {curve.data_path for curve in curves_of(owner.animation_data)})
    owner.update_tag(**({"refresh": {"OBJECT", "DATA", "TIME"}} if isinstance(owner, bpy.types.Object) else {}))


def _rest(owner: bpy.types.ID, paths: Iterable[str]) -> None:
    """Blender would leave them as they happened to be on the current frame."""
    for path in paths:
        holder, _, name = path.rpartition(".")
        if holder.startswith("key_blocks[") and name == "value":
            set_channel(owner, path, [0.0])
        elif holder.startswith("pose.bones[") and ".constraints[" not in holder and name in TRANSFORM_WIDTHS:
            set_channel(owner, path, rest_value(name))


def parts_of(rig: bpy.types.Object, action: bpy.types.Action) -> list[ClipPart]:
    """The rig's own part first. Raises SurefootError if the action keys none of its bones."""
    first, own = ClipPart(rig, action, slot_for(rig, action)), _character(rig)
    others = [block for block in animated_blocks() if block != rig and _can_switch(block)]
    in_slots = list(_in_other_slots(first, others, own))
    found = {part.owner: part for part in (*_of_the_same_take(first, others), *in_slots)}
    # The face of another character that is not in this clip goes with that character.
    absent = [thing for thing in bpy.data.objects if thing.pose and thing not in own and thing not in found]
    foreign = {block for thing in absent for block in _character(thing)} - own if found else set()
    return [first, *(part for owner, part in found.items() if owner not in foreign)]


def _can_switch(block: bpy.types.ID) -> bool:
    if block.library is not None or (block.animation_data and block.animation_data.use_tweak_mode):
        return False
    return not (isinstance(block, bpy.types.Object) and is_baked(block))


def _character(rig: bpy.types.Object) -> set[bpy.types.ID]:
    things = {rig, *character_objects(rig)}
    return things | {keys for thing in things if (keys := getattr(thing.data, "shape_keys", None))}


def _in_other_slots(first: ClipPart, others: list[bpy.types.ID], own: set[bpy.types.ID]) -> Iterator[ClipPart]:
    """A slot goes to those that play or have stashed it, else to its namesake or the one whose shapes it keys."""
    slots = [slot for slot in getattr(first.action, "slots", ()) if slot != first.slot]
    names = {block: _names(block) for block in others} if slots else {}
    for slot in slots:
        users = set(slot.users())
        fitting = [block for block in others if block.id_type == slot.target_id_type]
        named = [block for block in fitting if slot.name_display in names[block]]
        paths = [curve.data_path for curve in slot_curves(first.action, slot)] if slot.target_id_type == "KEY" else []
        shaped = [block for block in fitting if block in own and any(channel_value(block, path) for path in paths)]
        candidates = (
            [block for block in fitting if block in users and block in own],
            [block for block in fitting if block in users],
            [block for block in named if block in own],
            named if len(named) == 1 else [block for block in named if block.name == slot.name_display],
            shaped if len(shaped) == 1 else [],
        )
        for owner in next(filter(None, candidates), []):
            yield ClipPart(owner, first.action, slot)


def _names(block: bpy.types.ID) -> set[str]:
    """By which a slot may know it: its own, its last slot's, and for shape keys their object's."""
    names = {block.name, block.animation_data.last_slot_identifier[2:] if block.animation_data else ""}
    if isinstance(block, bpy.types.Key):
        names |= {thing.name for thing in bpy.data.objects if thing.data == block.user}
    return names


def part_in(action: bpy.types.Action, owner: bpy.types.ID) -> ClipPart | None:
    """For an action of one slot. None if it is for another kind of data-block, such as an object's camera."""
    slot = next(iter(getattr(action, "slots", ())), None)
    fits = any(channel_value(owner, curve.data_path) for curve in slot_curves(action, slot))
    return ClipPart(owner, action, slot) if fits and (slot is None or slot.target_id_type == owner.id_type) else None


def _of_the_same_take(first: ClipPart, others: list[bpy.types.ID]) -> Iterator[ClipPart]:
    tracks = {name for name, part in stashed_parts(first.owner) if part.action == first.action}
    prefix = f"{first.owner.name}|"
    take = first.action.name.removeprefix(prefix) if first.action.name.startswith(prefix) else None
    for block in others:
        action = bpy.data.actions.get(f"{block.name}|{take}") if take else None
        if action and action != first.action and (own := part_in(action, block)):
            yield own
        for name, part in stashed_parts(block):
            # Blender's own names for tracks tell nothing, but the importer starts the action's name with the track's.
            if name in tracks and part.action != first.action and part.action.name.startswith(name):
                yield part
