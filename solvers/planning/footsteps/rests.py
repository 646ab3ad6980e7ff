"""Find the feet that a clip only rests on something, such as a step or a rock. The clip alone shows them in the air."""

from dataclasses import replace

import numpy as np

from ...contacts.params import DETECTION
from ...contacts.sole_detection import heels_and_balls
from ...contacts.stances import find_stances
from ...maths.rotations import UP, length
from ...maths.signals import runs
from ...motion.reference import Reference
from ..params import FOOTSTEPS
from ..terrain import Terrain
from .footholds import judge_footholds


def with_rested_feet(reference: Reference, terrain: Terrain, lift: float) -> Reference:
    """With a stance wherever a raised foot is still on a foothold of the scene, which is `lift` [m] above the clip."""
    character, schedule, dt, rests = reference.character, reference.schedule, reference.dt, []
    points = heels_and_balls(character, reference.feet)
    heights = points[..., 2].min(axis=2) - reference.floor
    still = (length(np.gradient(points, dt, axis=0)).max(axis=2) < DETECTION.slow / 2) & ~schedule.standing
    still &= (heights > DETECTION.lowest_seat) & (heights < FOOTSTEPS.highest_step)
    for column in still.T:
        for start, end in runs(column):
            column[start:end] = (end - start) * dt > DETECTION.light_touch
    for stance in find_stances(character, reference.feet, still, dt):
        origin, then = stance.source.origin + lift * UP, terrain.at(reference.time(stance.start))
        hold = judge_footholds(then, character.legs[stance.patch].sole, origin[None], stance.source.rotation)
        if hold.costs[0] < FOOTSTEPS.snug and abs(hold.origins[0, 2] - origin[2]) < FOOTSTEPS.as_expected:
            rests.append(stance)
    return replace(reference, schedule=schedule.edited(add=rests)) if rests else reference
