"""The few joints by which poses of a source clip are compared."""

from dataclasses import dataclass

import numpy as np

from ..job import SIDES, Array, Performer
from ..maths.rotations import length


@dataclass(frozen=True)
class Landmarks:
    """The heads of the mapped bones, and a point down each bone that ends a limb early."""

    bones: dict[str, int]  # part -> bone, for the mapped parts
    names: tuple[str, ...]  # a part, or the missing part whose joint the point stands for
    carriers: Array  # (N,) bone index
    offsets: Array  # (N, 4) homogeneous, in the carrier's own space
    leg: float  # [m] thigh plus shin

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
    """Bone lengths are not used, since importers invent them."""
    bones = {part: performer.skeleton.names.index(name) for part, name in performer.bone_map.items()}
    some = performer.matrices[:: max(len(performer.matrices) // 16, 1)]

    def distance(first: str, second: str) -> float:
        return float(np.median(length(some[:, bones[first], :3, 3] - some[:, bones[second], :3, 3])))

    places = {part: (bone, 0.0) for part, bone in bones.items()}
    leg = 0.0
    for side in SIDES:
        for chain in (("thigh", "shin", "foot"), ("upper_arm", "forearm", "hand")):
            upper, lower, end = (f"{part}.{side}" for part in chain)
            if upper in bones and lower in bones and end not in bones:
                scale = float(np.median(length(some[:, bones[lower], :3, 1])))
                places[end] = bones[lower], distance(upper, lower) / max(scale, 1e-12)
        thigh = distance(f"thigh.{side}", f"shin.{side}")
        leg += (thigh + (distance(f"shin.{side}", f"foot.{side}") if f"foot.{side}" in bones else thigh)) / 2
    offsets = np.array([(0.0, down, 0.0, 1.0) for _, down in places.values()])
    return Landmarks(bones, tuple(places), np.array([bone for bone, _ in places.values()]), offsets, leg)


def spread(differences: Array) -> Array:
    """(..., N, 3) -> (...,) the root mean square over the points."""
    return np.sqrt((differences * differences).sum(axis=-1).mean(axis=-1))
