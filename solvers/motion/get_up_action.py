"""The animator's own action in which a character gets up, as poses of its body."""

import numpy as np

from ..body.bones import part_tracks
from ..body.fit import Fit
from ..body.hull import bottoms_of
from ..body.kinematics import Pose, joints_from_world, place, resampled_poses
from ..errors import SurefootError
from ..job import Cue, Performer
from ..maths.rotations import rotate

_LYING, _STANDING = 0.55, 0.7  # shares of the leg's length: the pelvis's height at the start, and at the end


def get_up_poses(action: Cue, performer: Performer, fit: Fit, fps: float, dt: float) -> Pose:
    """Poses `dt` [s] apart, on a floor at height 0. Refuses an action that does not go from lying to standing."""
    character, tracks = fit.character, part_tracks(performer, action.matrices)
    frames = np.stack([tracks.rotations[link.part] for link in character.links], axis=1) @ fit.axes
    joints = joints_from_world(character.parents, frames)
    for index, link in enumerate(character.links):
        joints[:, index] = link.joint.allowed(joints[:, index])
    poses = Pose(tracks.heads["pelvis"] - rotate(frames[:, 0], fit.heads[0]), joints)
    poses.root[:, 2] -= bottoms_of(character.points, place(character, poses[-1])).min()
    first, last = poses.root[[0, -1], 2] / character.hip_height
    if first > _LYING or last < _STANDING:
        fault = "does not begin on the floor" if first > _LYING else "does not end standing"
        raise SurefootError(
            f'"{action.name}", the get-up action of "{performer.name}", {fault}; choose one that goes from lying to '
            "standing, or clear it to use the built-in way."
        )
    seconds = float(action.frames[-1] - action.frames[0]) / fps
    return resampled_poses(poses, np.linspace(0, len(poses) - 1, max(round(seconds / dt), 8) + 1))
