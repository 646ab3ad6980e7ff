"""Helpers for declaring properties, and the names and numbers of body parts in enums."""

from functools import partial
from typing import Any

import bpy

# Blender's own dictionary would translate a word here and there, often in another sense: Revert as Undo, in German.
TRANSLATION_CONTEXT = "Surefoot"

PART_NUMBERS = {
    **{"pelvis": 0, "spine": 1, "chest": 2, "head": 3},
    **{"upper_arm.L": 4, "forearm.L": 5, "hand.L": 6, "thigh.L": 7, "shin.L": 8, "foot.L": 9, "toe.L": 10},
    **{"upper_arm.R": 11, "forearm.R": 12, "hand.R": 13, "thigh.R": 14, "shin.R": 15, "foot.R": 16, "toe.R": 17},
}


def part_identifier(part: str) -> str:
    """'upper_arm.L' -> 'UPPER_ARM_L', as an enum names it."""
    return part.upper().replace(".", "_")


def part_label(part: str) -> str:
    """'upper_arm.L' -> 'Upper Arm L'."""
    return part.replace("_", " ").replace(".", " ").title()


def _declare(kind: Any, name: str, description: str, **details: Any) -> Any:
    """A property that cannot be keyed, and that can be changed on a library override."""
    details.setdefault("override", {"LIBRARY_OVERRIDABLE"})
    if bpy.app.version < (4, 5) and not bpy.app.binary_path:
        # Callbacks only serve the interface, and the bpy 4.2 module crashes at exit if a property ever had one.
        details = {key: value for key, value in details.items() if not callable(value) or key == "type"}
    return kind(name=name, description=description, options=set(), translation_context=TRANSLATION_CONTEXT, **details)


flag = partial(_declare, bpy.props.BoolProperty)
integer = partial(_declare, bpy.props.IntProperty)
number = partial(_declare, bpy.props.FloatProperty)
text = partial(_declare, bpy.props.StringProperty)
choice = partial(_declare, bpy.props.EnumProperty)
pointer = partial(_declare, bpy.props.PointerProperty)
rows = partial(_declare, bpy.props.CollectionProperty, override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"})
