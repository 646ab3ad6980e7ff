"""Roughly where a clip takes the body, for judging the scenery. The solver makes the exact motion later."""

from dataclasses import dataclass

import numpy as np

from ....solvers.body.rig_legs import leg_of, leg_places, track
from ....solvers.job import SIDES, Array, Performer
from ....solvers.maths.rotations import UP, length
from ..rig.stepped_keys import find_cuts

_STANDARD_LEG = 0.85  # [m] thigh plus shin
_TOE_HEIGHT, _ANKLE_HEIGHT = 0.03, 0.08  # [m] at the standard size
_STANCE = 0.3  # [s] a foot is down if neither is much lower this long before or after
_SAME_POSE = 0.1  # [m] at the standard size
WALKING, _RUNNING = 0.25, 5.0  # [m/s] at the standard size


@dataclass(frozen=True)
class ClipTrack:
    """Points in the world [m], on the F frames of the range."""

    points: Array  # (F, J, 3) along the bones of the body, the pelvis first
    soles: Array  # (F, 2, 3) the lowest joint of each foot
    knees: Array  # (F, 2, 3)
    trunk: Array  # (F,) the height of its highest joint
    travel: Array  # (F, 3) what the solver adds to a cycle on the spot; it is not in the other arrays
    roaming: float  # [m] that a built-in gait or a list of actions may take it beyond that
    stances: Array  # the rows on which a foot is down
    clearance: float  # [m] of `soles` over the ground, when a foot is down
    size: float  # as a multiple of the standard body's
    fps: float

    def footholds(self, rows: Array) -> Array:
        """(N, 3) where the ground would be under the lower foot on each row, with the travel."""
        lower = self.soles[rows, self.soles[rows, :, 2].argmin(axis=1)]
        return np.asarray(lower + self.travel[rows] - self.clearance * UP)

    @property
    def cuts(self) -> Array:
        """The rows on which it carries on from somewhere else."""
        return find_cuts(self.points[:, 0] / (_STANDARD_LEG * self.size), np.arange(1, len(self.points)), self.fps)

    @property
    def bounds(self) -> Array:
        """(2, 3) the lowest and highest that the body may get."""
        low, high = self.points.min(axis=1) + self.travel, self.points.max(axis=1) + self.travel
        return np.stack([low.min(axis=0) - self.roaming, high.max(axis=0) + self.roaming])


