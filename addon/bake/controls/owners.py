"""Assigns each control bone to the goal that it must move with.

A goal owns its own bone and then, by following constraints and parents back, the controls that put that
bone where it is. Giving all of them the goal's own change of pose moves the goal's bone just so.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from .constraint_graph import OUTSIDE, BoneLink, ConstraintGraph, Kind
from .goals import BoneGoal

FULL = 0.999  # a weight above this leaves nothing of what came before
Weights = dict[BoneLink, float]  # of the links that have any


class Follow(Enum):
    """How a bone follows the goal that owns it."""

    SAME = auto()  # the goal's bone, or one that it copies: follows the goal in scale too
    RIGID = auto()
    TURN = auto()  # follows in rotation only
    SHIFT = auto()  # in place only: it is aimed at


@dataclass(frozen=True)
class IkLimb:
    """An IK chain that some goal depends on."""

    link: BoneLink
    handles: tuple[int, ...]  # the bones that move with the target; none if the target is itself a goal's place
    pole_handles: tuple[int, ...]


@dataclass
class ControlOwners:
    """The goal that owns each bone, for one state of the rig's switches."""

    graph: ConstraintGraph
    weights: Weights
    near: float  # bones whose heads are this close at rest share a joint
    reserved: frozenset[int]  # the root bones
    owners: dict[int, tuple[int, Follow]] = field(default_factory=dict)  # bone -> the bone of its goal
    limbs: list[IkLimb] = field(default_factory=list)

    def links(self, bone: int, *kinds: Kind) -> list[BoneLink]:
        return [link for link in self.graph[bone].links if link in self.weights and link.kind in kinds]

    def overridden(self, bone: int, kind: Kind) -> bool:
        """Whether constraints replace the bone's own ROTATION or LOCATION."""
        return any(self.weights[link] > FULL for link in self.links(bone, Kind.COPY, kind))

    def strong_targets(self, bone: int, *kinds: Kind) -> list[int]:
        """Those of its links that have more than half their weight."""
        return [link.target for link in self.links(bone, *kinds) if self.weights[link] > 0.5]

    def carriers(self, bone: int) -> list[int]:
        """The bone, the one that does most to take it along, the one that takes that along, and so on."""
        line: list[int] = []
        while bone != OUTSIDE and bone not in line:
            line.append(bone)
            bone = [self.graph[bone].parent, *self.strong_targets(bone, Kind.COPY, Kind.CARRY)][-1]
        return line

    def assign_all(self, goals: list[BoneGoal], pelvis_line: list[int]) -> None:
        bones = [goal.bone for goal in goals if goal.bone != OUTSIDE]
        self.owners.update({bone: (bone, Follow.SAME) for bone in bones})
        solvers = [link for link in self.weights if link.kind == Kind.IK and not link.foreign]
        for bone in bones:
            if self.links(bone, Kind.COPY, Kind.ROTATION, Kind.LOCATION) or bone in pelvis_line:
                for leader, follow in self._leaders(bone, Follow.SAME):
                    self._assign(leader, bone, follow)
            for other in pelvis_line if bone in pelvis_line[:1] else ():
                self._assign(other, bone, Follow.RIGID)
            for link in solvers:
                handles = self._handles(link, link.target)
                if link.target in self.carriers(bone):
                    self.owners.update({each: (bone, Follow.RIGID) for each in handles if each not in self.owners})
        for bone, (owner, _) in list(self.owners.items()):
            for link in self.links(bone, Kind.AIM):
                if self.owners[bone][1] == Follow.SAME and link.target not in {each.target for each in solvers}:
                    self._assign(link.target, owner, Follow.SHIFT)
        for link in solvers:
            self._add_limb(link, bones)

    def _assign(self, bone: int, owner: int, follow: Follow) -> None:
        """The bone, and then all that put it where it is, depth first."""
        waiting = [(bone, follow)]
        while waiting:
            bone, follow = waiting.pop()
            if bone != OUTSIDE and bone not in self.owners and bone not in self.reserved:
                self.owners[bone] = owner, follow
                waiting += [*self._leaders(bone, follow)][::-1]

    def _leaders(self, bone: int, follow: Follow) -> Iterator[tuple[int, Follow]]:
        """The bones that have to move for this one to follow in that way, each with its own way."""
        for source, kind, full in self._sources(bone):
            if kind == Kind.COPY and full:
                same = follow == Follow.SHIFT or (follow == Follow.SAME and not self.links(bone, Kind.AIM))
                yield source, follow if same else Follow.RIGID
            elif self._share_a_joint(source, bone) or (kind == Kind.LOCATION and full):
                yield source, Follow.RIGID
            elif kind == Kind.ROTATION and full and follow != Follow.SHIFT:
                yield source, Follow.TURN

    def _sources(self, bone: int) -> Iterator[tuple[int, Kind, bool]]:
        for link in reversed(self.links(bone, Kind.COPY, Kind.ROTATION, Kind.LOCATION, Kind.CARRY)):
            if link.along == 0:
                yield link.target, link.kind, self.weights[link] > FULL
            if link.kind == Kind.COPY and self.weights[link] > FULL:
                return
        yield self.graph[bone].parent, Kind.CARRY, True

    def _share_a_joint(self, one: int, other: int) -> bool:
        if one == OUTSIDE:
            return False
        return bool(np.linalg.norm(self.graph[one].rest[:3, 3] - self.graph[other].rest[:3, 3]) < self.near)

    def _handles(self, link: BoneLink, target: int) -> list[int]:
        """An IK target and its carriers, short of those that also carry the limb."""
        assert link.chain is not None
        body = self.reserved | set(self.carriers(self.graph[link.chain.bones[0]].parent))
        line = self.carriers(target)
        return line[: next((at for at, bone in enumerate(line) if bone in body), None)]

    def _add_limb(self, link: BoneLink, goal_bones: list[int]) -> None:
        chain = link.chain
        assert chain is not None
        if link.target == OUTSIDE or not any(bone in self.owners for bone in chain.bones):
            return
        for bone in chain.bones:
            owner = next((self.owners[each][0] for each in self.carriers(bone) if each in self.owners), None)
            if owner is None:
                return
            self.owners.setdefault(bone, (owner, Follow.RIGID))
        owner = self.owners.get(link.target, self.owners[chain.bones[-1]])[0]
        handles = [each for each in self._handles(link, link.target) if self.owners.get(each, (owner,))[0] == owner]
        self.owners.update({each: (owner, Follow.RIGID) for each in handles if each not in self.owners})
        bears_a_goal = any(self._hangs_from(bone, link.target) for bone in goal_bones)
        poles = [] if chain.pole is None else self._handles(link, chain.pole)
        poles = [each for each in poles if each not in self.owners]
        first_control = next((at for at, each in enumerate(poles) if self.graph[each].is_control), 0)
        self.limbs.append(IkLimb(link, () if bears_a_goal else tuple(handles), tuple(poles[: first_control + 1])))

    def _hangs_from(self, bone: int, target: int) -> bool:
        """Whether the bone's place comes from the target, and not from the end of the limb."""
        for each in self.carriers(bone):
            if each == target:
                return True
            if self.links(each, Kind.LOCATION) or (self.graph[each].connected and self.links(each, Kind.COPY)):
                break
        return False
