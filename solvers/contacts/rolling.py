"""Where a foot is as it rolls and turns on a surface."""

import numpy as np

from ..body.joints import PITCH_AXIS
from ..body.parts import Leg
from ..job import Array
from ..maths.rotations import about_z, exp, rotate
from .contact import Contact, Surface
from .params import DETECTION


def flattened(pitch: Array) -> Array:
    """`pitch` [rad] with what is too small to lift a heel or a toe set to exactly 0, and none too steep."""
    pitch = np.minimum(pitch, DETECTION.steepest_pitch)
    return np.sign(pitch) * np.sqrt(np.maximum(pitch**2 - DETECTION.flat**2, 0.0))


def rolled_foot(leg: Leg, surface: Surface, pitch: Array, path: Array | None = None) -> tuple[Array, Array]:
    """The ankle (S, 3) and the foot's rotation (S, 3, 3), which also turn and drift as in a `Contact.path`."""
    sole = leg.sole
    hinge = np.where((pitch < 0)[:, None], np.array([sole.heel, 0, sole.radius - sole.depth]), sole.ball)
    tipped = np.maximum(pitch - sole.toe_bend, 0.0)
    rotations = exp((pitch - tipped)[:, None] * PITCH_AXIS)
    ankles = np.array([0, 0, sole.depth]) + hinge - rotate(rotations, hinge)
    ankles[:, 0] += sole.radius * (np.minimum(pitch, 0) if leg.toe is not None else pitch)  # the spheres roll along
    if tipped.any():
        tip, turns = np.array([sole.tip, 0, sole.radius]), exp(tipped[:, None] * PITCH_AXIS)
        ankles, rotations = tip + rotate(turns, ankles - tip), turns @ rotations
        ankles[:, 0] += sole.radius * tipped
    if path is not None and path[:, 1:].any():
        turned, ball = about_z(path[:, 1]), _pivot(leg)
        ankles, rotations = ball + rotate(turned, ankles - ball) + path[:, 2:], turned @ rotations
    return surface.origin + ankles @ surface.rotation.T, surface.rotation @ rotations


def as_put_down(leg: Leg, stance: Contact, points: Array) -> Array:
    """Where `points` (S, 3) [m] would be if they had turned and slid with the foot, and it had then been put back."""
    surface, ball = stance.surface, _pivot(leg)
    local = (points - surface.origin) @ surface.rotation - stance.drift
    return surface.origin + (ball + rotate(about_z(-stance.pivot), local - ball)) @ surface.rotation.T


def _pivot(leg: Leg) -> Array:
    """(3,) [m] the ball's inner edge, from under the ankle."""
    return np.array([leg.sole.ball[0], -leg.outward * leg.sole.half_width, 0])
