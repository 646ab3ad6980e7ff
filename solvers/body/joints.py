"""Joint types, ranges of motion, and the stops that pybullet holds."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..job import Array
from ..maths.rotations import UP, about_z, between, exp, log, rotate, transposed
from .anatomy import HINGES, SEGMENTS

PITCH_AXIS = np.array([0.0, 1.0, 0.0])
_CLIP_MARGIN = np.radians(8)  # of the range, beyond the clip's own
_STOP_MARGIN = np.radians(6)  # of the stops, beyond the range, so that a controller which keeps to it never hits them
_HINGE_PLAY = np.radians(2)  # off its axis, up to which a clip's knee or elbow is a hinge


class JointType(Enum):
    """The value is the link's own axes about which it turns."""

    BALL = (0, 1, 2)
    HINGE = (1,)


@dataclass(frozen=True)
class Joint:
    """How a link turns on its parent. Controllers keep within the range, and pybullet stops it just beyond."""

    type: JointType
    centre: Array  # (3, 3) the rotation from which the range is measured
    lower: Array  # (3,) [rad] of the rotation vector from `centre`
    upper: Array
    stop_frame: Array  # (3, 3) the rotation midway between the stops, which pybullet takes only as equal both ways
    stops: Array  # (3,) [rad] of `stop_angles`

    @property
    def bend(self) -> float:
        """1 if it folds by a positive pitch, as a person's knee does, and -1 if by a negative one, as an elbow does."""
        return 1.0 if self.stop_frame[0, 2] >= 0 else -1.0

    def allowed(self, rotations: Array) -> Array:
        """Rotations (..., 3, 3) without what this type cannot do."""
        return rotations if self.type is JointType.BALL else exp(log(rotations) * PITCH_AXIS)

    def stop_angles(self, rotations: Array) -> Array:
        """(..., 3) [rad] as pybullet measures them from `stop_frame`: a twist about z, then a swing about x and y."""
        turns = self.stop_frame.T @ rotations
        if self.type is JointType.HINGE:
            return log(turns)
        twist = transposed(between(UP, turns[..., 2])) @ turns
        angle = np.arctan2(twist[..., 1, 0], twist[..., 0, 0])
        x, y, z = np.moveaxis(rotate(about_z(-angle), turns[..., 2]), -1, 0)
        return np.stack([np.arctan2(-y, z), np.arcsin(np.clip(x, -1, 1)), angle], axis=-1)


def fit_joint(kind: str, clip: Array, mirror: Array) -> Joint:
    """The usual joint of that kind, widened to its rotations in the clip (F, 3, 3), and a ball if they demand that.

    `mirror` (3,) is the factor on the table's rotation vectors.
    """
    segment = SEGMENTS[kind]
    centre, ends = exp(np.radians(segment.centre) * mirror), np.radians([segment.lower, segment.upper]) * mirror
    used = log(transposed(centre) @ clip)
    lower = np.minimum(ends.min(axis=0), used.min(axis=0) - _CLIP_MARGIN)
    upper = np.maximum(ends.max(axis=0), used.max(axis=0) + _CLIP_MARGIN)
    is_hinge = kind in HINGES and np.abs(used[:, ::2]).max() < _HINGE_PLAY
    chosen, middle = JointType.HINGE if is_hinge else JointType.BALL, (lower + upper) / 2
    joint = Joint(
        chosen, centre, lower, upper, centre @ exp(middle * PITCH_AXIS if is_hinge else middle), upper - middle
    )
    np.maximum(joint.stops, np.abs(joint.stop_angles(clip)).max(axis=0) + _CLIP_MARGIN, out=joint.stops)
    joint.stops[:] += _STOP_MARGIN
    return joint
