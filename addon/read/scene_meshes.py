"""Finds the scenery among the evaluated objects and reads its triangles in bulk, in Blender units."""

from collections.abc import Iterator
from dataclasses import dataclass

import bpy
import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array
from ...solvers.rotations import cross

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


def read_pieces(depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object], warnings: list[str]) -> list[Piece]:
    """Every shown mesh of the owners that has a surface. What had to be left out is added to `warnings`."""
    meshes: dict[int, tuple[Array, Array, bool]] = {}
    pieces: list[Piece] = []
    seen, spoiled = set(), set()
    for key, instance in shown_meshes(depsgraph, owners):
        mesh = instance.object.data
        if mesh.as_pointer() not in meshes:
            meshes[mesh.as_pointer()] = _sound_triangles(*_read_mesh(mesh))
        vertices, triangles, finite = meshes[mesh.as_pointer()]
        matrix = np.array(instance.matrix_world)
        placed = bool(np.isfinite(matrix).all())
        seen.add(key[0])
        if not (finite and placed):
            spoiled.add(key[0])
        if placed and len(triangles) and _keeps_area(matrix):
            pieces.append(Piece(key, instance.object.original, matrix, vertices, triangles))
    empty = seen - spoiled - {piece.owner for piece in pieces}
    for name in sorted(owner.name for owner in spoiled):
        warnings.append(f"'{name}' has coordinates that are not finite, so the faces that use them do not collide.")
    for name in sorted(owner.name for owner in empty):
        warnings.append(f"'{name}' has no face with any area, so it does not collide.")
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


def _keeps_area(matrix: Array) -> bool:
    """A plane survives one zero scale, but nothing survives two."""
    axes = matrix[:3, :3].T
    return bool(cross(axes, axes[[1, 2, 0]]).any())
