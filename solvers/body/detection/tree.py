"""The bones as they hang together in the body, which is not always how they are parented.

Control rigs hang deforming bones from controls, IK rigs hang feet from the root, and deform-only
exports leave limbs with no parent at all.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...job import Array, Skeleton
from ...maths.rotations import length
from .poses import SampledPoses, rest_poses

# Shares of the character's size.
_TOUCHING = 0.008
_SLIDING = 0.02
_FURTHEST_GRAFT = 0.15


@dataclass(frozen=True)
class Tree:
    """Some of a skeleton's bones, by their indices in it."""

    skeleton: Skeleton
    poses: SampledPoses
    parents: dict[int, int]  # -1 for none
    children: dict[int, list[int]]
    grafted: frozenset[int]  # bones that hang from another parent than the armature gives them

    def deforms(self, bone: int) -> bool:
        return bool(self.skeleton.deforms[bone])

    def lineage(self, bone: int) -> list[int]:
        """The bone, its parent, and so on up."""
        return _lineage(self.parents, bone)

    def fork(self, first: int, second: int) -> int:
        """The lowest bone that is, or is above, both; -1 if there is none."""
        above = set(self.lineage(first))
        return next((bone for bone in self.lineage(second) if bone in above), -1)

    def below(self, bone: int) -> list[int]:
        """The bone and all that hang from it, parents first."""
        return _below(self.children, bone)


def build_tree(skeleton: Skeleton, poses: SampledPoses, deforming: Array) -> Tree:
    """The tree of the bones flagged in `deforming` (B,) and of the bones that carry them."""
    parents = _with_carriers(skeleton, deforming)
    given = dict(parents)
    loose = [bone for bone in parents if not _continues_parent(poses, bone, parents[bone], deforming)]
    loose = [bone for bone in loose if not _graft_on_tail(poses, parents, bone, deforming)]
    children = _children(parents)
    choices = {
        bone: _nearest_carriers(poses, parents, bone, children)
        for bone in loose
        if given[bone] < 0 or given[given[bone]] < 0 or poses.slide(bone, given[bone]) > _SLIDING * poses.size
    }
    # The trunk is the piece that most others want to hang from. It comes last, when none is left to hang it from.
    wanted = Counter(above for near in choices.values() if near for above in _lineage(parents, near[0]))
    for bone in sorted(choices, key=lambda bone: (wanted[bone], _bulk(poses, _below(children, bone)))):
        _hang(parents, bone, choices[bone])
    grafted = frozenset(bone for bone in parents if parents[bone] != given[bone])
    return Tree(skeleton, poses, parents, _children(parents), grafted)


def given_tree(skeleton: Skeleton, poses: SampledPoses, deforming: Array) -> Tree:
    """The same bones as the armature hangs them, whatever they do in the clip."""
    parents = _with_carriers(skeleton, deforming)
    return Tree(skeleton, poses, parents, _children(parents), frozenset())


def _lineage(parents: dict[int, int], bone: int) -> list[int]:
    bones = []
    while bone >= 0:
        bones.append(bone)
        bone = parents[bone]
    return bones


def _children(parents: dict[int, int]) -> dict[int, list[int]]:
    children: dict[int, list[int]] = {bone: [] for bone in (-1, *parents)}
    for bone, parent in parents.items():
        children[parent].append(bone)
    return children


def _below(children: dict[int, list[int]], bone: int) -> list[int]:
    bones = [bone]
    for each in bones:
        bones.extend(children[each])
    return bones


def _bulk(poses: SampledPoses, bones: list[int]) -> float:
    return float(length(poses.tails[:, bones] - poses.heads[:, bones[:1]]).mean(axis=0).max())


