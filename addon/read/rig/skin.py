"""The objects that belong to a character, and the points of its skin."""

from dataclasses import dataclass

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length
from ...animation.curves import constraint_targets, playing_curves
from ...animation.samples import read_vertices
from ...animation.transforms import inverse, moved
from ..visibility import visible_among
from .followers import followed_bones, followers

MOST_POINTS = 20_000
_SMALL_MESH = 500  # vertices, of which none can be spared: one alone may be a sword's tip
_CARRYING = {"CHILD_OF", "COPY_TRANSFORMS", "COPY_LOCATION", "ARMATURE"}
_SAME_PLACE = 0.1  # of its size, within which another armature is this character
_WRAPPING = {"SURFACE_DEFORM": "target", "MESH_DEFORM": "object"}


@dataclass(frozen=True)
class SkinPoints:
    points: Array  # (N, 3) each in its bone's own space
    bones: Array  # (N,) index into the bone names
    weighted: frozenset[str]  # the bones that move any vertex of a skinned mesh


def _is_skinned(thing: bpy.types.Object, rig: bpy.types.Object) -> bool:
    by_modifier = any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in thing.modifiers)
    return by_modifier or (thing.parent == rig and thing.parent_type == "ARMATURE")


def _carriers(thing: bpy.types.Object) -> set[bpy.types.Object | None]:
    """The objects that take this one with them."""
    holding = [each for each in thing.constraints if each.type in _CARRYING and not each.mute and each.influence > 0]
    wrapped = {getattr(each, _WRAPPING[each.type]) for each in thing.modifiers if each.type in _WRAPPING}
    return {thing.parent, *wrapped, *(target for each in holding for target, _ in constraint_targets(each))}


def character_objects(rig: bpy.types.Object) -> set[bpy.types.Object]:
    """Skinned meshes, bone shapes, armatures that follow the rig, and whatever hangs from any: none is scenery."""
    armatures = {rig, *followers(rig)}
    found = armatures | {thing for thing in bpy.data.objects if any(_is_skinned(thing, each) for each in armatures)}
    carriers = {thing: _carriers(thing) for thing in bpy.data.objects}
    while fresh := {thing for thing, held_by in carriers.items() if thing not in found and held_by & found}:
        found |= fresh
    return (found - {rig}) | {bone.custom_shape for bone in rig.pose.bones if bone.custom_shape}


def _mirrors(thing: bpy.types.Object) -> list[Array]:
    """The reflections (4, 4), in the object's space, with which Mirror modifiers complete the mesh."""
    reflections = []
    for modifier in thing.modifiers:
        if modifier.type == "MIRROR" and modifier.show_viewport:
            plane = np.linalg.pinv(thing.matrix_world) @ np.array((modifier.mirror_object or thing).matrix_world)
            for axis in np.flatnonzero(modifier.use_axis):
                reflections.append(plane @ np.diag(1.0 - 2 * np.eye(4)[axis]) @ np.linalg.pinv(plane))
    return reflections


def _skinned_points(
    thing: bpy.types.Object, rig: bpy.types.Object, columns: dict[str, int], step: int
) -> tuple[Array, Array, set[str]]:
    """Every `step`th vertex at rest in the armature's space, its heaviest bone, and the bones with any weight."""
    deforming = {name for name in columns if rig.data.bones[name].use_deform}
    groups = {each.index: each.name for each in thing.vertex_groups if each.name in deforming}
    kept, heaviest, weighted = [], [], set[str]()
    vertices = thing.data.vertices
    for index in range(0, len(vertices), step):  # Blender has no way to read weights in bulk.
        most = (0.0, "")
        for each in vertices[index].groups[:]:
            if (name := groups.get(each.group)) and (weight := each.weight) > 0:
                weighted.add(name)
                most = max(most, (weight, name))
        if most[0]:
            kept.append(index)
            heaviest.append(most[1])
    points = read_vertices(thing.data).astype(float)[kept]
    for reflection in _mirrors(thing):
        other_side = {name: flipped for name in weighted if (flipped := bpy.utils.flip_name(name)) in columns}
        points = np.concatenate([points, moved(reflection, points)])
        heaviest += [other_side.get(name, name) for name in heaviest]
        weighted.update(other_side.values())
    to_armature = np.linalg.pinv(rig.matrix_world) @ np.array(thing.matrix_world)
    return moved(to_armature, points), np.array([columns[name] for name in heaviest], int), weighted


def _hanging_from(thing: bpy.types.Object, rig: bpy.types.Object) -> tuple[str, Array] | None:
    """The bone from which an object hangs, maybe by way of others, and its matrix in that bone's space."""
    matrix = np.eye(4)
    while thing.parent is not None:
        matrix = np.array(thing.matrix_parent_inverse @ thing.matrix_basis) @ matrix
        if thing.parent == rig and thing.parent_type == "BONE" and thing.parent_bone in rig.data.bones:
            bone = rig.data.bones[thing.parent_bone]
            if bone.use_relative_parent:
                return bone.name, np.linalg.inv(bone.matrix_local) @ matrix
            matrix[1, 3] += bone.length  # Children hang from the tail.
            return bone.name, matrix
        thing = thing.parent
    if (hold := _steady_hold(thing, rig)) is None:
        return None
    own = hold.inverse_matrix @ thing.matrix_basis if hold.type == "CHILD_OF" else np.eye(4)
    return hold.subtarget, np.array(own) @ matrix


