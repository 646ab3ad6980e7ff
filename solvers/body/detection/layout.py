"""Decides which pair of limbs is the legs and which the arms."""

import math
from dataclasses import dataclass

import numpy as np

from ...job import ARM_PARTS, LEG_PARTS
from ...maths.rotations import length, unit
from .limbs import TAIL, BoneChain, Pair, misfit
from .poses import usual
from .tree import Tree

_MOST_PAIRS = 10
# Costs are in `limbs`' units.
_NO_ARMS_COST = 2.2
_WORST_LEGS_COST = 2.5
_WORST_COST = 4.0
_WORST_ARMS_COST = 5.0  # on legs that are beyond doubt
_HINT_REWARD = 0.8


@dataclass(frozen=True)
class Layout:
    """One reading of the whole body."""

    legs: Pair
    arms: Pair | None
    cost: float


def choose_layout(tree: Tree, found: list[list[Pair]]) -> Layout | None:
    """The most human reading, or None if no pair can be legs."""
    pairs = [pair for readings in found[:_MOST_PAIRS] for pair in readings if pair.cost < _WORST_COST]
    layouts = []
    for legs in (pair for pair in pairs if pair.cost < _WORST_LEGS_COST):
        cost = _legs_cost(tree, legs)
        if _are_legs_alone(tree, legs):
            layouts.append(Layout(legs, None, cost + _NO_ARMS_COST))
        layouts += [
            Layout(legs, arms, cost + _arms_cost(tree, legs, arms)) for arms in pairs if are_apart(tree, legs, arms)
        ]
    return min((layout for layout in layouts if layout.cost < _WORST_COST), key=lambda each: each.cost, default=None)


def with_arms(tree: Tree, legs: Pair, found: list[list[Pair]], others: list[Pair]) -> Layout:
    """These legs, with the likeliest arms that were `found`, or else of the `others`."""
    in_legs = {bone for leg in legs.limbs for bone in (*leg.segments, leg.end)} - {TAIL}
    for pairs in ([pair for readings in found[:_MOST_PAIRS] for pair in readings], others):
        free = [pair for pair in pairs if in_legs.isdisjoint(pair.uppers) and are_apart(tree, legs, pair)]
        arms = min(free, key=lambda pair: _arms_cost(tree, legs, pair), default=None)
        if arms and (cost := _arms_cost(tree, legs, arms)) < _WORST_ARMS_COST:
            return Layout(legs, arms, cost)
    return Layout(legs, None, _NO_ARMS_COST)


def are_apart(tree: Tree, first: Pair, second: Pair) -> bool:
    """No limb of one pair is, or carries, a limb of the other."""
    return all(tree.fork(one, other) not in (one, other) for one in first.uppers for other in second.uppers)


def _legs_cost(tree: Tree, legs: Pair) -> float:
    poses = tree.poses
    drop = (poses.middle(*legs.uppers) - legs.tips(poses).mean(axis=1))[:, 2].mean() / legs.length
    cost = legs.cost + 1.5 * misfit(legs.length / poses.size, 0.42, 1.0) - 0.4 * drop
    # The bones between the fork and the hips lead sideways; one that leads down is a thigh.
    lead = usual(length(poses.middle(*legs.uppers) - poses.middle(*legs.branches))) / legs.length
    cost += min(8 * max(lead - 0.15, 0), 1)
    cost += sum(_shape_cost(tree, leg) for leg in legs.limbs) / 2
    return float(cost + _stalk(tree, legs) - _HINT_REWARD * legs.hint(tree, LEG_PARTS))


def _shape_cost(tree: Tree, leg: BoneChain) -> float:
    """A coat's tail runs straight on where a foot would turn, and may not bend at all."""
    poses, cost = tree.poses, 0.3 * (tree.poses.turn(leg.lower, leg.upper) < 0.01)
    if leg.end != TAIL:
        ankle, toes = poses.heads[:, leg.end], tree.children[leg.end]
        tip = poses.heads[:, toes].mean(axis=1) if toes else poses.tails[:, leg.end]
        cost += 0.5 * ((unit(tip - ankle) * unit(ankle - poses.heads[:, leg.lower])).sum(axis=-1).mean() > 0.95)
    return cost


def _stalk(tree: Tree, pair: Pair) -> float:
    """From 0 to 1: a chain of joints leads from afar to this pair, as the spine leads to the arms."""
    poses, middle = tree.poses, tree.poses.middle(*pair.uppers)
    lineage = [bone for bone in tree.lineage(pair.fork) if poses.slide(pair.fork, bone) < 0.1 * pair.length]
    reaches = [usual(length(poses.heads[:, bone] - middle)) / pair.length for bone in lineage]
    # A root on the floor is a whole leg away from the hips.
    return min(1.0, 0.6 * sum(0.3 < reach < 0.92 for reach in reaches))


def _are_legs_alone(tree: Tree, pair: Pair) -> bool:
    """Tells a body without arms from one without legs."""
    evidence = _stalk(tree, pair) + misfit(pair.width / pair.length, 0.01, 0.45)
    return evidence + pair.hint(tree, ARM_PARTS) - pair.hint(tree, LEG_PARTS) < 0.55


def _arms_cost(tree: Tree, legs: Pair, arms: Pair) -> float:
    poses = tree.poses
    trunk = poses.middle(*arms.uppers) - poses.middle(*legs.uppers)
    trunk_length = max(usual(length(trunk)), 1e-3 * legs.length)
    across = [unit(poses.heads[:, pair.uppers[0]] - poses.heads[:, pair.uppers[1]]) for pair in (legs, arms)]
    cost = arms.cost - _HINT_REWARD * arms.hint(tree, ARM_PARTS)
    cost += 2.0 * misfit(trunk_length / legs.length, 0.45, 1.7)
    cost += 1.0 * misfit(arms.length / trunk_length, 0.8, 1.35)
    cost += 0.8 * misfit(arms.width / legs.width if legs.width else math.inf, 1.3, 4.0)
    cost += 1.5 * (1 - np.abs((across[0] * across[1]).sum(axis=-1)).mean())
    # Skeletons grow from the hips to the shoulders.
    cost += 1.2 * (arms.fork in tree.lineage(legs.fork)[1:])
    cost -= 0.4 * unit(trunk)[:, 2].mean()
    # Capes, wings and hair end in more of the same; an arm ends in something short, often with fingers.
    for limb in arms.limbs:
        if limb.end != TAIL:
            cost -= 0.2 * (sum(not tree.children[bone] for bone in tree.below(limb.end)) > 1)
    return float(cost + 2.0 * _off_the_spine(tree, arms) / trunk_length)


def _off_the_spine(tree: Tree, arms: Pair) -> float:
    """How far the middle of the shoulders is from the nearest bone of the trunk."""
    if arms.fork < 0:
        return 0.0
    poses = tree.poses
    start, offset = poses.heads[:, arms.fork], poses.middle(*arms.uppers) - poses.heads[:, arms.fork]
    gaps = [usual(length(offset))]
    for child in set(tree.children[arms.fork]) - arms.branches:
        way = unit(poses.heads[:, child] - start)
        gaps.append(usual(length(offset - np.maximum((offset * way).sum(axis=-1), 0)[:, None] * way)))
    return min(gaps)
