"""A jointed figure that walks, for skeletons of any family to be fixed to. It faces -Y, with its left at +X."""

from dataclasses import dataclass

import numpy as np
from surefoot.solvers.maths.rotations import between, exp, length, unit

BACK = ("pelvis", "back1", "back2", "chest", "neck", "head")
ARM = ("collar", "upper_arm", "forearm", "hand")
LEG = ("thigh", "shin", "foot", "toe")


def joints(legs=1.0, trunk=1.0, arms=1.0, width=1.0, head=1.0, droop=0.0):
    """Name -> rest position [m]. Each factor scales an adult's measure; `droop` [rad] lowers the arms."""
    hip = 0.09 + 0.85 * legs
    rises = {"pelvis": 0.03, "back1": 0.13, "back2": 0.25, "chest": 0.37, "neck": 0.55, "head": 0.65}
    points = {name: (0, 0.01, hip + trunk * rise) for name, rise in rises.items()}
    points |= {"floor": (0, 0, 0), "crown": (0, 0.01, hip + 0.65 * trunk + 0.2 * head)}
    for side, x in (("L", 1), ("R", -1)):
        shoulder, out = np.array([0.18 * width * x, 0.02, hip + 0.5 * trunk]), (x * np.cos(droop), 0, -np.sin(droop))
        reaches = {"upper_arm": 0, "forearm": 0.29, "hand": 0.55, "knuckle": 0.64, "fingertip": 0.73}
        limb = {name: shoulder + arms * reach * np.array(out) for name, reach in reaches.items()}
        limb["forearm"] = limb["forearm"] + (0, 0.01, 0)
        limb["collar"] = (0.03 * x, -0.02, hip + 0.49 * trunk)
        places = {"thigh": (0, hip), "shin": (-0.015, hip - 0.43 * legs), "foot": (0, 0.09), "toe": (-0.13, 0.02)}
        places |= {"toetip": (-0.2, 0.02), "heel": (0.06, 0.0)}
        limb |= {name: (0.09 * width * x, y, z) for name, (y, z) in places.items()}
        points |= {f"{name}.{side}": point for name, point in limb.items()}
    return {name: np.array(point, dtype=float) for name, point in points.items()}


def about(pivot, rotations):
    """(..., 4, 4) turns about a point, given as matrices."""
    motion = np.tile(np.eye(4), (*rotations.shape[:-2], 1, 1))
    motion[..., :3, :3], motion[..., :3, 3] = rotations, pivot - rotations @ pivot
    return motion


@dataclass(frozen=True)
class Gait:
    """A cycle on the spot, whose stance feet move at exactly minus `advance` a period."""

    advance: tuple[float, float] = (0.0, -1.0)  # leg lengths
    duty: float = 0.6  # share of the period for which each foot is down
    lift: float = 0.12  # leg lengths
    jacks: float = 0.0  # leg lengths by which the feet slide apart

    def motions(self, points, phases):
        """Segment -> (S, 4, 4) its motion from the rest pose."""
        leg = points["thigh.L"][2] - points["foot.L"][2]
        wave, beat = np.sin(2 * np.pi * phases), np.cos(2 * np.pi * phases)
        motions = {"floor": np.tile(np.eye(4), (len(phases), 1, 1))}

        def turn(segment, parent, x, y, z):
            motions[segment] = motions[parent] @ about(points[segment], exp(np.stack([x, y, z], axis=-1)))

        for segment, parent in zip(BACK, ("floor", *BACK), strict=False):
            turn(segment, parent, 0.04 * wave * beat, 0.03 * wave, (0.08 if segment == "pelvis" else -0.05) * beat)
            if segment == "pelvis":
                motions[segment][:, 2, 3] += leg * (0.01 * np.cos(4 * np.pi * phases) - 0.09)
        for side, x in (("L", 1), ("R", -1)):
            collar, upper_arm, forearm, hand = (f"{segment}.{side}" for segment in ARM)
            hang = x * (1.35 + np.arcsin(unit(points[hand] - points[upper_arm])[2]))
            turn(collar, "chest", 0 * wave, 0.03 * wave, 0.03 * beat)
            turn(upper_arm, collar, 0.3 * x * beat, hang + 0 * wave, 0.3 * beat)
            turn(forearm, upper_arm, 0 * wave, 0 * wave, -x * 0.6 + 0.25 * wave)
            turn(hand, forearm, 0.1 * wave, 0.2 * beat, 0 * wave)
            step = leg * self._step((phases + (x < 0) / 2) % 1)
            step[:, 0] += x * leg * self.jacks * (1 - beat) / 2
            motions |= _reach(points, side, motions["pelvis"], step)
        return motions

    def _step(self, phases):
        swing = np.clip((phases - self.duty) / (1 - self.duty), 0, 1)
        along = self.duty / 2 - phases + swing * swing * (3 - 2 * swing)
        return np.column_stack([along[:, None] * self.advance, self.lift * np.sin(np.pi * swing)])


def _reach(points, side, pelvis, step):
    hip, knee, ankle = (points[f"{segment}.{side}"] for segment in LEG[:3])
    new_hip, new_ankle = pelvis[:, :3, :3] @ hip + pelvis[:, :3, 3], ankle + step
    thigh, shin, way = length(knee - hip), length(ankle - knee), unit(new_ankle - new_hip)
    span = length(new_ankle - new_hip)
    along = (thigh**2 - shin**2 + span**2) / (2 * span)
    bulge = np.sqrt(np.maximum(thigh**2 - along**2, 0))
    new_knee = new_hip + along[:, None] * way + bulge[:, None] * unit(np.cross(way, (1, 0, 0)))
    motions = {}
    for segment, old, new, rotation in (
        ("thigh", hip, new_hip, between(knee - hip, new_knee - new_hip)),
        ("shin", knee, new_knee, between(ankle - knee, new_ankle - new_knee)),
        ("foot", ankle, new_ankle, exp(0 * step)),
        ("toe", ankle, new_ankle, exp(0 * step)),
    ):
        motions[f"{segment}.{side}"] = about(old, rotation)
        motions[f"{segment}.{side}"][:, :3, 3] += new - old
    return motions
