"""Bipeds that are no person, built in Blender with a walk on the spot, as an animator would rig them."""

from dataclasses import dataclass
from itertools import pairwise

import bpy
import numpy as np
from surefoot.sample_scenes.blocks import Block, BlockBone, add_character, key_cycle, with_right_side

PERIOD, HIP, ANKLE = 30, 0.8, 0.07
# (x, z) of the joints between hip and ankle
KNEES = {
    "none": [],
    "one": [(0.12, 0.44)],
    "backward": [(-0.14, 0.44)],
    "two": [(0.16, 0.58), (-0.14, 0.34)],
    "three": [(0.13, 0.66), (-0.1, 0.5), (0.1, 0.33)],
}
SEGMENTS = ("thigh", "shin", "shin_2", "shin_3")


@dataclass(frozen=True)
class Build:
    knees: str = "one"
    feet: str = (
        "own"  # children of the legs; or "none"; or "targets" of the IK, on the root; or "loose", with a rear claw
    )
    arms: int = 2  # bones in each


def around(head, tail, girth):
    low, high, margin = np.minimum(head, tail), np.maximum(head, tail), np.array([girth, girth, 0])
    return (Block(tuple(low - margin), tuple(high + margin)),)


def bones_of(build):
    """Each is named for its part."""

    def bone(parent, head, tail, girth):
        return BlockBone(parent, head, tail, around(head, tail, girth))

    bones = {
        "root": BlockBone(None, (0, 0, 0), (0, 0, 0.1)),
        "pelvis": bone("root", (0, 0, HIP), (0, 0, 0.95), 0.13),
        "chest": bone("pelvis", (0, 0, 0.95), (0, 0, 1.33), 0.14),
        "head": bone("chest", (0, 0, 1.35), (0, 0, 1.65), 0.15),
    }
    joints, parent = [(0, 0.2, 1.28), (-0.03, 0.22, 1.02), (0, 0.23, 0.78)][:: 3 - max(build.arms, 1)], "chest"
    for name, head, tail in zip(["upper_arm.L", "forearm.L"][: build.arms], joints, joints[1:], strict=False):
        bones[name], parent = bone(parent, head, tail, 0.035), name
    ankle, parent = (0, 0.1, 0 if build.feet == "none" else ANKLE), "pelvis"
    joints = [(0, 0.1, HIP), *((x, 0.1, z) for x, z in KNEES[build.knees]), ankle]
    for kind, head, tail in zip(SEGMENTS, joints, joints[1:], strict=False):
        ends = np.linspace(head, tail, 4)
        blocks = tuple(block for piece in pairwise(ends) for block in around(*piece, 0.04))
        bones[f"{kind}.L"], parent = BlockBone(parent, head, tail, blocks), f"{kind}.L"
    shoe, toes = (Block((-0.07, 0.05, 0), (0.17, 0.15, ANKLE)),), (0.15, 0.1, ankle[2])
    if build.feet != "none":
        bones["foot.L"] = BlockBone(parent if build.feet == "own" else "root", ankle, toes, shoe)
    if build.feet == "loose":
        bones["claw.L"] = BlockBone(parent, ankle, toes, (Block((-0.2, 0.08, 0), (-0.05, 0.12, 0.04)),))
    if build.feet in ("own", "none"):
        bones["target.L"] = BlockBone("root", ankle, toes)
    return with_right_side(bones)


def walker(build, stride=0.2):
    """The rig, active, and its bone map. A leg of one bone only swings, and any other follows a target."""
    bpy.context.scene.render.fps = 30
    bones = bones_of(build)
    rig, count = add_character("Creature", bones), len(KNEES[build.knees]) + 1
    phases = np.arange(15) / 15
    key_cycle(rig, "pelvis", "location", PERIOD, [(0, -0.02, 0), (0, -0.01, 0)] * 2)
    for side, phase in (("L", phases), ("R", (phases + 0.5) % 1)):
        swings = np.cos(2 * np.pi * phase)
        if build.arms:
            key_cycle(rig, f"upper_arm.{side}", "rotation_euler", PERIOD, [(0.3 * each, 0, 0) for each in swings])
        if count == 1:
            key_cycle(rig, f"thigh.{side}", "rotation_euler", PERIOD, [(-0.3 * each, 0, 0) for each in swings])
            continue
        swung = np.clip((phase - 0.6) / 0.4, 0, 1)
        ahead = stride * (1 - phase / 0.3 + (3 - 2 * swung) * swung**2 / 0.3)
        target = f"target.{side}" if f"target.{side}" in bones else f"foot.{side}"
        path = np.column_stack([0 * ahead, ahead, -0.07 * np.sin(np.pi * swung) ** 2])
        key_cycle(rig, target, "location", PERIOD, path.tolist())
        ik = rig.pose.bones[f"{SEGMENTS[count - 1]}.{side}"].constraints.new("IK")
        ik.target, ik.subtarget, ik.chain_count = rig, target, count
        if build.feet in ("own", "loose"):
            level = rig.pose.bones[f"{'foot' if build.feet == 'own' else 'claw'}.{side}"].constraints.new(
                "COPY_ROTATION"
            )
            level.target, level.subtarget = rig, target
    if build.feet == "loose":
        options = {"visual_keying": True, "clear_constraints": True, "only_selected": False, "bake_types": {"POSE"}}
        bpy.ops.nla.bake(frame_start=1, frame_end=1 + PERIOD, **options)
    return rig, {name: name for name, bone in bones.items() if bone.blocks and "claw" not in name}


def skin(rig, frames):
    """(F, N, 3) in the world."""
    points = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        mesh = rig.children[0].evaluated_get(bpy.context.evaluated_depsgraph_get())
        points.append([mesh.matrix_world @ vertex.co for vertex in mesh.data.vertices])
    return np.array(points)
