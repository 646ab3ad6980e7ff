"""A few poses of a skeleton, and the measures that detection takes from them.

Lengths come from the poses and never from the rest pose, which may be splayed or collapsed.
"""

from dataclasses import dataclass

import numpy as np

from ...job import Array, Skeleton
from ...maths.rotations import length, transposed, unit

_MOST_POSES = 24


@dataclass(frozen=True)
class SampledPoses:
    """P poses of B bones, in the caller's unit."""

    heads: Array  # (P, B, 3)
    tails: Array  # (P, B, 3)
    axes: Array  # (P, B, 3, 3) with unit columns
    size: float  # about the character's height

    def distance(self, first: int, second: int) -> float:
        """The usual distance between two bones' heads."""
        return usual(length(self.heads[:, first] - self.heads[:, second]))

    def middle(self, first: int, second: int) -> Array:
        """(P, 3) halfway between two bones' heads."""
        return (self.heads[:, first] + self.heads[:, second]) / 2

    def slide(self, bone: int, carriers: int | Array) -> Array:
        """How far a bone's head wanders as seen from each carrier: 0 if it is fixed in it."""
        among = np.atleast_1d(carriers)
        offsets = self.heads[:, bone, None] - self.heads[:, among]
        local = np.einsum("pcij,pci->pcj", self.axes[:, among], offsets)
        return length(local - local.mean(axis=0)).mean(axis=0).reshape(np.shape(carriers))

    def turn(self, bone: int, carrier: int) -> float:
        """About how far [rad] a bone turns as seen from another."""
        local = transposed(self.axes[:, carrier]) @ self.axes[:, bone]
        return float(length((local - local.mean(axis=0)).reshape(-1, 9)).mean() / np.sqrt(2))


def usual(values: Array) -> float:
    """The median of a short vector, at a tenth of np.median's cost."""
    return float(np.sort(values)[len(values) // 2])


def rest_poses(skeleton: Skeleton) -> SampledPoses:
    """The rest pose alone."""
    return sample_poses(skeleton, skeleton.rest[None])


def sample_poses(skeleton: Skeleton, matrices: Array) -> SampledPoses:
    """Evenly spaced finite poses out of bone matrices (S, B, 4, 4); the rest pose if there are none."""
    picked = matrices[np.linspace(0, len(matrices) - 1, min(len(matrices), _MOST_POSES)).astype(int)]
    picked = picked[np.isfinite(picked).all(axis=(1, 2, 3))].astype(float)
    if not len(picked):
        picked = np.nan_to_num(skeleton.rest[None], posinf=0.0, neginf=0.0)
    heads = picked[..., :3, 3]
    tails = heads + picked[..., :3, 1] * skeleton.lengths[:, None]
    return SampledPoses(heads, tails, transposed(unit(transposed(picked[..., :3, :3]))), _size(skeleton, heads))


def _size(skeleton: Skeleton, heads: Array) -> float:
    # Roots, and the targets that hang from them, may stay behind while the body travels.
    parents = np.asarray(skeleton.parents)
    deep = (parents >= 0) & (parents[parents] >= 0)
    for chosen in (deep & skeleton.deforms, deep, np.ones_like(deep)):
        if chosen.sum() >= min(8, len(chosen)) > 0:
            return float(length(np.ptp(heads[:, chosen], axis=1)).min())
    return 0.0
