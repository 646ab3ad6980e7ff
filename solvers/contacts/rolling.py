"""Where a foot is as it rolls and turns on a surface."""

import numpy as np

from ..body.joints import PITCH_AXIS
from ..body.parts import Leg
from ..job import Array
from ..maths.rotations import about_z, exp, rotate
from .contact import Surface
from .params import DETECTION


def flattened(pitch: Array) -> Array:
    """`pitch` [rad] with what is too small to lift a heel or a toe set to exactly 0, and none too steep."""
    pitch = np.minimum(pitch, DETECTION.steepest_pitch)
    return np.sign(pitch) * np.sqrt(np.maximum(pitch**2 - DETECTION.flat**2, 0.0))


def rolled_foot(leg: Leg, surface: Surface, pitch: Array, path: Array | None = None) -> tuple[Array, Array]:
    """The ankle (S, 3) and the foot's rotation (S, 3, 3), which also turn and drift as in a `Contact.path`."""
    sole = leg.sole
    hinge = np.where((pitch < 0)[:, None], np.array([sole.heel, 0, sole.radius - sole.depth]), sole.ball)
    rotations = exp(pitch[:, None] * PITCH_AXIS)
    ankles = np.array([0, 0, sole.depth]) + hinge - rotate(rotations, hinge)
    ankles[:, 0] += sole.radius * (np.minimum(pitch, 0) if leg.toe is not None else pitch)  # the spheres roll along
    if path is not None and path[:, 1:].any():
        turned, ball = about_z(path[:, 1]), np.array([sole.ball[0], -leg.outward * sole.half_width, 0])
        ankles, rotations = ball + rotate(turned, ankles - ball) + path[:, 2:], turned @ rotations
    return surface.origin + ankles @ surface.rotation.T, surface.rotation @ rotations
