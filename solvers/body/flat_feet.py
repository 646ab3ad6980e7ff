"""Find how each foot lies flat. The rest pose alone cannot tell: it is often splayed or on tiptoe."""

import numpy as np

from ..job import SIDES, Array, Performer
from ..maths.rotations import UP, cross, exp, length, nearest_rotation, rotate, unit
from .bones import Flat, PartTracks, typical

_TRUSTED_REST = np.radians(14)
_UNEQUAL = np.radians(7)


def flat_feet(performer: Performer, tracks: PartTracks, fps: float) -> dict[str, Flat]:
    """For `foot.L` and `foot.R`, from the slowest and lowest frames of each."""
    parts = [f"foot.{side}" for side in SIDES]
    badness = {part: _badness(tracks, part, fps) for part in parts}
    found = {}
    for part, bad in badness.items():
        frames = bad <= max(np.quantile(bad, 0.05), min(np.quantile(bad, 0.3), bad.min() + 1))
        found[part] = Flat(frames, unit(np.median(tracks.rotations[part][frames, 2], axis=0)))

    # A foot that hardly touches the ground borrows the other's pitch.
    better, worse = sorted(parts, key=lambda part: np.quantile(badness[part], 0.2))
    along = {part: unit(typical(tracks.rotations[part], tracks.end(part) - tracks.heads[part])) for part in parts}
    gap = np.arcsin(along[better] @ found[better].up) - np.arcsin(along[worse] @ found[worse].up)
    if abs(gap) > _UNEQUAL and np.quantile(badness[worse], 0.2) > np.quantile(badness[better], 0.2) + 0.5:
        up = found[worse].up
        found[worse] = Flat(found[worse].frames, exp(unit(cross(up, along[worse])) * gap) @ up)

    # A mesh's sole is more exact than the clip, and a run may never lay it flat.
    for part in parts:
        if part not in performer.bone_map:
            found[part] = Flat(found[part].frames, UP)
        elif performer.skin is not None:
            rest = performer.skeleton.rest[performer.skeleton.names.index(performer.bone_map[part])]
            up = nearest_rotation(rest[:3, :3])[2]
            if up @ found[part].up > np.cos(_TRUSTED_REST) or _rests_level(performer, part):
                found[part] = Flat(found[part].frames, up)
    return found


def _rests_level(performer: Performer, part: str) -> bool:
    """Whether both ends of the foot's mesh are equally low in the rest pose."""
    skin, skeleton = performer.skin, performer.skeleton
    names = [performer.bone_map.get(name) for name in (part, part.replace("foot", "toe"))]
    bones = [skeleton.names.index(name) for name in names if name]
    if skin is None or (own := np.isin(skin.bones, bones)).sum() < 8:
        return False
    rest = skeleton.rest[skin.bones[own]]
    points = rotate(rest[:, :3, :3], skin.points[own]) + rest[:, :3, 3]
    level = points[:, :2] - points[:, :2].mean(axis=0)
    along = level @ np.linalg.svd(level, full_matrices=False)[2][0]
    front = along > (along.max() + along.min()) / 2
    if not front.any() or skeleton.rest[bones[0], 2, 3] - points[:, 2].min() > 0.7 * np.ptp(along):
        return False
    return bool(abs(points[front, 2].min() - points[~front, 2].min()) < 0.08 * np.ptp(along))


def _badness(tracks: PartTracks, part: str, fps: float) -> Array:
    """(F,) lower where the foot is more surely flat on the ground."""
    ankle, toe = tracks.heads[part], tracks.end(part)
    speed = sum(length(np.gradient(point, axis=0)) for point in (ankle, toe)) * fps
    return speed / 0.4 + (ankle[:, 2] + toe[:, 2] / 2) / 0.03
