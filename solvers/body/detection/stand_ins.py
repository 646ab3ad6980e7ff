"""Chooses among bones that share a joint and move as one."""

from itertools import pairwise

from ...job import TRUNK_PARTS
from .checks import LIMB_CHAINS, ancestors
from .tree import Tree

_SAME_JOINT = 0.002  # share of the character's size
_SAME_TURN = 0.01  # [rad]


def settle_stand_ins(tree: Tree, bones: dict[str, int]) -> dict[str, int]:
    """A limb's bone gives way to one that carries the next joint, and a control of the trunk to its deforming copy."""
    poses, skeleton, settled = tree.poses, tree.skeleton, dict(bones)

    def sharing_joint(bone: int, others: list[int]) -> list[int]:
        free = (other for other in others if other not in settled.values())
        return [other for other in free if poses.distance(bone, other) < _SAME_JOINT * poses.size]

    for chain in LIMB_CHAINS:
        for part, next_part in pairwise(chain[:3]):
            if part in bones and next_part in bones:
                carriers = ancestors(skeleton, bones[next_part])
                if bones[part] not in carriers:
                    shared = [bone for bone in ancestors(skeleton, bones[part]) if bone in carriers]
                    twins = sharing_joint(bones[part], shared)
                    slack = 5 * _SAME_JOINT * poses.size
                    rigid = (bone for bone in twins if poses.slide(bones[next_part], bone) < slack)
                    settled[part] = next(rigid, bones[part])
    for part in TRUNK_PARTS:
        if part in bones and not skeleton.deforms[bones[part]]:
            twins = sharing_joint(bones[part], [bone for bone in tree.parents if skeleton.deforms[bone]])
            settled[part] = next((bone for bone in twins if poses.turn(bone, bones[part]) < _SAME_TURN), bones[part])
    return settled
