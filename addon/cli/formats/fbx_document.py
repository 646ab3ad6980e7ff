"""The nodes and takes of an FBX.

A node's matrix is T Roff Rp Rpre R Rpost^-1 Rp^-1 Soff Sp S Sp^-1, of which a take keys T, R and S.
"""

import math
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from mathutils import Euler, Matrix

from ....solvers.job import Array
from ....solvers.maths.rotations import affine
from ...animation.transforms import decomposed, euler_angles
from .document import MARK, OWN_PREFIX, ROTATION, SCALE, TRANSLATION, Document, overruns, without_holds
from .fbx_binary import FbxFile, Record
from .fbx_graph import SCENE, FbxGraph, name_of, properties, set_property
from .fbx_textures import move_textures

# The property that each channel keys, and the name of its curve node.
TRANSFORMS = {TRANSLATION: ("Lcl Translation", "T"), ROTATION: ("Lcl Rotation", "R"), SCALE: ("Lcl Scaling", "S")}
_ORDERS = dict(enumerate(("XYZ", "XZY", "YZX", "YXZ", "ZXY", "ZYX")))
_TICKS, _NEW_TICKS = 46_186_158_000, 141_120_000  # in a second
_KEY_VERSION, _LINEAR_KEYS, _NO_WEIGHTS = 4008, 0x6104, (0.0, 0.0, 9.419963346924634e-30, 0.0)
_ZERO, _ONE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


class _Pivots(NamedTuple):
    """The matrix is T `before` R `between` S `after`."""

    before: Array
    between: Array
    after: Array
    order: str


