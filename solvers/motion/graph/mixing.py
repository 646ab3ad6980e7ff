"""Mixes two sets of bone matrices along the body's own joints, so that no limb shrinks whatever the rig's hierarchy."""

import numpy as np

from ...job import ARM_PARTS, LEG_PARTS, SIDES, TRUNK_PARTS, Array, Skeleton
from ...maths.rotations import affine, length, nearest_rotation, rotate, slerp, transposed
from ...maths.signals import smooth_above
from ..landmarks import Landmarks
from ..stride import carrying_parts, leg_geometry, with_ankles

_LONGEST_REACH = 0.995  # of a straight leg


class Mixer:
    """For one skeleton. Each bone hangs from a mapped one: the part before it, or the part that carries it."""

    def __init__(self, skeleton: Skeleton, landmarks: Landmarks) -> None:
        self.landmarks, bones = landmarks, landmarks.bones
        self._parts = carrying_parts(skeleton, bones)
        self._parents = np.array([bones.get(part, bones["pelvis"]) for part in self._parts])
        self._order: list[int] = []  # the mapped bones, each after its parent
        chains: list[tuple[str, ...]] = [TRUNK_PARTS]
        for side in SIDES:
            chains.append(("pelvis", *(f"{part}.{side}" for part in LEG_PARTS)))
            chains.append((*TRUNK_PARTS[:-1], *(f"{part}.{side}" for part in ARM_PARTS)))
        for chain in chains:
            mapped = [bones[part] for part in chain if part in bones]
            self._parents[mapped[1:]] = mapped[:-1]
            self._order += mapped[1:]

    def leg(self, foot: int) -> Array:
        """The bones that one leg carries."""
        return np.flatnonzero(np.isin(self._parts, [f"{part}.{SIDES[foot]}" for part in LEG_PARTS]))

    def split(self, matrices: Array) -> tuple[Array, Array, Array]:
        """Each bone's world rotation (F, B, 3, 3), its stretch, and its head (F, B, 3) in its parent's axes."""
        turns, heads = nearest_rotation(matrices[..., :3, :3]), matrices[..., :3, 3]
        offsets = rotate(transposed(turns[:, self._parents]), heads - heads[:, self._parents])
        return turns, transposed(turns) @ matrices[..., :3, :3], offsets

    def mix(self, old: tuple[Array, ...], new: tuple[Array, ...], weights: Array, hips: Array) -> Array:
        """(F, B, 4, 4) from two `split` poses by `weights` (F, B), with the hip joints around `hips` (F, 3)."""
        turns = slerp(old[0], new[0], weights)
        stretches = old[1] + weights[..., None, None] * (new[1] - old[1])
        spans = rotate(turns[:, self._parents], old[2] + weights[..., None] * (new[2] - old[2]))
        heads = np.zeros_like(spans)
        for bone in self._order:
            heads[:, bone] = heads[:, self._parents[bone]] + spans[:, bone]
        matrices = affine(turns @ stretches, heads[:, self._parents] + spans)
        matrices[..., :3, 3] += (hips - self.landmarks.hips(self.landmarks.points(matrices)))[:, None]
        return matrices

    def balls(self, matrices: Array) -> Array:
        """(F, 2, 3) the joints on which the feet roll: the toes, or the ankles of a rig that has none."""
        columns = [self.landmarks.columns(f"toe.{side}", f"foot.{side}")[0] for side in SIDES]
        return self.landmarks.points(matrices)[:, columns]

    def with_feet(self, matrices: Array, balls: Array, easing: float) -> Array:
        """The legs bent to reach `balls` (F, 2, 3). The body sinks as far as they need, over about `easing` frames."""
        hips, _, ankles, reach = leg_geometry(matrices, self.landmarks, _LONGEST_REACH)
        goals: Array = ankles + balls - self.balls(matrices)
        spans, ends = hips - goals, np.isin(np.arange(len(goals)), (0, len(goals) - 1))
        excess = spans[..., 2] - np.sqrt(np.maximum(reach**2 - length(spans[..., :2]) ** 2, (0.7 * reach) ** 2))
        drop = smooth_above(excess.max(axis=1), easing, ends)
        return with_ankles(matrices, self.landmarks, self._parts, goals, drop, _LONGEST_REACH)
