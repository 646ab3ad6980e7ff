"""The walk and the run that need no clip: tables of key poses, put on any character."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ...body.anatomy import kind_of
from ...body.character import Character
from ...body.kinematics import Pose, joints_from_world, place
from ...body.leg_ik import PITCH_AXIS, Feet
from ...job import LEG_PARTS, SIDES, Array
from ...maths.rotations import UP, about_z, between, exp, rotate
from .cycle import PHASES, SAMPLES, GaitCycle

_HALF_WIDTH = 0.075  # [m] of the track
_FASTEST_WALK = 1.9  # [m/s]
_ARM_SPREAD = 9.0  # [degrees]


@dataclass(frozen=True)
class KeyPoses:
    """One side's limbs, from that side's touchdown. Angles are in degrees, and lengths for the standard leg."""

    period: float  # [s] of two steps
    speed: float  # [m/s]
    duty: float  # the share of the period for which a foot is down
    lean: float
    twist: float
    keys: tuple[tuple[float, ...], ...]  # phase; thigh ahead of the vertical, knee, heel up, arm ahead, elbow


BUILT_IN = {
    "WALK": KeyPoses(
        period=1.0,
        speed=1.1,
        duty=0.6,
        lean=3.0,
        twist=4.0,
        keys=(
            (0.00, 22, 10, -12, -17, 12),
            (0.12, 20, 22, 0, -13, 12),
            (0.30, 2, 14, 0, 2, 20),
            (0.48, -12, 16, 12, 12, 30),
            (0.60, -5, 44, 42, 10, 28),
            (0.73, 19, 66, 36, -1, 20),
            (0.87, 30, 38, 2, -13, 13),
        ),
    ),
    "RUN": KeyPoses(
        period=0.68,
        speed=2.5,
        duty=0.38,
        lean=8.0,
        twist=6.0,
        keys=(
            (0.00, 26, 22, -4, -38, 78),
            (0.16, 20, 44, 0, -22, 84),
            (0.38, -14, 24, 38, 8, 98),
            (0.54, -8, 66, 68, 10, 98),
            (0.70, 22, 92, 52, -12, 88),
            (0.86, 38, 56, 8, -34, 78),
        ),
    ),
}


def built_in_cycle(character: Character, gait: KeyPoses, stride: float = 1.0) -> GaitCycle:
    """`stride` multiplies the length of the steps."""
    keys = np.array(gait.keys, float)
    spline = CubicSpline([*keys[:, 0], 1.0], np.radians([*keys[:, 1:], keys[0, 1:]]), bc_type="periodic")
    turns = np.tile(np.eye(3), (SAMPLES, len(character.links), 1, 1))  # of each link, in the world
    twist = np.radians(gait.twist) * np.cos(2 * np.pi * PHASES)
    for part, share in (("pelvis", -1.0), ("spine", 0.0), ("chest", 0.8)):
        if part in character.index:
            turns[:, character.index[part]] = about_z(share * twist) @ _pitched(np.radians([gait.lean]))
    own_phases = (PHASES[:, None] + [0.0, 0.5]) % 1
    for name, leg, phases in zip(SIDES, character.legs, own_phases.T, strict=True):
        thigh, knee, foot, arm, elbow = spline(phases).T
        turns[:, leg.thigh] = _pitched(-thigh) @ between(character.offsets[leg.shin], -UP)
        turns[:, leg.shin] = _pitched(knee - thigh) @ between(character.offsets[leg.foot], -UP)
        turns[:, [leg.foot, leg.toe or leg.foot]] = _pitched(foot)[:, None]
        spread = exp(np.radians([leg.outward * _ARM_SPREAD, 0.0, 0.0]))
        for kind, angle in (("upper_arm", arm), ("forearm", arm + elbow), ("hand", arm + elbow)):
            if f"{kind}.{name}" in character.index:
                turns[:, character.index[f"{kind}.{name}"]] = _pitched(-angle) @ spread
    joints = joints_from_world(character.parents, turns)

    ankles = place(character, Pose(np.zeros((SAMPLES, 3)), joints)).origins[:, character.feet]
    ankles[..., 0] *= stride
    ankles[..., 1] = [leg.outward * max(_HALF_WIDTH, leg.sole.half_width + 0.04) for leg in character.legs]
    down, rotations = own_phases < gait.duty, turns[:, character.feet]
    root = np.outer(_height(character, ankles, rotations, down), UP)
    feet = Feet(ankles + root[:, None], rotations, np.zeros((SAMPLES, 2)))
    return GaitCycle(character, gait.period, np.array([stride * gait.speed, 0.0]), Pose(root, joints), feet, down)


def nearest_built_in(cycle: GaitCycle) -> GaitCycle:
    """The built-in gait that comes nearest to a cycle's speed."""
    gait = BUILT_IN["RUN" if np.hypot(*cycle.velocity) > _FASTEST_WALK else "WALK"]
    return built_in_cycle(cycle.character, gait, float(np.clip(cycle.velocity[0] / gait.speed, 0.0, 1.0)))


def with_upper_body(cycle: GaitCycle, other: GaitCycle) -> GaitCycle:
    """A cycle's legs, under the pelvis and upper body of another."""
    is_leg = np.array([kind_of(link.part) in LEG_PARTS for link in cycle.character.links])
    joints = np.where(is_leg[:, None, None], cycle.poses.joints, other.poses.joints)
    return replace(cycle, poses=Pose(cycle.poses.root, joints))


def _pitched(angles: Array) -> Array:
    return exp(angles[:, None] * PITCH_AXIS)


def _height(character: Character, ankles: Array, rotations: Array, down: Array) -> Array:
    """(SAMPLES,) [m] of the pelvis: the one wave for each step that best puts the stance soles on the ground."""
    soles = np.array([[(x, 0.0, -leg.sole.depth) for x in (leg.sole.heel, leg.sole.ball[0])] for leg in character.legs])
    depths = -(ankles[:, :, None] + rotate(rotations[:, :, None], soles))[..., 2].min(axis=2)
    waves = np.stack([np.ones(SAMPLES), np.cos(4 * np.pi * PHASES), np.sin(4 * np.pi * PHASES)], axis=1)
    return waves @ np.linalg.lstsq(waves[down.nonzero()[0]], depths[down], rcond=None)[0]
