"""How big a character is. Skeletons and matrices are given in Blender units."""

from itertools import pairwise

from ..job import SIDES, Array, BoneMap, Skeleton, Skin
from ..maths.rotations import length
from .detection.poses import sample_poses, usual
from .rig_legs import leg_length

_PLAUSIBLE_HEIGHTS = (0.3, 4.5)  # [m] from a gnome to an ogre
_HUMAN_HEIGHTS = (1.4, 2.1)  # [m]
_USUAL_HEIGHT = 1.75  # [m]
_COMMON_UNITS = (1.0, 0.01, 0.0254, 0.001, 0.1, 0.3048, 100.0)  # [m]; the last is a file scaled to centimetres twice

# An adult's proportions, for what the skeleton does not show.
_ANKLE_HEIGHT = 0.09  # of thigh plus shin
_UPPER_BODY = 0.95  # from the hips to the crown, of thigh plus shin
_SKULL = 0.12  # of the height of its base


def infer_metres_per_unit(
    skeleton: Skeleton, matrices: Array, bone_map: BoneMap, scene_metres_per_unit: float, skin: Skin | None = None
) -> float:
    """The scene's own unit if it makes a plausible character, else one that makes a person."""
    height = standing_height(skeleton, matrices, bone_map, skin)
    if height <= 0 or _PLAUSIBLE_HEIGHTS[0] <= height * scene_metres_per_unit <= _PLAUSIBLE_HEIGHTS[1]:
        return scene_metres_per_unit
    fitting = (unit for unit in _COMMON_UNITS if _HUMAN_HEIGHTS[0] <= height * unit <= _HUMAN_HEIGHTS[1])
    return next(fitting, _USUAL_HEIGHT / height)


def standing_height(skeleton: Skeleton, matrices: Array, bone_map: BoneMap, skin: Skin | None = None) -> float:
    """From sole to crown if the character stood up straight, whatever its poses. A partial map gives an estimate."""
    poses = sample_poses(skeleton, matrices)
    bones = {part: skeleton.names.index(name) for part, name in bone_map.items() if name in skeleton.names}
    sides = [side for side in SIDES if f"thigh.{side}" in bones]
    if not sides:
        return poses.size
    leg = leg_length(skeleton, skin, {part: bone_map[part] for part in bones}, matrices)
    hip_height = leg * (1 + _ANKLE_HEIGHT * any(f"foot.{side}" in bones for side in sides))
    if "head" not in bones:
        return hip_height + _UPPER_BODY * leg
    hips = poses.heads[:, [bones[f"thigh.{side}"] for side in sides]].mean(axis=1)
    back = [hips, *(poses.heads[:, bones[part]] for part in ("chest", "head") if part in bones)]
    neck_height = hip_height + sum(usual(length(top - bottom)) for bottom, top in pairwise(back))
    # Importers invent the length of a childless bone, so it counts only if it could be a big head.
    skull = usual(length(poses.tails[:, bones["head"]] - poses.heads[:, bones["head"]]))
    return neck_height + (skull if _SKULL < skull / max(neck_height, 1e-30) < 0.6 else _SKULL * neck_height)
