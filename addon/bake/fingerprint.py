"""A digest of all that can be edited in an action."""

import hashlib
from collections.abc import Iterator
from typing import Any

import bpy

from ..animation.curves import action_curves
from .keys.writer import read_keys

_CURVE_SETTINGS = ("array_index", "mute", "extrapolation", "auto_smoothing")
_INTERFACE = {"active", "show_expanded", "is_valid"}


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


def fingerprint(action: bpy.types.Action) -> str:
    """It leaves out what is selected, shown or locked, and the data paths, which Blender changes on a rename."""
    summed = hashlib.sha256()
    for item in _contents(action):
        summed.update(item if isinstance(item, bytes) else ascii(item).encode())
    return summed.hexdigest()