def _with_carriers(skeleton: Skeleton, deforming: Array) -> dict[int, int]:
    """Parents, with each control replaced by the deforming bone that copies it elsewhere in the armature."""
    rest, given = rest_poses(skeleton), dict(enumerate(skeleton.parents.tolist()))
    bones = np.flatnonzero(deforming)
    heads, ways = rest.heads[0, bones], rest.axes[0, bones, :, 1]
    parents = {bone: given[bone] for bone in bones.tolist()}
    waiting = list(parents)
    for bone in waiting:
        carrier = parents[bone]
        if carrier < 0 or deforming[carrier]:
            continue
        is_there = length(heads - rest.heads[0, carrier]) < 1e-3 * rest.size
        alike = is_there & (ways @ rest.axes[0, carrier, :, 1] > 0.99)
        for twin in bones[alike].tolist():
            if carrier not in _lineage(given, twin) and bone not in _lineage(given | parents, twin):
                parents[bone] = twin
                break
        else:
            if carrier not in parents:
                parents[carrier] = given[carrier]
                waiting.append(carrier)
    return parents


def _continues_parent(poses: SampledPoses, bone: int, parent: int, deforming: Array) -> bool:
    """The head stays on the parent, or on the line beyond a parent that deforms."""
    if parent < 0:
        return False
    offset, way = poses.heads[:, bone] - poses.heads[:, parent], poses.axes[:, parent, :, 1]
    furthest = np.inf if deforming[parent] else length(poses.tails[:, parent] - poses.heads[:, parent])
    along = np.clip((offset * way).sum(axis=-1), 0.0, furthest)
    return bool(length(offset - along[:, None] * way).mean() < _TOUCHING * poses.size)


def _graft_on_tail(poses: SampledPoses, parents: dict[int, int], bone: int, deforming: Array) -> bool:
    """Hangs a bone from one whose tail stays at its head, if there is one."""
    bones = np.array(list(parents))
    gaps = length(poses.tails[:, bones] - poses.heads[:, bone, None]).mean(axis=0) / (_TOUCHING * poses.size)
    if (parent := parents[bone]) >= 0 and parents[parent] >= 0 and poses.slide(bone, parent) < 1e-4 * poses.size:
        # A bone that sits on its parent, or hinges in it, has no use for another that happens to end there.
        is_near = deforming[parent] and poses.distance(bone, parent) < 0.1 * poses.size
        if is_near or poses.turn(bone, parent) > 0.01:
            return False
    # A whole limb bone comes before the twist bone that ends with it, and a deforming bone before its control.
    costs = gaps - deforming[bones] - 30 * length(poses.tails[0, bones] - poses.heads[0, bones]) / poses.size
    touching = sorted(np.flatnonzero(gaps < 1), key=costs.__getitem__)
    return _hang(parents, bone, bones[touching].tolist())


def _nearest_carriers(
    poses: SampledPoses, parents: dict[int, int], bone: int, children: dict[int, list[int]]
) -> list[int]:
    """The bones near a bone's head in which that head stays put, best first."""
    own = set(_below(children, bone))
    bones = np.array([other for other in parents if other not in own], dtype=int)
    if not len(bones):
        return []
    offsets, spans = poses.heads[:, bone, None] - poses.heads[:, bones], (poses.tails - poses.heads)[:, bones]
    along = np.clip((offsets * spans).sum(axis=-1) / np.maximum((spans * spans).sum(axis=-1), 1e-30), 0, 1)
    gaps = length(offsets - along[..., None] * spans).mean(axis=0) / poses.size
    slides = poses.slide(bone, bones) / poses.size
    # A childless bone can only be continued; anything may branch from a chain.
    is_leaf = np.array([not children[other] for other in bones.tolist()])
    costs = np.where(is_leaf & (along.mean(axis=0) < 0.6), np.inf, gaps)
    if np.median(slides) > _TOUCHING / 2:
        # Motion shows the carrier even where an importer has pointed its tail anywhere.
        by_head = 0.3 * length(offsets).mean(axis=0) / poses.size
        costs = np.where(slides < _TOUCHING / 8, np.minimum(costs, by_head), costs)
    costs = np.where(bones == parents[bone], 0.4 * gaps - _TOUCHING, costs) + 4 * slides
    order = np.argsort(costs)
    return bones[order[costs[order] < _FURTHEST_GRAFT]].tolist()


def _hang(parents: dict[int, int], bone: int, choices: list[int]) -> bool:
    for choice in choices:
        if bone not in _lineage(parents, choice):
            parents[bone] = choice
            return True
    return False
