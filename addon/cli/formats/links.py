"""Which object or bone each node of a file is in Blender, and so where the node is on any frame."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import affine, rotate
from ...animation.private_scene import depsgraph_on
from .document import Document

_SINGULAR = 1e6  # the condition number of a matrix that is scaled to nothing


class Place(NamedTuple):
    thing: bpy.types.Object
    bone: str = ""

    @property
    def kind(self) -> str:
        return "BONE" if self.bone else str(self.thing.type)


@dataclass(frozen=True)
class NodeLink:
    """The node's matrix is `before` M `after`, where M is that of `place` relative to `parent`."""

    node: int
    above: int | None  # the nearest node above it that has a link
    place: Place
    parent: Place | None
    before: Array
    after: Array

    @property
    def is_skin(self) -> bool:
        """Its joints move it, whatever its own matrix is."""
        modifiers = () if self.place.bone else self.place.thing.modifiers
        return any(each.type == "ARMATURE" and each.object for each in modifiers)


class Poses:
    """The matrices of objects and their bones, on each of some frames."""

    def __init__(self, things: Iterable[bpy.types.Object]) -> None:
        self._rows: dict[bpy.types.Object, list[Array]] = {thing: [] for thing in things}
        self._arrays: dict[bpy.types.Object, Array] = {}

    def add_frame(self) -> None:
        """As the scene is now."""
        for thing, rows in self._rows.items():
            bones = thing.pose.bones if thing.pose else ()
            rows.append(row := np.empty((len(bones) + 1, 4, 4), np.float32))
            if bones:
                bones.foreach_get("matrix", row[:-1].reshape(-1))
            row[-1] = np.transpose(thing.matrix_world)

    def _own(self, place: Place) -> Array:
        """(F, 4, 4) a bone in its armature, or an object in the world."""
        if place.thing not in self._arrays:
            self._arrays[place.thing] = np.array(self._rows[place.thing]).swapaxes(-1, -2)
        return self._arrays[place.thing][:, place.thing.pose.bones.find(place.bone) if place.bone else -1].astype(float)

    def world(self, place: Place) -> Array:
        """(F, 4, 4)"""
        return self._own(Place(place.thing)) @ self._own(place) if place.bone else self._own(place)

    def relative(self, place: Place, parent: Place | None) -> Array:
        if parent is None:
            return self.world(place)
        if place.bone and parent.thing == place.thing:  # more exact, far from the origin
            return _inverse(self._own(parent)) @ self._own(place) if parent.bone else self._own(place)
        return _inverse(self.world(parent)) @ self.world(place)

    def of_node(self, link: NodeLink) -> Array:
        """(F, 4, 4) as the file has it."""
        return link.before @ self.relative(link.place, link.parent) @ link.after


def _inverse(matrices: Array) -> Array:
    linear = np.linalg.pinv(matrices[:, :3, :3])
    return affine(linear, -rotate(linear, matrices[:, :3, 3]))


def things_of(links: Iterable[NodeLink]) -> set[bpy.types.Object]:
    return {place.thing for link in links for place in (link.place, link.parent) if place}


def sample(
    things: Iterable[bpy.types.Object], frames: Sequence[float], also: Callable[[], None] = lambda: None
) -> Poses:
    """`also` is called on each frame."""
    poses = Poses(things)
    for frame in frames:
        depsgraph_on(bpy.context.scene, frame)
        poses.add_frame()
        also()
    return poses


def link_nodes(
    document: Document, places: dict[int, Place], metres_per_unit: float, axes: Callable[[int], Array] | None = None
) -> list[NodeLink]:
    """Parents first. The scene must be posed as the nodes are by default, but for bones that the file has at rest.

    `axes` gives a node's `after`, where the document's own for its kind will not do.
    """
    parents, now = document.parents(), Poses({place.thing for place in places.values()})
    after = {node: axes(node) if axes else document.node_axes(place.kind) for node, place in places.items()}
    now.add_frame()
    links, to_file = [], document.from_blender() @ np.diag([*[metres_per_unit] * 3, 1])
    for node, place in sorted(places.items(), key=lambda pair: len(list(_ancestors(parents, pair[0])))):
        above = next((each for each in _ancestors(parents, node) if each in places), None)
        parent = None if above is None or _is_instanced_by(place, places[above]) else places[above]
        before = to_file if above is None else np.linalg.inv(after[above])
        link = NodeLink(node, above, place, parent, before, after[node])
        # Measured where it can be, since the add-ons move bind poses, scales and offsets between nodes.
        present = now.relative(place, parent)[0] @ link.after
        is_at_rest = place.bone and document.has_bones_at_rest
        if not is_at_rest and _is_regular(present) and _is_regular(document.default(node)):
            link = replace(link, before=document.default(node) @ np.linalg.inv(present))
        links.append(link)
    return links


def _ancestors(parents: dict[int, int | None], node: int) -> Iterator[int]:
    above = parents[node]
    for _ in parents:  # a damaged file may have a ring
        if above is None:
            return
        yield above
        above = parents[above]


def _is_instanced_by(place: Place, parent: Place) -> bool:
    return parent.thing.is_instancer and parent.thing not in (place.thing, place.thing.parent)


def _is_regular(matrix: Array) -> bool:
    sizes = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    return bool(sizes[-1] > max(sizes[0] / _SINGULAR, 1e-8))


def exported_places(document: Document, things: Sequence[bpy.types.Object]) -> dict[int, Place]:
    """For a file that was exported while each of `things` had its index for a mark. Bones are found by name."""
    places = {node: Place(things[mark]) for node, mark in document.take_marks().items()}
    parents, objects = document.parents(), dict(places)
    for node in parents.keys() - objects.keys():
        owner = next((objects[each].thing for each in _ancestors(parents, node) if each in objects), None)
        if owner is not None and owner.pose and document.node_name(node) in owner.pose.bones:
            places[node] = Place(owner, document.node_name(node))
    return dict(sorted(places.items()))
