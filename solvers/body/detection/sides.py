"""Tells left from right by the way the body faces, and finds the toes."""

import numpy as np

from ...job import Array
from ...maths.rotations import cross, length, unit
from .hints import hint, read_name
from .limbs import TAIL, BoneChain, Pair, misfit
from .tree import Tree


def order_legs(tree: Tree, legs: Pair) -> tuple[BoneChain, BoneChain]:
    """(left, right). Knees bend forwards and feet point forwards; names and Blender's -Y only break a tie."""
    poses = tree.poses
    across = _across(tree, *legs.uppers)
    evidence = 0.01 * across[:, 0].mean() + 5 * legs.leftness
    for limb, sign in zip(legs.limbs, (1, -1), strict=True):
        ankle = limb.tip(poses)
        thigh, *shins = unit(np.diff([*poses.heads[:, limb.segments].swapaxes(0, 1), ankle], axis=0))
        shin = [thigh, *shins][-1]
        evidence += (cross(thigh, [*shins, thigh][0]) * across).sum(axis=-1).mean()
        if limb.end != TAIL:
            foot = tree.below(limb.end)[1:]
            # An importer's guess at a childless bone's tail may point anywhere.
            tips, trust = (poses.heads[:, foot], 1.0) if foot else (poses.tails[:, [limb.end]], 0.15)
            tip = tips[:, length(tips - ankle[:, None]).mean(axis=0).argmax()]
            evidence += trust * (cross(unit(tip - ankle), shin) * across).sum(axis=-1).mean()
        evidence += 0.02 * sign * {"L": 1, "R": -1, "": 0}[read_name(tree.skeleton.names[limb.upper])[1]]
    return legs.limbs if evidence >= 0 else legs.limbs[::-1]


def order_arms(tree: Tree, arms: Pair, legs: tuple[BoneChain, BoneChain]) -> tuple[BoneChain, BoneChain]:
    """(left, right), given the legs in that order."""
    agreement = (_across(tree, *arms.uppers) * _across(tree, legs[0].upper, legs[1].upper)).sum()
    return arms.limbs if agreement >= 0 else arms.limbs[::-1]


def find_toe(tree: Tree, leg: BoneChain, legs: tuple[BoneChain, BoneChain]) -> int | None:
    """The bone at the ball of the foot: not a heel, a single toe or a marker at the tip."""
    if leg.end == TAIL:
        return None
    poses = tree.poses
    ankle = poses.heads[:, leg.end]
    forward = unit(cross(unit(ankle - poses.heads[:, leg.lower]), _across(tree, legs[0].upper, legs[1].upper)))
    reaches = {bone: poses.distance(bone, leg.end) for bone in tree.below(leg.end)[1:]}
    # A knee's pole target may happen to move with the foot.
    reaches = {bone: reach for bone, reach in reaches.items() if bone not in tree.grafted or reach < 0.35 * leg.length}
    costs = {}
    for bone, reach in reaches.items():
        suggested = hint(tree.skeleton.names[bone], "toe")
        ahead = (unit(poses.heads[:, bone] - ankle) * forward).sum(axis=-1).max()
        if reach > 0.05 * leg.length and (ahead > -0.15 or suggested > 0) and (suggested >= 0 or tree.children[bone]):
            depth = tree.lineage(bone).index(leg.end)
            costs[bone] = misfit(reach / max(reaches.values()), 0.6, 1.0) + 0.4 * depth - 0.5 * ahead - 0.3 * suggested
            costs[bone] += 0.6 * (bone in tree.grafted) - 0.15 * bool(tree.children[bone])
            costs[bone] -= 0.2 * tree.skeleton.deforms[bone]
    return min(costs, key=costs.__getitem__, default=None)


def _across(tree: Tree, left: int, right: int) -> Array:
    return unit(tree.poses.heads[:, left] - tree.poses.heads[:, right])
