"""What bone names suggest. Names mislead, so a hint only tips a choice that geometry leaves close."""

import re
from functools import lru_cache
from itertools import pairwise

from ...job import TRUNK_PARTS, BoneMap, Skeleton

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SIDES = {"l": "L", "left": "L", "r": "R", "right": "R"}
_ROLES = {
    "pelvis": "pelvis hips hip",
    "spine": "spine abdomen waist",
    "chest": "chest torso",
    "head": "head skull",
    "upper_arm": "upperarm uparm shldr arm humerus",
    "forearm": "forearm lowerarm lowarm elbow",
    "hand": "hand wrist fist",
    "thigh": "thigh upleg upperleg femur",
    "shin": "shin calf knee lowerleg lowleg tibia leg",
    "foot": "foot ankle",
    "toe": "toe toes ball",
    "helper": "pole target ik ctrl control drv mch tweak",
    "marker": "end nub tip leaf top site",
    "other": "clavicle collar neck tail cape cloak coat skirt hair wing ear eye jaw breast prop heel finger thumb",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_PIECES = frozenset(("twist", "roll", "share"))  # may be the first piece of a part, or only ride on it
_NOT_PARTS = ("helper", "marker", "other")


@lru_cache(maxsize=4096)
def read_name(name: str) -> tuple[str, str]:
    """The role ("thigh", "helper", ...) and the side ("L", "R") that a name suggests, or ""."""
    words = [word.lower() for word in _WORDS.findall(name.rpartition(":")[2])]
    side = next((_SIDES[word] for word in words if word in _SIDES), "")
    if not _PIECES.isdisjoint(words):
        return "", side
    compounds = [first + second for first, second in pairwise(words)]
    roles = [_ROLE_OF[word] for word in (*compounds, *words) if word in _ROLE_OF]
    role = next((role for role in roles if role in _NOT_PARTS), roles[0] if roles else "")
    return ("" if role == "pelvis" and side else role), side


def hint(name: str, role: str) -> float:
    """1 if the name suggests this role, -1 if it suggests no part at all, else 0."""
    suggested = read_name(name)[0]
    return 1.0 if suggested == role else -1.0 if suggested in _NOT_PARTS else 0.0


def map_by_names(skeleton: Skeleton) -> BoneMap:
    """The first bone named like each part, deforming bones first: for what has no shape to go by."""
    bone_map: BoneMap = {}
    for bone in sorted(range(len(skeleton.names)), key=lambda bone: not skeleton.deforms[bone]):
        role, side = read_name(skeleton.names[bone])
        is_central = role in TRUNK_PARTS
        if role and role not in _NOT_PARTS and is_central != bool(side):
            bone_map.setdefault(f"{role}.{side}" if side else role, skeleton.names[bone])
    return bone_map
