"""Meshes for scenery, as plain data in metres. Faces are convex and wound outwards."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..solvers.job import Array, Vector

Profile = Sequence[tuple[float, float]]  # (x, z) points from left to right


@dataclass(frozen=True)
class Solid:
    """A mesh."""

    vertices: Array  # (V, 3)
    faces: list[tuple[int, ...]]


def terrace(top: Profile, width: float, bottom: float | None = None) -> Solid:
    """The solid under a profile, centred on y = 0. Its base is by default a little under the lowest point."""
    base = min(z for _, z in top) - 0.2 if bottom is None else bottom
    half = width / 2
    rings = [[(x, -half, z), (x, half, z), (x, half, base), (x, -half, base)] for x, z in top]
    faces: list[tuple[int, ...]] = [(0, 1, 2, 3), tuple(4 * len(top) - 1 - corner for corner in range(4))]
    for index in range(len(top) - 1):
        is_riser = top[index][0] == top[index + 1][0]
        for corner in range(1 if is_riser else 4):
            here, beside = 4 * index + corner, 4 * index + (corner + 1) % 4
            faces.append((here, here + 4, beside + 4, beside))
    return Solid(np.array(rings, float).reshape(-1, 3), faces)


def box(low: Vector, high: Vector) -> Solid:
    """Between two corners."""
    centred = terrace([(low[0], high[2]), (high[0], high[2])], high[1] - low[1], bottom=low[2])
    return Solid(centred.vertices + np.array([0, (low[1] + high[1]) / 2, 0]), centred.faces)


def rod(radius: float, start: float, end: float, sides: int = 16) -> Solid:
    """A cylinder along the Y axis, from y = `start` to `end`."""
    angles = np.arange(sides) * 2 * np.pi / sides
    vertices = np.array([(radius * np.sin(angle), y, radius * np.cos(angle)) for y in (start, end) for angle in angles])
    faces: list[tuple[int, ...]] = [tuple(range(sides))[::-1], tuple(range(sides, 2 * sides))]
    faces += [(i, (i + 1) % sides, (i + 1) % sides + sides, i + sides) for i in range(sides)]
    return Solid(vertices, faces)


def steps(start: float, rise: float, tread: float, count: int) -> Profile:
    """The risers of a flight that leaves z = 0 at x = `start`."""
    return [(start + tread * step, rise * (step + up)) for step in range(count) for up in (0, 1)]


def sheet(x: Array, y: Array, z: Array) -> Solid:
    """An open surface through a grid of points, each (X, Y), facing up."""
    rows, columns = x.shape
    corners = (row * columns + column for row in range(rows - 1) for column in range(columns - 1))
    faces: list[tuple[int, ...]] = [
        face for k in corners for face in ((k, k + columns, k + 1), (k + 1, k + columns, k + columns + 1))
    ]
    return Solid(np.stack([x, y, z], axis=-1).reshape(-1, 3), faces)
