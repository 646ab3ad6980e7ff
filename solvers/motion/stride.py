"""Lengthens or shortens the steps of a cycle that is on the spot."""

from dataclasses import replace

import numpy as np

from ..job import LEG_SEGMENTS, SIDES, Array, Skeleton
from ..maths.rotations import UP, between, cross, length, rotate, unit
from .cycles import Cycle
from .landmarks import Landmarks

_LONGEST_REACH = 0.985  # of a straight leg, unless the clip itself reaches further
_DEEPEST_DROP = 0.25  # of a leg's length


def with_stride(cycle: Cycle, skeleton: Skeleton, landmarks: Landmarks, heading: complex, stride: float) -> Cycle:
    """The feet swing `stride` times as far along `heading`, and the hips sink as far as the legs then need."""
    way = np.array([heading.real, heading.imag, 0.0])
    hips, _, ankles, reach = leg_geometry(cycle.matrices, landmarks, _LONGEST_REACH)
    swing = ankles @ way
    goals = ankles + (stride - 1) * (swing - swing.mean(axis=0))[..., None] * way
    drop, parts = _hip_drop(hips - goals, reach, landmarks.leg), carrying_parts(skeleton, landmarks.bones)
    return replace(cycle, matrices=with_ankles(cycle.matrices, landmarks, parts, goals, drop, _LONGEST_REACH))


def leg_geometry(matrices: Array, landmarks: Landmarks, extension: float) -> tuple[Array, Array, Array, Array]:
    """Hips, knees and ankles (S, 2, 3), and the reach (S, 2) [m]: `extension` of a straight leg, or the clip's own."""
    points = landmarks.points(matrices)
    # All that is below the first knee turns as one, and a leg with no knee only swings.
    joints = "thigh", "shin" if "shin.L" in landmarks.names else "foot", "foot"
    hips, knees, ankles = (points[:, landmarks.columns(f"{part}.L", f"{part}.R")] for part in joints)
    reach = np.maximum(extension * (length(knees - hips) + length(ankles - knees)), length(ankles - hips))
    return hips, knees, ankles, reach


def with_ankles(
    matrices: Array, landmarks: Landmarks, parts: Array, goals: Array, drop: Array, extension: float
) -> Array:
    """The body lowered by `drop` (S,) [m], its legs bent to reach `goals` (S, 2, 3). `parts` are `carrying_parts`."""
    hips, knees, ankles, reach = leg_geometry(matrices, landmarks, extension)
    matrices, drop = matrices.copy(), drop[:, None, None] * UP
    heads, axes = matrices[..., :3, 3], matrices[..., :3, :3]
    new_knees, new_ankles = _two_bone_ik(hips, knees, ankles, goals + drop, reach)
    segments = {
        LEG_SEGMENTS[:1]: (hips, knees, hips, new_knees),
        LEG_SEGMENTS[1:]: (knees, ankles, new_knees, new_ankles),
    }
    for foot, side in enumerate(SIDES):
        at = np.s_[:, foot, None]
        for kinds, (root, tip, new_root, new_tip) in segments.items():
            bones = np.isin(parts, [f"{kind}.{side}" for kind in kinds])
            turn = between(tip - root, new_tip - new_root)[at]
            axes[:, bones] = turn @ axes[:, bones]
            heads[:, bones] = new_root[at] + rotate(turn, heads[:, bones] - root[at])
        heads[:, np.isin(parts, (f"foot.{side}", f"toe.{side}"))] += (new_ankles - ankles)[at]
    heads -= drop
    return matrices


def carrying_parts(skeleton: Skeleton, bones: dict[str, int]) -> Array:
    """(B,) the nearest mapped part at or above each bone."""
    own = {bone: part for part, bone in bones.items()}
    parts: list[str] = []
    for bone, parent in enumerate(skeleton.parents):
        parts.append(own.get(bone, parts[parent] if parent >= 0 else ""))
    return np.array(parts)


def _hip_drop(spans: Array, reach: Array, leg: float) -> Array:
    """(S,) a smooth periodic drop that brings both goals within reach; `spans` run from goals to hips."""
    highest = np.sqrt(np.maximum(reach**2 - length(spans[..., :2]) ** 2, 0.0))
    needed = np.clip((spans[..., 2] - highest).max(axis=1), 0.0, _DEEPEST_DROP * leg)
    shifts = np.arange(-(len(needed) // 8), len(needed) // 8 + 1)
    around = (np.arange(len(needed))[:, None] + shifts) % len(needed)
    return needed[around].max(axis=1)[around].mean(axis=1)


def _two_bone_ik(hips: Array, knees: Array, ankles: Array, goals: Array, reach: Array) -> tuple[Array, Array]:
    """New knees and ankles, each knee staying on the side to which it was bent."""
    across = unit(hips[:, :1] - hips[:, 1:])
    thigh, shin, old_way, way = length(knees - hips), length(ankles - knees), unit(ankles - hips), unit(goals - hips)
    span = np.clip(length(goals - hips), np.abs(thigh - shin) + 1e-6, reach)
    along = (thigh**2 - shin**2 + span**2) / (2 * span)
    # A straight knee shows no side, so it leans forwards.
    bulge = cross(cross(old_way, knees - hips), old_way) + 0.01 * thigh[..., None] * cross(old_way, across)
    outwards = rotate(between(old_way, way), unit(bulge)) * np.sqrt(np.maximum(thigh**2 - along**2, 0.0))[..., None]
    return hips + along[..., None] * way + outwards, hips + span[..., None] * way
