"""Finds every pair of chains that could be two arms or two legs.

A limb is two long, rigid segments of about one length, end to end. Costs are in units of "clearly
wrong": 1 rules a reading out unless all others are as bad.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...job import ARM_PARTS, LEG_PARTS, Array
from ...rotations import length, unit
from .hints import hint
from .poses import usual
from .tree import Tree

TAIL = -1  # stands for the end of a limb that has no hand or foot
_SHORTEST_SEGMENT = 0.035  # share of the character's size
_MOST_PIECES = 5
_MOST_LIMBS = 160
_LENGTH_REWARD = 2.0  # for each factor of e: a whole limb beats a piece of it
_HINT_REWARD = 0.25


@dataclass(frozen=True)
class Limb:
    """Thigh, shin and foot, or upper arm, forearm and hand."""

    upper: int
    lower: int
    end: int  # or TAIL
    lengths: tuple[float, float]
    cost: float

    @property
    def length(self) -> float:
        return sum(self.lengths)

    def tip(self, heads: Array, tails: Array) -> Array:
        """(P, 3) the ankle or wrist."""
        return tails[:, self.lower] if self.end == TAIL else heads[:, self.end]

    def hint(self, tree: Tree, roles: tuple[str, ...]) -> float:
        """How well the names fit these roles, from -3 to 3."""
        bones = zip((self.upper, self.lower, self.end), roles, strict=False)
        return sum(hint(tree.skeleton.names[bone], role) for bone, role in bones if bone != TAIL)


@dataclass(frozen=True)
class Pair:
    """Two limbs that mirror each other, in no particular order."""

    limbs: tuple[Limb, Limb]
    fork: int  # the bone at which their chains part, or -1
    branches: frozenset[int]  # the first bone of each chain after the fork
    width: float
    cost: float

    @property
    def length(self) -> float:
        return (self.limbs[0].length + self.limbs[1].length) / 2

    @property
    def uppers(self) -> tuple[int, int]:
        return self.limbs[0].upper, self.limbs[1].upper

    def tips(self, heads: Array, tails: Array) -> Array:
        """(P, 2, 3) both ankles or wrists."""
        return np.stack([limb.tip(heads, tails) for limb in self.limbs], axis=1)

    def hint(self, tree: Tree, roles: tuple[str, ...]) -> float:
        """How well the names fit these roles, from -1 to 1."""
        return sum(limb.hint(tree, roles) for limb in self.limbs) / 6


def misfit(value: float, low: float, high: float) -> float:
    """0 within a range, and beyond it the logarithm of the factor by which it is missed."""
    value = max(value, 1e-3 * low)
    return max(0.0, math.log(low / value), math.log(value / high))


def find_pairs(tree: Tree) -> list[Pair]:
    """The best reading of each two branches as a pair of limbs, most convincing first."""
    limbs = sorted(_limbs(tree), key=_rank)[:_MOST_LIMBS]
    lineages = {limb.upper: tree.lineage(limb.upper) for limb in limbs}
    lengths = np.log([limb.lengths for limb in limbs]).reshape(-1, 2)
    unlike = np.abs(lengths[:, None] - lengths).sum(axis=-1)
    girdles: dict[tuple[int, int], tuple[int, frozenset[int], float, float] | None] = {}
    best: dict[frozenset[int], Pair] = {}
    for i, j in np.argwhere(np.triu(unlike < 0.45, 1)).tolist():
        first, second = limbs[i], limbs[j]
        key = first.upper, second.upper
        if key not in girdles:
            girdles[key] = _girdle(tree, lineages[first.upper], lineages[second.upper])
        if girdle := girdles[key]:
            fork, branches, width, lopsided = girdle
            cost = (first.cost + second.cost) / 2 + 3 * unlike[i, j] + lopsided
            cost += 1.2 * min(misfit(width / first.length, 0.16, 1.4), 1.5)
            pair = Pair((first, second), fork, branches, width, cost)
            if branches not in best or _rank(pair) < _rank(best[branches]):
                best[branches] = pair
    return sorted(best.values(), key=_rank)


def _rank(reading: Limb | Pair) -> float:
    return reading.cost - _LENGTH_REWARD * math.log(reading.length)


def _girdle(tree: Tree, first: list[int], second: list[int]) -> tuple[int, frozenset[int], float, float] | None:
    """Fork, branches, width, and the cost of unlike routes from the fork; None if one limb carries the other."""
    shared = len(set(first) & set(second))
    routes = first[: len(first) - shared], second[: len(second) - shared]
    if not all(routes):
        return None
    fork = first[-shared] if shared else -1
    lopsided = 0.4 * min(abs(len(routes[0]) - len(routes[1])), 3)
    if shared:
        reaches = [tree.poses.distance(fork, route[0]) for route in routes]
        lopsided += 8 * abs(reaches[0] - reaches[1]) / tree.poses.size
    return fork, frozenset(route[-1] for route in routes), tree.poses.distance(first[0], second[0]), lopsided


def _limbs(tree: Tree) -> Iterator[Limb]:
    segments = {bone: list(_segments(tree, [bone])) for bone in tree.parents}
    for upper, ways in segments.items():
        for lower, upper_length, upper_cost in ways:
            ends = [end for end in segments.get(lower, ()) if 0.3 < upper_length / end[1] < 3]
            if ends:
                joint_cost = _second_piece_cost(tree, upper, lower)
            for end, lower_length, lower_cost in ends:
                cost = upper_cost + lower_cost + joint_cost + 1.5 * misfit(upper_length / lower_length, 0.85, 1.35)
                limb = Limb(upper, lower, end, (upper_length, lower_length), cost)
                hints = max(limb.hint(tree, roles) for roles in (ARM_PARTS, LEG_PARTS))
                yield Limb(upper, lower, end, limb.lengths, cost - _HINT_REWARD * hints)


def _segments(tree: Tree, pieces: list[int]) -> Iterator[tuple[int, float, float]]:
    """(the bone at its far end, length, cost) of each segment that starts with these bones."""
    poses, start, last = tree.poses, pieces[0], pieces[-1]
    for end in tree.children[last] or [TAIL]:
        span = (poses.tails[:, last] if end == TAIL else poses.heads[:, end]) - poses.heads[:, start]
        reach = usual(length(span))
        if reach > _SHORTEST_SEGMENT * poses.size:
            cost = _pieces_cost(tree, pieces, span, reach) + 0.1 * (not tree.skeleton.deforms[start])
            if end == TAIL:
                cost += 0.35
            else:
                cost += min(5 * float(poses.slide(end, start)) / reach, 1.0) + 0.1 * (end in tree.grafted)
            if cost < 2.5:
                yield end, reach, cost
        if end != TAIL and len(pieces) < _MOST_PIECES:
            yield from _segments(tree, [*pieces, end])


def _pieces_cost(tree: Tree, pieces: list[int], span: Array, reach: float) -> float:
    """Joints inside a segment must lie on its line in every pose, and usually divide it evenly."""
    if len(pieces) == 1:
        return 0.0
    offsets = tree.poses.heads[:, pieces[1:]] - tree.poses.heads[:, pieces[:1]]
    way = unit(span)[:, None]
    along = (offsets * way).sum(axis=-1)
    astray = length(offsets - along[..., None] * way).mean(axis=0) / reach
    shares = along.mean(axis=0) / reach
    inside = shares[np.abs(shares - 0.5) < 0.47]
    uneven = np.abs(inside - np.arange(1, len(inside) + 1) / (len(inside) + 1))
    outside = np.maximum(np.abs(shares - 0.5) - 0.5, 0.0)
    cost = (
        0.08 * len(shares)
        + 12 * astray.max()
        + 5 * outside.sum()
        + 0.8 * np.minimum(uneven / 0.17, 1).max(initial=0) ** 2
    )
    return float(cost + 0.6 * sum(len(tree.children[piece]) > 2 for piece in pieces[1:]))


def _second_piece_cost(tree: Tree, upper: int, lower: int) -> float:
    """A hip or shoulder that stays dead straight while the limb bends is a joint inside a split limb."""
    poses, parent = tree.poses, tree.parents[upper]
    if parent < 0 or poses.distance(parent, upper) < _SHORTEST_SEGMENT * poses.size:
        return 0.0
    before = unit(poses.heads[:, upper] - poses.heads[:, parent])
    after = unit(poses.heads[:, lower] - poses.heads[:, upper])
    if length(after - before).mean() > 0.02:
        return 0.0
    return 1.0 if poses.turn(lower, upper) > 0.02 else 0.15
