"""The plain data that crosses between Blender and the worker.

Units are SI and Z is up. Frames are the scene's frame numbers. Shapes use B for bones, S for
samples of the source clip and F for frames of the result.

A *bone matrix* (4, 4) takes points in the bone's own space (head at the origin, tail at
`(0, length, 0)`) to the world in metres. Its linear part keeps every scale, so it need not be a
rotation and may mirror.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import NDArray

from .messages import Message

Array = NDArray[Any]
Vector = tuple[float, float, float]

SIDES = ("L", "R")
TRUNK_PARTS = ("pelvis", "spine", "chest", "head")
ARM_PARTS = ("upper_arm", "forearm", "hand")
LEG_PARTS = ("thigh", "shin", "foot", "toe")
PARTS = (*TRUNK_PARTS, *(f"{part}.{side}" for side in SIDES for part in (*ARM_PARTS, *LEG_PARTS)))
LEG_SEGMENTS = ("thigh", "shin", "shin_2", "shin_3")  # a person has two, a bird three, and a peg leg one
LEG_CHAIN = (*LEG_SEGMENTS, "foot", "toe")
# PARTS are a person's. These are all that a bone map may have, each after the one that it hangs from.
MAP_PARTS = (*TRUNK_PARTS, *(f"{part}.{side}" for side in SIDES for part in (*ARM_PARTS, *LEG_CHAIN)))
REGIONS = ("trunk", "head", "arm.L", "arm.R", "leg.L", "leg.R")
REQUIRED_PARTS = ("pelvis", "thigh.L", "thigh.R")

# Part -> bone name, for the parts that the rig has. The part's joint is at the head of its bone.
BoneMap = dict[str, str]


@dataclass(frozen=True)
class Skeleton:
    """An armature's bones, parents before children."""

    names: tuple[str, ...]
    parents: Array  # (B,) index of the parent, -1 for none
    rest: Array  # (B, 4, 4) bone matrices in the rest pose
    lengths: Array  # (B,) in the bone's own space
    deforms: Array  # (B,) bool: moves a skinned mesh, or with no mesh is flagged Deform


@dataclass(frozen=True)
class Skin:
    """Vertices of the character's meshes, each given to the bone that moves it most."""

    points: Array  # (N, 3) in that bone's own space
    bones: Array  # (N,) bone index


@dataclass(frozen=True)
class Push:
    """A force that the character does not foresee."""

    name: str
    frame: float
    duration: float  # [s]
    force: Vector  # [N] in world axes
    part: str  # one of MAP_PARTS


@dataclass(frozen=True)
class Settings:
    """The animator's choices for one character."""

    method: str = "AUTO"
    assist: bool = True
    assist_strength: float = 1.0  # cap on the assist force, in body weights
    mass: float = 70.0  # [kg]
    part_masses: dict[str, float] = field(default_factory=dict)  # [kg] parts that the animator set
    planar: bool = False
    stick_to_path: bool = True
    speed: float = 1.0  # playback rate of a cycle
    stride: float = 1.0  # step length of a cycle, as a multiple of the clip's
    loop: str = "OFF"  # "OFF", or bake one seamless cycle: "TRAVELLING" or "ON_THE_SPOT"
    effort: str = "FINAL"  # or "DRAFT": how long to keep trying on a troubled stretch
    balance: float = 0.5  # LQR: 0 is all style, 1 is all balance
    anticipation: float = 0.5  # [s] MODAL's planning window
    reaction_delay: float = 0.2  # [s] MODAL
    gait: str = "CLIP"  # or the built-in "WALK" or "RUN", for the methods that keep going by themselves
    learned: str = ""  # LEARNED: a saved controller to reuse, as `Performance.learned` gave it
    max_strength: float = 2.5  # cap on any joint's torque limit, as a multiple of an athlete's
    after_fall: str = "STAY_DOWN"  # or "GET_UP"
    looseness: float = 0.0  # from -1, which keeps to the keys, to 1


@dataclass(frozen=True)
class Muscles:
    """Keyed multiples of the usual, on the job's frames. Columns are the REGIONS."""

    tone: Array  # (F,) how firmly a ragdoll follows the clip, from 0 to 1
    stiffness: Array  # (F, 6)
    strength: Array  # (F, 6)
    looseness: Array | None = None  # (F, 6) added to `Settings.looseness`


@dataclass(frozen=True)
class ContactOverride:
    """The animator's word on whether a part is on the ground, over a range of frames."""

    part: str  # a foot, a hand, a shin for its knee, or the pelvis for the seat
    first_frame: float
    last_frame: float
    down: bool


@dataclass(frozen=True)
class Grip:
    """A hand holding one of the job's colliders over a range of frames."""

    part: str  # "hand.L" or "hand.R"
    collider: str
    first_frame: float
    last_frame: float
    strength: float = 1000.0  # [N] beyond which the hand slips

    def company(self, grips: "tuple[Grip, ...]") -> int:
        """How many of `grips`, this one among them, hold the same object at the same time."""
        return sum(
            o.collider == self.collider and o.first_frame <= self.last_frame and self.first_frame <= o.last_frame
            for o in grips
        )


@dataclass(frozen=True)
class Cue:
    """Another action of the same rig, to take over near a frame. Sampled like a Performer's own."""

    name: str
    frame: float
    frames: Array  # (S,)
    matrices: Array  # (S, B, 4, 4)


