"""Makes steps of a walk whose legs have no knees, and so only swing to and fro while the body bobs.

Neither foot lifts, so neither bears weight. The one that goes backwards is put on the floor, and the other leg
squashes to clear it.
"""

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.rig_legs import leg_places, track
from ..job import SIDES, Array, Performer
from ..maths.rotations import UP, cross, length, rotate, unit
from .landmarks import Landmarks
from .stride import carrying_parts
from .treadmill import takes_even_steps

# In leg lengths.
_SHORTEST_STEP = 0.15
_LIFT = 0.12
_HIGHEST_BOB = 0.7
_FASTEST_WALK = 0.6  # Froude number, v^2 / (g leg)


def with_steps(performer: Performer, matrices: Array, landmarks: Landmarks, fps: float) -> Array:
    """Bone matrices (S, B, 4, 4) at `fps`; the same array unless they are such a walk from end to end."""
    bones, leg = landmarks.bones, landmarks.leg
    if "shin.L" in bones or len(matrices) < 6:
        return matrices
    places = [leg_places(performer.skeleton, performer.skin, performer.bone_map, side).values() for side in SIDES]
    hips, ankles = np.array([[track(place, matrices) for place in each] for each in places]).transpose(1, 2, 0, 3)
    lead = ((ankles[:, 0] - ankles[:, 1]) * unit(cross(hips[:, 0] - hips[:, 1], UP))).sum(axis=-1) / leg
    pace = np.gradient(lead) * fps * leg / 2
    soles = _lowest(landmarks, matrices)
    is_steady = (np.abs(pace) < 0.1 * np.abs(pace).mean()).mean() < 0.25
    is_walk = np.abs(pace).mean() ** 2 < _FASTEST_WALK * STANDARD_GRAVITY * leg
    if not (takes_even_steps(lead, _SHORTEST_STEP) and is_steady and is_walk) or np.ptp(soles) > _HIGHEST_BOB * leg:
        return matrices
    # 1 as the left leg passes the right, -1 as the right one passes, and 0 with both down.
    passing = np.sign(pace) * np.sqrt(np.maximum(1 - (2 * (lead - lead.min()) / np.ptp(lead) - 1) ** 2, 0.0))
    swings = np.column_stack([passing, -passing])
    floor = np.median(soles.min(axis=1))
    drop = (soles * (1 - swings) / 2).sum(axis=1) - floor
    rises = floor + _LIFT * leg * np.maximum(swings, 0.0) ** 2 - (soles - drop[:, None])
    downs, parts = unit(ankles - hips), carrying_parts(performer.skeleton, bones)
    shifts, matrices = downs * (rises / np.minimum(downs[..., 2], -0.5))[..., None], matrices.copy()
    for foot, side in enumerate(SIDES):
        own, hip = parts == f"thigh.{side}", hips[:, foot, None]
        growth = shifts[:, foot, :, None] * downs[:, foot, None] / length(ankles - hips)[:, foot, None, None]
        heads, axes = matrices[..., :3, 3], matrices[..., :3, :3]
        axes[:, own] += growth[:, None] @ axes[:, own]
        heads[:, own] += rotate(growth[:, None], heads[:, own] - hip)
        heads[:, np.isin(parts, (f"foot.{side}", f"toe.{side}"))] += shifts[:, foot, None]
    matrices[..., 2, 3] -= drop[:, None]
    return matrices


def _lowest(landmarks: Landmarks, matrices: Array) -> Array:
    """(S, 2) [m] the height of each leg's lowest landmark."""
    heights = landmarks.points(matrices)[..., 2]
    return np.column_stack([heights[:, landmarks.columns(f"foot.{side}", f"toe.{side}")].min(axis=1) for side in SIDES])
