"""Faithful, Natural and Loose: values for the settings that decide how closely the clip is followed."""

from typing import Any

import bpy
from bpy.props import EnumProperty

from ..session.selection import chosen_rigs
from .base import RigOperator

_SETTINGS = ("assist", "assist_strength", "stick_to_path", "balance", "reaction_delay")
# Name -> tooltip, and a value for each of those settings. Natural's are the defaults.
PRESETS = {
    "FAITHFUL": ("Keep to the clip and its path, with a strong assist where need be", ("AUTO", 2.0, True, 0.25, 0.1)),
    "NATURAL": ("Follow the clip and its path, with a moderate assist", ("AUTO", 1.0, True, 0.5, 0.2)),
    "LOOSE": ("Let the physics lead: no assist, and no return to the path", ("OFF", 1.0, False, 0.75, 0.3)),
}


def has_preset(rig: bpy.types.Object, preset: str) -> bool:
    values = (getattr(rig.surefoot, name) for name in _SETTINGS)
    return tuple(round(value, 4) if isinstance(value, float) else value for value in values) == PRESETS[preset][1]


class ApplyPreset(RigOperator, bpy.types.Operator):
    """Set how closely the selected characters follow their clips"""

    bl_idname = "surefoot.apply_preset"
    bl_label = "Apply Preset"

    preset: EnumProperty(
        name="Preset",
        description="How closely to follow the clip",
        items=[(name, name.title(), tooltip) for name, (tooltip, _) in PRESETS.items()],
        default="NATURAL",
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return PRESETS[properties.preset][0]

    def perform(self, context: bpy.types.Context) -> None:
        for rig in chosen_rigs(context):
            for name, value in zip(_SETTINGS, PRESETS[self.preset][1], strict=True):
                setattr(rig.surefoot, name, value)
