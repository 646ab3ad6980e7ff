"""The scene's meshes as colliders and props."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from types import MappingProxyType

import bpy
import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array, Collider, Hinge
from ...solvers.messages import Message, message
from . import scene_bodies
from .rig import character_objects
from .rig_samples import depsgraph_on, private_scene
from .scene_meshes import Piece, PieceKey, joined, read_pieces, shown_meshes
from .scene_motion import may_deform, may_move, rigid_motion, sample_matrices
from .visibility import visible_among

MOST_MOVING_INSTANCES = 200  # of one owner; each may become a collider of its own
_RESCALED = 0.005  # [m] a larger departure from rigid motion is reported


def scenery(
    context: bpy.types.Context, rigs: Sequence[bpy.types.Object], warnings: list[Message]
) -> set[bpy.types.Object]:
    """The objects whose meshes and instances collide. The characters share one world, so their collections add up."""
    everything = set(context.view_layer.objects)
    for rig in rigs:
        everything -= {rig, *character_objects(rig)}
    for armature in context.scene.objects:
        if armature.pose:
            everything -= {bone.custom_shape for bone in armature.pose.bones}
    visible = visible_among(everything, context.view_layer)
    collections = [rig.surefoot.colliders for rig in rigs if rig.surefoot.colliders]
    if not collections:
        return visible
    chosen = {thing for collection in collections for thing in collection.all_objects}
    for name in sorted(thing.name for thing in (chosen & everything) - visible if thing.type == "MESH"):
        warnings.append(message("collider_hidden", name))
    return visible & chosen


def read_colliders(
    context: bpy.types.Context,
    owners: set[bpy.types.Object],
    frames: range,
    metres_per_unit: float,
    warnings: list[Message],
    loads: Mapping[bpy.types.Object, scene_bodies.Load] = MappingProxyType({}),
) -> tuple[tuple[Collider, ...], dict[str, bpy.types.Object]]:
    """The colliders, sorted by name, and the object behind each prop's name.

    Still things are read as Blender has already evaluated them, and the rest in a scene of their own.
    """
    depsgraph = context.evaluated_depsgraph_get()
    lively = _lively(depsgraph, owners)
    pieces = read_pieces(depsgraph, owners - lively, warnings)
    motions: dict[PieceKey, Array] = {}
    held: dict[bpy.types.Object, Array] = {}
    hinges: dict[bpy.types.Object, Hinge] = {}
    fixed: set[bpy.types.Object] = set()
    if lively:
        holders = [thing for thing in context.scene.objects if thing.rigid_body_constraint]
        instanced = [child for owner in lively if owner.instance_type in ("VERTS", "FACES") for child in owner.children]
        with private_scene(context.scene, *{*lively, *holders, *instanced}) as scene:
            depsgraph = depsgraph_on(scene, frames[0])
            fresh = _crowds_joined(read_pieces(depsgraph, lively, warnings), depsgraph, warnings)
            hinges, fixed = scene_bodies.read_joints(holders, depsgraph, metres_per_unit, warnings)
            motions, held = _read_motions(scene, fresh, frames, metres_per_unit, warnings)
        pieces += fresh
    colliders, props, to_metres = [], {}, np.diag([*[metres_per_unit] * 3, 1.0])
    taken: Counter[str] = Counter()
    for group in _bodies(pieces, motions, loads):
        piece, owner = group[0], group[0].owner
        taken[owner.name] += 1
        name = owner.name if taken[owner.name] == 1 else f"{owner.name} ({taken[owner.name]})"
        collider = Collider(name, *joined(group, to_metres), motion=motions.get(piece.key))
        collider = scene_bodies.with_surface(collider, owner, piece.source)
        if scene_bodies.is_dynamic(owner) and owner not in fixed:
            animated = held.get(owner, np.full(len(frames), owner.rigid_body.kinematic))
            collider = scene_bodies.as_prop(collider, owner.rigid_body.mass, animated, frames, warnings)
        elif load := loads.get(owner):
            collider = scene_bodies.as_prop(collider, load.mass, load.held(frames), frames, warnings)
        if collider.mass:
            collider, props[name] = dataclasses.replace(collider, hinge=hinges.get(owner)), owner
        colliders.append(collider)
    return tuple(colliders), props


def _lively(depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object]) -> set[bpy.types.Object]:
    """The owners that may look different on another frame."""
    pairs = {(owner, instance.object.original) for (owner, _), instance in shown_meshes(depsgraph, owners)}
    changing = {
        thing
        for thing in {thing for pair in pairs for thing in pair}
        if may_move(thing) or may_deform(thing) or scene_bodies.is_dynamic(thing) or scene_bodies.carrier(thing)
    }
    return {pair[0] for pair in pairs if changing.intersection(pair)}


def _crowds_joined(pieces: list[Piece], depsgraph: bpy.types.Depsgraph, warnings: list[Message]) -> list[Piece]:
    """Instances too many to follow one by one become a single mesh that goes with their owner."""
    counts = Counter(piece.owner for piece in pieces)
    kept = [piece for piece in pieces if counts[piece.owner] <= MOST_MOVING_INSTANCES]
    for owner in (owner for owner, count in counts.items() if count > MOST_MOVING_INSTANCES):
        matrix = np.array(owner.evaluated_get(depsgraph).matrix_world)
        crowd = joined([piece for piece in pieces if piece.owner == owner], np.linalg.pinv(matrix))
        kept.append(Piece((owner, ()), owner, matrix, *crowd))
        warnings.append(message("instances_joined", owner.name, most=MOST_MOVING_INSTANCES))
    return kept


def _read_motions(
    scene: bpy.types.Scene, pieces: list[Piece], frames: range, metres_per_unit: float, warnings: list[Message]
) -> tuple[dict[PieceKey, Array], dict[bpy.types.Object, Array]]:
    """The motion of each piece that does move, and the Animated checkbox (F,) of each owner that may."""
    objects = {thing for piece in pieces for thing in (piece.owner, piece.source)}
    deforming = {thing for thing in objects if may_deform(thing)}
    lively = deforming | {thing for thing in objects if may_move(thing)}
    for name in sorted(thing.name for thing in deforming):
        warnings.append(message("shape_held", name, frames[0]))
    moving = [piece for piece in pieces if piece.owner in lively or piece.source in lively]
    if not moving:
        return {}, {}
    matrices, held = sample_matrices(scene, moving, frames)
    motions = {}
    for piece, track in zip(moving, matrices.swapaxes(0, 1), strict=True):
        finite = np.isfinite(track).all(axis=(1, 2))
        if not finite.all():
            raise SurefootError(
                f"'{piece.owner.name}' has a transform that is not finite on frame {frames[finite.argmin()]}; "
                "mend its keys or hide it."
            )
        motion, error = rigid_motion(piece, track, metres_per_unit)
        if motion is not None:
            motions[piece.key] = motion
        if error.max() > _RESCALED:
            warnings.append(
                message("size_held", piece.owner.name, frames[(error > _RESCALED).argmax()], start=frames[0])
            )
    return motions, {piece.owner: column for piece, column in zip(moving, held.T, strict=True)}


def _bodies(
    pieces: list[Piece], motions: dict[PieceKey, Array], loads: Container[bpy.types.Object]
) -> list[list[Piece]]:
    """The pieces that make up each collider: an owner's instances go together if they move and grip alike."""
    groups: defaultdict[object, list[Piece]] = defaultdict(list)
    riders = []
    for piece in sorted(pieces, key=lambda piece: (piece.owner.name_full, piece.key[1])):
        if scene_bodies.is_dynamic(piece.owner) or piece.owner in loads:
            groups[piece.owner].append(piece)
        elif scene_bodies.carrier(piece.owner):
            riders.append(piece)
        else:
            motion = motions.get(piece.key)
            way = None if motion is None else (motion.round(5) + 0.0).tobytes()
            groups[piece.owner, piece.source.rigid_body and piece.source, way].append(piece)
    for piece in riders:  # as in Blender, a prop's children count only towards a compound shape
        prop = scene_bodies.carrier(piece.owner)
        if prop is not None and prop in groups and prop.rigid_body.collision_shape == "COMPOUND":
            groups[prop].append(piece)
    return list(groups.values())
