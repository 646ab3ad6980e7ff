"""The world transform that each bone must reach to follow a Performance."""

from dataclasses import dataclass

import numpy as np

from ....solvers.job import ARM_PARTS, SIDES, TRUNK_PARTS, Array, Performance
from ....solvers.maths.rotations import affine, length, transposed
from ...animation.samples import Samples
from ...animation.transforms import inverse, moved, orientation, volume
from ...read.rig.reader import RigReading
from .constraint_graph import OUTSIDE, ConstraintGraph

UPPER_CHAINS = (TRUNK_PARTS, *((*TRUNK_PARTS[:3], *(f"{part}.{side}" for part in ARM_PARTS)) for side in SIDES))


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
    """About thigh plus shin, in the world's Blender units: the measure of what is near or small."""
    performer = reading.performer
    hip, knee = (performer.skeleton.names.index(performer.bone_map[part]) for part in ("thigh.L", "shin.L"))
    thigh = length(performer.matrices[:, hip, :3, 3] - performer.matrices[:, knee, :3, 3])
    return 2 * float(np.median(thigh)) / reading.metres_per_unit


def read_goals(
    reading: RigReading, performance: Performance, graph: ConstraintGraph, source: Samples
) -> list[BoneGoal]:
    """The pelvis first, each part before those that hang from it, and the legs' in-between bones last."""
    shrink = np.diag([1 / reading.metres_per_unit] * 3 + [1.0])
    simulated = {
        graph.index.get(name, OUTSIDE): shrink @ performance.matrices[:, column]
        for column, name in enumerate(performance.bones)
    }
    parts = {part: graph.index.get(name, OUTSIDE) for part, name in reading.performer.bone_map.items()}
    parts = {part: bone for part, bone in parts.items() if bone in simulated}
    above: dict[int, int] = {}
    for line in UPPER_CHAINS:
        present = [parts[part] for part in line if part in parts]
        above.update(zip(present[1:], present, strict=False))
    soles = ("foot", "toe") if "foot.L" in parts else ("shin",)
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
