"""Find a clip that rolls onto the tips of its toes, where a person's would stay flat on the ground."""

from dataclasses import dataclass, replace

import numpy as np

from ..maths.rotations import log
from .character import Character
from .hull import bottoms_of, floor_under
from .kinematics import Pose, place


@dataclass(frozen=True)
class TiptoeParams:
    near: float = 0.08  # [m] over the floor, within which a toe's tip is on it
    heel_up: float = 0.3  # sine of the sole's pitch, from which a foot rolls
    ball_up: float = 0.2  # of the sole's length: so much of a ball's lift is taken for a flaw, and laid on the ground
    least_lift: float = 0.06  # [m] likewise


TIPTOE = TiptoeParams()


def with_stiff_toes(character: Character, poses: Pose) -> Character:
    """With the `Sole.toe_bend` of the clip, if its toes leave the ground as its heels rise."""
    if not character.legs or any(leg.toe is None for leg in character.legs):
        return character
    bottoms = bottoms_of(character.points, place(character, poses))
    heights = np.stack([bottoms[:, leg.points] for leg in character.legs], axis=1)
    heels, balls, tips = np.moveaxis(heights.reshape(len(poses), -1, 3, 2).mean(axis=3), 2, 0)
    spans = np.array([leg.sole.tip - leg.sole.heel for leg in character.legs])
    rolling = (tips < floor_under(bottoms) + TIPTOE.near) & (heels - tips > TIPTOE.heel_up * spans)
    slack = max(TIPTOE.ball_up * float(spans.mean()), TIPTOE.least_lift)
    if not rolling.any() or np.quantile((balls - tips)[rolling], 0.8) < slack:
        return character
    bends = -log(poses.joints[:, [leg.toe for leg in character.legs]])[..., 1]
    toes = np.mean([leg.sole.tip - leg.sole.ball[0] for leg in character.legs])
    bend = float(np.median(bends[rolling]) + slack / toes)
    legs = (replace(leg, sole=replace(leg.sole, toe_bend=bend)) for leg in character.legs)
    return replace(character, legs=tuple(legs))
