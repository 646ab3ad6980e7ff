"""Refuses a bone map that no body can be built from."""

from itertools import pairwise

from ...errors import SurefootError
from ...job import ARM_PARTS, LEG_PARTS, PARTS, REQUIRED_PARTS, SIDES, BoneMap, Skeleton

LIMB_CHAINS = tuple(tuple(f"{part}.{side}" for part in limb) for limb in (ARM_PARTS, LEG_PARTS) for side in SIDES)


def check_bone_map(skeleton: Skeleton, bone_map: BoneMap) -> None:
    """Raises a SurefootError that names the part at fault."""
    parts_of: dict[str, str] = {}
    for part, bone in bone_map.items():
        if part not in PARTS:
            raise SurefootError(f'The bone map has an unknown part "{part}"; use only {", ".join(PARTS)}.')
        if bone not in skeleton.names:
            raise SurefootError(f'The rig has no bone "{bone}" for {part}; choose another in the bone map.')
        if parts_of.setdefault(bone, part) != part:
            raise SurefootError(
                f'Bone "{bone}" is both {parts_of[bone]} and {part}; change one of them in the bone map.'
            )
    if missing := [part for part in REQUIRED_PARTS if part not in bone_map]:
        raise SurefootError(
            f"No bone was found for {', '.join(missing)}, which a biped needs; choose the bones in the bone map."
        )
    for chain in LIMB_CHAINS:
        for inner, outer in pairwise(chain):
            if outer not in bone_map:
                continue
            if inner not in bone_map:
                raise SurefootError(f"The bone map has {outer} but no {inner}; choose its bone, or leave both unused.")
            if skeleton.names.index(bone_map[outer]) in ancestors(skeleton, skeleton.names.index(bone_map[inner])):
                raise SurefootError(
                    f'Bone "{bone_map[outer]}" ({outer}) is a parent of "{bone_map[inner]}" ({inner}); '
                    "swap them in the bone map."
                )


def ancestors(skeleton: Skeleton, bone: int) -> list[int]:
    """The bone's parent in the armature, its parent, and so on up."""
    bones = []
    while (bone := int(skeleton.parents[bone])) >= 0:
        bones.append(bone)
    return bones