@dataclass(frozen=True)
class Performer:
    """One armature and its source clip.

    The samples are evenly spaced, about a frame apart, and include both ends of the clip. They
    may span less than the job's range: a cycle then repeats, and any other clip holds its ends.
    """

    name: str
    skeleton: Skeleton
    bone_map: BoneMap
    frames: Array  # (S,) the frames sampled, possibly fractional
    matrices: Array  # (S, B, 4, 4) bone matrices
    settings: Settings = field(default_factory=Settings)
    skin: Skin | None = None
    path: Array | None = None  # (P, 3) a polyline for a cycle to follow
    pushes: tuple[Push, ...] = ()
    muscles: Muscles | None = None
    contacts: tuple[ContactOverride, ...] = ()
    grips: tuple[Grip, ...] = ()
    cues: tuple[Cue, ...] = ()
    get_up: Cue | None = None  # an action in which it gets up from lying; its `frame` is not used


@dataclass(frozen=True)
class Hinge:
    """Pins a prop to the world so that it only turns about one axis."""

    point: Vector
    axis: Vector
    limits: tuple[float, float] | None = None  # [rad] from the starting pose


@dataclass(frozen=True)
class Collider:
    """A mesh of the scene. With a mass it is a prop: simulated, as its convex hull, and baked."""

    name: str
    vertices: Array  # (V, 3) in the world at the first frame
    triangles: Array  # (T, 3) vertex indices, in either winding
    friction: float = 1.0  # Coulomb coefficient against a sole
    motion: Array | None = None  # (F, 4, 4) rigid transforms of `vertices`, if animated
    mass: float = 0.0  # [kg]
    restitution: float = 0.0
    release_frame: float | None = None  # a prop follows `motion` up to this frame, then flies free
    hinge: Hinge | None = None
    deformed: Array | None = None  # (F, V, 3) `vertices` on each frame, if it changes shape; then it has no `motion`
    present: Array | None = None  # (F,) bool, if there are frames on which it is not there


@dataclass(frozen=True)
class Job:
    """Everything that one press of Simulate needs."""

    performers: tuple[Performer, ...]
    first_frame: int
    frame_count: int
    fps: float
    colliders: tuple[Collider, ...] = ()
    gravity: Vector = (0.0, 0.0, -9.81)
    control_rate: float = 120.0  # [Hz] about, at the standard size: a frame holds a whole number of steps
    is_edit: bool = False  # the worker may keep its last result up to where this job first differs
    fit_only: bool = False  # fit the bodies for the preview, and simulate nothing


@dataclass(frozen=True)
class Report:
    """What happened to one character. `warnings` has the sentence of each of the `messages`."""

    fell: bool = False
    fell_frame: int | None = None
    assisted_frames: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)
    stretches: tuple[tuple[int, int, str], ...] = ()  # first frame, last frame, and the rung that it needed
    messages: tuple[Message, ...] = ()

    def with_messages(self, *messages: Message) -> "Report":
        sentences = tuple(each.sentence for each in messages)
        return replace(self, warnings=self.warnings + sentences, messages=self.messages + messages)


@dataclass(frozen=True)
class Shape:
    """One capsule of the fitted body, for the preview. Equal ends make a sphere."""

    part: str
    bone: str
    start: Vector  # in the bone's own space
    end: Vector
    radius: float  # [m]


@dataclass(frozen=True)
class Traces:
    """What the viewport's overlays show of a rollout, in the world."""

    centre_of_mass: Array  # (F, 3)
    footprints: Array  # (N, 4, 3) the corners of a sole, for each stance
    footprint_frames: Array  # (N, 2) its first and last frame
    force_frames: Array  # (K,) one for each link that is touched on a frame
    force_points: Array  # (K, 3)
    forces: Array  # (K, 3) [body weights] along the surface's normal


@dataclass(frozen=True)
class Performance:
    """One character's simulated motion, from the job's first frame on.

    F is the job's frame count, but one cycle and its closing frame for a loop, and 0 for `fit_only`.
    Bones that are not listed keep their source animation, read at `source_frames`, and ride along.
    """

    name: str
    bones: tuple[str, ...]
    matrices: Array  # (F, len(bones), 4, 4) bone matrices
    source_frames: Array  # (F,) the frame of the source that each frame stands for
    travel: Array  # (F, 4, 4) level rigid motion added to the source: a cycle's progress, a path
    report: Report = field(default_factory=Report)
    shapes: tuple[Shape, ...] = ()
    part_masses: dict[str, float] = field(default_factory=dict)  # [kg]
    contacts: tuple[ContactOverride, ...] = ()  # the contacts that were used, for the viewport
    source_cues: Array | None = None  # (F,) which cue `source_frames` refer to, -1 for the performer's own clip
    learned: str = ""  # LEARNED's controller, as versioned text
    traces: Traces | None = None
    cuts: tuple[int, ...] = ()  # the frames on which the simulation starts afresh, as a clip teleports there


@dataclass(frozen=True)
class PropMotion:
    """One prop's simulated motion."""

    name: str
    motion: Array  # (F, 4, 4) rigid transforms of the collider's `vertices`


@dataclass(frozen=True)
class Result:
    """The answer to a Job: a performance for each performer, in order, and the props."""

    performances: tuple[Performance, ...]
    props: tuple[PropMotion, ...] = ()
