"""Torque limits for bodies and clips that are not a human's."""

import numpy as np

from ..job import Array
from ..rotations import length, transposed
from .anatomy import STANDARD_GRAVITY, kind_of
from .character import Character
from .dynamics import Inertia
from .kinematics import Pose, difference

_USUAL_GYRATION = 0.45  # [m] of a standing adult, about a level axis
_MOST_FOR_SPEED = 2.5  # times a human's, however fast the keys
_USUAL_LOAD = 2.4  # body weights on one leg, in a jog
_LOOKS = 60  # frames of the clip that are examined


def gyration_ratio(inertia: Array) -> float:
    """How much more spread out than an adult's a body is, from its locked inertias per kilogram (N, 3, 3) [m^2]."""
    return max(1.0, float(np.sqrt(np.median(np.trace(inertia, axis1=1, axis2=2)) / 2)) / _USUAL_GYRATION)


def strengthened(character: Character, poses: Pose, fps: float) -> Character:
    """Raise the limits of joints that carry more than a human's do, such as a cartoon's neck, or that swing faster."""
    if len(poses) < 3:
        poses = poses[np.array([0, 0, 0])]
    frames = np.unique(np.linspace(1, len(poses) - 2, _LOOKS).astype(int))
    inertia = Inertia(character, poses[frames])
    speeds = [difference(character, poses[frames + lag], poses[frames + lag + 1]) * fps for lag in (-1, 0)]
    swings = np.abs(inertia.mass_matrix @ ((speeds[1] - speeds[0]) * fps)[..., None])[..., 0]
    swinging = character.per_link(1.3 * np.quantile(swings, 0.95, axis=0)[3:])
    holding = character.per_link(
        2.5 * STANDARD_GRAVITY * length(transposed(inertia.mass_matrix[:, :3, 3:])).max(axis=0)
    )
    top_heavy, weight = gyration_ratio(inertia.locked_inertia / character.mass), character.mass * STANDARD_GRAVITY
    limits = [character.links[0].torque_limit]
    for i, link in enumerate(character.links[1:], 1):
        limit = link.torque_limit * (top_heavy if kind_of(link.part) in ("spine", "chest", "thigh", "shin") else 1.0)
        limit = np.maximum(np.clip(swinging[i], limit, _MOST_FOR_SPEED * limit), holding[i])
        for leg in character.legs:  # a long foot is a long lever
            sole = leg.sole
            if i == leg.foot:
                limit = np.maximum(
                    limit, 2.5 * weight * np.array([sole.half_width + sole.depth / 3, sole.tip * 0.8, sole.tip / 3])
                )
            elif i == leg.toe:
                limit = np.maximum(limit, [0, 2 * weight * (sole.tip - sole.ball[0]), 0])
        limits.append(limit)
    return character.with_limits(limits)


def able_to_bear(character: Character, load: float) -> Character:
    """Strengthen the legs and the back for `load` body weights on one leg, if a human's would give way."""
    gain = min(max(load / _USUAL_LOAD, 1.0), _MOST_FOR_SPEED)
    bearing = ("spine", "chest", "thigh", "shin", "foot", "toe")
    return character.with_limits(
        [link.torque_limit * (gain if kind_of(link.part) in bearing else 1) for link in character.links]
    )
