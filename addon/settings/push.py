"""`arrow.surefoot_push`, on a push's arrow."""

import math
from typing import Any

import bpy

from .declare import PART_NUMBERS, choice, flag, number, part_identifier, part_label

PUSH_PARTS = {part_identifier(part): part for part in PART_NUMBERS}
NEAREST_PART = "NEAREST"
_PART_ITEMS = [
    *((key, part_label(part), "Push at this part", PART_NUMBERS[part]) for key, part in PUSH_PARTS.items()),
    (NEAREST_PART, "Nearest", "The part nearest to the arrow's tail, in the source animation", 100),
]

PUSH_PART = choice("Part", "The body part that is pushed", items=_PART_ITEMS, default="CHEST")
PUSH_DURATION = number("Duration (s)", "How long the push lasts", default=0.2, min=0.001, soft_max=2)


def _resize_arrow(push: Any, _context: bpy.types.Context) -> None:
    """An arrow is scaled to its character's height; 400 N shows as half of that."""
    push.id_data.empty_display_size = min(max(math.sqrt(push.strength) / 40, 0.1), 1.5)


class SurefootPush(bpy.types.PropertyGroup):
    """A push acts on the arrow's parent, in the direction in which the arrow points."""

    is_push: flag("Is a Push", "This object is a push's arrow")
    enabled: flag("Enabled", "Include this push in the simulation", default=True)
    frame: number("Frame", "The frame on which the push begins", step=100, precision=0)
    duration: PUSH_DURATION
    strength: number(
        "Force (N)",
        "How hard the push is: 100 is a nudge and 300 a hard shove",
        min=0,
        soft_max=2000,
        step=1000,
        precision=0,
        update=_resize_arrow,
    )
    part: PUSH_PART
