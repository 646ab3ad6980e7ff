"""Mixes two sets of bone matrices along the body's own joints, so that no limb shrinks whatever the rig's hierarchy."""

import numpy as np

from ...job import ARM_PARTS, LEG_PARTS, SIDES, TRUNK_PARTS, Array, Skeleton
from ...maths.rotations import UP, between, length, nearest_rotation, rotate, slerp, transposed, unit
from ...maths.signals import smooth_above
from ..landmarks import Landmarks
from ..stride import bend_legs, carrying_parts

_LONGEST_REACH = 0.995  # of a straight leg


class Mixer:
    """For one skeleton. Each bone hangs from a mapped one: the part before it, or the part that carries it."""

    def __init__(self, skeleton: Skeleton, landmarks: Landmarks) -> None:
        self.landmarks, bones = landmarks, landmarks.bones
        self._parts = carrying_parts(skeleton, bones)
        self._hangers = np.array([bones.get(part, bones["pelvis"]) for part in self._parts])
        self._order: list[int] = []  # the mapped bones, each after its hanger
        chains: list[tuple[str, ...]] = [TRUNK_PARTS]
        for side in SIDES:
            chains.append(("pelvis", *(f"{part}.{side}" for part in LEG_PARTS)))
            chains.append((*TRUNK_PARTS[:-1], *(f"{part}.{side}" for part in ARM_PARTS)))
        for chain in chains:
            mapped = [bones[part] for part in chain if part in bones]
            self._hangers[mapped[1:]] = mapped[:-1]
            self._order += mapped[1:]

    def leg(self, foot: int, parts: tuple[str, ...] = LEG_PARTS) -> Array:
        """The bones that those parts of one leg carry."""
        return np.flatnonzero(np.isin(self._parts, [f"{part}.{SIDES[foot]}" for part in parts]))

    def split(self, matrices: Array) -> tuple[Array, Array, Array]:
        """Each bone's world rotation (F, B, 3, 3), its stretch, and its head (F, B, 3) in its hanger's axes."""
        turns, heads = nearest_rotation(matrices[..., :3, :3]), matrices[..., :3, 3]
        offsets = rotate(transposed(turns[:, self._hangers]), heads - heads[:, self._hangers])
        return turns, transposed(turns) @ matrices[..., :3, :3], offsets

    def mix(self, old: tuple[Array, ...], new: tuple[Array, ...], weights: Array, hips: Array) -> Array:
        """(F, B, 4, 4) from two `split` poses by `weights` (F, B), with the hip joints around `hips` (F, 3)."""
        turns = slerp(old[0], new[0], weights)
        stretches = old[1] + weights[..., None, None] * (new[1] - old[1])
        spans = rotate(turns[:, self._hangers], old[2] + weights[..., None] * (new[2] - old[2]))
        heads = np.zeros_like(spans)
        for bone in self._order:
            heads[:, bone] = heads[:, self._hangers[bone]] + spans[:, bone]
        matrices = np.tile(np.eye(4), (*heads.shape[:2], 1, 1))
        matrices[..., :3, :3], matrices[..., :3, 3] = turns @ stretches, heads[:, self._hangers] + spans
        matrices[..., :3, 3] += (hips - self.landmarks.hips(self.landmarks.points(matrices)))[:, None]
        return matrices

    def balls(self, matrices: Array) -> Array:
        """(F, 2, 3) the joints on which the feet roll: the toes, or the ankles of a rig that has none."""
        columns = [self.landmarks.columns(f"toe.{side}", f"foot.{side}")[0] for side in SIDES]
        return self.landmarks.points(matrices)[:, columns]

    def with_feet(self, matrices: Array, balls: Array, easing: float) -> Array:
        """The legs bent to reach `balls` (F, 2, 3). The body sinks as far as they need, over about `easing` frames."""
        points, matrices = self.landmarks.points(matrices), matrices.copy()
        hips, knees, ankles = (
            points[:, self.landmarks.columns(*(f"{part}.{side}" for side in SIDES))] for part in LEG_PARTS[:3]
        )
        goals = ankles + balls - self.balls(matrices)
        reach = np.maximum(_LONGEST_REACH * (length(knees - hips) + length(ankles - knees)), length(ankles - hips))
        spans, ends = hips - goals, np.isin(np.arange(len(goals)), (0, len(goals) - 1))
        excess = spans[..., 2] - np.sqrt(np.maximum(reach**2 - length(spans[..., :2]) ** 2, (0.7 * reach) ** 2))
        drop = smooth_above(excess.max(axis=1), easing, ends)[:, None, None] * UP
        new_knees, new_ankles = bend_legs(hips, knees, ankles, goals + drop, reach, unit(hips[:, :1] - hips[:, 1:]))
        for foot in range(2):
            at = np.s_[:, foot, None]
            for part, root, tip, new_root, new_tip in (
                ("thigh", hips, knees, hips, new_knees),
                ("shin", knees, ankles, new_knees, new_ankles),
            ):
                bones, turn = self.leg(foot, (part,)), between(tip - root, new_tip - new_root)[at]
                matrices[:, bones, :3, :3] = turn @ matrices[:, bones, :3, :3]
                heads = matrices[..., :3, 3]
                heads[:, bones] = new_root[at] + rotate(turn, heads[:, bones] - root[at])
            matrices[..., :3, 3][:, self.leg(foot, LEG_PARTS[2:])] += (new_ankles - ankles)[at]
        matrices[..., :3, 3] -= drop
        return matrices
