"""Posing the mannequin in F frames at once. Angles are in degrees, as an animator keys them."""

import numpy as np

from ...solvers.job import Array
from ...solvers.maths import rotations
from ..skeleton import BONES, FORWARD, HEEL, LEFT, NAMES, SHIN, SIDE_SIGNS, SKELETON, THIGH, UP, bone_axes

Channel = Array | float  # a value for each frame (F,), or one for all


def turn(pitch: Channel = 0.0, roll: Channel = 0.0, yaw: Channel = 0.0) -> Array:
    """Rotations (..., 3, 3). Pitch tips forward, roll lifts the left side, and yaw turns to the left."""
    about_up, about_forward, about_left = (
        rotations.exp(np.radians(angle)[..., None] * axis)
        for angle, axis in ((np.asarray(yaw), UP), (np.asarray(roll), FORWARD), (np.asarray(pitch), LEFT))
    )
    return about_up @ about_forward @ about_left


def vectors(x: Channel, y: Channel, z: Channel) -> Array:
    """Stacks coordinates, broadcast together, on a last axis."""
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)


def rolled_ankle(pitch: Array) -> Array:
    """The ankle (F, 3) of a foot pitched about its heel (pitch < 0) or its ball, from the floor under a flat one."""
    ankle = BONES["foot.L"].head
    pivot = np.where((pitch < 0)[:, None], HEEL, BONES["toe.L"].head)
    return pivot + rotations.rotate(turn(pitch), ankle - pivot) - ankle * (1, 1, 0)


def _two_bone_directions(reach: Array, hinge: Array, upper: float, lower: float) -> list[Array]:
    """Along (F, 3) each of two bones of those lengths that span `reach`, the upper one turned back about `hinge`."""
    distance, directions = np.minimum(rotations.length(reach), upper + lower), []
    for own, other, sign in ((upper, lower, -1), (lower, upper, 1)):
        angle = np.arccos(np.clip((own**2 + distance**2 - other**2) / (2 * own * distance), -1, 1))
        directions.append(rotations.rotate(rotations.exp(sign * angle[:, None] * hinge), rotations.unit(reach)))
    return directions


class Pose:
    """The hips' place (F, 3), and each bone's turn (F, 3, 3) from rest in world axes.

    A bone with no turn of its own follows its parent.
    """

    def __init__(self, hips: Array, hips_turn: Array) -> None:
        self.hips = hips
        self.turns = {"hips": np.broadcast_to(hips_turn, (len(hips), 3, 3))}

    def turn_of(self, name: str) -> Array:
        return self.turns[name] if name in self.turns else self.turn_of(str(BONES[name].parent))

    def head_of(self, name: str) -> Array:
        parent = BONES[name].parent
        if parent is None:
            return self.hips
        return self.head_of(parent) + self.turn_of(parent) @ (BONES[name].head - BONES[parent].head)

    def centre_of_mass(self) -> Array:
        """(F, 3), with each bone's mass at its middle."""
        moments = [
            bone.mass_share * (self.head_of(name) + self.turn_of(name) @ (bone.tail - bone.head) / 2)
            for name, bone in BONES.items()
        ]
        return np.sum(moments, axis=0)

    def set_trunk(self, chest: Array, head: Array) -> None:
        """The spine and the neck each take half of the bend."""
        chest, head = (np.broadcast_to(each, self.turns["hips"].shape) for each in (chest, head))
        self.turns.update(
            spine=rotations.slerp(self.turns["hips"], chest, 0.5),
            chest=chest,
            neck=rotations.slerp(chest, head, 0.5),
            head=head,
        )

    def set_arm(self, side: str, swing: Channel, elbow: Channel, spread: Channel = 0.0) -> None:
        """Swings the arm forward from the chest, bends the elbow and lifts the arm away from the side."""
        sign = SIDE_SIGNS[side]
        clavicle = self.turn_of("chest") @ turn(yaw=-0.08 * sign * swing)
        upper_arm = self.turn_of("chest") @ turn(-swing) @ turn(roll=sign * spread, yaw=-12 * sign)
        self.turns[f"clavicle.{side}"] = clavicle
        self.turns[f"upper_arm.{side}"] = upper_arm
        self.turns[f"forearm.{side}"] = upper_arm @ turn(-elbow)
        self.turns[f"hand.{side}"] = upper_arm @ turn(-elbow) @ turn(roll=-6 * sign)

    def reach(self, side: str, palm: Array, elbow_towards: Array) -> None:
        """Two-bone IK of the middle of the hand to `palm` (F, 3), with a straight wrist."""
        upper, lower, hand = (BONES[f"{name}.{side}"] for name in ("upper_arm", "forearm", "hand"))
        spans = upper.tail - upper.head, (hand.head + hand.tail) / 2 - lower.head
        self.turns[f"clavicle.{side}"] = self.turn_of("chest")
        reach = palm - self.head_of(f"upper_arm.{side}")
        hinge = rotations.unit(rotations.cross(reach, elbow_towards))
        directions = _two_bone_directions(reach, -hinge, *rotations.length(np.array(spans)))
        for name, span, along in zip(("upper_arm", "forearm"), spans, directions, strict=True):
            self.turns[f"{name}.{side}"] = bone_axes(along, hinge) @ bone_axes(rotations.unit(span), LEFT).T
        self.turns[f"hand.{side}"] = self.turns[f"forearm.{side}"]

    def towards(self, other: "Pose", shares: Array) -> "Pose":
        """In-betweens as Blender makes them: the hips go straight, and each joint turns in its parent."""
        hips = self.hips + shares[:, None] * (other.hips - self.hips)
        mixed = Pose(hips, rotations.slerp(self.turns["hips"], other.turns["hips"], shares))
        for name, bone in BONES.items():
            if bone.parent:
                start, end = (
                    rotations.transposed(each.turn_of(bone.parent)) @ each.turn_of(name) for each in (self, other)
                )
                mixed.turns[name] = mixed.turns[bone.parent] @ rotations.slerp(start, end, shares)
        return mixed

    def set_leg(self, side: str, ankle: Array, pitch: Channel, toe_pitch: Channel, yaw: Channel) -> None:
        """Two-bone IK to `ankle` (F, 3), with the knee over the foot."""
        reach = ankle - self.head_of(f"thigh.{side}")
        hinge = rotations.unit(rotations.cross(turn(yaw=yaw) @ FORWARD, reach))
        directions = _two_bone_directions(reach, hinge, THIGH, SHIN)
        for name, along in zip((f"thigh.{side}", f"shin.{side}"), directions, strict=True):
            axes = np.stack([hinge, along, rotations.cross(hinge, along)], axis=-1)
            self.turns[name] = axes @ SKELETON.rest[NAMES.index(name), :3, :3].T
        self.turns[f"foot.{side}"] = turn(pitch, yaw=yaw)
        self.turns[f"toe.{side}"] = turn(toe_pitch, yaw=yaw)

    def matrices(self) -> Array:
        """Bone matrices (F, B, 4, 4)."""
        matrices = np.tile(SKELETON.rest, (len(self.hips), 1, 1, 1))
        for index, name in enumerate(NAMES):
            matrices[:, index, :3, :3] = self.turn_of(name) @ SKELETON.rest[index, :3, :3]
            matrices[:, index, :3, 3] = self.head_of(name)
        return matrices
