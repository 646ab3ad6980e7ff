"""Finds which bone is which part of a biped, from structure, geometry and motion. Needs only numpy.

`matrices` are bone matrices (S, B, 4, 4) in the unit of `skeleton.rest`, with Z up; S may be 1.
"""

from dataclasses import replace

import numpy as np

from ...errors import SurefootError
from ...job import ARM_PARTS, LEG_SEGMENTS, MAP_PARTS, SIDES, Array, BoneMap, Skeleton, Skin
from .checks import check_bone_map, gaps
from .hints import map_by_names
from .layout import Layout, choose_layout, with_arms
from .limbs import TAIL, find_pairs
from .poses import sample_poses
from .sides import find_toe, order_arms, order_legs
from .stance import has_many_legs
from .stand_ins import settle_stand_ins
from .standing import Flesh, hanging_arms, rest_flesh, standing_legs, stands_on, with_sides
from .tree import Tree, build_tree, given_tree
from .trunk import find_trunk

__all__ = ["check_bone_map", "detect_bones", "guess_bones"]


def detect_bones(skeleton: Skeleton, matrices: Array, skin: Skin | None = None) -> BoneMap:
    """The bone map. Raises SurefootError for a rig that is not a biped or lacks a required part."""
    bone_map, many_legs = _read_body(skeleton, matrices, skin)
    if many_legs:
        raise SurefootError(
            "The rig stands on more than two legs, and only a biped can be simulated; "
            "select a two-legged character, or fill in the bone map if this is one."
        )
    check_bone_map(skeleton, bone_map)
    return bone_map


def guess_bones(skeleton: Skeleton, matrices: Array, skin: Skin | None = None) -> BoneMap:
    """As much of the bone map as can be found. Never raises."""
    return _read_body(skeleton, matrices, skin)[0]


def _read_body(skeleton: Skeleton, matrices: Array, skin: Skin | None) -> tuple[BoneMap, bool]:
    """The map, and whether the rig has more than two legs."""
    poses = sample_poses(skeleton, matrices)
    deforming = np.asarray(skeleton.deforms, dtype=bool)
    readings: list[tuple[float, Tree, Layout]] = []
    # A mesh may cover only some of the body, so every bone is tried if the deforming ones make no whole one.
    for bones in (deforming, np.ones_like(deforming))[: 1 if deforming.all() else 2]:
        if not bones.any() or poses.size <= 0:
            continue
        tree = build_tree(skeleton, poses, bones)
        pairs = find_pairs(tree)
        layout = choose_layout(tree, pairs)
        if has_many_legs(tree, pairs):
            return (_name_parts(tree, layout) if layout else {}), True
        if bones is deforming:
            flesh = rest_flesh(tree, skin)
            if other := _as_it_stands(tree, layout, flesh):
                return _name_parts(*other), False
            if layout and stands_on(tree, flesh, layout.legs):
                layout = replace(layout, legs=with_sides(tree, flesh, layout.legs))
        if layout:
            readings.append((layout.cost + len(readings), tree, layout))
            if layout.arms:
                break
    if not readings:
        return _without_gaps(map_by_names(skeleton)), False
    _, tree, layout = min(readings, key=lambda reading: reading[0])
    return _name_parts(tree, layout), False


def _as_it_stands(tree: Tree, human: Layout | None, flesh: Flesh) -> tuple[Tree, Layout] | None:
    """The reading by what the rest pose stands on, unless the most `human` one has whole legs and arms."""
    is_standing = human is not None and stands_on(tree, flesh, human.legs)
    if human and human.arms and is_standing:
        return None
    given = given_tree(tree.skeleton, tree.poses, np.asarray(tree.skeleton.deforms, dtype=bool))
    if (legs := standing_legs(given, flesh)) is None:
        return None
    layout = with_arms(given, legs, find_pairs(given), hanging_arms(given, flesh, legs))
    # Bones alone show a floor only roughly.
    if human and flesh.skin is None and not (legs.uppers[0] in human.legs.uppers and len(legs.limbs[0].segments) > 2):
        return None
    return None if is_standing and not layout.arms else (given, layout)


def _name_parts(tree: Tree, layout: Layout) -> BoneMap:
    bones = find_trunk(tree, layout)
    legs = order_legs(tree, layout.legs)
    for side, leg in zip(SIDES, legs, strict=True):
        toe = find_toe(tree, leg, legs)
        bones |= {f"{part}.{side}": bone for part, bone in zip(LEG_SEGMENTS, leg.segments, strict=False)}
        bones |= {f"foot.{side}": leg.end, f"toe.{side}": TAIL if toe is None else toe}
    for side, arm in zip(SIDES, order_arms(tree, layout.arms, legs) if layout.arms else (), strict=False):
        bones |= {f"{part}.{side}": bone for part, bone in zip(ARM_PARTS, (*arm.segments, arm.end), strict=False)}
    bones = settle_stand_ins(tree, {part: bone for part, bone in bones.items() if bone != TAIL})
    bone_map = {part: tree.skeleton.names[bone] for part, bone in bones.items()}
    if not layout.arms:
        # A single arm has no shape that sets it apart from a cape or a tail.
        for part, name in map_by_names(tree.skeleton).items():
            if part.partition(".")[0] in ARM_PARTS and name not in bone_map.values():
                bone_map[part] = name
    return _without_gaps(bone_map)


def _without_gaps(bone_map: BoneMap) -> BoneMap:
    """In the order of MAP_PARTS, each limb cut off at its first missing part."""
    while cut_off := {outer for _, outer in gaps(bone_map)}:
        bone_map = {part: bone for part, bone in bone_map.items() if part not in cut_off}
    return {part: bone_map[part] for part in MAP_PARTS if part in bone_map}
