"""`empty.surefoot_muscles`: the settings that can be keyed.

They are on an empty of their own, parented to the rig, because an object has one action. On the rig, their keys
would be in the source clip or in the bake, whichever was playing.
"""

from functools import partial
from typing import Any

import bpy
from bpy.props import FloatProperty

from ...solvers.job import REGIONS
from .declare import TRANSLATION_CONTEXT, flag, part_identifier, part_label

WHOLE_BODY = "BODY"
MUSCLE_REGIONS = {part_identifier(region): region for region in REGIONS}
QUALITIES = {
    "looseness": "Added to the character's Looseness: -1 keeps to the keys, and 1 overlaps and follows through",
    "stiffness": "How tightly the joints hold the clip's poses, as a multiple of the usual. Less is looser and lags",
    "strength": "The most that the joints can exert, as a multiple of the usual. Less is tired or injured",
}


_keyable = partial(FloatProperty, min=0, translation_context=TRANSLATION_CONTEXT, override={"LIBRARY_OVERRIDABLE"})


def channel_name(quality: str, region: str) -> str:
    """('strength', 'ARM_L') -> 'strength_arm_l'. The whole body's, on top of each region's, is 'strength'."""
    return quality if region == WHOLE_BODY else f"{quality}_{region.lower()}"


def tone_property() -> Any:
    description = "How firmly a ragdoll holds the clip's poses: 0 is limp"
    return _keyable(name="Tone", description=description, max=1, subtype="FACTOR")


def quality_property(quality: str, region: str = WHOLE_BODY) -> Any:
    name = quality.title() if region == WHOLE_BODY else f"{part_label(region)} {quality.title()}"
    if quality == "looseness":  # the whole range, from either end
        return _keyable(name=name, description=QUALITIES[quality], min=-2, soft_min=-1, soft_max=1, max=2)
    return _keyable(name=name, description=QUALITIES[quality], default=1, soft_max=2, max=10)


class SurefootMuscles(bpy.types.PropertyGroup):
    is_muscles: flag("Holds Muscles", "This object holds its parent's muscle settings")
    tone: tone_property()


SurefootMuscles.__annotations__.update(
    (channel_name(quality, region), quality_property(quality, region))
    for quality in QUALITIES
    for region in (WHOLE_BODY, *MUSCLE_REGIONS)
)
MUSCLE_CHANNELS = tuple(name for name in SurefootMuscles.__annotations__ if name != "is_muscles")
