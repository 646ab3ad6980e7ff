"""Which scenery moves, and how. Frames are stepped only if something may."""

from collections.abc import Iterable, Sequence

import bpy
import numpy as np

from ...solvers.job import Array
from ...solvers.rotations import length, rotate, transposed
from .rig_samples import depsgraph_on
from .scene_meshes import Piece, shown_meshes

STILL = 1e-5  # [m] movement below this is rounding
_TIME_NODES = {"GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput"}
_MODIFIER_TARGETS = ("object", "target", "origin", "offset_object", "mirror_object")
_TIME_MODIFIERS = {"BUILD", "CLOTH", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "SOFT_BODY", "WAVE"}


def world_matrix(thing: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Array:
    """(4, 4), also for an object that Blender does not evaluate because it is disabled in viewports."""
    evaluated = thing.evaluated_get(depsgraph)
    if evaluated.is_evaluated and not thing.hide_viewport:
        return np.array(evaluated.matrix_world)
    if thing.parent is None:
        return np.array(thing.matrix_basis)
    return world_matrix(thing.parent, depsgraph) @ np.array(thing.matrix_parent_inverse @ thing.matrix_basis)


def _is_animated(block: bpy.types.ID | None) -> bool:
    animation = getattr(block, "animation_data", None)
    return bool(animation and (animation.action or animation.nla_tracks or animation.drivers))


def may_move(thing: bpy.types.Object | None) -> bool:
    """False only if the object's transform is sure to stay as it is."""
    if thing is None:
        return False
    follows_curve = thing.parent is not None and thing.parent.type == "CURVE" and _is_animated(thing.parent.data)
    return _is_animated(thing) or bool(thing.constraints) or follows_curve or may_move(thing.parent)


def _refers_to_a_mover(values: Iterable[object]) -> bool:
    return any(isinstance(value, bpy.types.Object) and may_move(value) for value in values)


def _nodes_change(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and (
        _is_animated(tree)
        or any(node.bl_idname in _TIME_NODES or _nodes_change(getattr(node, "node_tree", None)) for node in tree.nodes)
        or _refers_to_a_mover(
            socket.default_value for node in tree.nodes for socket in node.inputs if socket.type == "OBJECT"
        )
    )


def may_deform(thing: bpy.types.Object) -> bool:
    """Whether the mesh, or what it instances, has a likely reason to change with time."""
    return _is_animated(getattr(thing.data, "shape_keys", None)) or any(
        modifier.type in _TIME_MODIFIERS
        or _refers_to_a_mover(getattr(modifier, name, None) for name in _MODIFIER_TARGETS)
        or (modifier.type == "NODES" and _nodes_change(modifier.node_group))
        for modifier in thing.modifiers
        if modifier.show_viewport
    )


def sample_matrices(scene: bpy.types.Scene, pieces: Sequence[Piece], frames: range) -> tuple[Array, Array]:
    """Each piece's world matrix (F, N, 4, 4), and whether its owner is an Animated rigid body (F, N).

    A piece that is missing on a frame stays where it last was.
    """
    matrices = np.empty((len(frames), len(pieces), 4, 4))
    held = np.zeros((len(frames), len(pieces)), bool)
    latest = np.array([piece.matrix for piece in pieces])
    columns = {piece.key: column for column, piece in enumerate(pieces)}
    instancers = {owner for owner, place in columns if place}
    for row, frame in enumerate(frames):
        depsgraph = depsgraph_on(scene, frame)
        for (owner, place), column in columns.items():
            evaluated = owner.evaluated_get(depsgraph)
            held[row, column] = evaluated.rigid_body is not None and evaluated.rigid_body.kinematic
            if not place:
                latest[column] = evaluated.matrix_world
        if instancers:
            for key, instance in shown_meshes(depsgraph, instancers):
                if key in columns:
                    latest[columns[key]] = instance.matrix_world
        matrices[row] = latest
    return matrices, held


def rigid_motion(piece: Piece, matrices: Array, metres_per_unit: float) -> tuple[Array | None, Array]:
    """The rigid motion (F, 4, 4) in metres nearest to the piece's, or None if it is still, and its error (F,) [m].

    It is fitted to the corners of the bounding box, which also serves a mirrored or flattened object.
    """
    bounds = np.stack([piece.vertices.min(axis=0), piece.vertices.max(axis=0)]).astype(float)
    box = np.stack(np.meshgrid(*bounds.T), axis=-1).reshape(8, 3)
    corners = (box @ transposed(matrices[:, :3, :3]) + matrices[:, None, :3, 3]) * metres_per_unit
    if np.abs(corners - corners[0]).max() < STILL:
        return None, np.zeros(len(matrices))
    centres = corners.mean(axis=1)
    spread = corners - centres[:, None]
    left, _, right = np.linalg.svd(transposed(spread) @ spread[0])
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    turns = left @ right
    motion = np.tile(np.eye(4), (len(matrices), 1, 1))
    motion[:, :3, :3], motion[:, :3, 3] = turns, centres - rotate(turns, centres[0])
    return motion, length(spread[0] @ transposed(turns) - spread).max(axis=1)
