"""Characters of rigid blocks, built from a table of bones and keyed on a few poses. They face +X."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import bpy
import numpy as np
from mathutils import Vector as BlenderVector

from ..solvers.job import Vector
from . import solids, studio


@dataclass(frozen=True)
class Block:
    """A box of the skin, between two corners [m]."""

    low: Vector
    high: Vector
    colour: studio.Colour = (0.8, 0.36, 0.12)


@dataclass(frozen=True)
class BlockBone:
    """Its X axis is the character's left. With no blocks it is a control."""

    parent: str | None
    head: Vector
    tail: Vector
    blocks: tuple[Block, ...] = ()


def with_right_side(bones: Mapping[str, BlockBone]) -> dict[str, BlockBone]:
    """The bones, and a mirror image of each whose name ends in .L."""

    def mirrored(point: Vector) -> Vector:
        return point[0], -point[1], point[2]

    def right(bone: BlockBone) -> BlockBone:
        blocks = (
            replace(
                each, low=(each.low[0], -each.high[1], each.low[2]), high=(each.high[0], -each.low[1], each.high[2])
            )
            for each in bone.blocks
        )
        parent = bone.parent and bone.parent.replace(".L", ".R")
        return BlockBone(parent, mirrored(bone.head), mirrored(bone.tail), tuple(blocks))

    return {**bones, **{name[:-1] + "R": right(bone) for name, bone in bones.items() if name.endswith(".L")}}


def add_character(name: str, bones: Mapping[str, BlockBone]) -> bpy.types.Object:
    """The rig, with one skinned mesh, active in the current scene. Parents come first in `bones`."""
    rig = studio.add_object(name, bpy.data.armatures.new(name))
    rig.data.display_type = "STICK"
    studio.activate(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    for bone_name, bone in bones.items():
        made = rig.data.edit_bones.new(bone_name)
        made.head, made.tail, made.use_deform = bone.head, bone.tail, bool(bone.blocks)
        made.align_roll(BlenderVector((0, 1, 0)).cross(made.vector))
        made.parent = rig.data.edit_bones.get(bone.parent or "")
    bpy.ops.object.mode_set(mode="OBJECT")
    for posed in rig.pose.bones:
        posed.rotation_mode = "XYZ"
    _add_skin(rig, [(bone_name, block) for bone_name, bone in bones.items() for block in bone.blocks])
    return rig


def _add_skin(rig: bpy.types.Object, blocks: list[tuple[str, Block]]) -> None:
    boxes = [solids.box(block.low, block.high) for _, block in blocks]
    faces = [tuple(8 * at + corner for corner in face) for at, box in enumerate(boxes) for face in box.faces]
    colours = list(dict.fromkeys(block.colour for _, block in blocks))
    solid = solids.Solid(np.concatenate([box.vertices for box in boxes]), faces)
    skin = studio.add_mesh(f"{rig.name} Skin", solid, *(studio.material(rig.name, colour) for colour in colours))
    skin.data.polygons.foreach_set("material_index", np.repeat([colours.index(each.colour) for _, each in blocks], 6))
    for at, (bone, _) in enumerate(blocks):
        group = skin.vertex_groups.get(bone) or skin.vertex_groups.new(name=bone)
        group.add(range(8 * at, 8 * at + 8), 1.0, "REPLACE")
    skin.parent = rig
    skin.modifiers.new("Armature", "ARMATURE").object = rig


def key_cycle(rig: bpy.types.Object, bone: str, channel: str, period: int, values: Sequence[Vector]) -> None:
    """Keys the values evenly over a period [frames] from frame 1, and the first again at its end."""
    posed = rig.pose.bones[bone]
    for at, value in enumerate([*values, values[0]]):
        setattr(posed, channel, value)
        posed.keyframe_insert(channel, frame=1 + period * at / len(values), group=bone)
