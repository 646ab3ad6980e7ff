"""Finds the scenery among the evaluated objects and reads its triangles in bulk."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Matrix

from ....solvers.errors import SurefootError
from ....solvers.job import Array
from ....solvers.maths.rotations import cross, placed, transposed
from ...animation.samples import read_vertices

TRIANGLE_LIMIT = 10_000_000
_CHUNK = 100_000  # triangles checked at once, to bound the memory
_NO_INDEX = 2**31 - 1  # pads an instance's persistent_id
_CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T

# Names one mesh or instance from frame to frame: its owner, and its place among the owner's instances.
PieceKey = tuple[bpy.types.Object, tuple[int, ...]]
# The owner of a mesh, each instancer nested in that, and last the object that has the mesh.
Chain = tuple[bpy.types.Object, ...]
# A mesh on one frame: its key, the evaluated object, and its world matrix in Blender units.
Shown = tuple[PieceKey, bpy.types.Object, Matrix]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in an object's own space. Instances share one."""

    vertices: Array  # (V, 3)
    triangles: Array  # (T, 3)
    materials: tuple[bpy.types.Material | None, ...] = (None,)
    slots: Array | None = None  # (T,) index into `materials`, if there are several
    indices: Array | None = None  # (V,) of the vertices in Blender's mesh, if some were left out

    def part(self, chosen: Array) -> "Mesh":
        """The `chosen` (T,) triangles and only their vertices: a loose one would widen a prop's hull."""
        triangles, slots = self.triangles, self.slots
        if not chosen.all():
            triangles, slots = triangles[chosen], None if slots is None else slots[chosen]
        used = np.zeros(len(self.vertices), bool)
        used[triangles] = True
        if used.all():
            return Mesh(self.vertices, triangles, self.materials, slots, self.indices)
        indices = np.flatnonzero(used) if self.indices is None else self.indices[used]
        renumbered = (np.cumsum(used, dtype=np.int32) - 1)[triangles]
        return Mesh(self.vertices[used], renumbered, self.materials, slots, indices)

    def by_triangle(self, values: Sequence[object]) -> Array:
        """(T,) from a value for each material."""
        return np.full(len(self.triangles), values[0]) if self.slots is None else np.array(values)[self.slots]

    @functools.cached_property
    def box(self) -> Array:
        """(8, 3) the corners of its bounding box."""
        return box_around(self.vertices)


@dataclass(frozen=True, eq=False)
class Piece:
    """A mesh where the scene shows it. The world is in metres, and F counts the frames of the range."""

    key: PieceKey
    chain: Chain
    matrix: Array  # (4, 4) local to world, on the first frame on which it is there
    mesh: Mesh
    motion: Array | None = None  # (F, 4, 4) rigid, from that place
    deformed: Array | None = None  # (F, V, 3) in the world
    present: Array | None = None  # (F,) bool

    @property
    def owner(self) -> bpy.types.Object:
        return self.key[0]

    @property
    def source(self) -> bpy.types.Object:
        """The object that is instanced, or else the owner itself."""
        return self.chain[-1]

    @property
    def moves(self) -> bool:
        return self.motion is not None or self.deformed is not None

    def vertices_on(self, row: int) -> Array:
        """(V, 3) in the world on the range's frame `row`."""
        if self.deformed is not None:
            return self.deformed[row]
        return placed(self.mesh.vertices, self.matrix if self.motion is None else self.motion[row] @ self.matrix)


def box_around(points: Array) -> Array:
    """(N, 3) -> (8, 3) corners, of which the first is the lowest and the last the highest."""
    bounds = np.array([(column.min(), column.max()) for column in points.T], float)
    return bounds[np.arange(3), _CORNERS]


def own_box(thing: bpy.types.Object) -> Array:
    """(8, 3) an object's bounding box in its own space, ordered as `box_around` orders one."""
    return np.array(thing.bound_box)[[0, 1, 3, 2, 4, 5, 7, 6]]


def boxes_of(pieces: Sequence[Piece]) -> Array:
    """(N, 8, 3) each mesh's bounding box where its piece starts."""
    matrices = np.reshape([piece.matrix for piece in pieces], (-1, 4, 4))
    return placed(np.reshape([piece.mesh.box for piece in pieces], (-1, 8, 3)), matrices)


