"""Geometry at one instant, in plain floats, which at this size are much quicker than numpy."""

import math

import numpy as np

from ...body.leg_ik import STRAIGHTEST
from ...job import Array


def ramp(x: float) -> float:
    """0 up to x = 0, 1 from x = 1, and smooth between."""
    x = min(max(x, 0.0), 1.0)
    return x * x * (3 - 2 * x)


def level_turn(angle: float) -> Array:
    """(3, 3) about the vertical."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])


def heading_in(plane: Array) -> float:
    """[rad] of a planar character, from its plane's normal (3,), which points to its left."""
    return math.atan2(-plane[0], plane[1])


def aim_leg(upper: Array, lower: Array, thigh: Array, knee: Array, span: Array) -> tuple[Array, Array]:
    """The thigh's rotation in the world and the knee's, changed least to put the ankle `span` (3,) from the hip.

    `upper` and `lower` (3,) are the knee in the thigh's frame and the ankle in the shin's.
    """
    (ux, uy, uz), (lx, ly, lz) = upper.tolist(), (knee @ lower).tolist()
    along, across = ux * lx + uz * lz, ux * lz - uz * lx
    fixed, swing = ux * ux + uz * uz + lx * lx + lz * lz + (uy + ly) ** 2, 2 * math.hypot(along, across)
    wanted = min(float(span @ span), STRAIGHTEST**2 * (fixed + swing))
    bend = math.atan2(across, along) + math.acos(min(max((wanted - fixed) / swing, -0.85), 1.0))
    cosine, sine = math.cos(bend), math.sin(bend)
    knee = np.array([[cosine, 0.0, sine], [0.0, 1.0, 0.0], [-sine, 0.0, cosine]]) @ knee
    return turned(thigh, thigh @ (upper + knee @ lower), span), knee


def turned(rotation: Array, source: Array, target: Array) -> Array:
    """`rotation` (3, 3) and then the shortest turn that takes the direction `source` (3,) to `target`."""
    (ax, ay, az), (bx, by, bz) = source.tolist(), target.tolist()
    x, y, z = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    w = math.hypot(ax, ay, az) * math.hypot(bx, by, bz) + ax * bx + ay * by + az * bz
    s = 2 / max(x * x + y * y + z * z + w * w, 1e-12)
    turn = [
        [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
        [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
        [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
    ]
    return np.array(turn) @ rotation
