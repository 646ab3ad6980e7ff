"""Feedback error learning: what the servos add at some phase of a step becomes feed-forward for the next time."""

from dataclasses import dataclass, replace

import numpy as np

from ....job import Array

KNOTS = 13
_FORGETTING = 0.2  # of the rate, so that an error that no torque can mend does not wind it up


@dataclass(frozen=True)
class FeedForward:
    torques: Array  # (2, KNOTS, n - 6) [N m] for each stance foot, at even phases
    rate: float = 0.1

    def at(self, side: int, phase: float) -> Array:
        knot, share = divmod(min(phase, 0.999) * (KNOTS - 1), 1.0)
        before, after = self.torques[side, int(knot) : int(knot) + 2]
        return before + share * (after - before)

    def taught(self, side: int, phases: Array, feedback: Array) -> "FeedForward":
        """After a step in which the servos added `feedback` (K, n - 6) [N m] at `phases` (K,)."""
        weights = np.maximum(1 - np.abs(np.arange(KNOTS)[:, None] - phases * (KNOTS - 1)), 0.0)
        means, torques = weights @ feedback / np.maximum(weights.sum(axis=1, keepdims=True), 1.0), self.torques.copy()
        torques[side] += self.rate * (means - _FORGETTING * torques[side])
        return replace(self, torques=torques)