def shown_meshes(depsgraph: bpy.types.Depsgraph, owners: set[bpy.types.Object]) -> Iterator[Shown]:
    """Each is valid only until the next. Curves, text and metaballs come as instanced meshes."""
    for instance in depsgraph.object_instances if owners else ():
        if instance.object.type == "MESH" and instance.show_self:
            owner = (instance.parent if instance.is_instance else instance.object).original
            if owner in owners:
                place = instance.persistent_id[:] if instance.is_instance else ()
                yield (owner, place), instance.object, instance.matrix_world


def chain_of(key: PieceKey, source: bpy.types.Object) -> Chain:
    """Blender names only the outermost instancer. The rest follow from the instance's index in each collection."""
    chain = [key[0]]
    if key[0].instance_type == "COLLECTION":
        for index in (index for index in reversed(key[1]) if index != _NO_INDEX):
            collection = chain[-1].instance_collection if chain[-1].instance_type == "COLLECTION" else None
            if collection is None or not 0 <= index < len(collection.all_objects):
                break
            chain.append(collection.all_objects[index])
    return (*chain,) if chain[-1] == source else (*chain, source)


def check_size(counts: Iterable[tuple[bpy.types.Object, int]]) -> None:
    """Refuses too large a set. `counts` has owners and numbers of their triangles."""
    totals: defaultdict[bpy.types.Object, int] = defaultdict(int)
    for owner, count in counts:
        totals[owner] += count
    if sum(totals.values()) > TRIANGLE_LIMIT:
        heaviest = max(totals, key=totals.__getitem__)
        raise SurefootError(
            f"The colliders have more than {TRIANGLE_LIMIT:,} triangles, many of them in '{heaviest.name}'; "
            "hide what the character never touches or choose a Colliders collection."
        )


def triangle_count(mesh: bpy.types.Mesh) -> int:
    return len(mesh.loops) - 2 * len(mesh.polygons)


def read_mesh(thing: bpy.types.Object, may_deform: bool) -> tuple[Mesh, bool]:
    """An evaluated object's finite triangles, and whether all were. Unless it `may_deform`, each has an area."""
    data = thing.data
    vertices, triangles = read_vertices(data), np.empty((len(data.loop_triangles), 3), np.int32)
    data.loop_triangles.foreach_get("vertices", triangles.ravel())
    materials = tuple(slot.material and slot.material.original for slot in thing.material_slots) or (None,)
    slots = None
    if len(set(materials)) > 1:
        slots = np.empty(len(triangles), np.int32)
        data.loop_triangles.foreach_get("material_index", slots)
        slots = slots.clip(0, len(materials) - 1)
    finite = np.isfinite(vertices).all(axis=1)
    sound = np.ones(len(triangles), bool) if finite.all() else finite[triangles].all(axis=1)
    if not may_deform:
        sound &= has_area(vertices if finite.all() else np.where(finite[:, None], vertices, 0), triangles)
    return Mesh(vertices, triangles, materials, slots).part(sound), bool(finite.all())


def has_area(vertices: Array, triangles: Array) -> Array:
    """(T,) bool."""
    found = np.empty(len(triangles), bool)
    for start in range(0, len(triangles), _CHUNK):
        a, b, c = (vertices.take(corner, axis=0).astype(float) for corner in triangles[start : start + _CHUNK].T)
        found[start : start + _CHUNK] = cross(b - a, c - a).any(axis=1)
    return found


def keep_area(matrices: Array) -> Array:
    """(N,) bool for (N, 4, 4). A plane survives one zero scale, but nothing survives two."""
    axes = transposed(matrices[:, :3, :3])
    return np.asarray(cross(axes, axes[:, [1, 2, 0]]).any(axis=(1, 2)))


def joined(pieces: Sequence[Piece]) -> tuple[Array, Array]:
    """One mesh in the world, wound as it was before any mirroring."""
    copies: defaultdict[Mesh, list[Piece]] = defaultdict(list)
    for piece in pieces:
        copies[piece.mesh].append(piece)
    vertices, triangles, offset = [], [], 0
    for mesh, alike in copies.items():
        matrices = np.array([piece.matrix for piece in alike])
        vertices.append(placed(mesh.vertices, matrices).reshape(-1, 3))
        corners = mesh.triangles + (offset + len(mesh.vertices) * np.arange(len(alike), dtype=np.int32))[:, None, None]
        mirrored = np.linalg.det(matrices[:, :3, :3]) < 0
        corners[mirrored] = corners[mirrored, :, ::-1]
        triangles.append(corners.reshape(-1, 3))
        offset += len(vertices[-1])
    return np.concatenate(vertices), np.concatenate(triangles)
