"""Finds the pelvis, spine, chest and head between and above the limbs."""

from functools import cache

import numpy as np

from ...job import Array
from ...maths.rotations import length, unit
from .hints import hint
from .layout import Layout
from .limbs import TAIL
from .poses import usual
from .tree import Tree

_MOST_HEADS = 40
_SAME_JOINT = 0.02  # share of the trunk's length


def find_trunk(tree: Tree, layout: Layout) -> dict[str, int]:
    """Part -> bone, for the parts of the trunk that there are."""
    poses, legs = tree.poses, layout.legs
    hips = poses.middle(*legs.uppers)
    uppers = [*legs.uppers, *(layout.arms.uppers if layout.arms else ())]
    feet = [leg.end for leg in legs.limbs if leg.end != TAIL]
    in_limbs = {bone for start in (*uppers, *feet) for bone in tree.below(start)}
    bones = [bone for bone in tree.parents if bone not in in_limbs]
    if not bones:
        return {}
    shoulders = poses.middle(*layout.arms.uppers) if layout.arms else _shoulders_without_arms(tree, layout, bones)
    heights, astray = _along(poses.heads, hips, shoulders)
    pelvis = _pelvis(tree, layout, bones)
    parts = {"pelvis": pelvis}
    lower_body = set(tree.lineage(pelvis))
    low_enough = [bone for bone in bones if heights[bone] < 0.9]
    top = layout.arms.fork if layout.arms else _highest(tree, low_enough, heights, astray)
    back = [bone for bone in tree.lineage(top) if bone not in lower_body and heights[bone] > -0.3]
    # 3ds Max's Biped hangs the collar bones from the neck.
    while len(back) > 1 and heights[back[0]] > 0.97:
        back.pop(0)
    if not layout.arms and len(back) > 1 and not tree.children[back[0]]:  # it ends in its head
        parts["head"] = back.pop(0)
    if back:
        parts["chest"] = chest = back[0]
        low_back = 0.6 * min(heights[pelvis], 0.2) + 0.4 * heights[chest]
        if between := [bone for bone in back[1:] if heights[bone] < heights[chest] - _SAME_JOINT]:
            parts["spine"] = min(between, key=lambda bone: abs(heights[bone] - low_back) - 0.1 * tree.deforms(bone))
    taken = lower_body | set(back) | {bone for upper in uppers for bone in tree.lineage(upper)}
    above = [bone for bone in bones if bone not in taken and heights[bone] > 0.85 and astray[bone] < 0.7]
    if above and "head" not in parts:
        parts["head"] = _head(tree, above, parts.get("chest", pelvis), shoulders, hips)
    return parts


def _along(points: Array, hips: Array, shoulders: Array) -> tuple[Array, Array]:
    """How far points (P, N, 3) are up the trunk and away from its line, in trunk lengths."""
    trunk = (shoulders - hips)[:, None]
    scale = np.maximum(length(trunk), 1e-12)
    offsets = (points - hips[:, None]) / scale[..., None]
    heights = (offsets * unit(trunk)).sum(axis=-1)
    return np.median(heights, axis=0), np.median(length(offsets - heights[..., None] * unit(trunk)), axis=0)


def _highest(tree: Tree, bones: list[int], heights: Array, astray: Array) -> int:
    return max(bones, key=lambda bone: heights[bone] - 2 * astray[bone] + 0.01 * len(tree.lineage(bone)), default=-1)


def _shoulders_without_arms(tree: Tree, layout: Layout, bones: list[int]) -> Array:
    """(P, 3) where shoulders would be: most of the way to the joint that is furthest above the hips."""
    poses, legs = tree.poses, layout.legs
    hips = poses.middle(*legs.uppers)
    down = legs.tips(poses).mean(axis=1) - hips
    heights, astray = _along(poses.heads, hips, hips - down)
    top = _highest(tree, bones, heights, astray / 4)
    if heights[top] < 0.1:
        return hips - 0.6 * down
    return hips + (poses.heads[:, top] - hips) * min(0.62 / heights[top], 1.3 if heights[top] < 0.45 else 0.85)


