"""Closed-form motion of modes of unit mass: p'' + d p' + k p = f.

A mode with no stiffness must have no damping. Results for T times and m modes are (2, T, m): positions,
then velocities.
"""

import numpy as np

from ...job import Array


def impulse_response(stiffness: Array, damping: float, times: Array) -> Array:
    """After a unit impulse at time 0. A complex frequency makes one formula serve any damping."""
    times = times[:, None]
    phases = np.sqrt(stiffness - damping**2 / 4 + 0j) * times
    decay = np.exp(-damping / 2 * times)
    positions = decay * times * np.sinc(phases / np.pi).real
    return np.stack([positions, decay * np.cos(phases).real - damping / 2 * positions])


def free_response(stiffness: Array, damping: float, state: Array, times: Array) -> Array:
    """With no force, from `state` (2, m) at time 0."""
    struck, rate = impulse_response(stiffness, damping, times)
    return np.stack(
        [(rate + damping * struck) * state[0] + struck * state[1], rate * state[1] - stiffness * struck * state[0]]
    )


def held_response(stiffness: Array, damping: float, edges: Array, time: float) -> Array:
    """(2, B, m) at `time`, from rest, for a unit force held between each two of the B + 1 `edges`."""
    since = np.maximum(time - edges, 0.0)
    struck, rate = impulse_response(stiffness, damping, since)
    sprung = (1 - rate - damping * struck) / np.where(stiffness > 0, stiffness, 1.0)
    steps = np.stack([np.where(stiffness > 0, sprung, since[:, None] ** 2 / 2), struck])
    return steps[:, :-1] - steps[:, 1:]
