"""A rig's parents and constraints as a graph, with each constraint reduced to one of a few kinds of link."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

import bpy
import numpy as np

from ....solvers.job import Array
from ...animation.bone_graph import BoneGraph, bones_in, solved_bones
from ...animation.curves import constraint_targets, drivers_of
from ...animation.samples import Channels, bone_path, rotation_property

OUTSIDE = -1  # in place of a bone: the armature's own space, or another object


class Kind(Enum):
    COPY = auto()  # takes the target's place and orientation
    ROTATION = auto()
    LOCATION = auto()
    CARRY = auto()  # the target acts as a further parent
    AIM = auto()
    IK = auto()
    OTHER = auto()  # taken to change the bone as it did in the source; the read-back tells if it does not


_AIMS = ("STRETCH_TO", "DAMPED_TRACK", "TRACK_TO", "LOCKED_TRACK")
_KINDS = {
    **{"COPY_TRANSFORMS": Kind.COPY, "COPY_ROTATION": Kind.ROTATION, "COPY_LOCATION": Kind.LOCATION},
    **{"CHILD_OF": Kind.CARRY, "ARMATURE": Kind.CARRY, "IK": Kind.IK, **dict.fromkeys(_AIMS, Kind.AIM)},
}


@dataclass(frozen=True)
class IkChain:
    """The bones that an IK constraint turns, root first."""

    bones: tuple[int, ...]
    pole: int | None
    pole_angle: float


@dataclass(frozen=True, eq=False)
class BoneLink:
    """One target of one constraint."""

    kind: Kind
    target: int
    path: str  # of the constraint, ending in a dot
    factors: dict[str, float]  # data path -> present value; the product is the weight, a `mute` counting inversely
    along: float = 0.0  # where on the target: 0 at its head, 1 at its tail
    foreign: bool = False  # it reads another object
    chain: IkChain | None = None

    def weight(self, channels: Channels, count: int) -> Array:
        weight = np.ones(count)
        for path, value in self.factors.items():
            factor = channels[path][:, 0] if path in channels else value
            weight = weight * (1 - factor if path.endswith(".mute") else factor)
        return weight.clip(0, 1)


@dataclass(frozen=True)
class BoneNode:
    """One bone, as far as posing it goes."""

    name: str
    parent: int
    rest: Array  # (4, 4) in the armature's space
    offset: Array  # (4, 4) the same in the parent's
    length: float
    connected: bool
    inherits_rotation: bool
    inherit_scale: str
    local_location: bool
    mode: str  # of rotation
    paths: tuple[str, str, str]  # of its location, rotation and scale
    locked: Array  # (3, 3) for those, by axis
    is_control: bool  # something that an animator poses, and not a hidden part of the machinery
    links: tuple[BoneLink, ...]


def _kind(constraint: bpy.types.Constraint) -> Kind:
    kind = _KINDS.get(constraint.type, Kind.OTHER)
    if kind not in (Kind.COPY, Kind.ROTATION, Kind.LOCATION):
        return kind
    adds = getattr(constraint, "mix_mode", "REPLACE") != "REPLACE" or getattr(constraint, "use_offset", False)
    unused = any(not getattr(constraint, f"use_{axis}", True) for axis in "xyz")
    inverted = any(getattr(constraint, f"invert_{axis}", False) for axis in "xyz")
    in_the_world = {constraint.owner_space, constraint.target_space} <= {"WORLD", "POSE"}
    return Kind.OTHER if adds or unused or inverted or not (in_the_world or constraint.influence == 1) else kind


class ConstraintGraph(BoneGraph):
    """Bones are numbered as in `names`, parents first. Each is looked at only when it is asked for."""

    def __init__(self, rig: bpy.types.Object, names: tuple[str, ...], animated: tuple[str, ...]) -> None:
        super().__init__(rig, names)
        self.rig = rig
        self._animated = {name for path in animated for name in bones_in(path)}
        self._has_shapes = any(bone.custom_shape for bone in rig.pose.bones)
        self.driven = {curve.data_path for curve in drivers_of(rig) if not curve.mute}
        self._varying = self.driven | set(animated)
        self._nodes: dict[int, BoneNode] = {}

    def __getitem__(self, bone: int) -> BoneNode:
        if bone not in self._nodes:
            self._nodes[bone] = self._read_node(self.rig.pose.bones[self.names[bone]])
        return self._nodes[bone]

    def _bone(self, thing: bpy.types.Object | None, name: str) -> int:
        return self.index.get(name, OUTSIDE) if thing == self.rig else OUTSIDE

    def _read_node(self, posed: bpy.types.PoseBone) -> BoneNode:
        bone, stem = posed.bone, bone_path(posed.name)
        rest = np.array(bone.matrix_local)
        return BoneNode(
            name=bone.name,
            parent=self.index[bone.parent.name] if bone.parent else OUTSIDE,
            rest=rest,
            offset=np.array(bone.parent.matrix_local.inverted() @ bone.matrix_local) if bone.parent else rest,
            length=bone.length,
            connected=bone.use_connect and bone.parent is not None,
            inherits_rotation=bone.use_inherit_rotation,
            inherit_scale=bone.inherit_scale,
            local_location=bone.use_local_location,
            mode=posed.rotation_mode,
            paths=(stem + "location", stem + rotation_property(posed.rotation_mode), stem + "scale"),
            locked=np.array([posed.lock_location[:], posed.lock_rotation[:], posed.lock_scale[:]]),
            is_control=bool(posed.custom_shape) or bone.name in self._animated or not self._has_shapes,
            links=tuple(link for constraint in posed.constraints for link in self._read_links(posed, constraint)),
        )

    def _read_links(self, posed: bpy.types.PoseBone, constraint: bpy.types.Constraint) -> list[BoneLink]:
        kind = _kind(constraint)
        path = f'{bone_path(posed.name)}constraints["{bpy.utils.escape_identifier(constraint.name)}"].'
        by_place = f"{bone_path(posed.name)}constraints[{posed.constraints.find(constraint.name)}]."
        if any(by_place + name in self._varying for name in ("influence", "mute", "enabled")):  # as a script keys it
            path = by_place
        factors = {path + "influence": constraint.influence, path + "mute": float(constraint.mute)}
        if path + "enabled" in self._varying:  # The same switch, under its other name.
            factors = {path + "influence": constraint.influence, path + "enabled": float(constraint.enabled)}
        if constraint.type == "ARMATURE":
            targets = [self._bone(each.target, each.subtarget) for each in constraint.targets]
            weights = [{f"{path}targets[{at}].weight": each.weight} for at, each in enumerate(constraint.targets)]
            return [
                BoneLink(kind, target, path, factors | weight) for target, weight in zip(targets, weights, strict=True)
            ]
        thing = getattr(constraint, "target", None)
        if kind != Kind.OTHER and (thing is None or not constraint.is_valid):
            return []
        chain = None
        if kind == Kind.IK:
            line = solved_bones(posed, constraint)
            pole = self._bone(constraint.pole_target, constraint.pole_subtarget) if constraint.pole_target else None
            chain = IkChain(tuple(self.index[each.name] for each in line), pole, constraint.pole_angle)
            if not line:
                return []
        target = self._bone(thing, getattr(constraint, "subtarget", ""))
        foreign = any(other != self.rig for other, _ in constraint_targets(constraint))
        return [BoneLink(kind, target, path, factors, getattr(constraint, "head_tail", 0.0), foreign, chain)]

    def upstream(self, bones: Iterable[int]) -> set[int]:
        return super().upstream(set(bones) - {OUTSIDE})

    def owner(self, link: BoneLink) -> int:
        return self.index[bones_in(link.path)[0]]

    def ancestors(self, bone: int) -> list[int]:
        return [self.index[each.name] for each in self.rig.data.bones[self.names[bone]].parent_recursive]

    def evaluation_order(self, bones: set[int]) -> list[int]:
        """Each after its parent and its links' targets. IK is left out: its outcome is planned, not computed."""
        order: list[int] = []
        unseen = bones - {OUTSIDE}
        waiting = [(bone, False) for bone in sorted(bones, reverse=True)]  # A chain may be too long for recursion.
        while waiting:
            bone, is_ready = waiting.pop()
            if is_ready:
                order.append(bone)
            elif bone in unseen:
                unseen.remove(bone)
                node = self[bone]
                inputs = [node.parent, *(link.target for link in node.links if link.kind != Kind.IK)]
                waiting += [(bone, True), *((before, False) for before in reversed(inputs))]
        return order
