"""Writing an action's curves in bulk, on both of Blender's action APIs."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ....solvers.job import Array
from ...animation.bone_graph import bones_in
from ...animation.curves import key_points, slot_curves

# A keyframe's enums, by the numbers that foreach_set takes.
CONSTANT, LINEAR, BEZIER = 0, 1, 2
_FREE, _ALIGNED, _AUTO_CLAMPED = 0, 3, 4
_POINTS = ("co", "handle_left", "handle_right")
_ENUMS = ("interpolation", "handle_left_type", "handle_right_type", "easing", "type")
_EASE = ("back", "amplitude", "period")


@dataclass(frozen=True)
class Keys:
    """The keyframes of one curve: each of their properties as an array with a row for each."""

    columns: dict[str, Array]

    @property
    def frames(self) -> Array:
        return self.columns["co"][:, 0]

    def __getitem__(self, rows: Any) -> "Keys":
        return Keys({name: column[rows] for name, column in self.columns.items()})

    def stretched(self, factor: float) -> "Keys":
        """In time, about frame 0."""
        points = {name: self.columns[name] * (factor, 1.0) for name in _POINTS}
        return Keys(self.columns | points) if factor != 1 else self

    def __add__(self, later: "Keys") -> "Keys":
        """A property that only one side has is zero on the other."""
        before = {name: np.zeros(len(self.frames), like.dtype) for name, like in later.columns.items()} | self.columns
        after = {name: np.zeros(len(later.frames), like.dtype) for name, like in self.columns.items()} | later.columns
        return Keys({name: np.concatenate([before[name], after[name]]) for name in after})


def plain_keys(frames: Array, values: Array, interpolation: Array | int = LINEAR) -> Keys:
    points, kinds = np.column_stack([frames, values]), np.broadcast_to(interpolation, len(frames))
    if np.ptp(values) == 0 and len(points) > 2:
        points, kinds = points[[0, -1]], kinds[[0, -1]]
    automatic = np.full(len(points), _AUTO_CLAMPED)
    enums = dict(zip(_ENUMS, (kinds, automatic, automatic), strict=False))
    return Keys({**dict.fromkeys(_POINTS, points), **enums})


def smooth_keys(frames: Array, values: Array, slopes: Array) -> Keys:
    """The cubic through `values` that has those `slopes`."""
    points, gaps = np.column_stack([frames, values]), np.diff(frames) / 3
    direction = np.column_stack([np.ones(len(frames)), slopes])
    left, right = np.concatenate([gaps[:1], gaps])[:, None], np.concatenate([gaps, gaps[-1:]])[:, None]
    aligned = np.full(len(points), _ALIGNED)
    handles = points - direction * left, points + direction * right
    columns = (points, *handles, np.full(len(points), BEZIER), aligned, aligned)
    return Keys(dict(zip((*_POINTS, *_ENUMS), columns, strict=False)))


def read_keys(curve: bpy.types.FCurve) -> Keys:
    columns = {name: key_points(curve, name) for name in _POINTS}
    for name in (*_ENUMS, *_EASE):
        columns[name] = np.empty(len(curve.keyframe_points), np.int32 if name in _ENUMS else np.float32)
        curve.keyframe_points.foreach_get(name, columns[name])
    return Keys(columns)


def with_free_handles(keys: Keys, rows: slice) -> Keys:
    """So that those keys keep their shape among new neighbours."""
    columns = {name: column.copy() for name, column in keys.columns.items()}
    columns["handle_left_type"][rows] = columns["handle_right_type"][rows] = _FREE
    return Keys(columns)


class ActionWriter:
    """A new action for one object: empty, or a copy of the curves that the object plays now."""

    def __init__(self, thing: bpy.types.Object, copy_active: bool) -> None:
        animation = thing.animation_data
        self.action = animation.action.copy() if copy_active else bpy.data.actions.new("Surefoot")
        self.action.use_fake_user = False
        for name in list(self.action.keys()):
            del self.action[name]
        if hasattr(self.action, "slots"):
            own = animation.action_slot.identifier if copy_active and animation.action_slot else None
            for slot in [slot for slot in self.action.slots if slot.identifier != own]:
                self.action.slots.remove(slot)
            slot = self.action.slots[0] if own else self.action.slots.new("OBJECT", thing.name)
            layer = self.action.layers[0] if self.action.layers else self.action.layers.new("Layer")
            strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
            self._holder = strip.channelbag(slot, ensure=True)
            curves = slot_curves(self.action, slot)
        else:
            self.action.id_root = "OBJECT"
            self._holder, curves = self.action, self.action.fcurves
        self._curves = {(curve.data_path, curve.array_index): curve for curve in curves}

    def write(self, path: str, index: int, keys: Keys, cyclic: bool = False) -> None:
        """Replaces that curve. A cyclic one repeats, each time from where it ended."""
        curve = self._curves.get((path, index)) or self._new_curve(path, index)
        if curve.group and curve.group.mute:
            for other in curve.group.channels:
                other.mute = True
            curve.group.mute = False
        curve.mute, curve.extrapolation = False, "CONSTANT"
        for modifier in list(curve.modifiers):
            curve.modifiers.remove(modifier)
        if len(curve.sampled_points):
            curve.convert_to_keyframes(0, 1)
        curve.keyframe_points.clear()
        curve.keyframe_points.add(len(keys.frames))
        for name, column in keys.columns.items():
            curve.keyframe_points.foreach_set(name, column.astype(np.int32 if name in _ENUMS else np.float32).ravel())
        if cyclic:
            repeat, is_stepped = curve.modifiers.new("CYCLES"), keys.columns["interpolation"][0] == CONSTANT
            repeat.mode_before = repeat.mode_after = "REPEAT" if is_stepped else "REPEAT_OFFSET"
        curve.update()

    def _new_curve(self, path: str, index: int) -> bpy.types.FCurve:
        curve = self._curves[path, index] = self._holder.fcurves.new(path, index=index)
        name = next(iter(bones_in(path)), "Object Transforms" if path.isidentifier() else None)
        if name is not None:
            curve.group = self._holder.groups.get(name) or self._holder.groups.new(name)
        return curve
