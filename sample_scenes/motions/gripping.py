"""Keyed motions in which both hands hold a bar that lies along Y. Places are in metres and times in seconds."""

import numpy as np

from ...solvers.job import Array
from ...solvers.maths.rotations import length, rotate
from ..skeleton import FORWARD, SIDE_SIGNS
from .keys import keyed
from .pose import Pose, turn, vectors
from .standing import GRAVITY, MID_FOOT, UPRIGHT, balanced

BAR_RADIUS = 0.016
HALF_GRIP = 0.26  # from the bar's middle to each hand

CHIN_UP_BAR = np.array([0.0, 0.0, 2.3])
PULL_UP = 1.5  # and as long down again

SWING_BAR = np.array([0.68, 0.0, 2.22])
TAKE_OFF, CATCH = 1.1, 1.3

BARBELL = np.array([0.37, 0.0, 0.6])  # on its stands
PICK_UP = 1.3


def _hold(pose: Pose, bar: Array, elbows: tuple[float, float, float]) -> Pose:
    """Puts both hands on the bar, with the left elbow towards `elbows`."""
    for side, sign in SIDE_SIGNS.items():
        pose.reach(side, bar + np.array([0, sign * HALF_GRIP, 0]), np.array(elbows) * (1, sign, 1))
    return pose


def _hanging(
    hips: tuple[float, float], lean: float, thigh: float, knee: float, elbows: tuple[float, float, float]
) -> Pose:
    """One frame. `hips` is (x, z) from the bar, the angles are in degrees, and `elbows` is as for `_hold`."""
    pose = Pose(CHIN_UP_BAR + np.array([[hips[0], 0.0, hips[1]]]), turn(lean))
    for side in SIDE_SIGNS:
        for name, pitch in (("thigh", -thigh), ("shin", knee - thigh), ("foot", knee - thigh + 20)):
            pose.turns[f"{name}.{side}"] = turn(np.array([pitch]))
    return _hold(pose, CHIN_UP_BAR, elbows)


def chin_up(times: Array) -> Pose:
    """Two key poses and plain in-betweens, in which the hands stray from the bar."""
    low = _hanging((-0.03, -1.07), lean=-3, thigh=6, knee=15, elbows=(1, 0.3, -0.3))
    high = _hanging((-0.1, -0.62), lean=-15, thigh=38, knee=40, elbows=(0.3, 0.3, -1))
    return low.towards(high, keyed({0: 0, PULL_UP: 1, 2 * PULL_UP: 0}, times % (2 * PULL_UP)))


def _jump_to_the_bar(times: Array) -> Pose:
    """Up to the catch. The flight is a true parabola."""
    flight, up, on, leaving = CATCH - TAKE_OFF, 1.95, 0.85, (0.25, UPRIGHT + 0.085)
    top = leaving[1] + up * flight - GRAVITY * flight**2 / 2
    heights = {0.25: UPRIGHT, 0.82: UPRIGHT - 0.17, TAKE_OFF: leaving[1], CATCH: top}
    height = keyed(heights, times, {TAKE_OFF: up, CATCH: up - GRAVITY * flight})
    places = {0.2: MID_FOOT, 0.82: 0.095, TAKE_OFF: leaving[0], CATCH: leaving[0] + on * flight}
    forward = keyed(places, times, {TAKE_OFF: on, CATCH: on})
    lean = keyed({0.25: 2, 0.78: 32, TAKE_OFF: 10, CATCH: 6}, times)
    arms = keyed({0.2: 1, 0.78: 70, TAKE_OFF: 140, CATCH: 155}, times)
    heels = keyed({0.92: 0, TAKE_OFF + 0.04: 45}, times)
    lift = keyed({TAKE_OFF: 0, CATCH: 0.16}, times, {TAKE_OFF: 0.75 * up})
    trail = keyed({TAKE_OFF: 0, CATCH: 0.12}, times, {CATCH: on})
    pose = balanced(vectors(forward - trail, 0.0, height), lean, arms, 12.0, heels, lift)
    pose.hips = pose.hips + trail[:, None] * FORWARD
    return pose


def bar_swing(times: Array) -> Pose:
    """Jumps up to a bar, catches it and swings under it like a pendulum."""
    pose, since = _jump_to_the_bar(np.minimum(times, CATCH)), np.maximum(times - CATCH, 0.0)
    caught = _jump_to_the_bar(np.array([CATCH]))
    arm = caught.centre_of_mass()[0] - SWING_BAR
    start, rate = np.arctan2(-arm[0], -arm[2]), np.sqrt(GRAVITY / (1.25 * length(arm)))
    angles = np.exp(-0.1 * since) * (start * np.cos(rate * since) - 0.7 / rate * np.sin(rate * since))
    held = _hold(_jump_to_the_bar(np.minimum(times, CATCH)), SWING_BAR, (1, 0.3, -0.3))
    pose = pose.towards(held, keyed({TAKE_OFF - 0.15: 0, CATCH: 1}, times))
    swing = turn(np.degrees(angles - start))
    pose.hips = SWING_BAR + rotate(swing, pose.hips - SWING_BAR)
    pose.turns = {name: swing @ each for name, each in pose.turns.items()}
    return pose


def barbell_lift(times: Array) -> Pose:
    """Squats to a barbell and stands up with it, keyed as if it weighed nothing."""
    lifted = PICK_UP + 1.5
    depth = keyed({0.2: 0, PICK_UP - 0.1: 1, PICK_UP + 0.1: 1, lifted: 0}, times)
    centre = vectors(MID_FOOT + 0.03 * depth, 0.0, UPRIGHT - 0.24 * depth)
    bar = vectors(0.24 + (BARBELL[0] - 0.24) * np.sin(depth * np.pi / 2), 0.0, 0.88 + (BARBELL[2] - 0.88) * depth**2)
    free, held = (balanced(centre, 2 + 44 * depth, 1 + 50 * depth, 12.0, np.zeros_like(times)) for _ in range(2))
    return free.towards(_hold(held, bar, (-1, 0.3, 0)), keyed({0.4: 0, PICK_UP - 0.1: 1}, times))
