"""Exact inverse kinematics for legs of any number of segments, for all frames at once."""

from dataclasses import dataclass

import numpy as np

from ..job import Array
from ..maths.rotations import between, exp, length, rotate, transposed
from .character import Character
from .joints import PITCH_AXIS
from .kinematics import Pose
from .parts import Leg

STRAIGHTEST = 0.997  # of the leg's length: a knee bent by 9 degrees, which still knows which way it bends


@dataclass(frozen=True)
class Feet:
    """The K feet over N samples."""

    ankles: Array  # (N, K, 3) [m]
    rotations: Array  # (N, K, 3, 3)
    toes: Array  # (N, K) [rad] about y: negative when bent up


def _link_frame(character: Character, poses: Pose, link: int) -> tuple[Array, Array]:
    """One link's rotations (N, 3, 3) and origins (N, 3) in the world, which costs less than placing all."""
    if not link:
        return poses.joints[:, 0], poses.root
    rotations, origins = _link_frame(character, poses, character.parents[link])
    return rotations @ poses.joints[:, link], origins + rotate(rotations, character.offsets[link])


def hips(character: Character, poses: Pose) -> Array:
    """(N, K, 3) [m] where the legs begin, in the world."""
    origins = np.empty((len(poses), len(character.legs), 3))
    for index, leg in enumerate(character.legs):
        origins[:, index] = _link_frame(character, poses, leg.thigh)[1]
    return origins


def girdle_centres(character: Character, poses: Pose) -> Array:
    """(N, K, 3) [m] for each leg, the middle of the hips on its girdle."""
    shared = character.girdles[:, None] == character.girdles
    return shared / shared.sum(axis=1, keepdims=True) @ hips(character, poses)


def with_feet(character: Character, poses: Pose, feet: Feet) -> Pose:
    """The poses with their legs bent to put the feet there, or as near as they reach."""
    joints, spans = poses.joints.copy(), feet.ankles - hips(character, poses)
    for index, leg in enumerate(character.legs):
        knees = leg.knees * len(leg.knees)  # they share the change, and then make up for any that is straight
        for turn, knee in enumerate(knees):
            upper, lower = _about(character, joints, leg, knee)
            share = 1 / max(len(leg.knees) - turn, 1)
            distance = (1 - share) * length(upper + lower) + share * length(spans[:, index])
            joints[:, knee] = _knee(upper, lower, distance, character.links[knee].joint.bend) @ joints[:, knee]
        girdle = _link_frame(character, poses, character.girdles[index])[0]
        turned = girdle @ joints[:, leg.thigh]
        turned = between(rotate(turned, _to_ankle(character, joints, leg.links)), spans[:, index]) @ turned
        joints[:, leg.thigh] = transposed(girdle) @ turned
        for knee in leg.knees:
            turned = turned @ joints[:, knee]
        joints[:, leg.foot] = transposed(turned) @ feet.rotations[:, index]
        if leg.toe is not None:
            joints[:, leg.toe] = exp(feet.toes[:, index, None] * PITCH_AXIS)
    return Pose(poses.root, joints)


def _to_ankle(character: Character, joints: Array, links: tuple[int, ...]) -> Array:
    """(..., 3) [m] from the first of these links to the last, in the first one's frame."""
    span = character.offsets[links[-1]]
    for link in links[-2:0:-1]:
        span = character.offsets[link] + rotate(joints[:, link], span)
    return span


def _about(character: Character, joints: Array, leg: Leg, knee: int) -> tuple[Array, Array]:
    """From the hip to a knee and from there to the ankle (..., 3) [m], in the frame of the segment above that knee."""
    place, upper = leg.links.index(knee), np.zeros(3)
    for link in leg.links[1:place]:
        upper = rotate(transposed(joints[:, link]), upper + character.offsets[link])
    return upper + character.offsets[knee], rotate(joints[:, knee], _to_ankle(character, joints, leg.links[place:]))


def _knee(upper: Array, lower: Array, distance: Array, way: float) -> Array:
    """(N, 3, 3) the extra bend about y after which |upper + lower| is `distance`, eased near a straight knee."""
    cosine = upper[..., 0] * lower[:, 0] + upper[..., 2] * lower[:, 2]
    sine = upper[..., 0] * lower[:, 2] - upper[..., 2] * lower[:, 0]
    fixed = (upper * upper + lower * lower).sum(axis=1) + 2 * upper[..., 1] * lower[:, 1]
    swing = 2 * np.hypot(cosine, sine)
    longest = STRAIGHTEST * np.sqrt(fixed + swing)
    ease = 0.001 * longest
    distance = longest - ease * np.logaddexp(0.0, (longest - distance) / ease)
    bend = np.arctan2(sine, cosine) + way * np.arccos(np.clip((distance**2 - fixed) / swing, -0.95, 1.0))
    return exp(bend[:, None] * PITCH_AXIS)


def sole_centres(character: Character, leg: Leg, ankles: Array, rotations: Array, toes: Array) -> Array:
    """(N, S, 3) [m] the centres of one foot's spheres, from its ankle (N, 3), rotation (N, 3, 3) and toe (N,)."""
    local = np.tile(character.points.centres[leg.points], (len(ankles), 1, 1))
    if leg.toe is not None:
        local[:, 2:] = character.offsets[leg.toe] + rotate(exp(toes[:, None, None] * PITCH_AXIS), local[:, 2:])
    return ankles[:, None] + rotate(rotations[:, None], local)
