"""The objects of an FBX, their properties and the connections between them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from .fbx_binary import FbxFile, Record, encoded

SCENE = 0  # the id of the root node
_SEPARATOR = "\0\1"  # between an object's name and its class


def name_of(thing: Record) -> str:
    return str(thing[1].partition(_SEPARATOR)[0])


def rename(thing: Record, name: str) -> None:
    thing.fields[1] = encoded("S", _SEPARATOR.join((name, thing[1].partition(_SEPARATOR)[2])))


def properties(holder: Record | None) -> dict[str, Record]:
    table = holder and holder.find("Properties70")
    return {entry[0]: entry for entry in table.all("P")} if table else {}


def set_property(holder: Record, name: str, labels: tuple[str, str, str], types: str, *values: Any) -> None:
    """`labels` are its type, its subtype and its flags."""
    table = holder.child("Properties70")
    table.children = [entry for entry in table.children if entry[0] != name]
    table.add("P", "SSSS" + types, name, *labels, *values)


class FbxGraph:
    def __init__(self, file: FbxFile) -> None:
        self.file, self.root = file, file.root
        self.objects = {thing[0]: thing for thing in self.root.child("Objects").children if thing.fields}
        self._sources: dict[int, list[tuple[int, str | None]]] = defaultdict(list)  # with the property they go into
        for link in self.root.child("Connections").all("C"):
            self._sources[link[2]].append((link[1], link[3] if len(link.fields) > 3 else None))
        kinds = self.root.child("Definitions").all("ObjectType")
        self._templates = {kind[0]: properties(kind.find("PropertyTemplate")) for kind in kinds}
        self._last_id, self._is_changed = 1_000_000, False
        self._removed: set[int] = set()

    def of_kind(self, kind: str) -> list[Record]:
        return [thing for thing in self.objects.values() if thing.name == kind]

    def value(self, holder: Record, name: str, default: Any) -> Any:
        """A property's number, or with a tuple for `default` its numbers. The template of its kind stands in."""
        entry = properties(holder).get(name) or self._templates.get(holder.name, {}).get(name)
        if entry is None or len(entry.fields) < 5:
            return default
        return tuple(entry[4 + at] for at in range(len(default))) if isinstance(default, tuple) else entry[4]

    def sources(self, target: int, kind: str, into: str | None = None) -> list[Record]:
        """The objects of that kind that are connected to `target`, or to its property `into`."""
        found = (self.objects.get(source) for source, name in self._sources[target] if into in (None, name))
        return [thing for thing in found if thing is not None and thing.name == kind]

    def is_connected(self, source: int, target: int) -> bool:
        return (source, None) in self._sources[target]

    def add(self, kind: str, name: str, class_name: str, subtype: str = "") -> Record:
        new = Record(kind, list(map(encoded, "LSS", (0, name + _SEPARATOR + class_name, subtype))), is_block=True)
        return self._take(new)

    def _take(self, thing: Record) -> Record:
        """Under a new id."""
        self._last_id += 1
        while self._last_id in self.objects or self._last_id in self._removed:
            self._last_id += 1
        thing.fields[0], self.objects[self._last_id], self._is_changed = encoded("L", self._last_id), thing, True
        self.root.child("Objects").children.append(thing)
        return thing

    def connect(self, source: int, target: int, into: str | None = None) -> None:
        values = ("OP", source, target, into) if into else ("OO", source, target)
        self.root.child("Connections").add("C", "SLLS"[: len(values)], *values)
        self._sources[target].append((source, into))

    def remove(self, things: Iterable[Record]) -> None:
        """Their connections go when the file is written."""
        for thing in things:
            self.objects.pop(thing[0], None)
            self._removed.add(thing[0])

    def merge(self, other: "FbxGraph", parent: int) -> dict[int, int]:
        """Takes the other's objects, with its root nodes under `parent`. Returns their new ids."""
        ids = {SCENE: parent}
        for old, thing in other.objects.items():
            # The two files' templates may differ.
            for name, entry in other._templates.get(thing.name, {}).items():
                if name not in properties(thing):
                    thing.child("Properties70").children.append(entry)
            ids[old] = self._take(thing)[0]
        for pose in (thing for thing in other.objects.values() if thing.name == "Pose"):
            for node in pose.all("PoseNode"):
                node.put("Node", "L", ids[node.child("Node")[0]])
        for link in other.root.child("Connections").all("C"):
            if link[1] in ids and link[2] in ids:
                self.connect(ids[link[1]], ids[link[2]], link[3] if len(link.fields) > 3 else None)
        return ids

    def to_bytes(self) -> bytearray:
        objects, connections = self.root.child("Objects"), self.root.child("Connections")
        objects.children = [thing for thing in objects.children if not (thing.fields and thing[0] in self._removed)]
        connections.children = [link for link in connections.children if self._removed.isdisjoint((link[1], link[2]))]
        if self._is_changed:
            self._count(Counter(thing.name for thing in objects.children))
        return self.file.to_bytes()

    def _count(self, counts: Counter[str]) -> None:
        definitions = self.root.child("Definitions")
        kinds = {kind[0]: kind for kind in definitions.all("ObjectType")}
        for name, count in counts.items():
            (kinds.get(name) or definitions.add("ObjectType", "S", name)).put("Count", "I", count)
        counted = [count[0] for kind in definitions.all("ObjectType") for count in kind.all("Count")]
        definitions.put("Count", "I", sum(counted))