def spread_rows(rows: Array, most: int) -> Array:
    """At most that many, evenly, with the first and the last."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def read_track(performer: Performer, frames: range, fps: float) -> ClipTrack:
    skeleton = performer.skeleton
    bones = {part: skeleton.names.index(name) for part, name in performer.bone_map.items()}
    joints = {part: performer.matrices[:, bone, :3, 3] for part, bone in bones.items()}
    for side in SIDES:
        ankle = leg_places(skeleton, performer.skin, performer.bone_map, side)[f"foot.{side}"]
        joints[f"foot.{side}"] = track(ankle, performer.matrices)
        joints.setdefault(f"shin.{side}", (joints[f"thigh.{side}"] + joints[f"foot.{side}"]) / 2)
        joints.setdefault(f"toe.{side}", joints[f"foot.{side}"])
    size = max(leg_of(performer) / _STANDARD_LEG, 1e-6)
    on_range = _on_range(performer.frames, np.stack(list(joints.values()), axis=1), frames, size)
    joints = dict(zip(joints, on_range.swapaxes(0, 1), strict=True))
    limbs = [("thigh", "shin"), ("shin", "foot"), ("upper_arm", "forearm"), ("forearm", "hand")]
    pairs = [(f"{start}.{side}", f"{end}.{side}") for start, end in limbs for side in SIDES]
    middles = [(joints[start] + joints[end]) / 2 for start, end in pairs if start in joints and end in joints]
    pelvis = joints.pop("pelvis")
    ankles, toes, knees = (np.stack([joints[f"{part}.L"], joints[f"{part}.R"]], 1) for part in ("foot", "toe", "shin"))
    soles = np.where(toes[..., 2:] < ankles[..., 2:], toes, ankles)
    lowest, reach = soles[..., 2].min(axis=1), max(round(_STANCE * fps), 1)
    about = np.lib.stride_tricks.sliding_window_view(np.pad(lowest, reach, "edge"), 2 * reach + 1).min(axis=1)
    stances = np.flatnonzero(lowest < about + 0.03 * size)
    return ClipTrack(
        points=np.stack([pelvis, *joints.values(), *middles], axis=1),
        soles=soles,
        knees=knees,
        trunk=np.max([pelvis[:, 2], *(joints[part][:, 2] for part in ("spine", "chest") if part in joints)], axis=0),
        travel=_travel(performer, pelvis, ankles, soles, stances, WALKING * size / fps),
        roaming=_RUNNING * size * len(frames) / fps if performer.cues or performer.settings.gait != "CLIP" else 0.0,
        stances=stances,
        clearance=_clearance(performer, bones, size),
        size=size,
        fps=fps,
    )


def _clearance(performer: Performer, bones: dict[str, int], size: float) -> float:
    """[m] from the feet's lowest joint down to their skin, or else what is usual."""
    feet = [bone for part, bone in bones.items() if part.startswith(("foot", "toe"))]
    skin = performer.skin
    if skin is None or not (own := np.isin(skin.bones, feet)).any():
        return (_TOE_HEIGHT if "toe.L" in bones else _ANKLE_HEIGHT * ("foot.L" in bones)) * size
    heights = performer.matrices[spread_rows(np.arange(len(performer.frames)), 8), :, 2]  # (S, B, 4)
    skins = (heights[:, skin.bones[own], :3] * skin.points[own]).sum(axis=-1) + heights[:, skin.bones[own], 3]
    return float(np.median(heights[:, feet, 3].min(axis=1) - skins.min(axis=1)).clip(0, 2 * _ANKLE_HEIGHT * size))


def _on_range(sampled: Array, joints: Array, frames: range, size: float) -> Array:
    """(S, J, 3) -> (F, J, 3). A clip that ends in the pose in which it starts repeats, and any other holds its ends."""
    wanted, period = np.array(frames, float), sampled[-1] - sampled[0]
    gain = (joints[-1] - joints[0]).mean(axis=0)
    turns = np.zeros(len(wanted))
    if period > 0 and length(joints[-1] - joints[0] - gain).max() < _SAME_POSE * size:
        turns = np.floor((wanted - sampled[0]) / period)
    columns = [np.interp(wanted - turns * period, sampled, column) for column in joints.reshape(len(joints), -1).T]
    return np.asarray(np.transpose(columns).reshape(len(wanted), -1, 3) + turns[:, None, None] * gain)


def _travel(performer: Performer, pelvis: Array, ankles: Array, soles: Array, stances: Array, least: float) -> Array:
    """A cycle on the spot sets off as fast as its planted foot goes back, if that is `least` [m a frame] or more."""
    rows = np.arange(len(pelvis))
    slides = np.gradient(ankles, axis=0)[rows, soles[..., 2].argmin(axis=1)] if len(rows) > 1 else np.zeros((1, 3))
    slide = np.median(slides[stances], axis=0) * (1, 1, 0)
    own = (pelvis[-1] - pelvis[0]) / len(rows) * (1, 1, 0)
    pace = -slide if length(slide) > max(least, 3 * length(own)) else np.zeros(3)
    pace = pace * performer.settings.speed * performer.settings.stride
    path = performer.path
    if path is None or len(path) < 2:
        return rows[:, None] * pace
    along = np.concatenate([[0.0], np.cumsum(length(np.diff(path, axis=0)))])
    gone = rows * length(pace + own)
    route = np.stack([np.interp(gone, along, column) for column in path.T], axis=1)
    return np.asarray((route - pelvis[0] - rows[:, None] * own) * (1, 1, 0))
