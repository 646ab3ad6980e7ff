"""Captures and restores all that a bake changes on an object: playback settings, pose and channel values."""

import dataclasses
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..animation.samples import TRANSFORM_WIDTHS, bone_path, channel_value, rotation_property

_PLAYBACK = ("use_nla", "action_influence", "action_blend_type", "action_extrapolation")


@dataclass(frozen=True)
class Snapshot:
    """How an object is animated, but for the action itself, and the values under its keys."""

    slot: str | None  # the action slot's identifier, where actions have slots
    playback: dict[str, Any] | None  # the animation data's settings, if there is any
    bones: list[str]
    pose: dict[str, list[float]]  # each transform property, flat over `bones`
    values: dict[str, list[float]]  # other channels, by data path

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Snapshot":
        """Raises ValueError or TypeError for a text that `restore` could not follow: anyone can edit a property."""
        snapshot = cls(**json.loads(text))
        if not (
            isinstance(snapshot.slot, str | None)
            and (snapshot.playback is None or _is_table(snapshot.playback, _is_playback))
            and _is_list(snapshot.bones, str)
            and len(set(snapshot.bones)) == len(snapshot.bones)
            and _is_table(snapshot.pose, lambda name, flat: _is_pose(name, flat, len(snapshot.bones)))
            and _is_table(snapshot.values, lambda _, numbers: _is_list(numbers, int, float))
        ):
            raise ValueError("not a snapshot")
        return snapshot

    def renamed(self, names: dict[str, str], paths: dict[str, str]) -> "Snapshot":
        values = {renamed_path(path, names, paths): value for path, value in self.values.items()}
        return dataclasses.replace(self, bones=[names.get(bone, bone) for bone in self.bones], values=values)


def _is_list(value: Any, *kinds: type) -> bool:
    return isinstance(value, list) and all(isinstance(item, kinds) for item in value)


def _is_table(value: Any, is_entry: Callable[[str, Any], bool]) -> bool:
    return isinstance(value, dict) and all(is_entry(*entry) for entry in value.items())


def _is_playback(name: str, value: Any) -> bool:
    if name not in _PLAYBACK:
        return False
    declared = bpy.types.AnimData.bl_rna.properties[name]
    if declared.type == "ENUM":
        return any(value == item.identifier for item in declared.enum_items)
    return type(value) is type(declared.default)


def _is_pose(name: str, flat: Any, bone_count: int) -> bool:
    return name in TRANSFORM_WIDTHS and _is_list(flat, int, float) and len(flat) == TRANSFORM_WIDTHS[name] * bone_count


def renamed_path(path: str, names: dict[str, str], paths: dict[str, str] | None = None) -> str:
    """With its bone's new name, and then as `paths` has it."""
    for old, new in names.items():
        if path.startswith(stem := bone_path(old)[:-1]):
            path = bone_path(new)[:-1] + path[len(stem) :]
            break
    return paths.get(path, path) if paths else path


def _pose_values(bones: Any, name: str) -> np.ndarray:
    values = np.empty((len(bones), TRANSFORM_WIDTHS[name]), np.float32)
    bones.foreach_get(name, values.reshape(-1))
    return values


def capture(thing: bpy.types.Object, paths: Iterable[str]) -> Snapshot:
    """The whole pose, and the channels `paths`."""
    animation = thing.animation_data
    slot = getattr(animation, "action_slot", None)
    bones = thing.pose.bones if thing.pose else ()
    posed = {bone_path(bone.name) + name for bone in bones for name in TRANSFORM_WIDTHS}
    return Snapshot(
        slot=slot.identifier if slot else None,
        playback={name: getattr(animation, name) for name in _PLAYBACK} if animation else None,
        bones=[bone.name for bone in bones],
        pose={name: _pose_values(bones, name).ravel().tolist() for name in TRANSFORM_WIDTHS if bones},
        values={path: value for path in paths if path not in posed and (value := channel_value(thing, path))},
    )


def set_channel(thing: bpy.types.Object, path: str, numbers: list[float]) -> None:
    if channel_value(thing, path) in (None, numbers) or not numbers:
        return
    custom = path.endswith('"]')
    owner_path, _, name = path[:-2].rpartition('["') if custom else path.rpartition(".")
    owner = thing.path_resolve(owner_path) if owner_path else thing
    old = thing.path_resolve(path)
    if isinstance(old, str):
        items = owner.bl_rna.properties[name].enum_items
        new: Any = next(item.identifier for item in items if item.value == numbers[0])
    elif isinstance(old, int | float):
        new = type(old)(numbers[0])
    else:
        old[:] = [type(each)(number) for each, number in zip(old, numbers, strict=False)]
        return
    if custom:
        owner[bpy.utils.unescape_identifier(name)] = new
    else:
        setattr(owner, name, new)


def assign(thing: bpy.types.Object, action: bpy.types.Action | None, slot: str | None) -> None:
    """Without its slot an action does not play. A slot that was renamed, or saved before slots, gives way."""
    animation = thing.animation_data_create()
    animation.action = action
    if action is not None and hasattr(action, "slots"):
        fallback = animation.action_slot or next(iter(animation.action_suitable_slots), None)
        animation.action_slot = action.slots.get(slot or "", fallback)


def _changed_mode(bone: bpy.types.PoseBone, keyed: set[str]) -> str:
    """The rotation mode in which the bone was keyed, if it has another now."""
    stem = bone_path(bone.name)
    modes = [mode for mode in ("QUATERNION", "XYZ", "AXIS_ANGLE") if stem + rotation_property(mode) in keyed]
    return modes[0] if modes and stem + rotation_property(bone.rotation_mode) not in keyed else ""


def restore(
    thing: bpy.types.Object, action: bpy.types.Action | None, snapshot: Snapshot, only: set[str] | None = None
) -> None:
    """With `only`, bones' transforms whose data paths are not in it stay as they are."""
    if action is not None or thing.animation_data:
        assign(thing, action, snapshot.slot)
    for name, value in (snapshot.playback or {}).items():
        setattr(thing.animation_data_create(), name, value)
    animation = thing.animation_data
    if snapshot.playback is None and animation and not (action or animation.drivers or animation.nla_tracks):
        thing.animation_data_clear()
    if thing.pose and snapshot.pose:
        bones, rows = thing.pose.bones, {name: row for row, name in enumerate(snapshot.bones)}
        known = {bone_path(bone.name): (at, rows[bone.name]) for at, bone in enumerate(bones) if bone.name in rows}
        modes = {bone: bone.rotation_mode for bone in bones if only and _changed_mode(bone, only)}
        for bone in modes:  # Blender converts the rotation on the way back.
            bone.rotation_mode = _changed_mode(bone, only or set())
        for name, flat in snapshot.pose.items():
            pairs = [pair for stem, pair in known.items() if only is None or stem + name in only]
            columns, stored = np.array(pairs, int).reshape(-1, 2).T
            values = _pose_values(bones, name)
            values[columns] = np.reshape(flat, (len(rows), -1))[stored]
            bones.foreach_set(name, values.reshape(-1))
        for bone, mode in modes.items():
            bone.rotation_mode = mode
    for path, numbers in snapshot.values.items():
        set_channel(thing, path, numbers)
    thing.update_tag(refresh={"OBJECT", "DATA", "TIME"})
