"""Records one piece of scenery on each frame, and reduces that to rigid motion where it can."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array
from ....solvers.maths.rotations import fit_rigid, length, placed
from ....solvers.messages import Message, message
from ...animation.samples import read_vertices
from .clip_track import ClipTrack, spread_rows
from .meshes import Piece, has_area, keep_area

STILL = 1e-5  # [m] movement below this is rounding
RIGID = 0.002  # [m] a smaller departure from rigid motion is not followed
_MARGINS = (np.inf, 5.0, 2.0, 1.0)  # [m] about the clips, at the standard size; the first that fits is used


def topology(mesh: bpy.types.Mesh) -> tuple[int, int, int]:
    """Equal for meshes whose faces join the same vertices."""
    corners = np.empty(len(mesh.loops), np.int32)
    if len(corners):
        mesh.attributes[".corner_vert"].data.foreach_get("value", corners)
    return len(mesh.vertices), len(mesh.polygons), hash(corners.tobytes())


@dataclass(eq=False)
class PieceHistory:
    """A piece on each of the F frames, for as long as its faces stay the same. The world is in metres."""

    piece: Piece
    matrices: Array  # (F, 4, 4) in Blender units, where it is `shown`
    shown: Array  # (F,) bool
    to_metres: Array  # (4, 4)
    hiders: tuple[bpy.types.Object, ...]  # those of its chain that are keyed to vanish from renders
    is_watched: bool = False  # its vertices are read on each frame
    topology: tuple[int, int, int] | None = None
    shapes: dict[int, Array] | None = field(default_factory=dict)  # row -> (V, 3) local, if new; None if not kept
    latest: Array | None = None  # (V, 3)
    first_change: int | None = None  # the row on which its shape first differs
    swept: Array | None = None  # (2, V, 3) the lowest and highest that each vertex gets, if shapes are not kept

    def record_shape(self, row: int, mesh: bpy.types.Mesh) -> bool:
        """False if a coordinate is not finite. That vertex stays where it last was."""
        vertices, own = read_vertices(mesh), self.piece.mesh
        vertices = vertices if own.indices is None else vertices[own.indices]
        latest = own.vertices if self.latest is None else self.latest
        finite = np.isfinite(vertices)
        vertices = self.latest = vertices if finite.all() else np.where(finite, vertices, latest)
        if not np.array_equal(vertices, latest):
            self.first_change = row if self.first_change is None else self.first_change
            if self.shapes is not None:
                self.shapes[row] = vertices
        if self.shapes is None:
            self._sweep(placed(vertices, (self.to_metres @ self.matrices[row]).astype(np.float32)))
        return bool(finite.all())

    def close(self, frames: range) -> None:
        """Once every frame is recorded. Where the piece is not there, it waits where it last was or first will be."""
        finite = np.isfinite(self.matrices).all(axis=(1, 2))
        if not finite.all():
            raise SurefootError(
                f"'{self.piece.owner.name}' has a transform that is not finite on frame {frames[finite.argmin()]}; "
                "mend its keys or hide it."
            )
        self.shown &= keep_area(self.matrices)
        rows = np.maximum.accumulate(np.where(self.shown, np.arange(len(frames)), self.shown.argmax()))
        self.matrices = self.matrices[rows]

    def as_rigid(self) -> tuple[Piece, Array]:
        """The piece with its first shape and the nearest rigid motion, and the error (F,) [m] that scaling leaves."""
        matrices = self.to_metres @ self.matrices
        # The corners of the bounding box also serve a mirrored or flattened object.
        motion, error = rigid_motion(placed(self.piece.mesh.box, matrices))
        present = None if self.shown.all() else self.shown
        return replace(self.piece, matrix=matrices[0], motion=motion, present=present), error

    def as_deformed(self) -> Piece:
        """The piece with its vertices on each frame. Its shapes must have been kept."""
        assert self.shapes is not None
        mesh, matrices = self.piece.mesh, self.to_metres @ self.matrices
        deformed, local = np.empty((len(matrices), len(mesh.vertices), 3), np.float32), mesh.vertices
        for row, matrix in enumerate(matrices):
            local = self.shapes.pop(row, local)
            deformed[row] = placed(local, matrix)
        first = int(self.shown.argmax())
        deformed[:first] = deformed[first]
        piece = replace(self.as_rigid()[0], mesh=replace(mesh, vertices=deformed[0]), matrix=np.eye(4), motion=None)
        # A lift may be driven by a bone or a shape key. A few of the vertices are enough to rule that out.
        motion, error = rigid_motion(deformed[:, spread_rows(np.arange(len(local)), 50)].astype(float))
        turns = [np.eye(4)] * len(deformed) if motion is None else motion
        misses = (np.abs(placed(deformed[0], turn) - at).max() for turn, at in zip(turns, deformed, strict=True))
        if error.max() < RIGID and all(miss < RIGID for miss in misses):
            return with_area(replace(piece, mesh=replace(mesh, vertices=deformed[0].copy()), motion=motion))
        return replace(piece, deformed=deformed)

    def distances(self, bounds: Array) -> Array:
        """(T,) [m] how near each triangle ever comes to a box (2, 3), along the axis on which it is farthest."""
        if self.swept is None:
            local = self.piece.mesh.vertices
            chosen = set(spread_rows(np.arange(len(self.matrices)), 50).tolist())
            for row, matrix in enumerate(self.matrices):
                local = (self.shapes or {}).get(row, local)
                if row in chosen:
                    self._sweep(placed(local, self.to_metres @ matrix))
        assert self.swept is not None
        a, b, c = self.piece.mesh.triangles.T
        before, beyond = bounds[0] - self.swept[1], self.swept[0] - bounds[1]
        gaps = [np.minimum(np.minimum(gap[a], gap[b]), gap[c]).max(axis=1) for gap in (before, beyond)]
        return np.asarray(np.maximum(*gaps))

    def part(self, chosen: Array) -> "PieceHistory":
        """Of the `chosen` (T,) triangles."""
        mesh = self.piece.mesh
        used = np.unique(mesh.triangles[chosen])
        shapes = None if self.shapes is None else {row: shape[used] for row, shape in self.shapes.items()}
        return replace(self, piece=replace(self.piece, mesh=mesh.part(chosen)), shapes=shapes, latest=None, swept=None)

    def _sweep(self, points: Array) -> None:
        if self.swept is None:
            self.swept = np.stack([points, points])
        np.minimum(self.swept[0], points, out=self.swept[0])
        np.maximum(self.swept[1], points, out=self.swept[1])


def with_area(piece: Piece) -> Piece:
    """Without the triangles that were kept in case a deformation gave them an area."""
    return replace(piece, mesh=piece.mesh.part(has_area(piece.mesh.vertices, piece.mesh.triangles)))


def rigid_motion(points: Array) -> tuple[Array | None, Array]:
    """The rigid motion (F, 4, 4) nearest to that of points (F, N, 3), or None if they are still, and its error (F,)."""
    if np.abs(points - points[0]).max() < STILL:
        return None, np.zeros(len(points))
    motion = fit_rigid(points[0], points)
    return motion, length(placed(points[0], motion) - points).max(axis=1)


def crop_to_budget(
    histories: Sequence[PieceHistory], room: int, tracks: Sequence[ClipTrack], first_frame: int, warnings: list[Message]
) -> tuple[list[PieceHistory], list[PieceHistory]]:
    """Of deforming scenery, the parts to follow, at most `room` vertices, and those that keep their first shape."""
    if sum(len(history.piece.mesh.vertices) for history in histories) <= room:
        return list(histories), []
    size, followed, held = tracks[0].size if tracks else 1.0, [], []
    distances = {history: np.zeros(len(history.piece.mesh.triangles)) for history in histories}
    if tracks:
        distances = {each: np.min([each.distances(track.bounds) for track in tracks], axis=0) for each in histories}
    # What the characters may touch has the first claim, and of that the coarsest.
    claims = {each: (gaps.min() > _MARGINS[-1] * size, len(gaps)) for each, gaps in distances.items()}
    for history in sorted(histories, key=claims.__getitem__):
        gaps, triangles = distances[history], history.piece.mesh.triangles
        costs = ((margin, len(np.unique(triangles[gaps < margin * size]))) for margin in _MARGINS)
        margin, cost = next((each for each in costs if each[1] <= room), (-np.inf, 0))
        near, room = gaps < margin * size, room - cost
        if near.any():
            followed.append(history.part(near))
        if not near.all():
            held.append(history.part(~near))
            kind = "shape_held_afar" if margin > 0 else "shape_too_dense"
            warnings.append(message(kind, history.piece.owner.name, first_frame, margin=f"{margin * size:.2g}"))
    return followed, held
