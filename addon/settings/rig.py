"""`rig.surefoot`, on an armature."""

import bpy

from ...solvers import job
from ...solvers.methods.registry import METHODS
from .declare import choice, flag, integer, number, pointer, rows, text
from .rows import SurefootContact, SurefootCue, SurefootGrip, SurefootPart

_DEFAULTS = job.Settings()


class SurefootSettings(bpy.types.PropertyGroup):
    method: choice(
        "Method",
        "How the joint torques are found",
        items=[(name, method.label, method.tooltip, method.number) for name, method in METHODS.items()],
    )
    effort: choice(
        "Effort",
        "How long to keep trying where the motion is hard to perform",
        items=[
            ("DRAFT", "Draft", "Give up early, for a quick look", 0),
            ("FINAL", "Final", "Try every remedy before using the assist", 1),
        ],
        default=_DEFAULTS.effort,
    )
    balance: number(
        "Style / Balance",
        "At 0 the character keeps to the clip's poses; at 1 it gives them up freely to stay on its feet",
        default=_DEFAULTS.balance,
        min=0,
        max=1,
        subtype="FACTOR",
    )
    anticipation: number(
        "Anticipation (s)",
        "How far ahead the character plans. Longer prepares better for a jump or a load",
        default=_DEFAULTS.anticipation,
        min=0.05,
        max=2,
    )
    reaction_delay: number(
        "Reaction Delay (s)",
        "How long the character takes to respond to a push",
        default=_DEFAULTS.reaction_delay,
        min=0,
        max=1,
    )
    gait: choice(
        "Gait",
        "The cycle that the character keeps up",
        items=[
            ("CLIP", "Clip", "The cycle in the rig's own animation", 0),
            ("WALK", "Walk", "A built-in walk, which needs no animation", 1),
            ("RUN", "Run", "A built-in run, which needs no animation", 2),
        ],
    )
    assist: choice(
        "Assist",
        "Outside help on the pelvis where the motion is impossible. Assisted frames are reported",
        items=[
            ("AUTO", "Auto", "Use the least help that keeps the character up", 0),
            ("OFF", "Off", "Joint torques only, even if the character falls", 1),
        ],
    )
    assist_strength: number(
        "Strength",
        "The most that the assist may push, in body weights",
        default=_DEFAULTS.assist_strength,
        min=0,
        soft_max=2,
        max=10,
    )
    max_strength: number(
        "Most Strength",
        "The most that any joint may be strengthened for a hard clip, as a multiple of an athlete of this mass",
        default=_DEFAULTS.max_strength,
        min=1,
        soft_max=6,
        max=20,
    )
    looseness: number(
        "Looseness",
        "From the keys to the physics. -1 keeps to the keys, with more strength and assist. At 1 the arms, head and "
        "spine overlap and follow through. To key it, or to set it for one region, add Muscle Settings",
        default=_DEFAULTS.looseness,
        min=-1,
        max=1,
    )
    after_fall: choice(
        "After a Fall",
        "What the character does once it has fallen. Not every method can get up",
        items=[
            ("STAY_DOWN", "Stay Down", "Lie where it fell", 0),
            ("GET_UP", "Get Up", "Lie a moment, get up, and take up the clip where it was left", 1),
        ],
        default=_DEFAULTS.after_fall,
    )
    get_up_action: pointer(
        "Get-up Action",
        "An action of this rig that starts lying down and ends standing. Leave empty to use the built-in one",
        type=bpy.types.Action,
    )
    frame_range: choice(
        "Frames",
        "The frames to simulate. A cycle repeats to fill them",
        items=[
            ("ACTION", "Action", "The length of the rig's own animation", 0),
            ("SCENE", "Scene", "The scene's start to its end", 1),
            ("CUSTOM", "Custom", "Only these frames, blended with the animation around them", 2),
        ],
    )
    frame_start: integer("Start", "The first frame to simulate", default=1)
    frame_end: integer("End", "The last frame to simulate", default=250)
    blend_frames: integer(
        "Blend", "Frames over which a custom range blends with the animation around it", default=5, min=0
    )
    mass: number("Mass (kg)", "The whole character's mass", default=_DEFAULTS.mass, min=0.1, max=1e5, precision=1)
    planar: flag("Planar", "Keep the motion in one vertical plane, as in a side-scroller")
    stick_to_path: flag(
        "Stick to Path",
        "After a push or a stumble, return to the clip's path instead of carrying on from the new place",
        default=_DEFAULTS.stick_to_path,
    )
    height: number(
        "Height (m)",
        "The character's real standing height, which sets the scale of the physics. Zero infers it",
        min=0,
        soft_max=5,
        max=100,
    )
    detected_height: number("Detected Height (m)", "The standing height that was last inferred")
    parts: rows("Bone Map", "The bone and the mass of each body part", type=SurefootPart)
    contacts: rows("Contacts", "Frames over which a part is to be on or off the ground", type=SurefootContact)
    grips: rows("Grips", "Objects that the hands hold", type=SurefootGrip)
    cues: rows("Actions", "The actions that follow the rig's own", type=SurefootCue)
    learned: text("Learned Controller", "The controller that was last learned or loaded")
    reuse_learned: flag("Reuse", "Use the saved controller instead of learning a new one")
    path: pointer(
        "Path",
        "A curve for a walk or run cycle to follow",
        type=bpy.types.Object,
        poll=lambda _, thing: thing.type == "CURVE",
    )
    speed: number("Speed", "How fast a cycle plays", default=_DEFAULTS.speed, min=0.1, max=4)
    stride: number(
        "Stride", "A cycle's step length, as a multiple of the clip's", default=_DEFAULTS.stride, min=0.1, max=2
    )
    loop: choice(
        "Loop",
        "Bake one seamless cycle, for a game",
        items=[
            ("OFF", "Off", "Bake every frame of the range", 0),
            ("TRAVELLING", "Travelling", "Bake one cycle that moves forward, for root motion", 1),
            ("ON_THE_SPOT", "On the Spot", "Bake one cycle with its travel taken out", 2),
        ],
    )
    keep_steps: flag(
        "Keep Steps", "For blocking on stepped keys: hold each simulated pose until the next of the clip's keys"
    )
    reduce_keys: flag("Reduce Keys", "Keep only the keys that the tolerance needs")
    key_tolerance: number(
        "Tolerance (m)",
        "How far reducing keys may move any joint",
        default=0.002,
        min=0.0001,
        max=0.1,
        precision=4,
        step=0.1,
    )
    colliders: pointer(
        "Colliders",
        "Collide only with this collection. Leave empty to collide with every visible mesh",
        type=bpy.types.Collection,
    )
    show_ghost: flag("Ghost", "Draw the source animation as a stick figure beside the result")
    show_footprints: flag("Footprints", "Draw where the feet came down", default=True)
    show_contacts: flag("Contacts", "Mark the parts that are meant to be down, here and in the Timeline")
    show_centre_of_mass: flag("Centre of Mass", "Draw the path of the centre of mass")
    show_forces: flag("Contact Forces", "Draw the forces with which the scene presses on the body")
    show_ignored: flag("Ignored Scenery", "Draw a dashed box about whatever was taken not to be solid", default=True)
    show_stretches: flag("Troubled Stretches", "Colour the frames that were retried, assisted or fallen", default=True)
