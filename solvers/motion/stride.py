"""Lengthens or shortens the steps of a cycle that is on the spot."""

from dataclasses import replace

import numpy as np

from ..job import SIDES, Array, Skeleton
from ..maths.rotations import UP, between, cross, length, rotate, unit
from .cycles import Cycle
from .landmarks import Landmarks

_LONGEST_REACH = 0.985  # of a straight leg, unless the clip itself reaches further
_DEEPEST_DROP = 0.25  # of a leg's length


def with_stride(cycle: Cycle, skeleton: Skeleton, landmarks: Landmarks, heading: complex, stride: float) -> Cycle:
    """The feet swing `stride` times as far along `heading`, and the hips sink as far as the legs then need."""
    way = np.array([heading.real, heading.imag, 0.0])
    points = landmarks.points(cycle.matrices)
    legs = np.array([landmarks.columns(*(f"{part}.{side}" for part in ("thigh", "shin", "foot"))) for side in SIDES])
    hips, knees, ankles = (points[:, legs[:, joint]] for joint in range(3))  # each (S, 2, 3)
    swing = ankles @ way
    goals = ankles + (stride - 1) * (swing - swing.mean(axis=0))[..., None] * way
    reach = np.maximum(_LONGEST_REACH * (length(knees - hips) + length(ankles - knees)), length(ankles - hips))
    drop = _hip_drop(hips - goals, reach, landmarks.leg)[:, None, None] * UP
    across = unit(hips[:, :1] - hips[:, 1:])
    new_knees, new_ankles = bend_legs(hips - drop, knees - drop, ankles - drop, goals, reach, across)
    matrices = cycle.matrices.copy()
    heads, axes = matrices[..., :3, 3], matrices[..., :3, :3]
    heads -= drop
    moves = {
        "thigh": (hips - drop, hips - drop, between(knees - hips, new_knees - hips + drop)),
        "shin": (knees - drop, new_knees, between(ankles - knees, new_ankles - new_knees)),
        "foot": (ankles - drop, new_ankles, np.broadcast_to(np.eye(3), (*hips.shape, 3))),
    }
    moves["toe"] = moves["foot"]
    carriers = carrying_parts(skeleton, landmarks.bones)
    for part, (old, new, turn) in moves.items():
        for index, side in enumerate(SIDES):
            bones, at = np.flatnonzero(carriers == f"{part}.{side}"), np.s_[:, index, None]
            heads[:, bones] = new[at] + rotate(turn[at], heads[:, bones] - old[at])
            axes[:, bones] = turn[at] @ axes[:, bones]
    return replace(cycle, matrices=matrices)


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


def bend_legs(
    hips: Array, knees: Array, ankles: Array, goals: Array, reach: Array, across: Array
) -> tuple[Array, Array]:
    """New knees and ankles by two-bone IK, each knee staying on the side to which it was bent."""
    thigh, shin, old_way, way = length(knees - hips), length(ankles - knees), unit(ankles - hips), unit(goals - hips)
    span = np.clip(length(goals - hips), np.abs(thigh - shin) + 1e-6, reach)
    along = (thigh**2 - shin**2 + span**2) / (2 * span)
    # A straight knee shows no side, so it leans forwards.
    bulge = cross(cross(old_way, knees - hips), old_way) + 0.01 * thigh[..., None] * cross(old_way, across)
    outwards = rotate(between(old_way, way), unit(bulge)) * np.sqrt(np.maximum(thigh**2 - along**2, 0.0))[..., None]
    return hips + along[..., None] * way + outwards, hips + span[..., None] * way
