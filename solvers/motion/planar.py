"""Lay a clip into one vertical plane, as in a side-scroller."""

from dataclasses import replace

import numpy as np

from ..body.bones import heading
from ..body.fit import Fit
from ..body.kinematics import Pose
from ..maths.rotations import about_z, exp, length, rotate, transposed
from ..maths.signals import smooth


def flattened_fit(fit: Fit, fps: float) -> Fit:
    """The clip with its turns unrolled and its pelvis in the plane in which it sets off. The limbs keep their depth."""
    root, pelvis = fit.poses.root, fit.poses.joints[:, 0]
    yaws = smooth(heading(pelvis[..., 1]), 0.5 * fps)
    travel = root[min(round(2 * fps), len(root) - 1)] - root[0]
    bearing = float(yaws[0])
    if length(travel[:2]) > 0.3 and abs(np.cos(np.arctan2(travel[1], travel[0]) - bearing)) > 0.7:
        bearing += (np.arctan2(travel[1], travel[0]) - bearing + np.pi / 2) % np.pi - np.pi / 2
    facing, unroll = about_z(bearing), about_z(yaws[0] - yaws)
    forward = rotate(unroll[1:], np.diff(root, axis=0)) @ facing[:, 0]
    flat_root = root[0] + np.outer(np.cumsum(np.r_[0.0, forward]), facing[:, 0])
    flat_root[:, 2] = root[:, 2]
    up = transposed(facing) @ unroll @ pelvis[..., 2:]
    upright = facing @ exp(np.outer(np.arctan2(up[:, 0, 0], up[:, 2, 0]), [0, 1, 0]))
    joints, children = fit.poses.joints.copy(), fit.character.parents == 0
    joints[:, children] = (transposed(upright) @ unroll @ pelvis)[:, None] @ joints[:, children]
    joints[:, 0] = upright
    ankles = flat_root[:, None] + rotate(unroll[:, None], fit.ankles - root[:, None])
    character = replace(fit.character, plane=facing[:, 1])
    return replace(fit, character=character, poses=Pose(flat_root, joints), ankles=ankles)
