"""Steps through the range and records the scenery's transforms, shapes and visibility."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import placed
from ....solvers.messages import Message, message
from ...animation.private_scene import depsgraph_on
from .changes import animated_paths, is_simulated, may_move
from .history import RIGID, PieceHistory, crop_to_budget, topology, with_area
from .meshes import Mesh, Piece, PieceKey, Shown, check_size, joined, shown_meshes
from .pieces import PieceReader

MOST_MOVING_INSTANCES = 200  # of one owner; each may become a collider of its own
MOST_POSITIONS = 10_000_000  # vertices times frames, of all that changes shape: 120 MB
_RESCALED = 0.005  # [m] a larger departure of a prop from rigid motion is reported
_CROWD = (-1,)  # the place of an owner's instances once they are joined


def world_matrix(thing: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Array:
    """(4, 4), also for an object that Blender does not evaluate because it is disabled in viewports."""
    evaluated = thing.evaluated_get(depsgraph)
    if evaluated.is_evaluated and not thing.hide_viewport:
        return np.array(evaluated.matrix_world)
    if thing.parent is None:
        return np.array(thing.matrix_basis)
    return world_matrix(thing.parent, depsgraph) @ np.array(thing.matrix_parent_inverse @ thing.matrix_basis)


class MotionRecorder:
    """Steps a private scene that holds `owners`. The `props` among them stay rigid, and never vanish."""

    def __init__(
        self,
        scene: bpy.types.Scene,
        frames: range,
        reader: PieceReader,
        owners: set[bpy.types.Object],
        props: Container[bpy.types.Object],
        warnings: list[Message],
    ) -> None:
        self._scene, self._frames, self._reader, self._changes = scene, frames, reader, reader.changes
        self._props, self._warnings = props, warnings
        # The Animated checkbox (F,) of each rigid body that has it keyed.
        self.held = {
            owner: np.zeros(len(frames), bool) for owner in owners if "rigid_body.kinematic" in animated_paths(owner)
        }
        self._listed = set(owners)  # those whose meshes must be looked for among the instances, which is slow
        self._histories: list[PieceHistory] = []
        self._open: dict[PieceKey, PieceHistory] = {}
        self._counts: defaultdict[bpy.types.Object, int] = defaultdict(int)  # of the keys that are followed
        self._settled: set[PieceKey] = set()  # still, joined or not solid
        self._still: list[Piece] = []
        self._room = {"shapes": MOST_POSITIONS // 2, "faces": MOST_POSITIONS // 2}

    def pieces(self) -> list[Piece]:
        """A mesh whose faces change gives several, which are there one after the other."""
        for row, frame in enumerate(self._frames):
            self._step(row, depsgraph_on(self._scene, frame))
            if not (self._listed or self._open or self.held):
                break
        for history in self._histories:
            history.close(self._frames)
        rigid, changing = [], []
        for history in (history for history in self._histories if history.shown.any()):
            piece, error = history.as_rigid()
            if history.piece.owner in self._props:
                rigid.append(with_area(replace(piece, present=None)))
                self._warn_of_prop(history, error)
            elif history.first_change is not None or error.max() > RIGID:
                changing.append(history)
            else:
                rigid.append(with_area(piece) if history.topology else piece)
        self._warn_of_simulations()
        room, tracks = MOST_POSITIONS // len(self._frames), self._reader.solidity.tracks
        followed, held = crop_to_budget(changing, room, tracks, self._frames[0], self._warnings)
        self._read_again([history for history in followed if history.shapes is None])
        rigid += [with_area(history.as_rigid()[0]) for history in held]
        found = (*self._still, *rigid, *(history.as_deformed() for history in followed))
        return [piece for piece in found if len(piece.mesh.triangles)]

    def _shown(self, depsgraph: bpy.types.Depsgraph) -> Iterator[Shown]:
        yield from shown_meshes(depsgraph, self._listed)
        for key in self._open:
            if key[1] == _CROWD or key[0] not in self._listed:
                thing = key[0].evaluated_get(depsgraph)
                if not thing.hide_viewport:
                    yield key, thing, thing.matrix_world

    def _step(self, row: int, depsgraph: bpy.types.Depsgraph) -> None:
        for owner, held in self.held.items():
            held[row] = getattr(owner.evaluated_get(depsgraph).rigid_body, "kinematic", False)
        unsettled = (shown for shown in self._shown(depsgraph) if shown[0] not in self._settled)
        unknown = (shown for shown in unsettled if not self._record(row, depsgraph, shown))
        pieces, dismissed = self._reader.read(unknown)
        if not (pieces or dismissed):
            return
        check_size((piece.owner, len(piece.mesh.triangles)) for piece in pieces)
        self._settled |= dismissed
        by_owner: dict[bpy.types.Object, list[Piece]] = {owner: [] for owner, _ in dismissed}
        for piece in pieces:
            by_owner.setdefault(piece.owner, []).append(piece)
        started = [each for owner, own in by_owner.items() for each in self._admit(row, depsgraph, owner, own)]
        fresh = {history.piece.key for history in started}
        for shown in self._shown(depsgraph) if fresh else ():
            if shown[0] in fresh:
                self._record(row, depsgraph, shown)
        scattering = {owner for owner, place in self._open if place not in ((), _CROWD)}
        filtered = {owner for owner, place in dismissed if place} | {owner for owner, place in fresh if place == _CROWD}
        for owner, own in by_owner.items():
            may_scatter = owner not in filtered and self._changes.may_deform(owner) and _can_scatter(owner)
            if not (owner in scattering or may_scatter or self._changes.may_change_inside(owner)):
                self._listed.discard(owner)
                if not (own or self._counts[owner] or owner in self.held):  # so that grass in the wind costs nothing
                    self._scene.collection.objects.unlink(owner)

    def _record(self, row: int, depsgraph: bpy.types.Depsgraph, shown: Shown) -> bool:
        """False if the mesh is a new one."""
        key, thing, matrix = shown
        if (history := self._open.get(key)) is None:
            return False
        if history.is_watched:
            faces = topology(thing.data)
            if faces != (history.topology or faces):
                self._room["faces"] -= len(thing.data.loops)
                if key[0] not in self._props and self._room["faces"] > 0:
                    return False
                history.is_watched = False
                if key[0] in self._props:
                    history.first_change = row
                else:
                    self._warnings.append(message("faces_held", key[0].name, self._frames[row]))
            history.topology = history.topology or faces
        history.matrices[row] = [values[:] for values in matrix]
        history.shown[row] = not any(each.evaluated_get(depsgraph).hide_render for each in history.hiders)
        if history.is_watched and not history.record_shape(row, thing.data):
            self._reader.not_finite.add(key[0])
        return True

    def _admit(
        self, row: int, depsgraph: bpy.types.Depsgraph, owner: bpy.types.Object, own: list[Piece]
    ) -> list[PieceHistory]:
        """Starts to follow an owner's new pieces. Instances too many to follow one by one go with the owner."""
        free, carried = list[Piece](), list[Piece]()
        for piece in own:
            (free if self._is_free(piece) else carried).append(piece)
        newcomers = [piece for piece in free if piece.key[1] and piece.key not in self._open]
        if self._counts[owner] + len(newcomers) > MOST_MOVING_INSTANCES:
            self._warnings.append(message("instances_joined", owner.name, most=MOST_MOVING_INSTANCES))
            free = [piece for piece in free if not piece.key[1] or piece.key in self._open]
            # One mesh cannot take in those that come later, as the drops of rain do.
            carried += [] if self._counts[owner] > 1 or (owner, _CROWD) in self._open else newcomers
            self._settled.update(piece.key for piece in newcomers)
        if not may_move(owner):
            self._still += carried
            self._settled.update(piece.key for piece in carried)
            carried = []
        elif len(carried) > MOST_MOVING_INSTANCES and (owner, _CROWD) not in self._open:
            crowd = [piece for piece in carried if piece.key[1]]
            self._settled.update(piece.key for piece in crowd)
            matrix = self._reader.to_metres @ np.array(owner.evaluated_get(depsgraph).matrix_world)
            vertices, triangles = joined(crowd)
            mesh = Mesh(placed(vertices, np.linalg.pinv(matrix)), triangles)
            carried = [piece for piece in carried if not piece.key[1]]
            carried.append(Piece((owner, _CROWD), (owner,), matrix, mesh))
        return [self._start(row, piece) for piece in (*free, *carried)]

    def _is_free(self, piece: Piece) -> bool:
        """Whether it may do more than go with its owner."""
        changes, owner = self._changes, piece.owner
        return changes.may_deform(owner) or (
            changes.may_change_inside(owner) and any(changes.may_change(inner) for inner in piece.chain[1:])
        )

    def _start(self, row: int, piece: Piece) -> PieceHistory:
        count = len(self._frames)
        hiders = [each for each in piece.chain if each.display_type != "WIRE" and "hide_render" in animated_paths(each)]
        matrices, shown = np.zeros((count, 4, 4), np.float32), np.zeros(count, bool)
        history = PieceHistory(piece, matrices, shown, self._reader.to_metres, tuple(hiders))
        if piece.key[1] != _CROWD and self._changes.may_deform(piece.source):
            history.is_watched, cost = True, len(piece.mesh.vertices) * (count - row)
            if cost > self._room["shapes"] or piece.owner in self._props:
                history.shapes = None
            else:
                self._room["shapes"] -= cost
        if (previous := self._open.get(piece.key)) is None:
            self._counts[piece.owner] += 1
        else:
            self._room["shapes"] += len(previous.piece.mesh.vertices) * (count - row) * (previous.shapes is not None)
        self._open[piece.key] = history
        self._histories.append(history)
        return history

    def _warn_of_simulations(self) -> None:
        """Blender runs a soft body or a simulation zone only in the scene that it shows. Here only a bake plays."""
        histories = [history for history in self._histories if history.is_watched]
        changed = {each.piece.key for each in histories if each.first_change is not None}
        changed |= {each.piece.key for each in histories if each is not self._open[each.piece.key]}
        for history in histories:
            if history.piece.key[1] == () and history.piece.key not in changed and is_simulated(history.piece.source):
                self._warnings.append(message("simulation_not_baked", history.piece.owner.name, self._frames[0]))

    def _warn_of_prop(self, history: PieceHistory, error: Array) -> None:
        name, frames = history.piece.owner.name, self._frames
        if history.first_change is not None:
            self._warnings.append(message("shape_held", name, frames[0]))
        if error.max() > _RESCALED:
            self._warnings.append(message("size_held", name, frames[(error > _RESCALED).argmax()], start=frames[0]))
        if not history.shown.all():
            self._warnings.append(message("prop_stays", name, frames[history.shown.argmin()]))

    def _read_again(self, histories: list[PieceHistory]) -> None:
        """The shapes that were too many to keep until it was known which are wanted."""
        for history in histories:
            history.shapes, history.latest = {}, None
        self._open = {history.piece.key: history for history in histories}
        self._listed = {owner for owner, place in self._open if place}
        for row, frame in enumerate(self._frames if histories else ()):
            wanted = {history.piece.key: history for history in histories if history.shown[row]}
            for key, thing, _ in self._shown(depsgraph_on(self._scene, frame)):
                if key in wanted and topology(thing.data) == wanted[key].topology:
                    wanted[key].record_shape(row, thing.data)


def _can_scatter(thing: bpy.types.Object) -> bool:
    """Whether it may make instances, as a curve does of its own surface."""
    has_nodes = any(modifier.type == "NODES" for modifier in thing.modifiers)
    return thing.type != "MESH" or thing.instance_type != "NONE" or bool(thing.particle_systems) or has_nodes
