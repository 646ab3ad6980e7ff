"""How far a rollout is from the animator's clip, frame by frame, at the standard size.

The joints are the heads of the bones that are baked: the head, and three or four on each limb. The plan plays no
part, except that the footsteps tell which departures the ground demands.
"""

from dataclasses import dataclass

import numpy as np

from ..body.bones import part_tracks
from ..control.controller import Setup
from ..job import SIDES, Array, Performer
from ..maths.rotations import length
from ..maths.signals import resampled, runs
from ..rollout.rollout import Actor

_ON_TIME = 1.5  # [frames] of lead or lag that are not worth a word
_SEARCH = 0.75  # [s] either way for the nearest pose: half of a slow stride
_POSE, _PATH = 0.1, 0.35  # [m] of error from which a result strays
_LASTING = 0.25  # [s] for which it must, unless it is twice as far
_PAUSE = 0.5  # [s] between two stretches that are told as one
_REACHING = 0.3  # [m] of mean joint error for each metre by which the ground changes a step
_MOST_REACHING = 0.05  # [m]
_LEVEL = 0.03  # [m]
_DRIFT = 0.05  # share of the way travelled, for a character that is not held to the clip's place


@dataclass(frozen=True)
class ClipError:
    """Each is (F,), and lengths are in metres. NaN where the clip has no say."""

    joints: Array  # mean distance from the clip's on the same frame, hips aligned
    lead: Array  # [frames] by which the performance is ahead of the clip
    pose: Array  # like `joints`, but from the frame that is being performed
    pose_limit: Array
    path: Array  # (F, 3) of the hips from the clip's on that frame, beyond what the ground demands
    path_limit: Array
    drift: Array  # by which that limit has grown with the way travelled

    def strays_in_pose(self, frames: slice, fps: float) -> list[tuple[int, int]]:
        """Starts and exclusive ends, counted from the first of these frames."""
        return _lasting(self.pose[frames] / self.pose_limit[frames], fps)

    def off_path(self, frames: slice) -> Array:
        """[m] on these frames. A later stretch is a loop, which is moved back to the clip's path at its start."""
        path = self.path[frames]
        return length(path - path[:1] * bool(frames.start))

    def strays_from_path(self, frames: slice, fps: float) -> list[tuple[int, int]]:
        drift = self.drift[frames]
        return _lasting(self.off_path(frames) / (self.path_limit[frames] + drift - drift[:1]), fps)


def is_retimed(lead: Array) -> bool:
    return bool(np.abs(lead).max(initial=0.0) > _ON_TIME)


def clip_error(actor: Actor, bones: dict[str, Array]) -> ClipError:
    """`bones` are the baked ones. A self-driven method keeps its own time, so it is held to the nearest pose."""
    setup, fps = actor.controller.setup, actor.controller.world.job.fps
    performer, clip, moments = setup.performer, setup.clip, actor.moments[: len(setup.clip.matrices)]
    frames, at = np.arange(len(moments)), np.array([moment.clip_frame for moment in moments])
    baked = clip.matrices[: len(frames)].copy()
    for name, matrices in bones.items():
        baked[:, performer.skeleton.names.index(name)] = matrices
    (hips, joints), (clip_hips, clip_joints) = _joints(performer, baked), _joints(performer, clip.matrices)

    def apart(at: Array) -> Array:
        return length(joints - _at(clip_joints, at)).mean(axis=1)

    lead, same_frame = at - frames, apart(frames)
    at = at if is_retimed(lead[: actor.down_at]) else frames
    shift, reach = _demands_of_the_ground(setup, frames / fps)
    pose, path = apart(at), hips - _at(clip_hips, at)
    # Heights count from the ground, onto which the clip may have been set down.
    path[:, 2] -= shift[:, 2] if setup.route.reference.schedule.stances else path[0, 2]
    path[:, :2] -= shift[:, :2] * (length((path - shift)[:, :2]) < length(path[:, :2]))[:, None]
    path[_carried_from(actor) :] = np.nan
    drift = np.zeros(len(frames))
    if actor.controller.is_self_driven or not setup.settings.stick_to_path:
        drift[1:] = _DRIFT * np.cumsum(length(np.diff(hips[:, :2], axis=0)))
    if actor.controller.is_self_driven:
        offsets = np.arange(-round(_SEARCH * fps), round(_SEARCH * fps) + 1)
        same_frame, path[:, 2] = np.min([apart(at + offset) for offset in offsets], axis=0), 0.0
        pose, playing = same_frame.copy(), np.flatnonzero(np.diff(clip.source_frames))
        # It walks on where the clip has ended, and a built-in gait was chosen in place of the clip.
        ends = playing[-1] + 2 if len(playing) and setup.settings.gait == "CLIP" else 0
        pose[ends:], path[ends:] = np.nan, np.nan
    pose_limit = _POSE + np.minimum(_REACHING * reach, _MOST_REACHING)
    return ClipError(same_frame, lead, pose, pose_limit, path, _PATH + reach, drift)


