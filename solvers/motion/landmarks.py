"""The few joints by which poses of a source clip are compared."""

from dataclasses import dataclass

import numpy as np

from ..body.peg_legs import peg_leg
from ..body.rig_legs import HEAD, Place, far_end, leg_of, leg_places
from ..job import ARM_PARTS, SIDES, Array, Performer
from ..maths.rotations import length

_LEG_SHARE = 0.45  # of a short-legged person's height


@dataclass(frozen=True)
class Landmarks:
    """The heads of the mapped bones, and a point down each bone that ends a limb early."""

    bones: dict[str, int]  # part -> bone, for the mapped parts
    names: tuple[str, ...]  # a part, or the missing part whose joint the point stands for
    carriers: Array  # (N,) bone index
    offsets: Array  # (N, 4) homogeneous, in the carrier's own space
    leg: float  # [m] from hip to ankle, along the leg
    size: float  # [m] that, or if it is more, the leg of a person as tall: the measure of what is a sudden jump

    def points(self, matrices: Array) -> Array:
        """(S, B, 4, 4) -> (S, N, 3)."""
        return (matrices[:, self.carriers, :3] @ self.offsets[..., None])[..., 0]

    def columns(self, *names: str) -> list[int]:
        """Indices of those of the named points that there are."""
        return [self.names.index(name) for name in names if name in self.names]

    def hips(self, points: Array) -> Array:
        """(..., N, 3) -> (..., 3) between the hip joints."""
        return points[..., self.columns("thigh.L", "thigh.R"), :].mean(axis=-2)


def find_landmarks(performer: Performer) -> Landmarks:
    skeleton, skin = performer.skeleton, performer.skin
    bones = {part: skeleton.names.index(name) for part, name in performer.bone_map.items()}
    some = performer.matrices[:: max(len(performer.matrices) // 16, 1)]

    def distance(first: str, second: str) -> float:
        return float(np.median(length(some[:, bones[first], :3, 3] - some[:, bones[second], :3, 3])))

    places = {part: (bone, HEAD) for part, bone in bones.items()}
    for side in SIDES:
        places |= leg_places(skeleton, skin, performer.bone_map, side)
        if bones.keys().isdisjoint((f"shin.{side}", f"foot.{side}")):
            places |= _heel_and_toe(performer, side, *places[f"foot.{side}"])
        upper, lower, hand = (f"{part}.{side}" for part in ARM_PARTS)
        if lower in bones and hand not in bones:
            scale = float(np.median(length(some[:, bones[lower], :3, 1])))
            places[hand] = bones[lower], np.array([0.0, distance(upper, lower) / max(scale, 1e-12), 0.0, 1.0])
        elif upper in bones and lower not in bones:
            places[lower] = bones[upper], np.append(far_end(skeleton, skin, bones[upper]), 1.0)
    carriers, offsets = (np.array(each) for each in zip(*places.values(), strict=True))
    leg, height = leg_of(performer), 0.0
    if skin is not None and len(skin.points):
        ups = skeleton.rest[skin.bones, 2]
        height = float(np.ptp((ups[:, :3] * skin.points).sum(axis=1) + ups[:, 3]))
    return Landmarks(bones, tuple(places), carriers, offsets, leg, max(leg, _LEG_SHARE * height))


def _heel_and_toe(performer: Performer, side: str, bone: int, ankle: Array) -> dict[str, Place]:
    """The edges on which a leg of just one bone rocks, if it has a skin."""
    peg = peg_leg(performer, side, performer.matrices)
    if not len(peg.sole):
        return {}
    low, high = peg.sole.min(axis=0), peg.sole.max(axis=0)
    edges = np.linalg.solve(peg.stretch, peg.axes @ [[low[0], high[0]], [0, 0], [low[2], low[2]]]).T
    return {
        f"{part}.{side}": (bone, ankle + np.append(edge, 0)) for part, edge in zip(("foot", "toe"), edges, strict=True)
    }


def spread(differences: Array) -> Array:
    """(..., N, 3) -> (...,) the root mean square over the points."""
    return np.sqrt((differences * differences).sum(axis=-1).mean(axis=-1))
