"""Takes what is not solid out of the scenery as that is read, and keeps a record of it."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import bpy
import numpy as np

from .....solvers.job import Array
from .....solvers.maths.rotations import length, placed
from .....solvers.messages import Message, message
from ..clip_track import ClipTrack
from ..meshes import Chain, Mesh, Piece, box_around
from . import object_settings
from .foliage import MeshCopies, find_cards
from .ground_probe import GroundProbe, load_bearing_traits
from .ignored import Ignored
from .materials import MaterialTraits, read_traits
from .riders import find_riders
from .water import WaterDetector

_REACH = 10.0  # [m] from the clip, beyond which a dense mesh is not searched for foliage
_DROP = 0.25  # [m] across, of the largest particle that is no obstacle
_MOST_DOUBTS = 3  # of one kind; each is a message
_DENSE = 500  # triangles


class SolidityFilter:
    """Decides what is solid, for one reading of the scene.

    `tracks` are the characters' clips, `gripped` is what their hands hold, and `times` are the frames of the range as
    keys count them.
    """

    def __init__(
        self, tracks: Sequence[ClipTrack] = (), gripped: Collection[bpy.types.Object] = (), times: Sequence[float] = ()
    ) -> None:
        self.tracks, self._gripped, self._cutters = tracks, gripped, object_settings.cutters()
        self._size = tracks[0].size if tracks else 1.0
        self._traits = functools.cache(functools.partial(read_traits, times=times))
        self._doubts: defaultdict[str, set[str]] = defaultdict(set)  # owners' names, by the kind of message
        self.verdict = functools.cache(self._judge)
        self._boxes: defaultdict[tuple[bpy.types.Object, str], list[Array]] = defaultdict(list)
        self._fading: set[bpy.types.Object] = set()  # owners of which everything is faint at some time
        self._instancers: set[bpy.types.Object] = set()

    def _judge(self, chain: Chain) -> str:
        """Either "solid", or why the mesh need not even be read, or "" if its shape and motion must tell."""
        owner, source = chain[0], chain[-1]
        chosen = {thing.surefoot_collision for thing in chain}
        if "IGNORE" in chosen:
            return "choice"
        # Grass on a passive ground is still grass, but a prop is all that its owner shows.
        is_prop = owner.rigid_body is not None and owner.rigid_body.type == "ACTIVE"
        if "SOLID" in chosen or owner in self._gripped or is_prop or source.rigid_body:
            return "solid"
        if self._cutters.intersection(chain):
            return "cutter"
        if object_settings.is_fluid_domain(source):
            return "volume"
        return "solid" if object_settings.is_stand_in(source) else ""

    def _is_sure(self, piece: Piece) -> bool:
        # Geometry Nodes' instances of plain geometry name their owner as their source.
        is_scattered = bool(piece.key[1]) and len(piece.chain) == 1 and piece.owner.type == "MESH"
        is_ground = piece.owner.rigid_body is not None and piece.owner.rigid_body.type == "PASSIVE"
        if is_scattered and is_ground and piece.owner.surefoot_collision == "AUTO":
            return piece.owner in self._gripped
        return self.verdict(piece.chain) == "solid"

    def note(self, chain: Chain, reason: str, points: Array) -> None:
        """Records that something within `points` (N, 3) [m] is left out."""
        self._boxes[chain[0], reason].append(points)
        if len(chain) > 1:
            self._instancers.add(chain[0])

    def filter_shapes(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Without the drops, the volumes, the foliage and the cards, which one frame is enough to tell."""
        copies: defaultdict[tuple[Mesh, Chain, bool], list[Piece]] = defaultdict(list)
        for piece in pieces:
            copies[piece.mesh, piece.chain, bool(piece.key[1])].append(piece)
        kept, doubtful = [], []
        for alike in copies.values():
            if self._is_sure(alike[0]):
                kept += alike
                continue
            mesh = alike[0].mesh
            if self._are_drops(alike[0]):
                self._without(alike, {"particles": np.ones(len(mesh.triangles), bool)})
                continue
            volumes = [self._traits(material).is_volume for material in mesh.materials]
            alike = self._without(alike, {"volume": mesh.by_triangle(volumes)}) if any(volumes) else alike
            if alike and self._is_worth_a_search(alike):
                doubtful.append(alike)
            else:
                kept += alike
        if doubtful:
            floor = min((track.soles[..., 2].min() for track in self.tracks), default=0.0)
            found = find_cards([self._mesh_copies(alike) for alike in doubtful], floor / self._size)
            for alike, (foliage, cards) in zip(doubtful, found, strict=True):
                kept += self._without(alike, {"foliage": foliage, "card": cards})
        return kept

    def filter_motions(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Without the riders, the water and what is faint, which are told by what the clips do over the whole range."""
        for track in self.tracks:
            riders = {piece for piece in find_riders(pieces, track) if not self._is_sure(piece)}
            for piece in riders:
                self.note(piece.chain, "rider", box_around(piece.vertices_on(0)))
            pieces = [piece for piece in pieces if piece not in riders]
            judged = WaterDetector(GroundProbe(pieces, track, self._traits))
            water, doubtful = judged.found, {piece for piece in judged.doubtful if not self._is_sure(piece)}
            self._doubts["maybe_water"] |= {piece.owner.name for piece in doubtful}
            # A simulated surface is another piece on each frame.
            keys = {piece.key for piece, triangles in water.items() if triangles.all()}
            water |= {piece: np.ones(len(piece.mesh.triangles), bool) for piece in pieces if piece.key in keys}
            unsure = (piece for piece in pieces if piece in water and not self._is_sure(piece))
            wet = {piece: self._without([piece], {"water": water[piece]}) for piece in unsure}
            pieces = [rest for piece in pieces for rest in wet.get(piece, [piece])]
        return self._without_the_faint(pieces)

    def doubts(self) -> list[Message]:
        """About what stays solid though it may well not be."""
        return [message(kind, name) for kind, names in self._doubts.items() for name in sorted(names)[:_MOST_DOUBTS]]

    def _without_the_faint(self, pieces: Sequence[Piece]) -> list[Piece]:
        materials = {material for mesh in {piece.mesh for piece in pieces} for material in mesh.materials}
        if not (faint := {traits for traits in map(self._traits, materials) if traits.fades}):
            return list(pieces)
        probes = (GroundProbe(pieces, track, self._traits) for track in self.tracks)
        glass = {traits for probe in probes for traits in load_bearing_traits(probe)} & faint
        lasting = {each.owner for each in pieces if not faint - glass >= set(map(self._traits, each.mesh.materials))}
        self._fading = {piece.owner for piece in pieces if not self._is_sure(piece)} - lasting
        for traits in sorted(faint - glass, key=lambda traits: traits.faint):
            pieces = [rest for piece in pieces for rest in self._faded(piece, traits)]
        for piece in pieces if glass else ():
            if glass.intersection(map(self._traits, piece.mesh.materials)) and not self._is_sure(piece):
                self._doubts["faint_ground"].add(piece.owner.name)
        return list(pieces)

    def _faded(self, piece: Piece, traits: MaterialTraits) -> list[Piece]:
        """Its faces that have those traits are there only on the frames on which they can be seen."""
        has_it = [self._traits(material) == traits for material in piece.mesh.materials]
        if not any(has_it) or self._is_sure(piece) or not (chosen := piece.mesh.by_triangle(has_it)).any():
            return [piece]
        rest, shown = self._without([piece], {"faint": chosen}), ~np.array(traits.faint)
        shown = shown if piece.present is None else shown & piece.present
        return rest + [replace(part, present=shown) for part in _with_part([piece], chosen) if shown.any()]

    def ignored(self, colliding: Collection[bpy.types.Object]) -> tuple[Ignored, ...]:
        """All that was left out, the nearest to the start first. `colliding` are the owners of what is left."""
        start = self.tracks[0].points[0, 0] if self.tracks else np.zeros(3)
        found = [
            Ignored(owner.name, reason, box, owner not in colliding or owner in self._fading, owner in self._instancers)
            for (owner, reason), points in self._boxes.items()
            for box in [points[0] if len(points) == 1 and len(points[0]) == 8 else box_around(np.concatenate(points))]
        ]
        found.sort(key=lambda each: (length(start - start.clip(each.box.min(0), each.box.max(0))), each.name))
        return tuple(found)

    @functools.cached_property
    def _reach(self) -> list[Array]:
        return [track.bounds + np.array([[-_REACH], [_REACH]]) * track.size for track in self.tracks]

    def _are_drops(self, piece: Piece) -> bool:
        if len(piece.chain) == 1 or not object_settings.is_emitted(piece.source, piece.chain[-2]):
            return False
        return bool(np.ptp(placed(piece.mesh.box, piece.matrix), axis=0).max() < _DROP * self._size)

    def _is_worth_a_search(self, alike: list[Piece]) -> bool:
        if len(alike) > 1 or len(alike[0].mesh.triangles) < _DENSE or not self.tracks or alike[0].owner.animation_data:
            return True
        box = placed(alike[0].mesh.box, alike[0].matrix)
        return any((box.max(axis=0) > low).all() and (box.min(axis=0) < high).all() for low, high in self._reach)

    def _mesh_copies(self, alike: list[Piece]) -> MeshCopies:
        mesh, matrices = alike[0].mesh, np.array([piece.matrix for piece in alike])
        matrices[:, :3] /= self._size
        all_traits = [self._traits(each) for each in mesh.materials]
        is_aid = object_settings.is_render_aid(alike[0].source)
        is_cut_out = mesh.by_triangle([traits.is_cut_out for traits in all_traits])
        is_light = mesh.by_triangle([traits.is_light or is_aid for traits in all_traits])
        return MeshCopies(mesh, matrices, is_cut_out, is_light)

    def _without(self, alike: list[Piece], triangles: dict[str, Array]) -> list[Piece]:
        """Copies of one mesh, without the triangles (T,) that are left out for each reason."""
        mesh = alike[0].mesh
        if not (gone := np.logical_or.reduce(list(triangles.values()))).any():
            return alike
        matrices = np.array([piece.matrix for piece in alike])
        for reason, chosen in triangles.items():
            if chosen.any():
                box = box_around(mesh.vertices[mesh.triangles[chosen].ravel()])
                self.note(alike[0].chain, reason, placed(box, matrices).reshape(-1, 3))
        if alike[0].key[1]:
            self._instancers.add(alike[0].owner)
        return [] if gone.all() else list(_with_part(alike, ~gone))


def _with_part(alike: list[Piece], chosen: Array) -> Iterator[Piece]:
    mesh = alike[0].mesh
    part = mesh.part(chosen)
    for piece in alike:
        deformed = None if piece.deformed is None else piece.deformed[:, np.unique(mesh.triangles[chosen])]
        yield replace(piece, mesh=part, deformed=deformed)
