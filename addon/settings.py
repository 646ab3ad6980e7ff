"""What the animator sets: `rig.surefoot` on an armature, and `arrow.surefoot_push` on a push's arrow.

.blend files store an enum item's number, so a number is never changed or reused.
"""

# Blender declares properties as annotations.
# mypy: disable-error-code="valid-type"

import math
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..solvers import job
from .methods import METHODS

_DEFAULTS = job.Settings()
_PART_NUMBERS = {
    **{"pelvis": 0, "spine": 1, "chest": 2, "head": 3},
    **{"upper_arm.L": 4, "forearm.L": 5, "hand.L": 6, "thigh.L": 7, "shin.L": 8, "foot.L": 9, "toe.L": 10},
    **{"upper_arm.R": 11, "forearm.R": 12, "hand.R": 13, "thigh.R": 14, "shin.R": 15, "foot.R": 16, "toe.R": 17},
}
# The identifier in a push's `part`, such as 'UPPER_ARM_L' -> one of job.PARTS.
PUSH_PARTS = {part.upper().replace(".", "_"): part for part in _PART_NUMBERS}
NEAREST_PART = "NEAREST"


def part_label(part: str) -> str:
    """'upper_arm.L' -> 'Upper Arm L'."""
    return part.replace("_", " ").replace(".", " ").title()


def _setting(kind: Any, name: str, description: str, **details: Any) -> Any:
    """A property that cannot be keyed, and that can be changed on a library override."""
    details.setdefault("override", {"LIBRARY_OVERRIDABLE"})
    if bpy.app.version < (4, 5) and not bpy.app.binary_path:
        # Callbacks only serve the interface, and the bpy 4.2 module crashes at exit if a property ever had one.
        details = {key: value for key, value in details.items() if not callable(value) or key == "type"}
    return kind(name=name, description=description, options=set(), **details)


class SurefootPart(bpy.types.PropertyGroup):
    """One row of the bone map. Its name is one of job.PARTS."""

    bone: _setting(
        StringProperty,
        "Bone",
        "The bone whose head is this part's joint. Leave empty to use the guess, shown in grey",
        search=lambda part, _context, _typed: part.id_data.data.bones.keys(),
    )
    guess: _setting(StringProperty, "Guess", "The bone that was detected for this part")
    unused: _setting(BoolProperty, "Leave Out", "Untick to simulate without this part: its bone keeps its animation")
    mass: _setting(FloatProperty, "Mass (kg)", "This part's mass. Zero takes its share of the body's", min=0, max=1e5)
    fitted_mass: _setting(FloatProperty, "Fitted Mass (kg)", "This part's mass in the last preview or simulation")


