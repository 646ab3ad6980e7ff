"""The mannequin's motions. They need only numpy."""

from collections.abc import Callable

import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array
from . import gripping, standing
from .captured import CLIPS, CapturedClip
from .gaits import MARCH, RUN, WALK
from .pose import Pose

# Name -> its pose at given times [s], and its own length [s].
# The gaits, the stand, the squat and the chin-up repeat.
KEYED: dict[str, tuple[Callable[[Array], Pose], float]] = {
    "walk": (WALK.pose, WALK.period),
    "walk_on_the_spot": (WALK.on_the_spot, WALK.period),
    "march": (MARCH.pose, MARCH.period),
    "run": (RUN.pose, RUN.period),
    "run_on_the_spot": (RUN.on_the_spot, RUN.period),
    "stand": (standing.stand, 4.0),
    "squat": (standing.squat, 3.0),
    "jump": (standing.jump, 2.5),
    "chin_up": (gripping.chin_up, 2 * gripping.PULL_UP),
    "bar_swing": (gripping.bar_swing, 5.0),
    "barbell_lift": (gripping.barbell_lift, 4.0),
}
KEY_POSES = {"chin_up": gripping.PULL_UP}  # [s] apart, of the motions that Blender in-betweens
CAPTURED = {f"mocap_{clip}": clip for clip in CLIPS}
NAMES = (*KEYED, *CAPTURED)


def sample(name: str, seconds: float | None = None, fps: float = 30.0) -> Array:
    """Bone matrices (F, B, 4, 4), one for each frame with both ends included; by default of one cycle."""
    if name in KEYED:
        pose_at, duration = KEYED[name]
    elif name in CAPTURED:
        clip = CapturedClip(CAPTURED[name])
        pose_at, duration = clip.pose, clip.duration
    else:
        raise SurefootError(f"There is no sample motion called '{name}': choose one of {', '.join(NAMES)}.")
    frame_count = round((duration if seconds is None else seconds) * fps) + 1
    return pose_at(np.arange(frame_count) / fps).matrices()
