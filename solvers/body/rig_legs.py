"""The joints of a rig's legs, whichever bones it has for them. Needs only numpy."""

import numpy as np

from ..job import LEG_SEGMENTS, SIDES, Array, BoneMap, Performer, Skeleton, Skin
from ..maths.rotations import length, unit

Place = tuple[int, Array]  # a bone, and a point (4,) in its own space, homogeneous
HEAD = np.array([0.0, 0.0, 0.0, 1.0])
_FEWEST_POINTS = 4
_ALONG = 0.8  # cosine within which a bone's skin lies along it
_AT_THE_ANKLE = 0.1  # of a leg's length
_DEEPEST_CROUCH = 0.4  # beyond which a rest pose is collapsed
ANKLE_HEIGHT = 0.06  # share of a footless leg's last segment that is under its ankle


def segments_of(bone_map: BoneMap, side: str) -> list[str]:
    """The mapped parts of one leg, from the hip down to the ankle."""
    return [part for kind in LEG_SEGMENTS if (part := f"{kind}.{side}") in bone_map]


def far_end(skeleton: Skeleton, skin: Skin | None, bone: int) -> Array:
    """(3,) in its own space, where a limb's last bone ends. Importers invent its tail, so its skin comes first."""
    if skin is None or len(points := skin.points[skin.bones == bone]) < _FEWEST_POINTS:
        return np.array([0.0, skeleton.lengths[bone], 0.0])
    way = unit(points.min(axis=0) + points.max(axis=0))
    if np.abs(way).max() > _ALONG:
        way = np.sign(way) * (np.abs(way) > _ALONG)
    return np.asarray(way * (1 - ANKLE_HEIGHT) * (points @ way).max())


def leg_places(skeleton: Skeleton, skin: Skin | None, bone_map: BoneMap, side: str) -> dict[str, Place]:
    """Part -> its joint, from the hip to the ankle. A leg with no foot bone has its `foot` at its end."""
    places = {part: (skeleton.names.index(bone_map[part]), HEAD) for part in segments_of(bone_map, side)}
    if (foot := f"foot.{side}") in bone_map:
        return places | {foot: (skeleton.names.index(bone_map[foot]), HEAD)}
    last = [*places.values()][-1][0]
    end = far_end(skeleton, skin, last)
    if len(places) > 1 and (skin is None or last not in skin.bones):
        # With no skin to show its end, a bone that is out of all proportion is taken to be like the one above.
        above = length(np.linalg.solve(skeleton.rest[last], skeleton.rest[[*places.values()][-2][0], :, 3])[:3])
        end = end if 0.5 * above < length(end) < 1.5 * above else above * unit(end)
    return places | {foot: (last, np.append(end, 1.0))}


def track(place: Place, matrices: Array) -> Array:
    """(S, 3) where a place is, from bone matrices (S, B, 4, 4)."""
    return np.asarray(matrices[:, place[0], :3] @ place[1])


def leg_length(skeleton: Skeleton, skin: Skin | None, bone_map: BoneMap, matrices: Array) -> float:
    """From hip to ankle along the segments, as it usually is in bone matrices (S, B, 4, 4); 0 without a thigh."""
    some, legs = matrices[:: max(1, len(matrices) // 30)], []
    for side in SIDES:
        if f"thigh.{side}" in bone_map:
            joints = [track(place, some) for place in leg_places(skeleton, skin, bone_map, side).values()]
            legs.append(np.median(length(np.diff(joints, axis=0)), axis=1).sum())
    return float(np.mean(legs)) if legs else 0.0


def leg_of(performer: Performer) -> float:
    """[m] the `leg_length` of its clip."""
    return leg_length(performer.skeleton, performer.skin, performer.bone_map, performer.matrices)


def rest_crouch(performer: Performer) -> float:
    """From hip to ankle in the rest pose, as a share of the leg's length; 1 unless it has three segments or more."""
    places = leg_places(performer.skeleton, performer.skin, performer.bone_map, "L").values()
    joints = np.concatenate([track(place, performer.skeleton.rest[None]) for place in places])
    if len(joints) < 4:
        return 1.0
    return max(float(length(joints[-1] - joints[0]) / (length(np.diff(joints, axis=0)).sum() + 1e-12)), _DEEPEST_CROUCH)


def heel_bones(performer: Performer) -> dict[int, str]:
    """Bone -> foot, for each bone that a leg ends in beside a foot that hangs from elsewhere, such as a rear claw."""
    skeleton, heads, found = performer.skeleton, performer.matrices[..., :3, 3], {}
    for side in SIDES:
        *_, (last, _), (foot, _) = leg_places(skeleton, performer.skin, performer.bone_map, side).values()
        if last not in (foot, *ancestors(skeleton, foot)):
            for end in np.flatnonzero((skeleton.parents == last) & skeleton.deforms).tolist():
                if length(heads[:, end] - heads[:, foot]).max() < _AT_THE_ANKLE * leg_of(performer):
                    found[end] = f"foot.{side}"
    return found


def ancestors(skeleton: Skeleton, bone: int) -> list[int]:
    """The bone's parent in the armature, its parent, and so on up."""
    bones = []
    while (bone := int(skeleton.parents[bone])) >= 0:
        bones.append(bone)
    return bones
