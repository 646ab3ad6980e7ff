"""Poses and where they put the links. Everything is batched over leading axes."""

from dataclasses import dataclass

import numpy as np

from ..job import Array
from ..maths.rotations import exp, log, rotate, transposed
from ..maths.signals import resampled, resampled_rotations
from .character import Character


@dataclass(frozen=True)
class Pose:
    """The character's configuration, or a sequence of them."""

    root: Array  # (..., 3) [m] the pelvis in the world
    joints: Array  # (..., L, 3, 3) each link's rotation in its parent's frame; the pelvis's in the world

    @staticmethod
    def stacked(poses: "list[Pose]") -> "Pose":
        return Pose(np.array([pose.root for pose in poses]), np.array([pose.joints for pose in poses]))

    def __getitem__(self, index: int | slice | Array) -> "Pose":
        return Pose(self.root[index], self.joints[index])

    def __len__(self) -> int:
        return len(self.root)


@dataclass(frozen=True)
class State:
    """A pose and its velocity (see Character)."""

    pose: Pose
    velocity: Array  # (n,)


@dataclass(frozen=True)
class Placement:
    """The links' frames in the world."""

    rotations: Array  # (..., L, 3, 3)
    origins: Array  # (..., L, 3) [m]

    def points(self, links: Array | int, local: Array) -> Array:
        """World positions of points given in these links' frames."""
        return self.origins.take(links, -2) + rotate(self.rotations.take(links, -3), local)


def link_frames(character: Character, joints: Array) -> Array:
    """(..., L + 1, 4, 4) with the pelvis at the origin, and last the world's own.

    For one pose the calls cost most, so each doubles the length of chain that is covered. For many the products do.
    """
    frames = np.empty((*joints.shape[:-3], *character.rest_frames.shape))
    frames[:] = character.rest_frames
    frames[..., :-1, :3, :3] = joints
    if joints.ndim == 3:
        for jump in character.jumps:
            frames = frames.take(jump, 0) @ frames
    else:
        for link, parent in enumerate(character.parents[1:], 1):
            frames[..., link, :, :] = frames[..., parent, :, :] @ frames[..., link, :, :]
    return frames


def place(character: Character, pose: Pose) -> Placement:
    """Forward kinematics."""
    frames = link_frames(character, pose.joints)[..., :-1, :3, :]
    return Placement(frames[..., :3], frames[..., 3] + pose.root[..., None, :])


def joints_from_world(parents: Array, rotations: Array) -> Array:
    """Link rotations in the world (..., L, 3, 3) -> `Pose.joints`."""
    joints = transposed(rotations[..., parents, :, :]) @ rotations
    joints[..., 0, :, :] = rotations[..., 0, :, :]
    return joints


def centre_of_mass(character: Character, placement: Placement) -> Array:
    """(..., 3) [m] in the world."""
    return character.masses @ (placement.origins + rotate(placement.rotations, character.coms)) / character.mass


def contact_centres(character: Character, placement: Placement) -> Array:
    """(..., P, 3) [m] the contact spheres' centres in the world."""
    return placement.points(character.points.links, character.points.centres)


def difference(character: Character, start: Pose, end: Pose) -> Array:
    """(..., n) the velocity that takes `start` to `end` in one second."""
    turns = character.per_dof(log(transposed(start.joints) @ end.joints))
    return np.concatenate([end.root - start.root, turns], axis=-1)


def displaced(character: Character, pose: Pose, step: Array) -> Pose:
    """The pose reached in one second at velocity `step` (..., n)."""
    return Pose(pose.root + step[..., :3], pose.joints @ exp(character.per_link(step[..., 3:])))


def velocities(character: Character, poses: Pose, dt: float) -> Array:
    """(N, n) central differences of N >= 2 poses that are `dt` seconds apart."""
    steps = difference(character, poses[:-1], poses[1:]) / dt
    return np.concatenate([steps[:1], (steps[:-1] + steps[1:]) / 2, steps[-1:]])


def resampled_poses(poses: Pose, at: Array, sigma: float = 0.0) -> Pose:
    """`signals.resampled` for poses."""
    return Pose(resampled(poses.root, at, sigma), resampled_rotations(poses.joints, at, sigma))
