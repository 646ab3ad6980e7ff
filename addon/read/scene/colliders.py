"""The scene's meshes as colliders and props."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from types import MappingProxyType

import bpy
import numpy as np

from ....solvers.job import Array, Collider, Hinge
from ....solvers.messages import Message, message
from ...animation.private_scene import depsgraph_on, private_scene
from ..rig.skin import character_objects
from ..visibility import in_shown_collections, visible_among
from . import rigid_bodies
from .changes import animated_paths, is_simulated
from .meshes import Piece, check_size, joined, shown_meshes, triangle_count
from .motion import MotionRecorder
from .pieces import PieceReader
from .solidity.filtering import SolidityFilter
from .solidity.ignored import Ignored, ignored_messages

_WITH_GEOMETRY = {"MESH", "CURVE", "SURFACE", "FONT", "META", "CURVES", "POINTCLOUD", "VOLUME"}


@dataclasses.dataclass(frozen=True)
class ColliderReading:
    colliders: tuple[Collider, ...]  # sorted by name
    props: dict[str, bpy.types.Object]  # the object behind each prop's name
    ignored: tuple[Ignored, ...]


def scenery(
    context: bpy.types.Context, rigs: Sequence[bpy.types.Object], warnings: list[Message]
) -> set[bpy.types.Object]:
    """The objects whose meshes and instances may collide. The characters share a world, so their collections add up."""
    view_layer = context.view_layer
    everything = {each for each in view_layer.objects if each.type in _WITH_GEOMETRY or each.instance_type != "NONE"}
    solid = {thing for thing in everything if thing.surefoot_collision == "SOLID"}
    for rig in rigs:
        everything -= {rig, *character_objects(rig)}
    for armature in context.scene.objects:
        if armature.pose:
            everything -= {bone.custom_shape for bone in armature.pose.bones}
    collections = [rig.surefoot.colliders for rig in rigs if rig.surefoot.colliders]
    if collections:
        everything &= {thing for collection in collections for thing in collection.all_objects}
    everything |= solid
    visible = visible_among(everything, view_layer)
    if keyed := {thing for thing in everything - visible if "hide_viewport" in animated_paths(thing)}:
        visible |= in_shown_collections(keyed, view_layer)
    for thing in sorted(everything - visible, key=lambda thing: thing.name):
        if thing in solid:
            warnings.append(message("solid_hidden", thing.name))
        elif collections and thing.type == "MESH":
            warnings.append(message("collider_hidden", thing.name))
    return visible


def check_meshes(depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object]) -> None:
    """Refuses too large a set before any of it is read. Instances are counted later, once the foliage is known."""
    meshes = (each for each in owners if each.type == "MESH" and each.surefoot_collision != "IGNORE")
    check_size((each, triangle_count(each.evaluated_get(depsgraph).data)) for each in meshes)


def read_colliders(
    context: bpy.types.Context,
    owners: set[bpy.types.Object],
    frames: range,
    metres_per_unit: float,
    warnings: list[Message],
    loads: Mapping[bpy.types.Object, rigid_bodies.GripLoad] = MappingProxyType({}),
    solidity: SolidityFilter | None = None,
) -> ColliderReading:
    """Still things are read as Blender has already evaluated them, and the rest in a scene of their own.

    With no `solidity`, no clip helps to tell what is solid.
    """
    reader = PieceReader(solidity or SolidityFilter(), metres_per_unit)
    bodies = {each for each in owners if rigid_bodies.is_dynamic(each) or rigid_bodies.carrier(each)}
    changing = bodies | {owner for owner in owners if reader.changes.may_change(owner)}
    pieces, _ = reader.read(shown_meshes(context.evaluated_depsgraph_get(), owners - changing))
    held: dict[bpy.types.Object, Array] = {}
    hinges: dict[bpy.types.Object, Hinge] = {}
    fixed: set[bpy.types.Object] = set()
    if changing:
        holders = [thing for thing in context.scene.objects if thing.rigid_body_constraint]
        with private_scene(context.scene, *{*changing, *holders, *_needed_with(context.scene, changing)}) as scene:
            scene.gravity, scene.use_gravity = context.scene.gravity, context.scene.use_gravity
            if holders:
                start = depsgraph_on(scene, frames[0])
                hinges, fixed = rigid_bodies.read_joints(holders, start, metres_per_unit, warnings)
            props = {each for each in bodies - fixed if rigid_bodies.may_be_free(each)} | loads.keys()
            recorder = MotionRecorder(scene, frames, reader, changing, props, warnings)
            pieces, held = pieces + recorder.pieces(), recorder.held
    check_size((piece.owner, len(piece.mesh.triangles)) for piece in pieces)
    pieces = reader.solidity.filter_motions(pieces)
    ignored = reader.solidity.ignored({piece.owner for piece in pieces})
    warnings += [*reader.warnings(), *ignored_messages(ignored), *reader.solidity.doubts()]
    colliders, named = [], {}
    taken: Counter[str] = Counter()
    for group in _bodies(pieces, loads):
        piece, owner = group[0], group[0].owner
        taken[owner.name] += 1
        name = owner.name if taken[owner.name] == 1 else f"{owner.name} ({taken[owner.name]})"
        collider = Collider(name, *joined(group), motion=piece.motion, deformed=piece.deformed, present=piece.present)
        collider = rigid_bodies.with_surface(collider, owner, piece.source)
        if rigid_bodies.is_dynamic(owner) and owner not in fixed:
            animated = held.get(owner, np.full(len(frames), owner.rigid_body.kinematic))
            collider = rigid_bodies.as_prop(collider, owner.rigid_body.mass, animated, frames, warnings)
        elif load := loads.get(owner):
            collider = rigid_bodies.as_prop(collider, load.mass, load.held(frames), frames, warnings)
        if collider.mass:
            collider, named[name] = dataclasses.replace(collider, hinge=hinges.get(owner)), owner
        colliders.append(collider)
    return ColliderReading(tuple(colliders), named, ignored)


def _needed_with(scene: bpy.types.Scene, owners: set[bpy.types.Object]) -> list[bpy.types.Object]:
    """What must be in a scene with the owners for them to be evaluated as they are in their own."""
    needed = [child for owner in owners if owner.instance_type in ("VERTS", "FACES") for child in owner.children]
    if any(is_simulated(owner) or owner.particle_systems for owner in owners):
        needed += [thing for thing in scene.objects if thing.field and thing.field.type != "NONE"]
        needed += [thing for thing in scene.objects if any(each.type == "COLLISION" for each in thing.modifiers)]
    return needed


def _bodies(pieces: list[Piece], loads: Container[bpy.types.Object]) -> list[list[Piece]]:
    """The pieces that make up each collider: an owner's instances go together if they move and grip alike."""
    groups: defaultdict[object, list[Piece]] = defaultdict(list)
    passengers = []
    for piece in sorted(pieces, key=lambda piece: (piece.owner.name_full, piece.key[1])):
        if piece.deformed is not None:
            groups[piece].append(piece)
        elif piece.present is None and (rigid_bodies.is_dynamic(piece.owner) or piece.owner in loads):
            groups[piece.owner].append(piece)
        elif rigid_bodies.carrier(piece.owner):
            passengers.append(piece)
        else:
            way = None if piece.motion is None else (piece.motion.round(5) + 0.0).tobytes()
            when = None if piece.present is None else piece.present.tobytes()
            groups[piece.owner, piece.source.rigid_body and piece.source, way, when].append(piece)
    for piece in passengers:  # as in Blender, a prop's children count only towards a compound shape
        prop = rigid_bodies.carrier(piece.owner)
        if prop is not None and prop in groups and prop.rigid_body.collision_shape == "COMPOUND":
            groups[prop].append(piece)
    return list(groups.values())