def _pelvis(tree: Tree, layout: Layout, bones: list[int]) -> int:
    """The bone near the hip joints in which they move least."""
    poses, legs, among = tree.poses, layout.legs, np.array(bones)
    sides = [length(poses.heads[:, among] - poses.heads[:, thigh, None]).mean(axis=0) for thigh in legs.uppers]
    away = length(poses.heads[:, among] - poses.middle(*legs.uppers)[:, None]).mean(axis=0)
    sliding = sum(poses.slide(thigh, among) for thigh in legs.uppers)
    costs = (away + 2 * np.abs(sides[0] - sides[1])) / legs.length + 0.3 * np.log(sliding / legs.length + 0.003)
    carriers = set(tree.lineage(legs.fork))
    back = set(tree.lineage(layout.arms.fork)) if layout.arms else set()
    for index, bone in enumerate(bones):
        # Under a control, the deforming pelvis may be a sibling of the thighs.
        is_stand_in = tree.deforms(bone) and not (legs.fork >= 0 and tree.deforms(legs.fork))
        costs[index] += 0.3 * (
            bone not in carriers and tree.deforms(above := tree.parents[bone]) and above >= 0 and above not in carriers
        )
        costs[index] += (0.03 if is_stand_in else 0.35) * (bone not in carriers) - 0.1 * tree.deforms(bone)
        costs[index] -= 0.07 * (bone == legs.fork and tree.grafted.isdisjoint(legs.branches)) + 0.03 * (bone in back)
        costs[index] -= 0.06 * hint(tree.skeleton.names[bone], "pelvis")
    return bones[int(costs.argmin())]


def _head(tree: Tree, bones: list[int], chest: int, shoulders: Array, hips: Array) -> int:
    """The skull is the last joint of the neck: the face branches from it, and markers on top never turn."""
    poses, trunk = tree.poses, max(usual(length(shoulders - hips)), 1e-12)
    heights, astray = _along(poses.heads, hips, shoulders)
    among = set(bones)

    @cache
    def is_same_joint(bone: int, other: int) -> bool:
        return poses.distance(bone, other) < _SAME_JOINT * trunk

    @cache
    def branches(bone: int) -> int:
        joint, count = [bone], 0
        for each in joint:  # grows by the bones that go on from the same place
            onward = [child for child in tree.children[each] if is_same_joint(each, child) and tree.children[child]]
            joint += onward
            count += len(tree.children[each]) - len(onward)
        return count

    def cost(bone: int) -> float:
        rise = usual(length(poses.heads[:, bone] - shoulders)) / trunk * np.sign(heights[bone] - 1)
        lineage = [other for other in tree.lineage(bone)[1:] if other in among]
        neck = [other for other in lineage if not is_same_joint(bone, other)]
        total = 3 * max(rise - 0.45, 0) + 2 * max(0.2 - rise, 0) + 1.5 * astray[bone]
        total -= 0.6 * hint(tree.skeleton.names[bone], "head") + 0.6 * tree.deforms(bone)
        total -= 0.5 * (branches(bone) > 1) + 0.3 * min(len(neck), 3) + 0.3 * (chest in tree.lineage(bone))
        total += 0.5 * any(tree.deforms(other) for other in lineage if other not in neck)
        total += 0.8 * any(branches(other) > 1 and heights[other] > 1.18 for other in neck)
        if neck and rise > 0.33:
            total += 0.5 * (poses.turn(bone, neck[0]) < 1e-3 and poses.turn(neck[0], chest) > 0.01)
        return float(total)

    # A face rig has hundreds of bones, of which only those near the line of the neck are worth a look.
    nearest = sorted(bones, key=lambda bone: 3 * astray[bone] + abs(heights[bone] - 1.3))
    return min(nearest[:_MOST_HEADS], key=cost)
