"""The world transform that each bone must reach to follow a Performance, and which one carries the root motion."""

from dataclasses import dataclass

import numpy as np

from ....solvers.body.rig_legs import leg_of, segments_of
from ....solvers.job import ARM_PARTS, SIDES, TRUNK_PARTS, Array, Performance
from ....solvers.maths.rotations import affine, length, transposed
from ...animation.samples import Samples
from ...animation.transforms import inverse, moved, orientation, volume
from ...read.rig.reader import RigReading
from .constraint_graph import OUTSIDE, ConstraintGraph

UPPER_CHAINS = (TRUNK_PARTS, *((*TRUNK_PARTS[:3], *(f"{part}.{side}" for part in ARM_PARTS)) for side in SIDES))
# In leg lengths:
_AT_THE_HIPS = 0.6  # a bone that stays this near to the pelvis belongs to it, and one further off is a root
_NOTICEABLE = 0.1

_LAG = 0.25  # the share of the hips' way that a carrier may miss
_STRIDE_BLUR = 0.3  # [s] which takes the bob of the steps out of a carrier's way


@dataclass(frozen=True)
class BoneGoal:
    bone: int  # OUTSIDE for the armature object
    world: Array  # (F, 4, 4) in Blender units
    exact: bool = True  # its scale is part of the goal, and its place is held to a finer tolerance
    grounded: bool = False  # it meets the ground, where the least error shows as sliding
    hangs: bool = False  # only its rotation is: it is wherever its parents take it


def world_of(samples: Samples, bone: int) -> Array:
    return samples.world if bone == OUTSIDE else samples.world @ samples.pose[:, bone]


def leg_length(reading: RigReading) -> float:
    """From hip to ankle, in the world's Blender units: the measure of what is near or small."""
    return leg_of(reading.performer) / reading.metres_per_unit


def read_goals(
    reading: RigReading, performance: Performance, graph: ConstraintGraph, source: Samples
) -> list[BoneGoal]:
    """The pelvis first, each part before those that hang from it, and the legs' in-between bones last."""
    shrink = np.diag([1 / reading.metres_per_unit] * 3 + [1.0])
    simulated = {
        graph.index.get(name, OUTSIDE): shrink @ performance.matrices[:, column]
        for column, name in enumerate(performance.bones)
    }
    bone_map = reading.performer.bone_map
    parts = {part: graph.index.get(name, OUTSIDE) for part, name in bone_map.items()}
    parts = {part: bone for part, bone in parts.items() if bone in simulated}
    above: dict[int, int] = {}
    for line in UPPER_CHAINS:
        present = [parts[part] for part in line if part in parts]
        above.update(zip(present[1:], present, strict=False))
    soles = ("foot", "toe") if "foot.L" in parts else tuple(segments_of(bone_map, side)[-1] for side in SIDES)
    goals = {
        bone: BoneGoal(bone, simulated[bone], grounded=part.startswith(soles))
        for part, bone in parts.items()
        if bone not in above
    }
    legs = set(goals)
    for bone, carrier in above.items():
        parent = next((each for each in (*graph.ancestors(bone), OUTSIDE) if each in goals), None)
        # In a control rig the hierarchy may skip parts, and constraints do the carrying.
        hangs = parent is not None and not graph[bone].links
        carrier = parent if hangs and parent is not None else carrier
        change = goals[carrier].world @ inverse(world_of(source, carrier))
        own = world_of(source, bone)
        turn = orientation(simulated[bone]) @ transposed(orientation(own))
        linear = turn @ own[:, :3, :3] * np.cbrt(np.abs(volume(change)))[:, None, None]
        goals[bone] = BoneGoal(bone, affine(linear, moved(change, own[:, :3, 3])), exact=False, hangs=hangs)
    for bone in sorted(simulated.keys() - goals.keys() - {OUTSIDE}):
        # Above the pelvis's level a control rig's hierarchy is machinery, which is not for holding still.
        if legs.intersection((*graph.ancestors(bone), OUTSIDE)):
            goals[bone] = BoneGoal(bone, simulated[bone])
    return list(goals.values())


