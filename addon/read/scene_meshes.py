"""Finds the scenery among the evaluated objects and reads its triangles in bulk, in Blender units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array
from ...solvers.messages import Message, message
from ...solvers.rotations import cross, transposed

TRIANGLE_LIMIT = 10_000_000
_CHUNK = 100_000  # triangles checked at once, to bound the memory

# Names one mesh or instance from frame to frame: its owner, and its place among the owner's instances.
PieceKey = tuple[bpy.types.Object, tuple[int, ...]]


@dataclass(frozen=True)
class Piece:
    """A mesh where the scene shows it. Instances of one mesh share their arrays."""

    key: PieceKey
    source: bpy.types.Object  # the object that is instanced, or else the owner itself
    matrix: Array  # (4, 4) local to world
    vertices: Array  # (V, 3) local
    triangles: Array  # (T, 3)

    @property
    def owner(self) -> bpy.types.Object:
        return self.key[0]


def shown_meshes(
    depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object]
) -> Iterator[tuple[PieceKey, bpy.types.DepsgraphObjectInstance]]:
    """Each instance is valid only until the next. Curves, text and metaballs come as instanced meshes."""
    for instance in depsgraph.object_instances:
        if instance.object.type == "MESH" and instance.show_self:
            owner = (instance.parent if instance.is_instance else instance.object).original
            if owner in owners:
                yield (owner, tuple(instance.persistent_id) if instance.is_instance else ()), instance


def check_size(depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object]) -> None:
    """Refuse too large a set before any of it is read."""
    counts: dict[bpy.types.Object, int] = {}
    total = 0
    for (owner, _), instance in shown_meshes(depsgraph, owners):
        mesh = instance.object.data
        triangles = len(mesh.loops) - 2 * len(mesh.polygons)
        counts[owner] = counts.get(owner, 0) + triangles
        total += triangles
        if total > TRIANGLE_LIMIT:
            heaviest = max(counts, key=counts.__getitem__)
            raise SurefootError(
                f"The colliders have more than {TRIANGLE_LIMIT:,} triangles, many of them in '{heaviest.name}'; "
                "hide what the character never touches or choose a Colliders collection."
            )


def read_pieces(depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object], warnings: list[Message]) -> list[Piece]:
    """Every shown mesh of the owners that has a surface. What had to be left out is added to `warnings`."""
    meshes: dict[int, tuple[Array, Array, bool]] = {}
    found, placements = [], []
    for key, instance in shown_meshes(depsgraph, owners):
        mesh = instance.object.data
        if (address := mesh.as_pointer()) not in meshes:
            meshes[address] = _sound_triangles(*_read_mesh(mesh))
        found.append((key, instance.object.original, *meshes[address]))
        placements.append([row[:] for row in instance.matrix_world])
    matrices = np.reshape(placements, (-1, 4, 4))
    placed = np.isfinite(matrices).all(axis=(1, 2))
    matrices[~placed] = 0.0
    pieces, spoiled = [], set()
    for (key, source, vertices, triangles, finite), matrix, is_placed, has_area in zip(
        found, matrices, placed, _keep_area(matrices), strict=True
    ):
        if not (finite and is_placed):
            spoiled.add(key[0])
        if has_area and len(triangles):
            pieces.append(Piece(key, source, matrix, vertices, triangles))
    empty = {key[0] for key, *_ in found} - spoiled - {piece.owner for piece in pieces}
    for name in sorted(owner.name for owner in spoiled):
        warnings.append(message("mesh_not_finite", name))
    for name in sorted(owner.name for owner in empty):
        warnings.append(message("mesh_without_area", name))
    return pieces


def _read_mesh(mesh: bpy.types.Mesh) -> tuple[Array, Array]:
    vertices = np.empty((len(mesh.vertices), 3), np.float32)
    triangles = np.empty((len(mesh.loop_triangles), 3), np.int32)
    mesh.vertices.foreach_get("co", vertices.ravel())
    mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
    return vertices, triangles


def _sound_triangles(vertices: Array, triangles: Array) -> tuple[Array, Array, bool]:
    """The finite triangles with an area, the vertices that they use, and whether all was finite."""
    finite = np.isfinite(vertices).all(axis=1)
    if not finite.all():
        triangles = triangles[finite[triangles].all(axis=1)]
    has_area = np.empty(len(triangles), bool)
    for start in range(0, len(triangles), _CHUNK):
        a, b, c = (vertices.take(corner, axis=0).astype(float) for corner in triangles[start : start + _CHUNK].T)
        has_area[start : start + _CHUNK] = cross(b - a, c - a).any(axis=1)
    if not has_area.all():
        triangles = triangles[has_area]
    used = np.zeros(len(vertices), bool)
    used[triangles] = True
    if not used.all():  # a loose vertex would widen a prop's hull
        vertices, triangles = vertices[used], (np.cumsum(used, dtype=np.int32) - 1)[triangles]
    return vertices, triangles, bool(finite.all())


def _keep_area(matrices: Array) -> Array:
    """(N,) bool. A plane survives one zero scale, but nothing survives two."""
    axes = transposed(matrices[:, :3, :3])
    return np.asarray(cross(axes, axes[:, [1, 2, 0]]).any(axis=(1, 2)))


def joined(pieces: Sequence[Piece], from_world: Array) -> tuple[Array, Array]:
    """One mesh in the space `from_world` (4, 4), wound as it was before any mirroring."""
    copies: defaultdict[int, list[Piece]] = defaultdict(list)
    for piece in pieces:
        copies[id(piece.vertices)].append(piece)
    vertices, triangles, offset = [], [], 0
    for alike in copies.values():
        mesh, matrices = alike[0], from_world @ np.array([piece.matrix for piece in alike])
        vertices.append((mesh.vertices @ transposed(matrices[:, :3, :3]) + matrices[:, None, :3, 3]).reshape(-1, 3))
        corners = mesh.triangles + (offset + len(mesh.vertices) * np.arange(len(alike), dtype=np.int32))[:, None, None]
        mirrored = np.linalg.det(matrices[:, :3, :3]) < 0
        corners[mirrored] = corners[mirrored, :, ::-1]
        triangles.append(corners.reshape(-1, 3))
        offset += len(vertices[-1])
    return np.concatenate(vertices), np.concatenate(triangles)
