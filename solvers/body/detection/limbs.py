"""Finds every pair of chains that could be two arms or two legs.

A limb is two long, rigid segments of about one length, end to end. Costs are in units of "clearly
wrong": 1 rules a reading out unless all others are as bad.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ...job import ARM_PARTS, LEG_PARTS, Array
from ...maths.rotations import length, unit
from .hints import hint
from .poses import SampledPoses, usual
from .tree import Tree

TAIL = -1  # stands for the end of a limb that has no hand or foot
_SHORTEST_SEGMENT = 0.035  # share of the character's size
_MOST_PIECES = 5
_MOST_LIMBS = 160
_READINGS_OF_A_PAIR = 3
_LENGTH_REWARD = 2.0  # for each factor of e: a whole limb beats a piece of it
_HINT_REWARD = 0.25


@dataclass(frozen=True)
class BoneChain:
    """Thigh, shin and foot, or upper arm, forearm and hand; or a limb with fewer segments or more."""

    segments: tuple[int, ...]
    end: int  # or TAIL
    lengths: tuple[float, ...]
    cost: float
    way: tuple[float, ...] = (0.0, 1.0, 0.0)  # along the last segment, in its bone's axes

    @property
    def upper(self) -> int:
        return self.segments[0]

    @property
    def lower(self) -> int:
        return self.segments[-1]

    @property
    def length(self) -> float:
        return sum(self.lengths)

    def tip(self, poses: SampledPoses) -> Array:
        """(P, 3) the ankle or wrist."""
        if self.end != TAIL:
            return poses.heads[:, self.end]
        return poses.heads[:, self.lower] + self.lengths[-1] * poses.axes[:, self.lower] @ self.way

    def hint(self, tree: Tree, roles: tuple[str, ...]) -> float:
        """How well the names fit these roles, from -3 to 3."""
        bones = zip((self.upper, self.lower, self.end), roles, strict=False)
        return sum(hint(tree.skeleton.names[bone], role) for bone, role in bones if bone != TAIL)


@dataclass(frozen=True)
class Pair:
    """Two limbs that mirror each other, in no particular order."""

    limbs: tuple[BoneChain, BoneChain]
    fork: int  # the bone at which their chains part, or -1
    branches: frozenset[int]  # the first bone of each chain after the fork
    width: float
    cost: float
    leftness: float = 0.0  # 1 if its skin shows the first limb to be the left one, -1 if the right

    @property
    def length(self) -> float:
        return (self.limbs[0].length + self.limbs[1].length) / 2

    @property
    def uppers(self) -> tuple[int, int]:
        return self.limbs[0].upper, self.limbs[1].upper

    def tips(self, poses: SampledPoses) -> Array:
        """(P, 2, 3) both ankles or wrists."""
        return np.stack([limb.tip(poses) for limb in self.limbs], axis=1)

    def hint(self, tree: Tree, roles: tuple[str, ...]) -> float:
        """How well the names fit these roles, from -1 to 1."""
        return sum(limb.hint(tree, roles) for limb in self.limbs) / 6


def misfit(value: float, low: float, high: float) -> float:
    """0 within a range, and beyond it the logarithm of the factor by which it is missed."""
    value = min(max(value, 1e-3 * low), 1e3 * high)
    return max(0.0, math.log(low / value), math.log(value / high))


def find_pairs(tree: Tree) -> list[list[Pair]]:
    """For each two branches that could be a pair of limbs, their best few readings; the most convincing first."""
    limbs = sorted(_limbs(tree), key=_rank)[:_MOST_LIMBS]
    lengths = np.log([limb.lengths for limb in limbs]).reshape(-1, 2)
    unlike = np.abs(lengths[:, None] - lengths).sum(axis=-1)
    girdle_of = cache(partial(_girdle, tree))
    found: dict[frozenset[int], list[Pair]] = {}
    for i, j in np.argwhere(np.triu(unlike < 0.45, 1)).tolist():
        first, second = limbs[i], limbs[j]
        if girdle := girdle_of(first.upper, second.upper):
            fork, branches, width, girdle_cost = girdle
            cost = (first.cost + second.cost) / 2 + 3 * unlike[i, j] + girdle_cost
            cost += 1.2 * min(misfit(width / first.length, 0.16, 1.4), 1.5)
            found.setdefault(branches, []).append(Pair((first, second), fork, branches, width, cost))
    return sorted(map(_best_readings, found.values()), key=lambda readings: _rank(readings[0]))


def _best_readings(pairs: list[Pair]) -> list[Pair]:
    """Readings that start at different joints, each charged for being shorter than the best."""
    readings: dict[frozenset[int], Pair] = {}
    for pair in sorted(pairs, key=_rank):
        readings.setdefault(frozenset(pair.uppers), pair)
    best = list(readings.values())[:_READINGS_OF_A_PAIR]
    return [replace(pair, cost=best[0].cost + _rank(pair) - _rank(best[0])) for pair in best]


def _rank(reading: BoneChain | Pair) -> float:
    return reading.cost - _LENGTH_REWARD * math.log(reading.length)


def _girdle(tree: Tree, first: int, second: int) -> tuple[int, frozenset[int], float, float] | None:
    """Fork, branches, width, and the cost of being lopsided or loose; None if one limb carries the other."""
    poses, fork = tree.poses, tree.fork(first, second)
    if fork in (first, second):
        return None
    shared = len(tree.lineage(fork))
    routes = [tree.lineage(upper)[: -shared or None] for upper in (first, second)]
    cost = 0.4 * min(abs(len(routes[0]) - len(routes[1])), 3)
    cost += 0.6 * misfit(len(tree.below(first)) / len(tree.below(second)), 0.75, 1 / 0.75)
    widths = length(poses.heads[:, first] - poses.heads[:, second])
    cost += min(20 * widths.std() / poses.size, 1.0)
    if fork >= 0:
        cost += 8 * abs(poses.distance(fork, first) - poses.distance(fork, second)) / poses.size
    return fork, frozenset(route[-1] for route in routes), usual(widths), cost


def _limbs(tree: Tree) -> Iterator[BoneChain]:
    segments = {bone: list(_segments(tree, [bone])) for bone in tree.parents}
    for upper, ways in segments.items():
        for lower, upper_length, upper_cost in ways:
            for end, lower_length, lower_cost in segments.get(lower, ()):
                cost = upper_cost + lower_cost + 1.2 * misfit(upper_length / lower_length, 0.85, 1.35)
                if not tree.children[lower] and lower_length > 1.2 * upper_length:
                    # Importers invent the length of a childless bone.
                    lower_length, cost = upper_length, upper_cost + lower_cost + 0.1
                if end == TAIL and _is_square_at_rest(tree, upper, lower):
                    cost += 1.2
                if 0.3 < upper_length / lower_length < 3:
                    limb = BoneChain((upper, lower), end, (upper_length, lower_length), cost)
                    hints = max(limb.hint(tree, roles) for roles in (ARM_PARTS, LEG_PARTS))
                    yield replace(limb, cost=cost + _second_piece_cost(tree, upper, lower) - _HINT_REWARD * hints)


def _is_square_at_rest(tree: Tree, upper: int, lower: int) -> bool:
    """Such a last bone is a foot, and not a shin."""
    first, second = tree.skeleton.rest[[upper, lower], :3]
    return bool(abs(unit(second[:, 1]) @ unit(second[:, 3] - first[:, 3])) < 0.6)


def _segments(tree: Tree, pieces: list[int]) -> Iterator[tuple[int, float, float]]:
    """(the bone at its far end, length, cost) of each segment that starts with these bones."""
    poses, start, last = tree.poses, pieces[0], pieces[-1]
    for end in tree.children[last] or [TAIL]:
        span = (poses.tails[:, last] if end == TAIL else poses.heads[:, end]) - poses.heads[:, start]
        reach = usual(length(span))
        if reach > _SHORTEST_SEGMENT * poses.size:
            cost = _pieces_cost(tree, pieces, span, reach) + 0.2 * (not tree.skeleton.deforms[start])
            if end == TAIL:
                cost += 0.35
            else:
                is_grafted = not tree.grafted.isdisjoint([*pieces[1:], end])
                cost += min(5 * float(poses.slide(end, start)) / reach, 1.0) + 0.1 * is_grafted
            if cost < 2.5:
                yield end, reach, cost
            elif cost > 3.0:
                continue  # so crooked that no further piece can straighten it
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
    branches = sum(min(len(tree.children[piece]) - 1, 2) for piece in pieces[1:] if tree.children[piece])
    cost = 0.08 * len(shares) + 12 * astray.max() + 5 * outside.sum()
    return float(cost + 0.8 * np.minimum(uneven / 0.17, 1).max(initial=0) ** 2 + 0.3 * branches)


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
