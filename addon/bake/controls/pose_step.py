"""One step from a rig's evaluated pose towards the goals, for many frames at once.

Constraints are not evaluated. Each bone's change from the pose that Blender gave is estimated from the
changes of the bones that it follows, so a step is exact on a plain rig and gets closer each time on any other.
"""

import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import affine, between, length, rotate, slerp, transposed, unit
from ...animation.samples import Channels
from ...animation.transforms import frame_along, from_matrices, inverse, moved, orientation
from .constraint_graph import OUTSIDE, BoneLink, BoneNode, Kind
from .goals import BoneGoal
from .owners import FULL, ControlOwners, Follow, IkLimb
from .parent_space import space_under


def _head(pose: Array) -> Array:
    return pose[:, :3, 3]


class PoseStep:
    """All poses are (N, 4, 4) in the armature's space, on the N frames `rows` of the channels."""

    def __init__(
        self, controls: ControlOwners, pose: Array, channels: Channels, rows: Array, weights: dict[BoneLink, Array]
    ) -> None:
        self.controls, self.graph = controls, controls.graph
        self.channels, self.rows, self.weights = channels, rows, weights
        identity = np.tile(np.eye(4), (len(rows), 1, 1))
        self._pose = pose
        self._old: dict[int, Array] = {OUTSIDE: identity}
        self._new: dict[int, Array] = {OUTSIDE: identity}
        self._turns: dict[int, Array] = {}
        self._wanted: dict[int, Array] = {}
        self._solved: set[int] = set()  # bones that an IK constraint turns

    def old(self, bone: int) -> Array:
        if bone not in self._old:
            self._old[bone] = self._pose[self.rows, bone].astype(float)
        return self._old[bone]

    def new(self, bone: int) -> Array:
        return self._new[bone] if bone in self._new else self.old(bone)

    def take(self, goals: dict[int, BoneGoal], targets: dict[int, Array], order: list[int], first: bool) -> None:
        """Changes the channels so that the goals' bones come to `targets`."""
        self._want(targets)
        for limb in self.controls.limbs:
            self._plan_limb(limb, targets, first)
        for bone in self._new.keys() & self._wanted.keys():  # only now, as one chain may lie within another
            del self._wanted[bone]
            self._solved.discard(bone)
        for bone in order:
            owner, follow = self.controls.owners.get(bone, (OUTSIDE, Follow.SHIFT))
            if bone in self._wanted and self._can_key(bone, owner):
                self._new[bone] = self._place(bone, goals.get(owner), follow)
            elif bone in self._solved:
                self._new[bone] = self._wanted[bone]
            elif bone not in self._new:
                self._new[bone] = self._ride(bone)

    def _can_key(self, bone: int, owner: int) -> bool:
        taken = self.controls.overridden(bone, Kind.ROTATION) and self.controls.overridden(bone, Kind.LOCATION)
        return not taken and (bone == owner or self.graph[bone].is_control)

    def _want(self, targets: dict[int, Array]) -> None:
        turns = {bone: orientation(pose) @ transposed(orientation(self.old(bone))) for bone, pose in targets.items()}
        for bone, (owner, follow) in self.controls.owners.items():
            old, target = self.old(bone), targets[owner]
            if bone == owner:
                self._wanted[bone] = target
            elif follow in (Follow.SAME, Follow.SHIFT):
                self._wanted[bone] = target @ inverse(self.old(owner)) @ old
            else:
                head = _head(target) + rotate(turns[owner], _head(old) - _head(self.old(owner)))
                self._wanted[bone] = affine(turns[owner] @ old[:, :3, :3], head)

    def _point(self, pose: Array, bone: int, along: float) -> Array:
        return _head(pose) + pose[:, :3, 1] * (along * self.graph[bone].length if along else 0.0)

    def _shift(self, bones: tuple[int, ...], by: Array) -> None:
        for bone in bones:
            pose = self._wanted.get(bone, self.old(bone))
            self._wanted[bone] = affine(pose[:, :3, :3], _head(pose) + by)

    def _plan_limb(self, limb: IkLimb, targets: dict[int, Array], first: bool) -> None:
        """Poses the chain as it should end up, with target and pole where the solver then has nothing to do."""
        chain, target = limb.link.chain, limb.link.target
        assert chain is not None
        root, tip = chain.bones[0], chain.bones[-1]
        old_end = self._point(self.old(tip), tip, 1.0)
        end = self._point(self._wanted[tip], tip, 1.0)
        if limb.handles:
            owner = self.controls.owners[limb.handles[0]][0]
            end = moved(targets[owner] @ inverse(self.old(owner)), old_end)
            # A target that was out of reach must not stay beyond the limb's end, or the limb stays straight.
            asked = next((link.target for link in self.controls.links(target, Kind.LOCATION) if not link.along), target)
            gap = end - _head(self._wanted.get(asked, self._wanted[target]))
            self._shift(limb.handles, gap * (length(gap) > self.controls.near / 200)[:, None])
        if not first and not all(self._can_key(bone, self.controls.owners[bone][0]) for bone in chain.bones):
            # The solver bends such a chain in its own way. It has shown how, and other controls make up the rest.
            self._keep_bend(chain.bones, old_end, end)
            return
        self._solved.update(chain.bones)
        tails = [*(_head(self._wanted[each]) for each in chain.bones[1:]), end]
        for bone, tail in zip(chain.bones, tails, strict=True):
            if not self._can_key(bone, self.controls.owners[bone][0]) or self.graph[bone].locked[1].any():
                self._wanted[bone] = self._stretched(bone, tail)
        if limb.pole_handles and chain.pole is not None:
            up = np.array([np.cos(chain.pole_angle), 0.0, np.sin(chain.pole_angle)])
            before, after = (
                frame_along(reach - _head(pose), rotate(pose[:, :3, :3], up))
                for pose, reach in ((self.old(root), old_end), (self._wanted[root], end))
            )
            pole = _head(self.old(chain.pole))
            place = _head(self._wanted[root]) + rotate(after @ transposed(before), pole - _head(self.old(root)))
            self._shift(limb.pole_handles, place - pole)

    def _keep_bend(self, bones: tuple[int, ...], old_end: Array, end: Array) -> None:
        """Expects the chain to swing and stretch as one piece from its root to `end`, and keys none of it."""
        old_root, root = _head(self.old(bones[0])), _head(self._wanted[bones[0]])
        before, after = old_end - old_root, end - root
        linear = between(before, after) * (length(after) / np.maximum(length(before), 1e-12))[:, None, None]
        change = affine(linear, root - rotate(linear, old_root))
        for bone in bones:
            self._new[bone] = change @ self.old(bone)

    def _stretched(self, bone: int, tail: Array) -> Array:
        """The wanted pose, longer or shorter by what it takes to reach as far as `tail`."""
        pose = self._wanted[bone].copy()
        short = ((tail - self._point(pose, bone, 1.0)) * unit(pose[:, :3, 1])).sum(axis=1)
        pose[:, :3, 1] += unit(pose[:, :3, 1]) * (short / self.graph[bone].length)[:, None]
        return pose

    def _values(self, node: BoneNode) -> list[Array]:
        return [self.channels[path][self.rows].astype(float) for path in node.paths]

    def _turn(self, bone: int) -> Array:
        if bone not in self._turns:
            self._turns[bone] = orientation(self.new(bone)) @ transposed(orientation(self.old(bone)))
        return self._turns[bone]

    def _place(self, bone: int, goal: BoneGoal | None, follow: Follow) -> Array:
        """Sets the bone's channels, and returns the pose that they should give."""
        node, wanted, values = self.graph[bone], self._wanted[bone], self._values(self.graph[bone])
        space = space_under(node, self.new(node.parent))
        constrained = bool(self.controls.links(bone, *Kind)) and bone not in self._solved
        unconstrained = wanted
        if constrained:
            before = space_under(node, self.old(node.parent)).pose(node, *values)
            if carriers := self.controls.strong_targets(bone, Kind.CARRY):
                undone = before @ inverse(self.old(bone)) @ self.old(carriers[-1])
                unconstrained = undone @ inverse(self.new(carriers[-1])) @ wanted
            else:
                unconstrained = wanted @ inverse(self.old(bone)) @ before
        location, turns, scale = space.channels(unconstrained, values[2])
        rotation = from_matrices(turns, node.mode, values[1])
        insists = goal is not None and follow == Follow.SAME and (goal.exact or goal.bone == bone)
        free = ~node.locked | insists
        free[0] &= not (node.connected or follow == Follow.TURN or self.controls.overridden(bone, Kind.LOCATION))
        free[0] &= not (goal is not None and goal.hangs and goal.bone == bone)
        free[1] &= follow != Follow.SHIFT and not self.controls.overridden(bone, Kind.ROTATION)
        free[2] &= insists and goal is not None and goal.exact
        for at, (path, fresh) in enumerate(zip(node.paths, (location, rotation, scale), strict=True)):
            if path not in self.graph.driven:
                values[at] = np.where(free[at] if fresh.shape[1] == 3 else free[at].any(), fresh, values[at])
                self.channels[path][self.rows] = values[at]
        return wanted if constrained or bone in self._solved else space.pose(node, *values)

    def _ride(self, bone: int) -> Array:
        """The pose of a bone whose channels stay as they are."""
        node, old = self.graph[bone], self.old(bone)
        links = self.controls.links(bone, *Kind)
        if not links and bone not in self.controls.owners and node.inherit_scale != "FULL":
            return space_under(node, self.new(node.parent)).pose(node, *self._values(node))
        change = self.new(node.parent) @ inverse(self.old(node.parent))
        if not links and node.inherits_rotation and node.inherit_scale == "FULL":
            return change @ old
        head = attached = moved(change, _head(old))
        linear = old[:, :3, :3]
        turn = self._turn(node.parent if node.inherits_rotation else OUTSIDE)
        for link in links:
            if link.target == OUTSIDE or link.kind in (Kind.IK, Kind.OTHER):
                continue
            weight, theirs = self.weights[link][self.rows], self._turn(link.target)
            was, now = (self._point(pose(link.target), link.target, link.along) for pose in (self.old, self.new))
            if link.kind == Kind.AIM:
                theirs = between(rotate(turn, was - _head(old)), now - head) @ turn
            elif link.kind != Kind.ROTATION:
                offset = rotate(theirs, _head(old) - was) if link.kind == Kind.CARRY else _head(old) - was
                head = head + weight[:, None] * (now + offset - head)
            if link.kind == Kind.COPY and weight.min() > FULL:
                copied = self.new(link.target)[:, :3, :3] @ inverse(self.old(link.target)[:, :3, :3])
                linear = transposed(theirs) @ copied @ old[:, :3, :3]
            if link.kind != Kind.LOCATION:
                turn = theirs if weight.min() == 1 else slerp(turn, theirs, weight)
        self._turns[bone] = turn
        return affine(turn @ linear, attached if node.connected else head)
