"""Armatures that only follow a rig, such as the deforming half of a control rig that is made of two."""

from collections.abc import Sequence

import bpy

from ...animation.curves import constraint_targets

_POSING = {"COPY_TRANSFORMS", "COPY_ROTATION", "COPY_LOCATION", "CHILD_OF", "ARMATURE"}
_FOLLOWING = 0.15  # the least share of its deforming bones that are tied to the rig; face and fingers may be most
_FEWEST_BONES = 5  # of the rig's, since a hand that holds another character is tied to it too


def followed_bones(follower: bpy.types.Object, rig: bpy.types.Object) -> dict[str, str]:
    """For each bone of `follower`, the rig's bone that poses it or its nearest parent. Empty if it is no follower."""
    if follower == rig or not follower.pose:
        return {}
    tied = {}
    for bone in follower.pose.bones:
        for constraint in bone.constraints:
            if constraint.type in _POSING and not constraint.mute and constraint.influence > 0:
                for thing, name in constraint_targets(constraint):
                    if thing == rig and name in rig.pose.bones:
                        tied[bone.name] = name
    deforming = sum(bone.use_deform for bone in follower.data.bones) if tied else 0
    if len(set(tied.values())) < _FEWEST_BONES or len(tied) < _FOLLOWING * deforming:
        return {}
    for bone in follower.pose.bones:
        if above := next((each.name for each in (bone, *bone.parent_recursive) if each.name in tied), None):
            tied[bone.name] = tied[above]
    return tied


def followers(rig: bpy.types.Object) -> list[bpy.types.Object]:
    return [thing for thing in bpy.data.objects if followed_bones(thing, rig)]


def without_followers(rigs: Sequence[bpy.types.Object]) -> list[bpy.types.Object]:
    """Two armatures that are one character are simulated as the one that leads."""
    return [rig for rig in rigs if not any(followed_bones(rig, other) for other in rigs)] or list(rigs)