def _at(values: Array, frames: Array) -> Array:
    return resampled(values, np.clip(frames, 0, len(values) - 1))


def _joints(performer: Performer, matrices: Array) -> tuple[Array, Array]:
    """The middle of the hips (F, 3), and the joints from there (F, J, 3). A limb that lacks its end has its tip."""
    tracks = part_tracks(performer, matrices)
    joints = [head for part, head in tracks.heads.items() if part not in ("pelvis", "spine", "chest")]
    for side in SIDES:
        for part, end in (("forearm", "hand"), ("foot", "toe")):
            if f"{part}.{side}" in tracks.heads and f"{end}.{side}" not in tracks.heads:
                joints.append(tracks.end(f"{part}.{side}"))
    hips = (tracks.heads["thigh.L"] + tracks.heads["thigh.R"]) / 2
    return hips, np.stack(joints, axis=1) - hips[:, None]


def _demands_of_the_ground(setup: Setup, times: Array) -> tuple[Array, Array]:
    """At `times` (F,) [s]: how far the footsteps are from the clip's (F, 3), and by how much a step is changed (F,)."""
    reference, steps = setup.route.reference, setup.route.reference.schedule.stances
    if not steps:
        return np.zeros((len(times), 3)), np.zeros(len(times))
    starts = np.array([reference.time(stance.start) for stance in steps])
    shifts = np.array([step.shift for step in steps])
    changes = length(np.diff(shifts, axis=0, prepend=shifts[:1])) + np.array([step.hurdle for step in steps])
    if np.ptp(shifts[:, 2]) + max(step.hurdle for step in steps) < _LEVEL:
        shifts[:, :2] = 0.0  # treads set the length of a step, but on the level the clip's is expected
    around = np.pad(changes, (1, 2), "edge")  # a changed step shows from the swing before it to the one after
    reach = np.max([around[first : first + len(steps)] for first in range(4)], axis=0)
    return np.column_stack([np.interp(times, starts, axis) for axis in shifts.T]), np.interp(times, starts, reach)


def _carried_from(actor: Actor) -> int:
    """The first frame on which the character rests on something that moves, and may take it anywhere."""
    colliders = actor.controller.world.job.colliders
    moving = {each.name for each in colliders if each.motion is not None or each.deformed is not None or each.mass}
    rests = (any(t.other in moving and t.normal[2] > 0.5 for t in moment.touches) for moment in actor.moments)
    return next((frame for frame, is_resting in enumerate(rests) if is_resting), len(actor.moments))


def _lasting(shares: Array, fps: float) -> list[tuple[int, int]]:
    """The stretches in which errors (F,), as shares of their limits, are too large for too long."""
    stretches: list[tuple[int, int]] = []
    for start, end in runs(shares > 1):
        is_resumed = stretches and start - stretches[-1][1] < _PAUSE * fps
        stretches.append((stretches.pop()[0] if is_resumed else start, end))
    return [
        (start, end)
        for start, end in stretches
        if (shares[start:end] > 1).sum() >= min(_LASTING * fps, len(shares) / 3) or (shares[start:end] > 2).any()
    ]
