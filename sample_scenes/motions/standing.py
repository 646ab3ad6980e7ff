"""Keyed motions over one pair of footprints. The centre of mass is what is keyed, so they balance."""

import numpy as np

from ...solvers.job import Array
from ..skeleton import SIDE_SIGNS
from .keys import cyclic, keyed, wave
from .pose import Channel, Pose, rolled_ankle, turn, vectors

GRAVITY = 9.81  # [m/s^2]
UPRIGHT = 0.968  # [m] height of the centre of mass, standing with soft knees
MID_FOOT = 0.035  # [m] ahead of the ankles
HALF_WIDTH = 0.12  # [m]
TOE_OUT = 9.0  # [deg]


def balanced(centre: Array, lean: Channel, arms: Channel, elbows: Channel, heels: Array, lift: Channel = 0.0) -> Pose:
    """The pose whose centre of mass is at `centre` (F, 3), with the heels pitched up and the feet lifted [m]."""
    pose = Pose(centre.copy(), turn(0.75 * lean))
    pose.set_trunk(chest=turn(lean), head=turn(0.3 * lean + 2))
    left_ankle = rolled_ankle(heels) @ turn(yaw=TOE_OUT).T + vectors(0.0, HALF_WIDTH, lift)
    for _ in range(20):
        for side, sign in SIDE_SIGNS.items():
            pose.set_arm(side, arms, elbows)
            pose.set_leg(side, left_ankle * (1, sign, 1), heels, 0.0, sign * TOE_OUT)
        pose.hips = pose.hips + centre - pose.centre_of_mass()
    return pose


def stand(times: Array) -> Pose:
    """Breathes and shifts its weight, every four seconds."""
    phases = times / 4
    centre = vectors(MID_FOOT + 0.006 * wave(2 * phases, 0.3), 0.018 * wave(phases, 0.25), UPRIGHT)
    breath = wave(phases, 0.1)
    return balanced(centre, lean=2 + 0.6 * breath, arms=1 + breath, elbows=12.0, heels=np.zeros_like(times))


def squat(times: Array) -> Pose:
    """Down and up again every three seconds, with the arms out in front."""
    depth = cyclic({0.0: 0, 0.1: 0, 0.5: 1, 0.56: 1, 0.95: 0}, times / 3)
    centre = vectors(MID_FOOT, 0.0, UPRIGHT - 0.27 * depth)
    return balanced(centre, lean=2 + 38 * depth, arms=1 + 105 * depth, elbows=12.0, heels=np.zeros_like(times))


def jump(times: Array) -> Pose:
    """One jump straight up, over in 2.5 s. The flight is a true parabola."""
    off, flight, on_toes = 1.1, 0.36, UPRIGHT + 0.073
    on = off + flight

    speed = GRAVITY * flight / 2
    heights = {
        0.3: UPRIGHT,
        0.85: UPRIGHT - 0.18,
        off: on_toes,
        on: on_toes,
        on + 0.21: UPRIGHT - 0.12,
        on + 0.8: UPRIGHT,
    }
    height = keyed(heights, times, {off: speed, on: -speed})
    heels = keyed({0.97: 0, off + 0.04: 42, on - 0.04: 42, on + 0.12: 0}, times)
    lift = keyed({off: 0, off + flight / 2: 0.17, on: 0}, times, {off: 0.75 * speed, on: -0.75 * speed})
    forward = keyed({0.3: MID_FOOT, off: 0.11, on: 0.11, on + 0.7: MID_FOOT}, times)
    lean = keyed({0.3: 2, 0.82: 36, off + 0.03: 7, on - 0.03: 7, on + 0.25: 26, on + 0.85: 2}, times)
    arms = keyed({0.3: 1, 0.72: -35, off + 0.05: 55, on: 45, on + 0.25: 42, on + 0.9: 1}, times)
    elbows = keyed({0.7: 12, off: 50, on + 0.2: 50, on + 0.9: 12}, times)
    return balanced(vectors(forward, 0.0, height), lean, arms, elbows, heels, lift)
