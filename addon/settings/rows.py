"""The rows of a rig's lists: its bone map, contact overrides, grips and actions."""

from typing import Any

import bpy

from ...solvers.job import Grip
from .declare import PART_NUMBERS, choice, flag, integer, number, part_identifier, pointer, text

# Part -> what of it meets the ground.
CONTACT_LABELS = {
    **{"foot.L": "Left Foot", "foot.R": "Right Foot", "hand.L": "Left Hand", "hand.R": "Right Hand"},
    **{"shin.L": "Left Knee", "shin.R": "Right Knee", "pelvis": "Seat"},
}
CONTACT_PARTS = {part_identifier(part): part for part in CONTACT_LABELS}
GRIP_HANDS = {"LEFT": ("hand.L",), "RIGHT": ("hand.R",), "BOTH": ("hand.L", "hand.R")}

_CONTACT_ITEMS = [
    (key, CONTACT_LABELS[part], "Override this part's contact", PART_NUMBERS[part])
    for key, part in CONTACT_PARTS.items()
]
_HAND_ITEMS = [
    ("LEFT", "Left", "Hold with the left hand", 0),
    ("RIGHT", "Right", "Hold with the right hand", 1),
    ("BOTH", "Both", "Hold with both hands", 2),
]
_LIMIT_TIP = "The force on one hand beyond which it slips"
_MASS_TIP = "With a mass the object is carried, and baked too. At zero it is fixed, as a bar to hang from"

# Properties that a row shares with the operator that adds it.
FIRST_FRAME = integer("Start", "The first frame on which this holds")
LAST_FRAME = integer("End", "The last frame on which this holds")
CONTACT_PART = choice("Part", "The part that is on or off the ground", items=_CONTACT_ITEMS, default="FOOT_L")
CONTACT_DOWN = flag("On the Ground", "Keep the part down. Untick to keep it off the ground", default=True)
GRIP_HAND = choice("Hand", "The hand that holds the object", items=_HAND_ITEMS, default="BOTH")
GRIP_STRENGTH = number("Limit (N)", _LIMIT_TIP, default=Grip.strength, min=1, max=1e7, precision=0, step=1000)
GRIP_MASS = number("Mass (kg)", _MASS_TIP, min=0, max=1e5, precision=1, step=100)
CUE_FRAME = integer("Frame", "The action takes over at the best moment near this frame")


class SurefootPart(bpy.types.PropertyGroup):
    """One row of the bone map. Its name is one of job.MAP_PARTS."""

    bone: text(
        "Bone",
        "The bone whose head is this part's joint. Leave empty to use the guess, shown in grey",
        search=lambda part, _context, _typed: part.id_data.data.bones.keys(),
    )
    guess: text("Guess", "The bone that was detected for this part")
    unused: flag("Leave Out", "Untick to simulate without this part: its bone keeps its animation")
    mass: number("Mass (kg)", "This part's mass. Zero takes its share of the body's", min=0, max=1e5)
    fitted_mass: number("Fitted Mass (kg)", "This part's mass in the last preview or simulation")


class SurefootContact(bpy.types.PropertyGroup):
    enabled: flag("Enabled", "Use this override in the simulation", default=True)
    part: CONTACT_PART
    first_frame: FIRST_FRAME
    last_frame: LAST_FRAME
    down: CONTACT_DOWN


def _note_name(row: Any, _context: bpy.types.Context) -> None:
    row.name = row.target.name if row.target else ""


class SurefootGrip(bpy.types.PropertyGroup):
    """Its name is its object's, which outlives the object."""

    enabled: flag("Enabled", "Use this grip in the simulation", default=True)
    hand: GRIP_HAND
    target: pointer(
        "Object",
        "What the hand holds",
        type=bpy.types.Object,
        poll=lambda _, thing: thing.type != "ARMATURE",
        update=_note_name,
    )
    first_frame: FIRST_FRAME
    last_frame: LAST_FRAME
    strength: GRIP_STRENGTH
    mass: GRIP_MASS


class SurefootCue(bpy.types.PropertyGroup):
    """Its name is its action's, which outlives the action."""

    enabled: flag("Enabled", "Include this action in the sequence", default=True)
    target: pointer("Action", "Another action of this rig", type=bpy.types.Action, update=_note_name)
    frame: CUE_FRAME