class FbxDocument(Document):
    has_bones_at_rest, has_lens = False, True

    def __init__(self, path: Path) -> None:
        self.folder = path.absolute().parent
        self.graph = FbxGraph(FbxFile.parse(path.read_bytes()))
        header = self.graph.root.find("FBXHeaderExtension")
        flags = header and header.find("OtherFlags")
        definition = flags and flags.find("TCDefinition")
        self._stacks = self.graph.of_kind("AnimationStack")
        self._ticks = _NEW_TICKS if (definition[0] == 0 if definition else self.graph.file.version >= 8000) else _TICKS

    def from_blender(self) -> Array:
        settings, axes = self.graph.root.child("GlobalSettings"), np.eye(4)
        axes[:3] = 0
        for column, name, axis, sign in ((0, "CoordAxis", 0, 1), (1, "FrontAxis", 1, -1), (2, "UpAxis", 2, 1)):
            axes[self.graph.value(settings, name, axis), column] = sign * self.graph.value(settings, f"{name}Sign", 1)
        axes = axes if np.linalg.det(axes) > 0.5 else np.eye(4)  # as Blender does with axes that it does not know
        return np.diag([*[100 / self.graph.value(settings, "UnitScaleFactor", 1.0)] * 3, 1]) @ axes

    def node_axes(self, kind: str) -> Array:
        axis = {"CAMERA": "Y", "LIGHT": "X"}.get(kind)
        return np.array(Matrix.Rotation(math.pi / 2, 4, axis)) if axis else np.eye(4)

    def geometry(self, node: int) -> Array:
        """(4, 4) which moves the node's mesh but not its children. Blender makes it part of the object's matrix."""
        model, value = self.graph.objects[node], self.graph.value
        moved = _shift(value(model, "GeometricTranslation", _ZERO)) @ _turn(value(model, "GeometricRotation", _ZERO))
        return moved @ np.diag([*value(model, "GeometricScaling", _ONE), 1])

    def parents(self) -> dict[int, int | None]:
        nodes = [model[0] for model in self.graph.of_kind("Model")]
        found = {child[0]: node for node in nodes for child in self.graph.sources(node, "Model")}
        return {node: found.get(node) for node in nodes}

    def node_name(self, node: int) -> str:
        return name_of(self.graph.objects[node])

    def defaults(self, node: int) -> dict[str, Array]:
        """(3,) for each channel. Angles are in degrees."""
        model = self.graph.objects[node]
        return {
            channel: np.array(self.graph.value(model, name, _ONE if channel == SCALE else _ZERO), float)
            for channel, (name, _) in TRANSFORMS.items()
        }

    def _pivots(self, node: int) -> _Pivots:
        model, value = self.graph.objects[node], self.graph.value
        names = ("RotationOffset", "RotationPivot", "ScalingOffset", "ScalingPivot")
        offset, pivot, scale_offset, scale_pivot = (np.array(value(model, name, _ZERO)) for name in names)
        is_active = value(model, "RotationActive", 0)
        pre, post = (_turn(value(model, f"{when}Rotation", _ZERO) if is_active else _ZERO) for when in ("Pre", "Post"))
        order = _ORDERS.get(value(model, "RotationOrder", 0) if is_active else 0, "XYZ")
        between = post.T @ _shift(scale_offset + scale_pivot - pivot)
        return _Pivots(_shift(offset + pivot) @ pre, between, _shift(-scale_pivot), order)

    def default(self, node: int) -> Array:
        own, pivots = self.defaults(node), self._pivots(node)
        turned = pivots.before @ _turn(own[ROTATION], pivots.order) @ pivots.between
        return _shift(own[TRANSLATION]) @ turned @ np.diag([*own[SCALE], 1]) @ pivots.after

    def _channels(self, node: int, matrices: Array) -> dict[str, Array]:
        own, (before, between, after, order) = self.defaults(node), self._pivots(node)
        places, rotations, scales = decomposed(matrices, own[SCALE])
        pivoting = before[:3, 3] + rotations @ (between[:3, :3].T @ between[:3, 3]) + matrices[:, :3, :3] @ after[:3, 3]
        angles = euler_angles(before[:3, :3].T @ rotations @ between[:3, :3].T, order, own[ROTATION])
        return {TRANSLATION: places - pivoting, ROTATION: angles, SCALE: scales}

    def take_marks(self) -> dict[int, int]:
        marks = {}
        for model in self.graph.of_kind("Model"):
            if mark := properties(model).get(MARK):
                marks[model[0]] = mark[4]
            table = model.child("Properties70")
            table.children = [entry for entry in table.children if not entry[0].startswith(OWN_PREFIX)]
        return marks

    def clip_names(self) -> list[str]:
        return [name_of(stack) for stack in self._stacks]

    def add_clip(self, name: str) -> int:
        stack = self.graph.add("AnimationStack", name, "AnimStack")
        self._stacks.append(stack)
        self.graph.connect(self.graph.add("AnimationLayer", name, "AnimLayer")[0], stack[0])
        self.graph.root.child("Takes").add("Take", "S", name).add("FileName", "S", f"{name}.tak")
        return len(self._stacks) - 1

    def layers(self, clip: int) -> list[Record]:
        return self.graph.sources(self._stacks[clip][0], "AnimationLayer")

    def set_motion(self, clip: int, node: int, times: Array, matrices: Array, channels: Collection[str]) -> None:
        has_pivots = any(np.any(matrix[:3, 3]) for matrix in self._pivots(node)[:3])
        for channel, values in self._channels(node, matrices).items():
            if channel in channels or (channel == TRANSLATION and has_pivots):
                self.set_curves(clip, node, *TRANSFORMS[channel], times, dict(zip("XYZ", values.T, strict=True)))

    def set_shapes(self, clip: int, node: int, times: Array, weights: dict[str, Array]) -> None:
        meshes = self.graph.sources(node, "Geometry")
        deformers = [each for mesh in meshes for each in self.graph.sources(mesh[0], "Deformer")]
        for shape in (shape for each in deformers for shape in self.graph.sources(each[0], "Deformer")):
            if shape[2] == "BlendShapeChannel" and name_of(shape) in weights:
                self._set_number(clip, shape[0], "DeformPercent", times, 100 * weights[name_of(shape)])

    def set_lens(self, clip: int, node: int, times: Array, millimetres: Array) -> None:
        for camera in self.graph.sources(node, "NodeAttribute"):
            self._set_number(clip, camera[0], "FocalLength", times, millimetres)

    def _set_number(self, clip: int, target: int, name: str, times: Array, values: Array) -> None:
        if name not in properties(holder := self.graph.objects[target]):
            set_property(holder, name, ("Number", "", "A+"), "D", float(values[0]))
        self.set_curves(clip, target, name, name, times, {name: values})

    def set_curves(self, clip: int, target: int, into: str, name: str, times: Array, curves: dict[str, Array]) -> None:
        """Replaces what any layer of the take has for the property `into`."""
        graph, layers = self.graph, self.layers(clip)
        for old in graph.sources(target, "AnimationCurveNode", into):
            if any(graph.is_connected(old[0], layer[0]) for layer in layers):
                graph.remove([old, *graph.sources(old[0], "AnimationCurve")])
        group = graph.add("AnimationCurveNode", name, "AnimCurveNode")
        graph.connect(group[0], layers[0][0])
        graph.connect(group[0], target, into)
        for axis, values in curves.items():
            set_property(group, f"d|{axis}", ("Number", "", "A"), "D", float(values[0]))
            curve = graph.add("AnimationCurve", "", "AnimCurve")
            curve.add("Default", "D", float(values[0]))
            curve.add("KeyVer", "I", _KEY_VERSION)
            self._set_keys(curve, times, values)
            graph.connect(curve[0], group[0], f"d|{axis}")

    def _set_keys(self, curve: Record, times: Array, values: Array) -> None:
        times, values = without_holds(times, values)
        curve.put("KeyTime", "l", np.round(times * self._ticks))
        curve.put("KeyValueFloat", "f", values)
        curve.put("KeyAttrFlags", "i", [_LINEAR_KEYS])
        curve.put("KeyAttrDataFloat", "f", _NO_WEIGHTS)
        curve.put("KeyAttrRefCount", "i", [len(times)])

    def set_span(self, clip: int, times: Array) -> None:
        graph = self.graph
        for group in (group for layer in self.layers(clip) for group in graph.sources(layer[0], "AnimationCurveNode")):
            for curve in graph.sources(group[0], "AnimationCurve"):
                if overruns(keys := curve.child("KeyTime")[0] / self._ticks, times):
                    self._set_keys(curve, times, np.interp(times, keys, curve.child("KeyValueFloat")[0]))
        stack, span = self._stacks[clip], [round(time * self._ticks) for time in times[[0, -1]]]
        takes = [take for take in graph.root.child("Takes").all("Take") if take[0] == name_of(stack)]
        for kind in ("Local", "Reference"):
            for end, tick in zip(("Start", "Stop"), span, strict=True):
                set_property(stack, kind + end, ("KTime", "Time", ""), "L", tick)
            for take in takes:
                take.put(f"{kind}Time", "LL", *span)
        if clip == 0:
            for name, tick in zip(("TimeSpanStart", "TimeSpanStop"), span, strict=True):
                set_property(graph.root.child("GlobalSettings"), name, ("KTime", "Time", ""), "L", tick)

    def merge(self, other: Self) -> dict[int, int]:
        """Under a new node, which converts its axes and unit."""
        holder = self.graph.add("Model", "Set", "Model", "Null")
        holder.add("Version", "I", 232)
        conversion = self.from_blender() @ np.linalg.inv(other.from_blender())
        for channel, values in self._channels(holder[0], conversion[None]).items():
            set_property(holder, name := TRANSFORMS[channel][0], (name, "", "A"), "DDD", *values[0])
        self.graph.connect(holder[0], SCENE)
        return self.graph.merge(other.graph, holder[0])

    def save(self, path: Path, embed: bool = True) -> list[str]:
        """Textures that are not in it stay where they are if its folder does."""
        missing = move_textures(self.graph, self.folder, path.absolute().parent, embed)
        self.folder = path.absolute().parent
        path.write_bytes(self.graph.to_bytes())
        return missing


def _shift(offset: Collection[float]) -> Array:
    return affine(np.eye(3), np.array(offset))


def _turn(degrees: Collection[float], order: str = "XYZ") -> Array:
    return np.array(Euler(np.radians(list(degrees)), order).to_matrix().to_4x4())
