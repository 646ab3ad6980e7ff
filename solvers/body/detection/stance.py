"""Tells an animal that stands on four or more legs from a person who happens to be on all fours."""

import numpy as np

from ...job import Array
from ...maths.rotations import length, unit
from .layout import are_apart
from .limbs import Pair
from .poses import SampledPoses, rest_poses
from .tree import Tree

_MOST_PAIRS = 6
_WORST_COST = 2.0


def has_many_legs(tree: Tree, found: list[list[Pair]]) -> bool:
    """Two pairs of limbs stand side by side in the rest pose, and the clip does not rise off one of them."""
    rest = rest_poses(tree.skeleton)
    pairs = [readings[0] for readings in found if readings[0].cost < _WORST_COST]
    return _sprawls(tree, rest, pairs) or any(
        are_apart(tree, first, second) and _both_stand(tree, rest, first, second) and not _rears_up(tree, first, second)
        for index, first in enumerate(pairs[:_MOST_PAIRS])
        for second in pairs[: min(index, 2)]
        if 0.55 < first.length / second.length < 1 / 0.55
    )


def _sprawls(tree: Tree, rest: SampledPoses, pairs: list[Pair]) -> bool:
    """Six or more of the longest limbs arch out from the body and down to the floor, as a spider's do."""
    floor, heads = rest.heads[0, list(tree.parents), 2].min(), rest.heads[0]
    legs = set()
    for limb in (limb for pair in pairs if pair.length > 0.7 * pairs[0].length for limb in pair.limbs):
        bones = tree.below(limb.upper)
        rise = heads[limb.upper, 2] - floor
        reach = length((limb.tip(rest)[0] - heads[limb.upper])[:2])
        lowest = min(heads[bones, 2].min(), rest.tails[0, bones, 2].min())
        if reach > rise > 0.1 * limb.length and lowest - floor < 0.3 * rise:
            legs.add(bones[-1])
    return len(legs) >= 6


def _lowest(tree: Tree, poses: SampledPoses, pair: Pair, up: Array) -> Array:
    """(P,) the height of the pair's lowest joint."""
    bones = [bone for limb in pair.limbs for bone in tree.below(limb.lower)]
    return (np.concatenate([poses.heads[:, bones], pair.tips(poses)], axis=1) @ up).min(axis=1)


def _both_stand(tree: Tree, rest: SampledPoses, first: Pair, second: Pair) -> bool:
    pairs, limb = (first, second), max(first.length, second.length)
    roots = np.array([rest.middle(*pair.uppers)[0] for pair in pairs])
    tips = np.array([pair.tips(rest)[0] for pair in pairs])
    rises, between = roots - tips.mean(axis=1), roots[1] - roots[0]
    ups = [np.array([0.0, 0.0, 1.0])]
    if unit(rises[0]) @ unit(rises[1]) > 0.6:
        ups.append(unit(rises.sum(axis=0)))  # the rest pose may lie on its side
    for up in ups:
        soles = np.array([_lowest(tree, rest, pair, up)[0] for pair in pairs])
        low, high = np.sort(roots @ up - soles.min())
        if np.ptp(soles) < 0.35 * high and low > max(0.6 * high, 0.3 * limb):
            body = length(between - (between @ up) * up)
            # A person's legs are far longer than the trunk, and a skirt hangs from the hips themselves.
            if body > 0.72 * limb:
                return True
    return False


def _rears_up(tree: Tree, first: Pair, second: Pair) -> bool:
    """One pair is carried well over the other in nearly every pose."""
    between = unit(tree.poses.middle(*first.uppers) - tree.poses.middle(*second.uppers))
    return bool((np.abs(between[:, 2]) > 0.8).mean() > 0.8)
