"""Torque limits: an athlete's for the body's mass and build, and what a hard clip is given beyond them.

An athlete's limits are the adult's of anatomy.py, for each kilogram. The standard size goes by the legs, so other
proportions mean other levers: a cartoon with a head as tall as its legs needs ten times the torque in its neck for
the same feat. `built` allows for that, from the masses and lengths alone. Whatever else raises a limit is help, and
all of it together stops at `Character.max_strength`.
"""

from dataclasses import replace

import numpy as np

from ..job import ARM_PARTS, Array
from ..maths.rotations import length, transposed
from .anatomy import SEGMENTS, STANDARD_GRAVITY
from .character import Character
from .dynamics import Inertia
from .kinematics import Pose, difference

_USUAL_GYRATION = 0.45  # [m] of a standing adult, about a level axis
_RESERVE = 2.5  # an adult's back and ankles have about this many times the torque that holds their load out level
_FREE_RESERVE = 7.5  # and the neck and the arms at least this many, which a hard landing takes
_NIMBLE = 25.0  # [rad/s^2] that any joint of an adult's can give to its load
_SWING_MARGIN = 1.3
_USUAL_LOAD = 2.4  # body weights on one leg, in a jog
_LOOKS = 60  # frames of the clip that are examined


def gyration_ratio(inertia: Array) -> float:
    """How much more spread out than an adult's a body is, from its locked inertias per kilogram (N, 3, 3) [m^2]."""
    return max(1.0, float(np.sqrt(np.median(np.trace(inertia, axis1=1, axis2=2)) / 2)) / _USUAL_GYRATION)


def adult_limits(character: Character) -> Array:
    """(L, 3) [N m] of an athlete of the same mass and leg length, with an adult's proportions."""
    mass = round(character.mass, 9)  # as it was typed, whatever the sum of the parts rounds to
    return mass * np.array([SEGMENTS[link.kind].torque for link in character.links], float)


def strengthened(character: Character, poses: Pose, fps: float) -> Character:
    """The character with an athlete's limits, raised for the joints that the clip swings faster than those allow."""
    if len(poses) < 3:
        poses = poses[np.array([0, 0, 0])]
    frames = np.unique(np.linspace(1, len(poses) - 2, _LOOKS).astype(int))
    inertia = Inertia(character, poses[frames])
    character = built(character, inertia)
    speeds = [difference(character, poses[frames + lag], poses[frames + lag + 1]) * fps for lag in (-1, 0)]
    swings = np.abs(inertia.mass_matrix @ ((speeds[1] - speeds[0]) * fps)[..., None])[..., 0]
    swinging = character.per_link(_SWING_MARGIN * np.quantile(swings, 0.95, axis=0)[3:])
    return character.with_limits(list(np.maximum(swinging, [link.athlete_torque for link in character.links])))


def built(character: Character, inertia: Inertia) -> Character:
    """The character with each link's `athlete_torque` for its build, as the poses of `inertia` show that."""
    limits, weight = adult_limits(character), character.mass * STANDARD_GRAVITY
    turning = [link.kind in ("spine", "chest", "thigh", "shin") for link in character.links]
    limits[turning] *= (bulk := gyration_ratio(inertia.locked_inertia / character.mass))
    holding = character.per_link(STANDARD_GRAVITY * length(transposed(inertia.mass_matrix[:, :3, 3:])).max(axis=0))
    for leg in character.legs:  # a long foot is a long lever
        sole = leg.sole
        levers = np.array([sole.half_width + sole.depth / 3, sole.tip * 0.8, sole.tip / 3])
        holding[leg.foot] = np.maximum(holding[leg.foot], weight * levers)
        if leg.toe is not None:
            holding[leg.toe, 1] = max(holding[leg.toe, 1], weight * 0.8 * (sole.tip - sole.ball[0]))
    reserves = [_FREE_RESERVE if link.kind in ("head", *ARM_PARTS) else _RESERVE for link in character.links]
    turning_it = character.per_link(_NIMBLE * np.diagonal(inertia.mass_matrix, axis1=1, axis2=2)[:, 3:].max(axis=0))
    holding *= np.array(reserves)[:, None]
    # Gravity has no lever on a twist, which a broad head needs strength for all the same.
    limits[1:] = np.maximum(limits, np.maximum(holding, np.minimum(turning_it, holding.max(axis=1, keepdims=True))))[1:]
    links = [replace(link, athlete_torque=limit) for link, limit in zip(character.links, limits, strict=True)]
    return replace(character, links=tuple(links), assist_lever=Character.assist_lever * bulk)


def able_to_bear(character: Character, load: float) -> Character:
    """Strengthen the legs and the back for `load` body weights on one leg, if an athlete's would give way."""
    gain = max(load / _USUAL_LOAD, 1.0)
    bearing = ("spine", "chest", "thigh", "shin", "foot", "toe")
    return character.with_limits([link.wanted_torque * gain ** (link.kind in bearing) for link in character.links])
