"""The mannequin's bones. It is 1.76 m tall and stands on z = 0, facing +X with its left side to +Y."""

from dataclasses import dataclass

import numpy as np

from ..solvers.job import PARTS, Array, BoneMap, Skeleton, Vector
from ..solvers.maths.rotations import cross, length, unit

FORWARD, LEFT, UP = np.eye(3)
SIDE_SIGNS = {"L": 1.0, "R": -1.0}


@dataclass(frozen=True)
class Bone:
    """One bone at rest [m]."""

    parent: str | None
    head: Array
    tail: Array
    mass_share: float


_Row = tuple[str, str | None, Vector, Vector, float]  # a name, then a Bone's fields
_TRUNK: tuple[_Row, ...] = (
    ("hips", None, (0.0, 0.0, 0.96), (0.0, 0.0, 1.07), 0.112),
    ("spine", "hips", (0.0, 0.0, 1.07), (-0.005, 0.0, 1.23), 0.163),
    ("chest", "spine", (-0.005, 0.0, 1.23), (-0.015, 0.0, 1.48), 0.160),
    ("neck", "chest", (-0.015, 0.0, 1.48), (0.0, 0.0, 1.58), 0.010),
    ("head", "neck", (0.0, 0.0, 1.58), (0.0, 0.0, 1.76), 0.059),
)
_LEFT_SIDE: tuple[_Row, ...] = (
    ("clavicle", "chest", (0.0, 0.025, 1.44), (-0.01, 0.185, 1.425), 0.0),
    ("upper_arm", "clavicle", (-0.01, 0.185, 1.425), (-0.02, 0.23, 1.135), 0.027),
    ("forearm", "upper_arm", (-0.02, 0.23, 1.135), (0.0, 0.265, 0.88), 0.016),
    ("hand", "forearm", (0.0, 0.265, 0.88), (0.01, 0.28, 0.72), 0.006),
    ("thigh", "hips", (0.0, 0.09, 0.9295), (0.015, 0.09, 0.4997), 0.142),
    ("shin", "thigh", (0.015, 0.09, 0.4997), (0.0, 0.09, 0.08), 0.043),
    ("foot", "shin", (0.0, 0.09, 0.08), (0.135, 0.09, 0.025), 0.012),
    ("toe", "foot", (0.135, 0.09, 0.025), (0.2, 0.09, 0.025), 0.002),
)
HEEL = np.array([-0.05, 0.09, 0.0])  # where the left heel meets the floor


def _bones() -> dict[str, Bone]:
    bones = {name: Bone(parent, np.array(head), np.array(tail), share) for name, parent, head, tail, share in _TRUNK}
    for side, sign in SIDE_SIGNS.items():
        mirror = np.array([1.0, sign, 1.0])
        for name, parent, head, tail, share in _LEFT_SIDE:
            parent_name = parent if parent in bones else f"{parent}.{side}"
            bones[f"{name}.{side}"] = Bone(parent_name, mirror * head, mirror * tail, share)
    return bones


def bone_axes(along: Array, hinge: Array) -> Array:
    """(..., 3, 3) with Y the unit vector `along`, and X as near to `hinge` as that allows."""
    normal = unit(cross(hinge, along))
    return np.stack([cross(along, normal), along, normal], axis=-1)


def _rest_matrix(bone: Bone) -> Array:
    """Y runs along the bone. X is its main hinge: across the body, except on the clavicles."""
    along = unit(bone.tail - bone.head)
    hinge = FORWARD if abs(along[1]) > 0.9 else LEFT
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = bone_axes(along, hinge), bone.head
    return matrix


BONES = _bones()
NAMES = tuple(BONES)
BONE_MAP: BoneMap = {part: "hips" if part == "pelvis" else part for part in PARTS}
SKELETON = Skeleton(
    names=NAMES,
    parents=np.array([NAMES.index(bone.parent) if bone.parent else -1 for bone in BONES.values()]),
    rest=np.array([_rest_matrix(bone) for bone in BONES.values()]),
    lengths=np.array([length(bone.tail - bone.head) for bone in BONES.values()]),
    deforms=np.ones(len(BONES), bool),
)
THIGH, SHIN = (float(SKELETON.lengths[NAMES.index(name)]) for name in ("thigh.L", "shin.L"))
