"""The nodes and animations of a glTF file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

import numpy as np
from mathutils import Matrix, Quaternion

from ....solvers.job import Array
from ....solvers.maths.rotations import to_xyzw
from ...animation.transforms import decomposed, eased
from .document import MARK, OWN_PREFIX, ROTATION, SCALE, TRANSLATION, Y_UP, Document, overruns, without_holds
from .gltf_container import GltfFile, Json

_FLOAT = 5126
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", _FLOAT: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_LIGHTS = "KHR_lights_punctual"
# The list that each key of Blender's exporter holds an index into.
_INDEXED = {
    **dict.fromkeys(("children", "joints", "skeleton", "nodes"), "nodes"),
    **dict.fromkeys(("indices", "inverseBindMatrices", "attributes", "targets"), "accessors"),
    **{"mesh": "meshes", "skin": "skins", "camera": "cameras", "material": "materials", "index": "textures"},
    **{"source": "images", "sampler": "samplers", "bufferView": "bufferViews", "light": "lights"},
}


class GltfDocument(Document):
    has_bones_at_rest, has_lens = True, False

    def __init__(self, path: Path) -> None:
        self._file = GltfFile(path)
        self.tree = self._file.tree
        self.nodes: list[Json] = self.tree.setdefault("nodes", [])
        self.animations: list[Json] = self.tree.setdefault("animations", [])

    def from_blender(self) -> Array:
        return Y_UP

    def node_axes(self, kind: str) -> Array:
        return np.eye(4) if kind in ("BONE", "CAMERA", "LIGHT") else Y_UP.T

    def parents(self) -> dict[int, int | None]:
        found = {child: number for number, node in enumerate(self.nodes) for child in node.get("children", ())}
        return {number: found.get(number) for number in range(len(self.nodes))}

    def node_name(self, node: int) -> str:
        return str(self.nodes[node].get("name", ""))

    def default(self, node: int) -> Array:
        entry = self.nodes[node]
        if "matrix" in entry:
            return np.reshape(entry["matrix"], (4, 4)).T.astype(float)
        turn = Quaternion(np.roll(entry.get(ROTATION, (0, 0, 0, 1)), 1)).normalized()
        return np.array(Matrix.LocRotScale(entry.get(TRANSLATION), turn, entry.get(SCALE)))

    def scale(self, factor: float) -> None:
        """The whole scene, about the origin. It has no clips yet."""
        for node, parent in self.parents().items():
            if parent is None:
                self._set_default(node, np.diag([factor, factor, factor, 1]) @ self.default(node))

    def _set_default(self, node: int, matrix: Array) -> None:
        self.nodes[node].pop("matrix", None)
        self.nodes[node] |= {name: values[0].tolist() for name, values in self._channels(node, matrix[None]).items()}

    def take_marks(self) -> dict[int, int]:
        extras = (node.get("extras", ()) for node in self.nodes)
        marks = {number: own[MARK] for number, own in enumerate(extras) if MARK in own}
        for entry in (*self.nodes, *self.tree.get("scenes", ())):
            if kept := {key: each for key, each in entry.pop("extras", {}).items() if not key.startswith(OWN_PREFIX)}:
                entry["extras"] = kept
        return marks

    def clip_names(self) -> list[str]:
        return [str(animation.get("name") or f"Anim_{number}") for number, animation in enumerate(self.animations)]

    def add_clip(self, name: str) -> int:
        return self._file.add("animations", {"name": name, "channels": [], "samplers": []})

    def _channels(self, node: int, matrices: Array) -> dict[str, Array]:
        translations, rotations, scales = decomposed(matrices, self.nodes[node].get(SCALE, (1, 1, 1)))
        turns = to_xyzw(rotations)
        turns[1:] *= np.cumprod(np.where((turns[1:] * turns[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
        return {TRANSLATION: translations, ROTATION: turns, SCALE: scales}

    def set_motion(self, clip: int, node: int, times: Array, matrices: Array, channels: Collection[str]) -> None:
        if "matrix" in self.nodes[node]:  # an animated node may not have one
            self._set_default(node, self.default(node))
        for name, values in self._channels(node, matrices).items():
            if name in channels:
                self._set_channel(clip, node, name, times, values)

    def set_shapes(self, clip: int, node: int, times: Array, weights: dict[str, Array]) -> None:
        mesh = self.tree["meshes"][self.nodes[node]["mesh"]] if "mesh" in self.nodes[node] else {}
        if names := mesh.get("extras", {}).get("targetNames"):
            columns = [weights.get(name, np.zeros(len(times))) for name in names]
            self._set_channel(clip, node, "weights", times, np.column_stack(columns))

    def _set_channel(self, clip: int, node: int, name: str, times: Array, values: Array) -> None:
        channels = self.animations[clip]["channels"]
        channel = next((each for each in channels if _target(each) == (node, name)), None)
        if channel is None:
            channels.append(channel := {"target": {"node": node, "path": name}})
        kind = "SCALAR" if name == "weights" else f"VEC{values.shape[1]}"
        self._set_sampler(clip, channel, *without_holds(times, values), kind, "LINEAR")

    def _set_sampler(
        self, clip: int, channel: Json, times: Array, values: Array, kind: str, interpolation: str
    ) -> None:
        samplers, accessors = self.animations[clip]["samplers"], self.tree.setdefault("accessors", [])
        keys = times.astype("<f4")
        limits = {"min": [float(keys[0])], "max": [float(keys[-1])]}
        shared = samplers[-1]["input"] if samplers else None
        if shared is None or accessors[shared].get("max") != limits["max"] or not self._holds(shared, keys):
            shared = self._add_accessor(keys, "SCALAR", limits)
        channel["sampler"] = len(samplers)
        output = self._add_accessor(values, kind, {})
        samplers.append({"input": shared, "output": output, "interpolation": interpolation})

    def _holds(self, accessor: int, keys: Array) -> bool:
        stored = self._read(accessor)
        return stored is not None and np.array_equal(stored[:, 0], keys)

    def _add_accessor(self, values: Array, kind: str, limits: Json) -> int:
        view = self._file.add_view(values.astype("<f4").tobytes())
        entry = {"bufferView": view, "componentType": _FLOAT, "count": values.size // _WIDTHS[kind], "type": kind}
        return self._file.add("accessors", entry | limits)

    def _read(self, accessor: int) -> Array | None:
        """(count, width). None if it is sparse or compressed."""
        entry = self.tree["accessors"][accessor]
        view = self.tree["bufferViews"][entry["bufferView"]] if "bufferView" in entry else None
        if view is None or "sparse" in entry or (buffer := self._file.buffers[view["buffer"]]) is None:
            return None
        kind, width = np.dtype(_COMPONENTS[entry["componentType"]]), _WIDTHS[entry["type"]]
        start, strides = view.get("byteOffset", 0), (view.get("byteStride", width * kind.itemsize), kind.itemsize)
        data = bytes(buffer[start : start + view["byteLength"]])
        values = np.ndarray((entry["count"], width), kind, data, entry.get("byteOffset", 0), strides).astype(float)
        return np.maximum(values / np.iinfo(kind).max, -1) if entry.get("normalized") else values

    def set_span(self, clip: int, times: Array) -> None:
        for channel in self.animations[clip]["channels"]:
            sampler = self.animations[clip]["samplers"][channel["sampler"]]
            keys, values = self._read(sampler["input"]), self._read(sampler["output"])
            if keys is not None and values is not None and overruns(keys[:, 0], times):
                mode, turns = sampler.get("interpolation", "LINEAR"), _target(channel)[1] == ROTATION
                sampled = _evaluated(keys[:, 0], values, mode, turns, times)
                kind = self.tree["accessors"][sampler["output"]]["type"]
                self._set_sampler(clip, channel, times, sampled, kind, "STEP" if mode == "STEP" else "LINEAR")

    def merge(self, other: Self) -> dict[int, int]:
        def entries(document: "GltfDocument", kind: str) -> list[Json]:
            holder = document.tree.get("extensions", {}).get(_LIGHTS, {}) if kind == "lights" else document.tree
            return list(holder.get(kind, ()))

        offsets = {kind: len(entries(self, kind)) for kind in set(_INDEXED.values())}
        buffer, start = self._file.append(bytes(other._file.buffers[0] or b""))
        for view in other.tree.get("bufferViews", ()):
            view |= {"buffer": buffer, "byteOffset": start + view.get("byteOffset", 0)}
        for kind in offsets:
            if added := _shifted(entries(other, kind), offsets):
                holder = self.tree
                if kind == "lights":
                    holder = holder.setdefault("extensions", {}).setdefault(_LIGHTS, {})
                holder.setdefault(kind, []).extend(added)
        for key in ("extensionsUsed", "extensionsRequired"):
            self.tree[key] = list(dict.fromkeys((*self.tree.get(key, ()), *other.tree.get(key, ()))))
        numbers = {node: node + offsets["nodes"] for node in other.parents()}
        if scenes := self.tree.get("scenes"):
            roots = [numbers[node] for node, parent in other.parents().items() if parent is None]
            scenes[self.tree.get("scene", 0)].setdefault("nodes", []).extend(roots)
        return numbers

    def save(self, path: Path) -> list[str]:
        for animation in self.animations:
            used = sorted({channel["sampler"] for channel in animation["channels"]})
            numbers = {old: new for new, old in enumerate(used)}
            animation["samplers"] = [animation["samplers"][number] for number in used]
            for channel in animation["channels"]:
                channel["sampler"] = numbers[channel["sampler"]]
        return self._file.save(path)

    def drop_empty_clips(self) -> None:
        """The format does not allow them."""
        self.animations[:] = [animation for animation in self.animations if animation["channels"]]


def _target(channel: Json) -> tuple[int | None, str]:
    """The node and the property, also where KHR_animation_pointer names them."""
    target = channel["target"]
    match target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "").split("/"):
        case ["", "nodes", node, name]:
            return int(node), name
    return target.get("node"), target["path"]


def _evaluated(keys: Array, values: Array, mode: str, turns: bool, times: Array) -> Array:
    """(F, width) a sampler at `times`."""
    values = values.reshape(len(keys), 3 if mode == "CUBICSPLINE" else 1, -1)
    before = (np.searchsorted(keys, times + 1e-6) - 1).clip(0, len(keys) - 1)
    after = (before + 1).clip(max=len(keys) - 1)
    gap = np.maximum(keys[after] - keys[before], 1e-12)[:, None]
    share = ((times - keys[before])[:, None] / gap).clip(0, 1) * (mode != "STEP")
    if mode == "CUBICSPLINE":
        tangents = share * (1 - share) * gap * ((1 - share) * values[before, 2] - share * values[after, 0])
        result = (1 - eased(share)) * values[before, 1] + eased(share) * values[after, 1] + tangents
    else:
        first, second = values[before, 0], values[after, 0]
        flips = np.where(turns & ((first * second).sum(axis=1, keepdims=True) < 0), -1, 1)
        result = first + share * (flips * second - first)
    return result / np.linalg.norm(result, axis=1, keepdims=True) if turns else result


def _shifted(value: Any, offsets: dict[str, int], into: str | None = None) -> Any:
    """A copy of the JSON with each index moved by its list's offset."""
    if isinstance(value, dict):
        # A primitive's attributes, such as POSITION, are accessors too.
        lists = {key: into if into == "accessors" and key.isupper() else _INDEXED.get(key) for key in value}
        return {key: each if key == "extras" else _shifted(each, offsets, lists[key]) for key, each in value.items()}
    if isinstance(value, list):
        return [_shifted(item, offsets, into) for item in value]
    return value + offsets[into] if into and isinstance(value, int) else value