def split_at_root(line: list[int], source: Samples, leg: float) -> tuple[list[int], list[int]]:
    """The pelvis and its carriers, as those that sit in the hips and the root bones above them."""
    for at, bone in enumerate(line):
        if length(world_of(source, bone)[:, :3, 3] - world_of(source, line[0])[:, :3, 3]).max() > _AT_THE_HIPS * leg:
            return line[:at], line[at:]
    return line, []


def _range(points: Array) -> float:
    return float(length(points[:, :2] - points[0, :2]).max())


def choose_carrier(reading: RigReading, pelvis: int, roots: list[int], object_is_free: bool, leg: float) -> int | None:
    """Of `roots` (topmost last) and the object, the one that travels in the source; on the spot, the top root."""
    samples = reading.samples
    hips = world_of(samples, pelvis)[:, :3, 3]
    progress = float(length((hips[-1] - hips[0])[:2]))

    def keeps_up(bone: int) -> bool:
        matrices = world_of(samples, bone)
        left_behind = moved(matrices[-1] @ inverse(matrices[0]), hips[0]) - hips[-1]
        return bool(length(left_behind[:2]) < _LAG * progress + _NOTICEABLE * leg)

    keyed_object = "location" in reading.animated and np.ptp(samples.channels["location"], axis=0).any()
    candidates = [bone for bone in (*[OUTSIDE] * bool(object_is_free and keyed_object), *roots[::-1]) if keeps_up(bone)]
    travelling = (bone for bone in candidates if _range(world_of(samples, bone)[:, :3, 3]) > _NOTICEABLE * leg)
    return next(travelling, next((bone for bone in candidates if bone != OUTSIDE), None))


def _smoothed(values: Array, width: float, loops: bool) -> Array:
    """A Gaussian blur (F, n) that leaves a straight line as it is."""
    line = np.linspace(values[0], values[-1], len(values))
    reach = int(3 * width) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    if loops:
        padded = np.pad((values - line)[:-1], ((reach, reach + 1), (0, 0)), "wrap")
    else:
        padded = np.pad(values - line, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return line + np.column_stack([np.convolve(column, kernel / kernel.sum(), "valid") for column in padded.T])


def carrier_goal(
    carrier: int, goals: list[BoneGoal], source: Samples, travel: Array, leg: float, fps: float, loops: bool
) -> BoneGoal | None:
    """The carrier's source motion plus `travel`. If it travels, it also follows the body up a ramp or to a halt."""
    world = travel @ world_of(source, carrier)
    travels = _range(world[:, :3, 3]) > _NOTICEABLE * leg
    legs = [goal for goal in goals if goal.exact]
    now = np.stack([goal.world[:, :3, 3] for goal in legs])
    before = np.stack([(travel @ world_of(source, goal.bone))[:, :3, 3] for goal in legs])
    astray = np.column_stack([(now - before)[0, :, :2], now[..., 2].min(axis=0) - before[..., 2].min(axis=0)])
    astray = _smoothed(astray, _STRIDE_BLUR * fps, loops)
    if travels and length(astray).max() > _NOTICEABLE * leg:
        world[:, :3, 3] += astray
    elif np.allclose(travel, np.eye(4), atol=1e-9):
        return None
    return BoneGoal(carrier, world, exact=False)


def hips_carrier_goal(carrier: int, pelvis: BoneGoal, source: Samples, travel: Array) -> BoneGoal:
    """The carrier's source motion plus `travel`, shifted by just as much as the pelvis is."""
    world = travel @ world_of(source, carrier)
    world[:, :3, 3] += (pelvis.world - travel @ world_of(source, pelvis.bone))[:, :3, 3]
    return BoneGoal(carrier, world)
