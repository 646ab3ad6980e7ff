"""Legs that lack a knee or a foot, as the simulation has them.

A leg of one bone squashes and stretches, since nothing else could lift its foot or push off. It is simulated as two
links whose knee has no bone, and its bone is aimed and scaled from the hip to the ankle. A leg with no foot bone stands
on a level foot with the outline of its own end. One that has neither rocks on that foot's edges as it leans.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..job import Array, Performer
from ..maths.rotations import (
    UP,
    between,
    cross,
    exp,
    frame_from,
    length,
    log,
    nearest_rotation,
    rotate,
    transposed,
    unit,
)
from .rig_legs import ANKLE_HEIGHT, leg_places, track

_STRETCH = 1.2  # the most that a leg of one bone gets, as a multiple of the clip's longest
_SQUASH = 0.3  # the least, as a share of its usual length
_SOLE = 0.12  # share of the bone, at its end, whose skin is the sole
_MOST_LEAN = np.radians(70)  # of a bone on its level foot, which it then takes along
_ROCKING_STEPS = 12


@dataclass(frozen=True)
class PegLeg:
    """A leg's last bone. Lengths are in the unit [m] of the matrices that it was made for."""

    axes: Array  # (3, 3) x forward, y left and z up the leg, in the bone's frame
    stretch: Array  # (3, 3) the bone's usual scale
    span: float  # from its head to the ankle, at that scale
    longest: float  # from there to the foot's ankle, in the clip
    sole: Array  # (N, 3) the skin at its end, in `axes` about the ankle; none if it has a foot, or no skin

    def level_foot(self, frames: Array) -> Array:
        """(F, 3, 3) the foot under a leg that has these `frames`."""
        righting = log(between(frames[..., 2], np.broadcast_to(UP, frames.shape[:2])))
        lean = length(righting)
        return exp(unit(righting) * np.minimum(np.minimum(lean, _MOST_LEAN), np.pi - lean)[:, None]) @ frames

    def rocking(self, frames: Array, feet: Array) -> Array:
        """(F, 3) from the foot's ankle to the bone's, when the leg's lowest edge is on the foot's. Both (F, 3, 3)."""
        if not len(self.sole):
            return np.zeros((len(frames), 3))
        up = rotate(transposed(feet), frames[..., 2])
        edges = np.where(up * [1, 1, -1] > 0, self.sole.max(axis=0), self.sole.min(axis=0))
        return rotate(feet, edges) - rotate(frames, edges)

    def knees(self, hips: Array, ankles: Array, left: Array) -> Array:
        """(F, 3) the knee that has no bone. It is high in the leg, where it cannot reach the ground unseen."""
        most, least, down = _STRETCH * self.longest, _SQUASH * self.span, unit(ankles - hips)
        thigh, shin, spans = (most - least) / 2, (most + least) / 2, np.clip(length(ankles - hips), least, most)
        along = (thigh**2 - shin**2 + spans**2) / (2 * spans)
        ahead = np.sqrt(np.maximum(thigh**2 - along**2, 0.0))
        return hips + along[:, None] * down + ahead[:, None] * unit(cross(down, left))

    def bone(self, hips: Array, left: Array, ankles: Array, feet: Array) -> Array:
        """(F, 3, 3) the linear part of a one-bone leg's matrix, for its links' joints (F, 3) and `feet` (F, 3, 3)."""
        ends, squash, left = ankles, np.ones_like(hips), feet[..., 1] if len(self.sole) else left
        for _ in range(_ROCKING_STEPS):
            squash[:, 2] = length(hips - ends) / self.span
            frames = frame_from(hips - ends, left) * squash[:, None]
            ends = ankles + self.rocking(frames, feet)
        return frames @ self.axes.T @ self.stretch


def peg_leg(performer: Performer, side: str, matrices: Array) -> PegLeg:
    """As the performer's own clip shows it, at the scale of bone matrices (F, B, 4, 4)."""
    skeleton, skin, bone_map = performer.skeleton, performer.skin, performer.bone_map
    *_, place, ankle = leg_places(skeleton, skin, bone_map, side).values()
    hips = [skeleton.names.index(bone_map[part]) for part in ("thigh.L", "thigh.R")]
    across = performer.matrices[:, hips[0], :3, 3] - performer.matrices[:, hips[1], :3, 3]
    pelvis = skeleton.names.index(bone_map["pelvis"])
    sizes = [np.median(np.abs(np.linalg.det(each[:, pelvis, :3, :3]))) for each in (matrices, performer.matrices)]
    scale, own = float(np.cbrt(sizes[0] / sizes[1])), performer.matrices[:, place[0], :3, :3]
    into_bone = transposed(nearest_rotation(own))
    spans = scale * rotate(into_bone, track(place, performer.matrices) - track(ankle, performer.matrices))
    axes = frame_from(np.median(spans, axis=0), rotate(into_bone, across).mean(axis=0))
    stretch, sole = scale * np.median(into_bone @ own, axis=0), np.zeros((0, 3))
    span = float(np.median(length(spans)))
    if skin is not None and ankle[0] == place[0]:
        points = (skin.points[skin.bones == place[0]] - ankle[1][:3]) @ stretch.T @ axes
        sole = points[points[:, 2] < (_SOLE - ANKLE_HEIGHT) * span]
    peg, frames = PegLeg(axes, stretch, span, span, sole), transposed(into_bone) @ axes
    reach = rotate(transposed(into_bone), spans) + peg.rocking(frames, peg.level_foot(frames))
    return replace(peg, longest=float(length(reach).max()))
