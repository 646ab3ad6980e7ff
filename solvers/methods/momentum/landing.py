"""Take the step that the cost to go asks for, as far as the legs and the ground allow."""

from dataclasses import replace

import numpy as np

from ...control.params import TrackingParams
from ...control.tracking.plan_follower import Observation, PlanFollower
from ...job import Array
from ...planning.terrain import Terrain


def land(
    footwork: PlanFollower, now: Observation, stance: int, shift: Array, terrain: Terrain, tuning: TrackingParams
) -> Array:
    """Aim the next `stance` at a `shift` (2,) [m] from the plan. Returns the shift that it can have."""
    stepper = footwork.course.stepper
    left = stepper.time_to(stance, footwork.clock)
    stepper.shifts[stance:, :2] = shift
    # The stepper knows the limits, and takes a step when it is given the error that the step would catch.
    caught = stepper.model.influence[now.sample] @ stepper.shifts[:, :2]
    clock, willing = footwork.clock + left - left / footwork.pace, replace(tuning, step_reluctance=1e-9, retiming=False)
    stepper.catch(clock, now.sample, caught, np.zeros(2), footwork.swings, terrain, willing)
    return stepper.shifts[stance, :2].copy()
