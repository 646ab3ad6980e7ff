"""Displacement maps on bell-shaped bases: d(t) = sum_j h_j B_j(t), with heights h (M, D) on D channels."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..job import Array
from .signals import runs

_NEAREST, _FURTHEST = 0.07, 0.4  # [s] between two nodes


@dataclass(frozen=True)
class Bases:
    """M raised cosines. Bell j rises from knot j, peaks at knot j + 1 (its node) and is over at knot j + 2."""

    knots: Array  # (M + 2,) [s] ascending

    def __len__(self) -> int:
        return len(self.knots) - 2

    def at(self, times: Array) -> tuple[Array, Array]:
        """(T, M) each bell's value at `times` (T,) [s], and its rate [1/s]. Multiply by the heights."""
        lags, gaps = times[:, None] - self.knots[1:-1], np.diff(self.knots)
        widths = np.where(lags < 0, gaps[:-1], gaps[1:])
        angles = np.pi * np.clip(lags / widths, -1.0, 1.0)
        return (1 + np.cos(angles)) / 2, -np.pi / (2 * widths) * np.sin(angles) * (np.abs(lags) < widths)

    def part(self, first: int, count: int) -> "Bases":
        """`count` bells from bell `first` on, or as many as there are."""
        return Bases(self.knots[first : first + count + 2])


def gait_bases(times: Array, standing: Array) -> Bases:
    """Nodes at every take-off, touch-down and mid-swing, and evenly wherever the feet do nothing.

    `standing` (N, K) says which feet are down at `times` (N,) [s]. The map is zero at both ends of `times`.
    """
    begins, ends, events = float(times[0]), float(times[-1]), []
    for swinging in ~standing.T:
        for start, end in runs(swinging):
            leaves, lands = times[start], times[min(end, len(times) - 1)]
            events += [leaves, (leaves + lands) / 2, lands]
    nodes = [begins]
    for event in sorted(events):
        if nodes[-1] + _NEAREST <= event <= ends - _NEAREST:
            nodes.append(float(event))
    fewest = 1 if len(nodes) > 1 else 2
    pieces = [
        np.linspace(start, end, max(int(np.ceil((end - start) / _FURTHEST)), fewest), endpoint=False)
        for start, end in pairwise([*nodes, ends])
    ]
    return Bases(np.concatenate([*pieces, [ends]]))
