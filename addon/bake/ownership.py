"""Which actions Surefoot may delete: only a bake that is exactly as it made it. All others are the animator's."""

import hashlib
import itertools
from collections.abc import Iterator
from typing import Any

import bpy

from ..read.rig_animation import action_curves
from .keys import read_keys
from .record import RECORD

_CURVE_SETTINGS = ("data_path", "array_index", "mute", "extrapolation", "auto_smoothing")
_INTERFACE = {"active", "show_expanded", "is_valid"}
_LONGEST_STEM = 48  # [bytes] of the 63 that a name can have


def _settings(struct: Any) -> list[object]:
    values: list[object] = []
    for setting in struct.bl_rna.properties:
        value = getattr(struct, setting.identifier)
        if setting.type == "COLLECTION":
            values.append([_settings(item) for item in value])
        elif setting.type != "POINTER" and setting.identifier not in _INTERFACE:
            values.append(value[:] if getattr(setting, "is_array", False) else value)
    return values


def _contents(action: bpy.types.Action) -> Iterator[object]:
    yield action.use_frame_range, action.use_cyclic, action.frame_start, action.frame_end
    yield [(marker.name, marker.frame) for marker in action.pose_markers]
    yield [name for name in action.keys() if not name.startswith("surefoot_")]  # noqa: SIM118
    yield len(getattr(action, "slots", [None]))
    for curve in action_curves(action):
        yield [getattr(curve, name) for name in _CURVE_SETTINGS], curve.group and curve.group.mute
        yield [_settings(modifier) for modifier in curve.modifiers]
        yield from (column.tobytes() for column in read_keys(curve).columns.values())


def _fingerprint(action: bpy.types.Action) -> str:
    """Of all that can be edited in it, but for what is selected, shown or locked."""
    summed = hashlib.sha256()
    for item in _contents(action):
        summed.update(item if isinstance(item, bytes) else ascii(item).encode())
    return summed.hexdigest()


def seal(baked: bpy.types.Action) -> None:
    """Notes what a finished bake holds."""
    baked[RECORD]["fingerprint"] = _fingerprint(baked)


def name_bake(baked: bpy.types.Action, thing: bpy.types.Object) -> None:
    """After its source, or else its object. Blender 4.2 might settle a clash by renaming the other action."""
    stem = (baked[RECORD].get("action") or thing).name.encode()[:_LONGEST_STEM].decode(errors="ignore")
    names = (f"{stem}.Surefoot{f'.{count:03}' if count else ''}" for count in itertools.count())
    baked.name = next(name for name in names if bpy.data.actions.get((name, None), baked) == baked)
    baked[RECORD]["name"] = baked.name


def is_untouched(action: bpy.types.Action) -> bool:
    """A duplicate has another name. A bake from before there were fingerprints may have been edited."""
    record = action.get(RECORD)
    if not hasattr(record, "get") or action.asset_data is not None:
        return False
    return bool(record.get("name") == action.name and record.get("fingerprint") == _fingerprint(action))


def protect(action: bpy.types.Action | None) -> None:
    """Saving the file drops an action that nothing uses."""
    if action is not None and action.library is None and action.users == 0:
        action.use_fake_user = True


def let_go(action: bpy.types.Action) -> None:
    """For an action that an object has stopped using: deleted if it is an untouched bake that nothing else uses."""
    if action.library is None and action.users == 0 and is_untouched(action):
        delete(action)
    else:
        protect(action)


def delete(baked: bpy.types.Action) -> None:
    """Its source loses the fake user that the bake gave it, unless nothing else would keep it."""
    source, was_shielded = baked[RECORD].get("action"), baked[RECORD].get("shielded")
    bpy.data.actions.remove(baked)
    if isinstance(source, bpy.types.Action):
        if was_shielded:
            source.use_fake_user = False
        protect(source)
