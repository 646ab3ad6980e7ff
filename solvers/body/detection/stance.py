"""Tells an animal that stands on four or more legs from a person who happens to be on all fours."""

import numpy as np

from ...job import Array
from ...rotations import length, unit
from .layout import are_apart
from .limbs import Pair
from .poses import Poses, rest_poses
from .tree import Tree

_MOST_PAIRS = 6
_WORST_COST = 2.0


def has_many_legs(tree: Tree, found: list[list[Pair]]) -> bool:
    """Two pairs of limbs stand side by side in the rest pose, and the clip does not rise off one of them."""
    rest = rest_poses(tree.skeleton)
    pairs = [readings[0] for readings in found if readings[0].cost < _WORST_COST][:_MOST_PAIRS]
    return any(
        are_apart(tree, first, second) and _both_stand(tree, rest, first, second) and not _rears_up(tree, first, second)
        for index, first in enumerate(pairs)
        for second in pairs[: min(index, 2)]
        if 0.55 < first.length / second.length < 1 / 0.55
    )


def _lowest(tree: Tree, poses: Poses, pair: Pair, up: Array) -> Array:
    """(P,) the height of the pair's lowest joint."""
    bones = [bone for limb in pair.limbs for bone in tree.below(limb.lower)]
    return (np.concatenate([poses.heads[:, bones], pair.tips(poses.heads, poses.tails)], axis=1) @ up).min(axis=1)


def _both_stand(tree: Tree, rest: Poses, first: Pair, second: Pair) -> bool:
    pairs = first, second
    roots = np.array([rest.middle(*pair.uppers)[0] for pair in pairs])
    tips = np.array([pair.tips(rest.heads, rest.tails)[0] for pair in pairs])
    # The rest pose may lie on its side, so "up" is along the limbs.
    rises = roots - tips.mean(axis=1)
    up = unit(rises.sum(axis=0))
    soles = np.array([_lowest(tree, rest, pair, up)[0] for pair in pairs])
    heights = roots @ up - soles.min()
    if (
        unit(rises[0]) @ unit(rises[1]) < 0.6
        or np.ptp(soles) > 0.35 * heights.max()
        or heights.min() < 0.6 * heights.max()
    ):
        return False
    between = roots[1] - roots[0]
    body = float(length(between - (between @ up) * up))
    sprawls = length(tips[:, 0] - tips[:, 1]).min() > 1.6 * heights.max()
    # A person's legs are far longer than the trunk, and a skirt hangs from the hips themselves.
    return bool(body > 0.72 * max(first.length, second.length) or (sprawls and body > 0.02 * first.length))


def _rears_up(tree: Tree, first: Pair, second: Pair) -> bool:
    """One pair is carried well over the other in nearly every pose."""
    between = unit(tree.poses.middle(*first.uppers) - tree.poses.middle(*second.uppers))
    return bool((np.abs(between[:, 2]) > 0.8).mean() > 0.8)