class SurefootSettings(bpy.types.PropertyGroup):
    method: _setting(
        EnumProperty,
        "Method",
        "How the joint torques are found",
        items=[(name, method.label, method.tooltip, method.number) for name, method in METHODS.items()],
    )
    effort: _setting(
        EnumProperty,
        "Effort",
        "How long to keep trying where the motion is hard to perform",
        items=[
            ("DRAFT", "Draft", "Give up early, for a quick look", 0),
            ("FINAL", "Final", "Try every remedy before using the assist", 1),
        ],
        default=_DEFAULTS.effort,
    )
    balance: _setting(
        FloatProperty,
        "Style / Balance",
        "At 0 the character keeps to the clip's poses; at 1 it gives them up freely to stay on its feet",
        default=_DEFAULTS.balance,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    anticipation: _setting(
        FloatProperty,
        "Anticipation (s)",
        "How far ahead the character plans. Longer prepares better for a jump or a load, and is slower",
        default=_DEFAULTS.anticipation,
        min=0.05,
        max=2,
    )
    reaction_delay: _setting(
        FloatProperty,
        "Reaction Delay (s)",
        "How long the character takes to respond to a push",
        default=_DEFAULTS.reaction_delay,
        min=0,
        max=1,
    )
    gait: _setting(
        EnumProperty,
        "Gait",
        "The cycle that the character keeps up",
        items=[
            ("CLIP", "Clip", "The cycle in the rig's own animation", 0),
            ("WALK", "Walk", "A built-in walk, which needs no animation", 1),
            ("RUN", "Run", "A built-in run, which needs no animation", 2),
        ],
    )
    assist: _setting(
        EnumProperty,
        "Assist",
        "Outside help on the pelvis where the motion is impossible. Assisted frames are reported",
        items=[
            ("AUTO", "Auto", "Use the least help that keeps the character up", 0),
            ("OFF", "Off", "Joint torques only, even if the character falls", 1),
        ],
    )
    assist_strength: _setting(
        FloatProperty,
        "Strength",
        "The most that the assist may push, in body weights",
        default=_DEFAULTS.assist_strength,
        min=0,
        soft_max=2,
        max=10,
    )
    frame_range: _setting(
        EnumProperty,
        "Frames",
        "The frames to simulate. A cycle repeats to fill them",
        items=[
            ("ACTION", "Action", "The length of the rig's own animation", 0),
            ("SCENE", "Scene", "The scene's start to its end", 1),
            ("CUSTOM", "Custom", "Only these frames, blended with the animation around them", 2),
        ],
    )
    frame_start: _setting(IntProperty, "Start", "The first frame to simulate", default=1)
    frame_end: _setting(IntProperty, "End", "The last frame to simulate", default=250)
    blend_frames: _setting(
        IntProperty, "Blend", "Frames over which a custom range blends with the animation around it", default=5, min=0
    )
    mass: _setting(
        FloatProperty, "Mass (kg)", "The whole character's mass", default=_DEFAULTS.mass, min=0.1, max=1e5, precision=1
    )
    planar: _setting(BoolProperty, "Planar", "Keep the motion in one vertical plane, as in a side-scroller")
    stick_to_path: _setting(
        BoolProperty,
        "Stick to Path",
        "After a push or a stumble, return to the clip's path instead of carrying on from the new place",
        default=_DEFAULTS.stick_to_path,
    )
    height: _setting(
        FloatProperty,
        "Height (m)",
        "The character's real standing height, which sets the scale of the physics. Zero infers it",
        min=0,
        soft_max=5,
        max=100,
    )
    detected_height: _setting(FloatProperty, "Detected Height (m)", "The standing height that was last inferred")
    parts: _setting(
        CollectionProperty,
        "Bone Map",
        "The bone and the mass of each body part",
        type=SurefootPart,
        override={"LIBRARY_OVERRIDABLE", "USE_INSERTION"},
    )
    path: _setting(
        PointerProperty,
        "Path",
        "A curve for a walk or run cycle to follow",
        type=bpy.types.Object,
        poll=lambda _, thing: thing.type == "CURVE",
    )
    speed: _setting(FloatProperty, "Speed", "How fast a cycle plays", default=_DEFAULTS.speed, min=0.1, max=4)
    stride: _setting(
        FloatProperty,
        "Stride",
        "A cycle's step length, as a multiple of the clip's",
        default=_DEFAULTS.stride,
        min=0.1,
        max=2,
    )
    loop: _setting(
        EnumProperty,
        "Loop",
        "Bake one seamless cycle, for a game",
        items=[
            ("OFF", "Off", "Bake every frame of the range", 0),
            ("TRAVELLING", "Travelling", "Bake one cycle that moves forward, for root motion", 1),
            ("ON_THE_SPOT", "On the Spot", "Bake one cycle with its travel taken out", 2),
        ],
    )
    reduce_keys: _setting(BoolProperty, "Reduce Keys", "Keep only the keys that the tolerance needs")
    key_tolerance: _setting(
        FloatProperty,
        "Tolerance (m)",
        "How far reducing keys may move any joint",
        default=0.002,
        min=0.0001,
        max=0.1,
        precision=4,
        step=0.1,
    )
    colliders: _setting(
        PointerProperty,
        "Colliders",
        "Collide only with this collection. Leave empty to collide with every visible mesh",
        type=bpy.types.Collection,
    )


def push_part_property() -> Any:
    items = [(key, part_label(part), "Push at this part", _PART_NUMBERS[part]) for key, part in PUSH_PARTS.items()]
    items.append((NEAREST_PART, "Nearest", "The part nearest to the arrow's tail, in the source animation", 100))
    return _setting(EnumProperty, "Part", "The body part that is pushed", items=items, default="CHEST")


def push_duration_property() -> Any:
    return _setting(FloatProperty, "Duration (s)", "How long the push lasts", default=0.2, min=0.001, soft_max=2)


def _resize_arrow(push: Any, _context: bpy.types.Context) -> None:
    """An arrow is scaled to its character's height; 400 N shows as half of that."""
    push.id_data.empty_display_size = min(max(math.sqrt(push.strength) / 40, 0.1), 1.5)


class SurefootPush(bpy.types.PropertyGroup):
    """A push acts on the arrow's parent, in the direction in which the arrow points."""

    is_push: _setting(BoolProperty, "Is a Push", "This object is a push's arrow")
    enabled: _setting(BoolProperty, "Enabled", "Include this push in the simulation", default=True)
    frame: _setting(FloatProperty, "Frame", "The frame on which the push begins", step=100, precision=0)
    duration: push_duration_property()
    strength: _setting(
        FloatProperty,
        "Force (N)",
        "How hard the push is: 100 is a nudge and 300 a hard shove",
        min=0,
        soft_max=2000,
        step=1000,
        precision=0,
        update=_resize_arrow,
    )
    part: push_part_property()


def _as_typed(value: Any) -> Any:
    """Blender keeps numbers in single precision: 0.2 comes back as 0.20000000298."""
    return round(value, 6) if isinstance(value, float) else value


def job_settings(rig: bpy.types.Object) -> job.Settings:
    """A setting that the method lacks is hidden in the panel, and so keeps its default."""
    chosen = rig.surefoot
    return job.Settings(
        **{name: _as_typed(getattr(chosen, name)) for name in METHODS[chosen.method].settings},
        method=chosen.method,
        assist=chosen.assist == "AUTO",
        assist_strength=chosen.assist_strength,
        mass=chosen.mass,
        part_masses={part.name: part.mass for part in chosen.parts if part.mass > 0 and not part.unused},
        planar=chosen.planar,
        stick_to_path=chosen.stick_to_path,
        speed=chosen.speed,
        stride=chosen.stride,
        loop=chosen.loop,
    )


def part_rows(rig: bpy.types.Object) -> dict[str, SurefootPart]:
    """The bone map's row for each of job.PARTS, adding those that it lacks."""
    rows = rig.surefoot.parts
    for part in job.PARTS:
        if part not in rows:
            rows.add().name = part
    return {part: rows[part] for part in job.PARTS}


@bpy.app.handlers.persistent
def _keep_overridden_settings(*_: object) -> None:
    """Blender 5 saves an override's settings only if the linked object has the group too. Reading it makes it."""
    for thing in bpy.data.objects:
        if thing.type in ("ARMATURE", "EMPTY") and thing.override_library and thing.override_library.reference:
            thing.override_library.reference.path_resolve("surefoot.mass" if thing.pose else "surefoot_push.frame")
            thing.override_library.operations_update()


_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    (SurefootPart, SurefootSettings, SurefootPush)
)


def register() -> None:
    _register_classes()
    bpy.types.Object.surefoot = _setting(PointerProperty, "Surefoot", "Simulation settings", type=SurefootSettings)
    bpy.types.Object.surefoot_push = _setting(PointerProperty, "Push", "A push's settings", type=SurefootPush)
    bpy.app.handlers.save_pre.append(_keep_overridden_settings)


def unregister() -> None:
    bpy.app.handlers.save_pre.remove(_keep_overridden_settings)
    del bpy.types.Object.surefoot, bpy.types.Object.surefoot_push
    _unregister_classes()
