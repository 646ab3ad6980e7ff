"""Finds the legs as what the rest pose stands on, whatever their shape: from one segment to four, foot or none.

A character is modelled standing, so its skin shows the floor. With no skin, the bones' heads and tails stand for it.
"""

from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from ...job import LEG_SEGMENTS, Array, Skin
from ...maths.rotations import UP, length, rotate, unit
from ..rig_legs import far_end
from .limbs import TAIL, BoneChain, Pair
from .poses import rest_poses
from .tree import Tree

# Shares of the hips' height.
_ON_THE_FLOOR = 0.08
_HIGHEST_ANKLE = 0.36
_LOOSE_FOOT = 0.3  # from a leg's end, within which a bone that hangs from elsewhere is its foot
_SHORTEST_SEGMENT = 0.15
_STRAIGHT = 0.03  # [rad] a joint that never bends more than this is inside a split segment
_UPRIGHT = 0.85  # cosine of the most that a leg slants
# Shares of the body's height.
_LOWEST_HIPS = 0.1
_MIRRORED = 0.03


@dataclass(frozen=True)
class Flesh:
    """Points of the body in the rest pose, with the floor under them at height 0."""

    skin: Skin | None
    points: Array  # (N, 3)
    bones: Array  # (N,) that carry them
    heads: Array  # (B, 3)

    def of(self, bones: list[int]) -> Array:
        return self.points[np.isin(self.bones, bones)]

    def bottom(self, bones: list[int]) -> float:
        return float(self.of(bones)[:, 2].min(initial=np.inf))


def rest_flesh(tree: Tree, skin: Skin | None) -> Flesh:
    skeleton, rest = tree.skeleton, np.nan_to_num(tree.skeleton.rest, posinf=0.0, neginf=0.0)
    if skin is None:
        own = np.array([bone for bone, parent in tree.parents.items() if parent >= 0] or [*tree.parents])
        bones, local = np.tile(own, 2), np.outer([*0 * own, *skeleton.lengths[own]], [0, 1, 0])
    else:
        bones, local = skin.bones, skin.points
    points = rotate(rest[bones, :3, :3], local) + rest[bones, :3, 3]
    floor = points[:, 2].min() * np.array([0, 0, 1])
    return Flesh(skin, points - floor, bones, rest[:, :3, 3] - floor)


def stands_on(tree: Tree, flesh: Flesh, legs: Pair) -> bool:
    """Whether these are whole legs of the rest pose, down to the soles."""
    for leg in legs.limbs:
        hip, last = flesh.heads[leg.upper, 2], leg.lower if leg.end == TAIL else leg.end
        if flesh.bottom(tree.below(last)) > _ON_THE_FLOOR * hip:
            return False
        if (flesh.heads[last, 2] > _HIGHEST_ANKLE * hip) != (
            leg.end == TAIL
        ):  # a hock for an ankle, or that for a knee
            return False
    return True


def standing_legs(tree: Tree, flesh: Flesh) -> Pair | None:
    """The one pair of branches that reaches the floor, if there is just one. `tree` is as the armature has it."""
    branches = mirrored_branches(tree, flesh)
    found = []
    for pair in branches:
        others = [bone for other in branches for bone in other if all(tree.fork(bone, own) != own for own in pair)]
        first, second = (_leg(tree, flesh, branch, others) for branch in pair)
        if (
            first
            and second
            and len(first.segments) == len(second.segments)
            and (first.end == TAIL or first.end != second.end)
        ):
            found.append(_as_pair(tree, pair, (first, second)))
    feet = {leg.end for pair in found for leg in pair.limbs}
    found = [pair for pair in found if feet.isdisjoint(pair.branches)]
    found = [pair for pair in found if not any(other.branches & set(tree.lineage(pair.fork)) for other in found)]
    if len(found) != 1:
        return None
    legs, hip = found[0], flesh.heads[found[0].uppers[0], 2]
    own = {
        bone
        for leg in legs.limbs
        for start in (leg.upper, leg.end)
        if start != TAIL
        for bone in (*tree.below(start), *tree.lineage(start))
    }
    # A coat may hang nearly as low, but more than that are legs.
    if sum(first not in own and flesh.bottom(tree.below(first)) < _HIGHEST_ANKLE * hip for first, _ in branches) > 1:
        return None
    return with_sides(tree, flesh, legs)


