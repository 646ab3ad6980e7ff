"""Exact inverse kinematics for the legs, for all frames at once."""

from dataclasses import dataclass

import numpy as np

from ..job import Array
from ..maths.rotations import between, exp, length, rotate, transposed
from .character import Character, Leg
from .kinematics import Pose

PITCH_AXIS = np.array([0.0, 1.0, 0.0])
STRAIGHTEST = 0.997  # of the leg's length: a knee bent by 9 degrees, which still knows which way it bends


@dataclass(frozen=True)
class Feet:
    """Both feet over N samples, left then right."""

    ankles: Array  # (N, 2, 3) [m]
    rotations: Array  # (N, 2, 3, 3)
    toes: Array  # (N, 2) [rad] about y: negative when bent up


def hips(character: Character, poses: Pose) -> Array:
    """(N, 2, 3) [m] the hip joints in the world."""
    offsets = character.offsets[[leg.thigh for leg in character.legs]]
    return poses.root[:, None] + rotate(poses.joints[:, None, 0], offsets)


def with_feet(character: Character, poses: Pose, feet: Feet) -> Pose:
    """The poses with their legs bent to put the feet there, or as near as they reach."""
    joints = poses.joints.copy()
    spans = feet.ankles - hips(character, poses)
    for side, leg in enumerate(character.legs):
        upper, lower = character.offsets[leg.shin], character.offsets[leg.foot]
        knee = _knee(upper, rotate(joints[:, leg.shin], lower), length(spans[:, side])) @ joints[:, leg.shin]
        thigh = joints[:, 0] @ joints[:, leg.thigh]
        thigh = between(rotate(thigh, upper + rotate(knee, lower)), spans[:, side]) @ thigh
        joints[:, leg.thigh], joints[:, leg.shin] = transposed(joints[:, 0]) @ thigh, knee
        joints[:, leg.foot] = transposed(thigh @ knee) @ feet.rotations[:, side]
        if leg.toe is not None:
            joints[:, leg.toe] = exp(feet.toes[:, side, None] * PITCH_AXIS)
    return Pose(poses.root, joints)


def _knee(upper: Array, lower: Array, distance: Array) -> Array:
    """(N, 3, 3) the extra bend about y after which |upper + lower| is `distance`, eased near a straight knee."""
    cosine = upper[0] * lower[:, 0] + upper[2] * lower[:, 2]
    sine = upper[0] * lower[:, 2] - upper[2] * lower[:, 0]
    fixed = upper @ upper + (lower * lower).sum(axis=1) + 2 * upper[1] * lower[:, 1]
    swing = 2 * np.hypot(cosine, sine)
    longest = STRAIGHTEST * np.sqrt(fixed + swing)
    ease = 0.001 * longest
    distance = longest - ease * np.logaddexp(0.0, (longest - distance) / ease)
    bend = np.arctan2(sine, cosine) + np.arccos(np.clip((distance**2 - fixed) / swing, -0.95, 1.0))
    return exp(bend[:, None] * PITCH_AXIS)


def sole_centres(character: Character, leg: Leg, ankles: Array, rotations: Array, toes: Array) -> Array:
    """(N, K, 3) [m] the centres of one foot's spheres, from its ankle (N, 3), rotation (N, 3, 3) and toe (N,)."""
    local = np.tile(character.points.centres[leg.points], (len(ankles), 1, 1))
    if leg.toe is not None:
        local[:, 2:] = character.offsets[leg.toe] + rotate(exp(toes[:, None, None] * PITCH_AXIS), local[:, 2:])
    return ankles[:, None] + rotate(rotations[:, None], local)
