"""How badly a body is doing: 0 is as intended, 1 is worth a retry, and FALLEN or more is a fall."""

import math

from ..body.kinematics import Pose

FALLEN = 4.0
FALLEN_DROP = 0.38  # [m] of the pelvis under where it should be
_TOPPLED = 1.1  # [rad] of the pelvis
_SUNK, _TILTED = 0.14, 0.35  # [m] and [rad], at a distress of 1


def distress(pose: Pose, wanted: Pose, lower_ground: float = 0.0) -> float:
    """By how far the pelvis has sunk or tipped. The ground is `lower_ground` [m] under where `wanted` has it."""
    sunk = wanted.root[2] - lower_ground - pose.root[2]
    tilt = math.acos(min(max(wanted.joints[0, 2] @ pose.joints[0, 2], -1.0), 1.0))
    return FALLEN if sunk > FALLEN_DROP or tilt > _TOPPLED else float(max(sunk / _SUNK, tilt / _TILTED))
