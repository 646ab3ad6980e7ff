"""Take the step that the cost to go asks for, as far as the legs and the ground allow."""

from dataclasses import replace

import numpy as np

from ...job import Array
from ...planning.terrain import Terrain
from ...rotations import unit
from ..footwork import Footwork, Situation
from ..tuning import Tuning

_BERTH = 0.16  # [m] between the ankles as they pass


def land(footwork: Footwork, now: Situation, stance: int, shift: Array, terrain: Terrain, tuning: Tuning) -> Array:
    """Aim the next `stance` at a `shift` (2,) [m] from the plan. Returns the shift that it can have."""
    stepper = footwork.course.stepper
    left = stepper.time_to(stance, footwork.clock)
    stepper.shifts[stance:, :2] = shift
    # The stepper knows the limits, and takes a step when it is given the error that the step would catch.
    caught = stepper.model.influence[now.sample] @ stepper.shifts[:, :2]
    clock, willing = footwork.clock + left - left / footwork.pace, replace(tuning, step_reluctance=1e-9, retiming=False)
    stepper.catch(clock, now.sample, caught, np.zeros(2), footwork.swings, terrain, willing)
    allowed = stepper.shifts[stance, :2].copy()
    stepper.shifts[stance, :2] += _way_round(footwork, now, stance, allowed)
    return allowed


def _way_round(footwork: Footwork, now: Situation, stance: int, shift: Array) -> Array:
    """(2,) [m] to add to the aim of a foot that is to cross the other one's line, until it has passed that foot."""
    plan, side = footwork.plan, footwork.plan.stances[stance].side
    ankles = now.dynamics.placement.origins[footwork.character.feet, :2]
    outward = unit(plan.poses.joints[now.sample, 0, :2, 1]) * footwork.character.legs[side].outward
    ahead = np.array([outward[1], -outward[0]])
    planned = plan.feet.ankles[plan.stances[stance].start, :, :2]
    landing, present = planned[side] + shift - ankles[1 - side], ankles[side] - ankles[1 - side]
    if not now.standing[1 - side] or (landing @ ahead) * (present @ ahead) > 0:
        return np.zeros(2)
    return outward * max(min(_BERTH, (planned[side] - planned[1 - side]) @ outward) - landing @ outward, 0.0)
