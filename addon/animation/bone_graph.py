"""The dependency graph of a rig's bones, through parents, constraints and drivers."""

import re
from collections.abc import Iterable

import bpy

from .curves import constraint_targets, drivers_of, reachable

_BONE_IN_PATH = re.compile(r'bones\["((?:[^"\\]|\\.)*)"\]')


def bones_in(path: str) -> list[str]:
    return [bpy.utils.unescape_identifier(name) for name in _BONE_IN_PATH.findall(path)]


def solved_bones(owner: bpy.types.PoseBone, constraint: bpy.types.Constraint) -> list[bpy.types.PoseBone]:
    """The chain of an IK or Spline IK constraint, root first."""
    line = [owner, *owner.parent_recursive][0 if getattr(constraint, "use_tail", True) else 1 :]
    return line[: constraint.chain_count or None][::-1]


class BoneGraph:
    """Bones are numbered as in `names`."""

    def __init__(self, rig: bpy.types.Object, names: tuple[str, ...]) -> None:
        self.names, self.index = names, {name: bone for bone, name in enumerate(names)}
        read: dict[str, set[str]] = {name: set() for name in names}
        for posed in rig.pose.bones:
            own = read[posed.name]
            own.add(posed.parent.name if posed.parent else "")
            for constraint in posed.constraints:
                own.update(bone for thing, bone in constraint_targets(constraint) if thing == rig)
                if constraint.type in ("IK", "SPLINE_IK"):
                    for solved in solved_bones(posed, constraint):
                        read[solved.name].add(posed.name)
        for curve in drivers_of(rig):
            targets = [target for variable in curve.driver.variables for target in variable.targets]
            sources = {each for target in targets for each in (target.bone_target, *bones_in(target.data_path))}
            for name in read.keys() & bones_in(curve.data_path):
                read[name] |= sources
        self._inputs = [self.numbered(read[name]) for name in names]

    def numbered(self, names: Iterable[str]) -> set[int]:
        """Names that are no bone's are left out."""
        return {self.index[name] for name in names if name in self.index}

    def upstream(self, bones: Iterable[int]) -> set[int]:
        """The bones, and all that can move them."""
        return set(reachable(bones, self._inputs.__getitem__))

    def downstream(self, bones: Iterable[int]) -> set[int]:
        """The bones, and all that they can move."""
        outputs: list[set[int]] = [set() for _ in self.names]
        for bone, inputs in enumerate(self._inputs):
            for other in inputs:
                outputs[other].add(bone)
        return set(reachable(bones, outputs.__getitem__))
