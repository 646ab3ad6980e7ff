"""The motion capture that ships in pybullet_data (DeepMimic's clips), retargeted to the mannequin.

A row of a clip is its duration, the root's place, and then each joint's rotation from its parent:
a wxyz quaternion, or an angle about Z for a hinge. Y is up, X is forward, and at rest the limbs
hang straight down.
"""

import importlib.util
import json
from pathlib import Path

import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array
from ...solvers.maths import rotations
from ..skeleton import BONES, HEEL, LEFT, SHIN, SIDE_SIGNS, THIGH, UP
from .keys import keyed
from .pose import Pose

CLIPS = (
    *("walk", "run", "jump", "kick", "punch", "spin", "spinkick", "dance_a", "dance_b"),
    *("backflip", "cartwheel", "roll", "crawl", "getup_facedown", "getup_faceup"),
)
SEAM = 0.3  # [s] at a loop's end, over which it is brought back to its first pose
_TO_Z_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
_SCALE = (THIGH + SHIN) / 0.8314  # the mannequin's leg over the actor's
_LIMB = (("thigh", "hips", 4), ("shin", "thigh", 1), ("foot", "shin", 4), ("upper_arm", "chest", 4))
_JOINTS = (  # bone, parent, number of columns
    ("hips", "", 4),
    ("chest", "hips", 4),
    ("head", "chest", 4),
    *(
        (f"{name}.{side}", parent if parent in BONES else f"{parent}.{side}", columns)
        for side in "RL"
        for name, parent, columns in (*_LIMB, ("forearm", "upper_arm", 1))
    ),
)


class CapturedClip:
    """One clip. If it was cut as a loop it repeats, and otherwise it holds its last pose."""

    def __init__(self, name: str) -> None:
        # Found without importing it, which would add a top-level module to Blender's Python.
        package = importlib.util.find_spec("pybullet_data")
        if package is None or package.origin is None:
            raise SurefootError("The captured sample motions come with pybullet, which is missing: install it.")
        path = Path(package.origin).parent / "data" / "motions" / f"humanoid3d_{name}.txt"
        content = json.loads(path.read_text(encoding="utf-8"))
        self._rows = np.array(content["Frames"])
        self._loops = content["Loop"] == "wrap"
        self._times = np.concatenate([[0.0], np.cumsum(self._rows[:-1, 0])])
        self.duration = float(self._times[-1])
        # Some loops end far from their first pose. This is each row's share of closing that gap.
        self._closing = self._loops * keyed({self.duration - SEAM: 0, self.duration: 1}, self._times)

    def pose(self, times: Array) -> Pose:
        """The clip at `times` [s], starting over the origin, with the floor at z = 0."""
        whole, pose = self._retargeted(self._times), self._retargeted(times)
        for foot in ("foot.L", "foot.R"):
            levelling = _levelling(whole, foot)
            for each in (whole, pose):
                each.turns[foot] = each.turns[foot] @ levelling
        pose.hips = pose.hips - np.quantile(_sole_heights(whole), 0.1) * UP
        for side in SIDE_SIGNS:
            _keep_toes_above_floor(pose, f"toe.{side}")
        return pose

    def _retargeted(self, times: Array) -> Pose:
        laps = np.floor(times / self.duration) if self._loops else np.zeros_like(times)
        position = np.interp(times - laps * self.duration, self._times, np.arange(len(self._times)))
        before = np.minimum(position.astype(int), len(self._times) - 2)
        share = position - before

        roots = _SCALE * self._rows[:, 1:4] @ _TO_Z_UP.T
        roots[:, 2] += self._closing * (roots[0, 2] - roots[-1, 2])
        level = np.array([1.0, 1.0, 0.0])
        root = roots[before] + share[:, None] * (roots[before + 1] - roots[before])
        root += (laps[:, None] * (roots[-1] - roots[0]) - roots[0]) * level
        turns = {name: rotations.slerp(rows[before], rows[before + 1], share) for name, rows in self._turns().items()}

        pose = Pose(root + turns["hips"] @ (BONES["hips"].head - BONES["thigh.L"].head * UP), turns["hips"])
        pose.set_trunk(turns["chest"], turns["head"])
        for name, _, _ in _JOINTS[3:]:
            hanging = rotations.between(BONES[name].tail - BONES[name].head, -UP)
            pose.turns[name] = turns[name] if name.startswith("foot") else turns[name] @ hanging
        return pose

    def _turns(self) -> dict[str, Array]:
        """Each joint's rotation in the world (rows, 3, 3), with Z up."""
        turns, column = {"": np.eye(3)}, 4
        for name, parent, columns in _JOINTS:
            values = self._rows[:, column : column + columns]
            column += columns
            if columns == 1:
                local = rotations.exp(-values * LEFT)
            else:
                local = _TO_Z_UP @ rotations.from_xyzw(rotations.unit(np.roll(values, -1, axis=1))) @ _TO_Z_UP.T
            gap = rotations.log(local[-1].T @ local[0])
            turns[name] = turns[parent] @ local @ rotations.exp(self._closing[:, None] * gap)
        del turns[""]
        return turns


def _levelling(pose: Pose, foot: str) -> Array:
    """The turn (3, 3) that lays the foot flat when it is lowest: the actors' ankles are a few degrees off."""
    heights = pose.head_of(foot)[:, 2]
    toes_up = np.median(np.arcsin(pose.turn_of(foot)[heights <= np.quantile(heights, 0.15), 2, 0]))
    stands_on_it = abs(toes_up) < np.radians(15)
    return rotations.exp(stands_on_it * toes_up * LEFT)


def _sole_heights(pose: Pose) -> Array:
    """(F,) the lowest heel or ball."""
    heel, ball = HEEL - BONES["foot.L"].head, BONES["toe.L"].head
    heels = [(pose.head_of(f"foot.{side}") + pose.turn_of(f"foot.{side}") @ heel)[:, 2] for side in SIDE_SIGNS]
    balls = [pose.head_of(f"toe.{side}")[:, 2] - ball[2] for side in SIDE_SIGNS]
    return np.min(heels + balls, axis=0)


def _keep_toes_above_floor(pose: Pose, toe: str) -> None:
    """The actor's feet end at the ball, so the mannequin's toes bend to clear the floor."""
    bone, foot = BONES[toe], pose.turn_of(toe)
    room = np.maximum(pose.head_of(toe)[:, 2] - bone.head[2], 0) / rotations.length(bone.tail - bone.head)
    dip = np.arcsin(np.clip(-foot[:, 2, 0], -1, 1)) - np.arcsin(np.minimum(room, 1))
    pose.turns[toe] = foot @ rotations.exp(-np.maximum(dip, 0)[:, None] * LEFT)
