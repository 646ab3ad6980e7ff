"""Joint types, ranges of motion, and the stops that pybullet holds."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..job import Array
from ..maths.rotations import exp, log, transposed
from .anatomy import HINGES, LOCKING, SEGMENTS

PITCH_AXIS = np.array([0.0, 1.0, 0.0])
_CLIP_MARGIN = np.radians(8)  # of the range, beyond the clip's own
_STOP_MARGIN, _TIGHT_MARGIN = np.radians([15, 6])  # of the stops beyond the range, which a stumble may need
_HINGE_PLAY = np.radians(2)  # off its axis, up to which a clip's elbow or toe is a hinge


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
        """(..., 3) [rad] as pybullet measures them from `stop_frame`: a twist about z, then a pitch and a roll."""
        (a, b, x), (c, d, y), (_, _, z) = np.moveaxis(self.stop_frame.T @ rotations, (-2, -1), (0, 1))
        twist = np.arctan2(c - b, a + d)
        x, y = x * np.cos(twist) + y * np.sin(twist), y * np.cos(twist) - x * np.sin(twist)
        return np.stack([np.arcsin(np.clip(-y, -1, 1)), np.arctan2(x, z), twist], axis=-1)

    def with_room_for(self, rotations: Array) -> "Joint":
        """With its stops moved out until they leave a margin round these rotations (F, 3, 3)."""
        angles, margin = np.abs(self.stop_angles(rotations)), _CLIP_MARGIN + _TIGHT_MARGIN
        angles[:, 1] += margin / np.maximum(np.cos(angles[:, 0]), 0.01) - margin  # like longitude, near a pole
        return replace(self, stops=np.clip(angles.max(axis=0) + margin, self.stops, np.pi))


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
    frame = centre @ exp(middle * PITCH_AXIS if is_hinge else middle)
    margin = _TIGHT_MARGIN if kind in LOCKING else _STOP_MARGIN
    return Joint(chosen, centre, lower, upper, frame, upper - middle + margin).with_room_for(clip)
