"""Reads the meshes that a frame shows, as pieces of scenery."""

from collections import defaultdict
from collections.abc import Iterable

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array
from ....solvers.maths.rotations import placed
from ....solvers.messages import Message, message
from . import meshes
from .changes import ChangeDetector
from .meshes import Chain, Mesh, Piece, PieceKey, Shown
from .solidity.filtering import SolidityFilter

INSTANCE_LIMIT = 1_000_000


class PieceReader:
    """Reads evaluated meshes and drops those that are not solid, for one reading of the scene."""

    def __init__(self, solidity: SolidityFilter, metres_per_unit: float) -> None:
        self.solidity, self.changes = solidity, ChangeDetector()
        self.to_metres = np.diag([*[metres_per_unit] * 3, 1.0])
        self._seen: set[bpy.types.Object] = set()
        self._with_surface: set[bpy.types.Object] = set()
        self.not_finite: set[bpy.types.Object] = set()

    def read(self, shown: Iterable[Shown]) -> tuple[list[Piece], set[PieceKey]]:
        """The pieces that have a surface and are solid as far as one frame tells, and the keys of those that aren't."""
        cache: dict[tuple[int, bpy.types.Object], tuple[Mesh, bool]] = {}
        found: list[tuple[PieceKey, Chain, Mesh, bool]] = []
        placements, counts, total = [], [], 0
        unread: defaultdict[Chain, list[tuple[PieceKey, Array, Array]]] = defaultdict(list)
        for key, thing, matrix in shown:
            chain = meshes.chain_of(key, thing.original)
            if self.solidity.verdict(chain) not in ("", "solid"):
                box = unread[chain][0][1] if chain in unread else meshes.own_box(thing)
                unread[chain].append((key, box, np.array([row[:] for row in matrix])))
                continue
            if (address := (thing.data.as_pointer(), chain[-1])) not in cache:
                counts.append((key[0], meshes.triangle_count(thing.data)))
                if (total := total + counts[-1][1]) > meshes.TRIANGLE_LIMIT:
                    meshes.check_size(counts)
                cache[address] = meshes.read_mesh(thing, self.changes.may_deform(chain[-1]))
            found.append((key, chain, *cache[address]))
            placements.append([row[:] for row in matrix])
            if len(found) > INSTANCE_LIMIT:
                raise SurefootError(
                    f"The colliders have more than {INSTANCE_LIMIT:,} instances, many of them in '{key[0].name}'; "
                    "hide it, set its Collision to Ignore or choose a Colliders collection."
                )
        for chain, copies in unread.items():
            corners = placed(copies[0][1], self.to_metres @ np.array([matrix for *_, matrix in copies]))
            finite = np.nan_to_num(corners.reshape(-1, 3), posinf=0, neginf=0)
            self.solidity.note(chain, self.solidity.verdict(chain), finite)
        pieces = self._sound(found, np.reshape(placements, (-1, 4, 4)))
        solid = self.solidity.filter_shapes(pieces)
        dismissed = {piece.key for piece in pieces} - {piece.key for piece in solid}
        return solid, dismissed | {key for copies in unread.values() for key, *_ in copies}

    def warnings(self) -> list[Message]:
        """About the owners that have coordinates that are not finite, and those that never had a surface."""
        empty = self._seen - self._with_surface - self.not_finite
        return [
            *(message("mesh_not_finite", name) for name in sorted(owner.name for owner in self.not_finite)),
            *(message("mesh_without_area", name) for name in sorted(owner.name for owner in empty)),
        ]

    def _sound(self, found: list[tuple[PieceKey, Chain, Mesh, bool]], matrices: Array) -> list[Piece]:
        is_finite = np.isfinite(matrices).all(axis=(1, 2))
        matrices[~is_finite] = 0.0
        matrices, pieces = self.to_metres @ matrices, []
        have_area = meshes.keep_area(matrices)
        for row, (key, chain, mesh, is_whole) in enumerate(found):
            if not (is_whole and is_finite[row]):
                self.not_finite.add(key[0])
            if have_area[row] and len(mesh.triangles):
                pieces.append(Piece(key, chain, matrices[row], mesh))
        self._seen.update(key[0] for key, *_ in found)
        self._with_surface.update(piece.owner for piece in pieces)
        return pieces
