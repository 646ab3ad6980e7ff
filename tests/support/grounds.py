"""Meshes that change shape, for the solver's tests."""

import numpy as np
from surefoot.solvers.job import Collider

from .performers import FPS


def grid(low=(-1, -1.5), high=(5, 1.5), cell=0.1, **fields):
    """A level sheet at z = 0."""
    xs, ys = (np.linspace(a, b, round((b - a) / cell) + 1) for a, b in zip(low, high, strict=True))
    x, y = (each.ravel() for each in np.meshgrid(xs, ys, indexing="ij"))
    corners, row = np.arange(len(x)).reshape(len(xs), -1)[:-1, :-1].reshape(-1, 1), len(ys)
    triangles = np.concatenate([corners + np.array([0, row, 1]), corners + np.array([1, row, row + 1])])
    return Collider(**{"name": "Ground", **fields}, vertices=np.column_stack([x, y, 0 * x]), triangles=triangles)


def deforming(mesh, seconds, shift):
    """The mesh with each vertex moved by `shift(x, y, time)`, which gives three numbers or arrays [m]."""
    x, y, _ = mesh.vertices.T
    times = np.arange(round(seconds * FPS) + 1) / FPS
    shifts = [np.column_stack(np.broadcast_arrays(x, *shift(x, y, time))[1:]) for time in times]
    deformed = (mesh.vertices + np.array(shifts)).astype(np.float32)
    return Collider(**{**vars(mesh), "vertices": deformed[0], "deformed": deformed})


def ease(share):
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)


def swell(x, y, time):
    """A wave 0.16 m high and 4 m long, that comes against the walker at 1.5 m/s."""
    return 0, 0, 0.08 * np.sin(2 * np.pi * (x + 1.5 * time) / 4)
