"""Refuses a bone map that no body can be built from."""

from itertools import pairwise, product

from ...errors import SurefootError
from ...job import ARM_PARTS, LEG_CHAIN, LEG_PARTS, LEG_SEGMENTS, MAP_PARTS, REQUIRED_PARTS, SIDES, BoneMap, Skeleton
from ..rig_legs import ancestors

LIMB_CHAINS = tuple(tuple(f"{part}.{side}" for part in limb) for limb in (ARM_PARTS, LEG_PARTS) for side in SIDES)
# Each part needs the one before it. A foot needs no knee.
_NEEDS = (ARM_PARTS, LEG_SEGMENTS, ("thigh", "foot", "toe"))


def check_bone_map(skeleton: Skeleton, bone_map: BoneMap) -> None:
    """Raises a SurefootError that names the part at fault."""
    parts_of: dict[str, str] = {}
    for part, bone in bone_map.items():
        if part not in MAP_PARTS:
            raise SurefootError(f'The bone map has an unknown part "{part}"; use only {", ".join(MAP_PARTS)}.')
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
    for inner, outer in gaps(bone_map):
        raise SurefootError(f"The bone map has {outer} but no {inner}; choose its bone, or leave both unused.")
    if len(lacking := {"shin.L", "shin.R"} - bone_map.keys()) == 1:
        raise SurefootError(
            f"No bone was found for {lacking.pop()}, though the other leg has one; choose it in the bone map."
        )
    for limb, side in product((ARM_PARTS, LEG_CHAIN), SIDES):
        for inner, outer in pairwise(part for kind in limb if (part := f"{kind}.{side}") in bone_map):
            if skeleton.names.index(bone_map[outer]) in ancestors(skeleton, skeleton.names.index(bone_map[inner])):
                raise SurefootError(
                    f'Bone "{bone_map[outer]}" ({outer}) is a parent of "{bone_map[inner]}" ({inner}); '
                    "swap them in the bone map."
                )


def gaps(bone_map: BoneMap) -> list[tuple[str, str]]:
    """(a part that is missing, a mapped one that needs it)."""
    needs = (
        (f"{inner}.{side}", f"{outer}.{side}") for chain in _NEEDS for inner, outer in pairwise(chain) for side in SIDES
    )
    return [(inner, outer) for inner, outer in needs if outer in bone_map and inner not in bone_map]
