"""Chooses among bones that share a joint and move as one."""

from itertools import pairwise

from ...job import SIDES, TRUNK_PARTS
from ..rig_legs import ancestors
from .checks import LIMB_CHAINS
from .hints import hint
from .tree import Tree

_SAME_JOINT = 0.002  # share of the character's size
_SAME_TURN = 0.01  # [rad]


def settle_stand_ins(tree: Tree, bones: dict[str, int]) -> dict[str, int]:
    """A limb's bone gives way to one that carries the next joint, and a control of the trunk to its deforming copy.

    So does a wrist that never turns, to the hand that turns on it.
    """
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
    for hand, forearm in ((f"hand.{side}", f"forearm.{side}") for side in SIDES):
        if hand in bones and len(below := tree.children[wrist := bones[hand]]) == 1:
            is_stub = poses.turn(wrist, bones[forearm]) < _SAME_TURN <= poses.turn(below[0], wrist)
            settled[hand] = below[0] if is_stub and hint(skeleton.names[below[0]], "hand") > 0 else wrist
    return settled