def with_sides(tree: Tree, flesh: Flesh, legs: Pair) -> Pair:
    """With their `leftness`. A foot reaches further before its ankle than behind, whichever way the knee bends."""
    leg, hips = legs.limbs[0], flesh.heads[list(legs.uppers)]
    if leg.end == TAIL or flesh.skin is None:
        return legs
    ahead = (flesh.of(tree.below(leg.end)) - flesh.heads[leg.end]) @ np.cross(unit(hips[0] - hips[1]), UP)
    lead = ahead.max(initial=0) + ahead.min(initial=0)
    return replace(legs, leftness=float(np.sign(lead))) if abs(lead) > 0.2 * np.ptp([0, *ahead]) else legs


def hanging_arms(tree: Tree, flesh: Flesh, legs: Pair) -> list[Pair]:
    """Mirrored branches over the hips, of any length, beside something higher: ears are on top of the head."""
    found = []
    for pair in mirrored_branches(tree, flesh):
        beside = [bone for bone in tree.below(tree.parents[pair[0]]) if bone >= 0 and bone not in pair]
        is_over = flesh.heads[pair[0], 2] > flesh.heads[legs.uppers[0], 2]
        if is_over and flesh.heads[beside, 2].max(initial=0) >= flesh.heads[pair[0], 2]:
            first, second = (_arm(tree, flesh, branch) for branch in pair)
            found += [_as_pair(tree, pair, (first, second))] * (len(first.segments) == len(second.segments))
    return found


def _arm(tree: Tree, flesh: Flesh, branch: int) -> BoneChain:
    """Along the way to its furthest flesh, without a collar bone."""
    own = np.isin(flesh.bones, tree.below(branch))
    line = tree.lineage(int(flesh.bones[own][length(flesh.points[own] - flesh.heads[branch]).argmax()]))
    line = line[: line.index(branch) + 1][::-1]
    if len(line) > 2 and tree.poses.distance(*line[:2]) < 0.6 * tree.poses.distance(*line[1:3]):
        line.pop(0)
    return _chain(tree, flesh, line[:2], [*line, TAIL, TAIL][2])


def _as_pair(tree: Tree, branches: tuple[int, int], limbs: tuple[BoneChain, BoneChain]) -> Pair:
    width = tree.poses.distance(limbs[0].upper, limbs[1].upper)
    return Pair(limbs, tree.fork(*branches), frozenset(branches), width, 0.0)


def mirrored_branches(tree: Tree, flesh: Flesh) -> list[tuple[int, int]]:
    """Bones with one parent whose flesh is alike, level and side by side."""
    slack, found = _MIRRORED * flesh.points[:, 2].max(), []
    for siblings in tree.children.values():
        if len(siblings) < 2:
            continue
        boxes = {
            bone: np.array([points.min(axis=0), points.max(axis=0)])
            for bone in siblings
            if len(points := flesh.of(tree.below(bone)))
        }
        for (first, one), (second, other) in combinations(boxes.items(), 2):
            is_level = abs(flesh.heads[first, 2] - flesh.heads[second, 2]) < slack
            is_alike = np.abs(one - other)[:, 2].max() < 2 * slack
            if is_level and is_alike and length((one - other).mean(axis=0)) > slack:
                found.append((first, second))
    return found


