"""The paper's worked example: the three-link model alone, recovering from a lean."""

import numpy as np

from ...job import Array
from ...maths.riccati import regulator
from .params import Weights
from .three_link import CONTROLS, SIZE, ThreeLink


def standing_gains(model: ThreeLink, weights: Weights, seconds: float = 6.0) -> Array:
    """(4, 12) that balance the model upright: the paper's example, with `seconds` standing for an endless horizon."""
    count, costs = round(seconds / model.dt), np.diag(weights.diagonal)[None]
    _, drift, effect = model.linearised(np.zeros((1, SIZE)), np.zeros((1, CONTROLS)))
    dynamics = drift.repeat(count, axis=0), effect.repeat(count, axis=0)
    return regulator(dynamics, costs.repeat(count, axis=0), np.ones((count, CONTROLS)), costs[0]).gains[0]


def recovery(model: ThreeLink, gains: Array, leans: Array, seconds: float = 4.0) -> Array:
    """(T, K, 12) the model under those gains, let go from K forward `leans` [rad]. One that has fallen stays put."""
    states = [np.outer(leans, [1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0])]
    for _ in range(round(seconds / model.dt)):
        fallen = np.abs(states[-1][:, :6]).max(axis=1, keepdims=True) > np.pi
        states.append(np.where(fallen, states[-1], model.step(0, states[-1], states[-1] @ gains.T)))
    return np.array(states)