def _steady_hold(thing: bpy.types.Object, rig: bpy.types.Object) -> bpy.types.Constraint | None:
    """The one constraint that ties an object wholly to a bone. One with keys may be picked up or put down."""
    active = [each for each in thing.constraints if not each.mute and each.influence > 0]
    if len(active) != 1 or (hold := active[0]).type not in ("CHILD_OF", "COPY_TRANSFORMS"):
        return None
    is_keyed = any(curve.data_path.startswith("constraints") for curve in playing_curves(thing.animation_data))
    return hold if hold.target == rig and hold.influence == 1 and not is_keyed else None


def read_skin(context: bpy.types.Context, rig: bpy.types.Object, names: tuple[str, ...], rest: Array) -> SkinPoints:
    """The visible meshes of the character. `rest` (B, 4, 4) has the bones `names` in the armature's space."""
    columns = {name: column for column, name in enumerate(names)}
    skins = [_own_skin(context, rig, columns, rest)]
    skins += [_followers_skin(context, rig, columns, each) for each in followers(rig)]
    points, bones = np.concatenate([skin.points for skin in skins]), np.concatenate([skin.bones for skin in skins])
    step = (len(points) - 1) // MOST_POINTS + 1 or 1
    return SkinPoints(points[::step], bones[::step], frozenset().union(*(skin.weighted for skin in skins)))


def _followers_skin(
    context: bpy.types.Context, rig: bpy.types.Object, columns: dict[str, int], follower: bpy.types.Object
) -> SkinPoints:
    """The skin of another armature, on the rig's bones that lead it. None of it, if it copies the rig from afar."""
    leaders = followed_bones(follower, rig)
    names = list(leaders)
    own, led = (
        np.array([each.matrix_world @ each.pose.bones[name].matrix for name in listed])
        for each, listed in ((follower, names), (rig, leaders.values()))
    )
    size = length(np.ptp(own[:, :3, 3], axis=0))
    if not np.isfinite([own, led]).all() or np.quantile(length((own - led)[:, :3, 3]), 0.25) > _SAME_PLACE * size:
        return SkinPoints(np.empty((0, 3)), np.empty(0, int), frozenset())
    rest = np.array([follower.data.bones[name].matrix_local for name in names])
    skin = _own_skin(context, follower, {name: column for column, name in enumerate(names)}, rest)
    bones = np.array([columns[leaders[name]] for name in names])
    points = moved((inverse(led) @ own)[skin.bones], skin.points)
    return SkinPoints(points, bones[skin.bones], frozenset(leaders[name] for name in skin.weighted))


def _steps(counts: Array) -> list[int]:
    """For meshes of that many vertices, every how many to read. Small ones are read whole, if there is room."""
    whole = counts <= _SMALL_MESH
    whole &= counts[whole].sum() < MOST_POINTS // 2
    room = max(MOST_POINTS - counts[whole].sum() - (~whole).sum(), 1)
    return [1 if is_whole else int(counts[~whole].sum() // room) + 1 for is_whole in whole]


def _own_skin(context: bpy.types.Context, rig: bpy.types.Object, columns: dict[str, int], rest: Array) -> SkinPoints:
    """On those of its bones that have `columns`."""
    shapes = {bone.custom_shape for bone in rig.pose.bones}
    meshes = [thing for thing in context.view_layer.objects if thing and thing.type == "MESH" and thing not in shapes]
    skinned = [thing for thing in meshes if _is_skinned(thing, rig)]
    hanging = {thing: hold for thing in meshes if thing not in skinned and (hold := _hanging_from(thing, rig))}
    hanging = {thing: hold for thing, hold in hanging.items() if hold[0] in columns}
    shown = sorted(visible_among((*skinned, *hanging), context.view_layer), key=lambda thing: thing.name_full)
    steps = _steps(np.array([len(thing.data.vertices) * 2 ** len(_mirrors(thing)) for thing in shown], int))
    points, bones, weighted = [np.empty((0, 3))], [np.empty(0, int)], set()
    for thing, step in zip(shown, steps, strict=True):
        if thing in hanging:
            bone, matrix = hanging[thing]
            local = read_vertices(thing.data).astype(float)[::step]
            for reflection in _mirrors(thing):
                local = np.concatenate([local, moved(reflection, local)])
            points.append(moved(matrix, local))
            bones.append(np.full(len(local), columns[bone]))
        else:
            at_rest, owners, moving = _skinned_points(thing, rig, columns, step)
            points.append(moved(np.linalg.inv(rest)[owners], at_rest))
            bones.append(owners)
            weighted |= moving
    finite = np.isfinite(np.concatenate(points)).all(axis=1)
    if weighted:
        weighted |= {hanging[thing][0] for thing in shown if thing in hanging}
    return SkinPoints(np.concatenate(points)[finite], np.concatenate(bones)[finite], frozenset(weighted))