def _chain(tree: Tree, flesh: Flesh, segments: list[int], end: int) -> BoneChain:
    """The limb of these bones. With no `end` it goes as far as its last bone's skin."""
    poses, last = tree.poses, segments[-1]
    lengths = [poses.distance(*joints) for joints in pairwise(segments)]
    reach = far_end(tree.skeleton, flesh.skin, last)
    lengths.append(
        float(length(tree.skeleton.rest[last, :3, :3] @ reach)) if end == TAIL else poses.distance(last, end)
    )
    return BoneChain(tuple(segments), end, tuple(lengths), 0.0, tuple(unit(reach)))


def _leg(tree: Tree, flesh: Flesh, branch: int, loose: list[int]) -> BoneChain | None:
    """The leg that a branch is, if it stands. Its foot may be one of the `loose` bones."""
    heads, hip = flesh.heads, flesh.heads[branch, 2]
    if hip < _LOWEST_HIPS * flesh.points[:, 2].max():
        return None
    lowest = min(tree.below(branch), key=lambda bone: flesh.bottom([bone]))
    line = tree.lineage(lowest)[: tree.lineage(lowest).index(branch) + 1][::-1]
    # The bones between the fork and the hip lead sideways.
    while len(line) > 1 and (way := heads[line[1]] - heads[line[0]])[2] > -0.35 * length(way):
        line.pop(0)
    above = [bone for bone in line if heads[bone, 2] > _HIGHEST_ANKLE * hip]
    if not above:
        return None
    own = flesh.of(tree.below(above[-1]))
    feet, low = line[len(above) :][:1], [bone for bone in loose if heads[bone, 2] < _HIGHEST_ANKLE * hip]
    for bone in sorted(low, key=lambda bone: float(length(own.mean(axis=0) - heads[bone])))[:1]:
        feet += [bone] * bool(length(own - heads[bone]).min() < _LOOSE_FOOT * hip)
    foot = max(feet, key=lambda bone: _footprint(flesh, tree.below(bone), hip), default=TAIL)
    if flesh.bottom(tree.below(above[-1] if foot == TAIL else foot)) > _ON_THE_FLOOR * hip:
        return None
    leg = _chain(tree, flesh, _segments(tree, flesh, above, foot), foot)
    return leg if _is_under_its_hip(tree, leg) else None


def _is_under_its_hip(tree: Tree, leg: BoneChain) -> bool:
    """A fin sticks out."""
    rest = rest_poses(tree.skeleton)
    return bool(unit(rest.heads[0, leg.upper] - leg.tip(rest)[0])[2] > _UPRIGHT)


def _footprint(flesh: Flesh, bones: list[int], hip: float) -> float:
    """How much of the floor these bones cover, as a length."""
    points = flesh.of(bones)
    low = points[points[:, 2] < _ON_THE_FLOOR * hip]
    return float(length(np.ptp(low, axis=0))) if len(low) else 0.0


def _segments(tree: Tree, flesh: Flesh, line: list[int], foot: int) -> list[int]:
    """Those of a leg's bones at which it bends: not a twist bone, nor the second piece of a split segment."""
    hip, segments = flesh.heads[line[0], 2], line[:1]
    bends = {}
    for bone, after in zip(line[1:], [*line[2:], foot], strict=False):
        heads, axes = tree.poses.heads, tree.poses.axes
        onward = axes[:, bone, :, 1] if after == TAIL else unit(heads[:, after] - heads[:, bone])
        if length(flesh.heads[bone] - flesh.heads[segments[-1]]) > _SHORTEST_SEGMENT * hip:
            bends[bone] = length(np.cross(unit(heads[:, bone] - heads[:, segments[-1]]), onward)).max()
            segments.append(bone)
    while len(segments) > 2 and (min(bends.values()) < _STRAIGHT or len(segments) > len(LEG_SEGMENTS)):
        # Of joints that are equally straight, the knee is the one halfway down.
        worst = min(bends, key=lambda bone: bends[bone] - 0.01 * abs(flesh.heads[bone, 2] / hip - 0.55))
        segments.remove(worst)
        del bends[worst]
    return segments
