"""The tracking controller's weights and gains, for a body of the standard size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Weights multiply rows of accelerations. A `rate` [1/s] is a critically damped spring's natural frequency."""

    contact_weight: float = 22.0
    contact_damping: float = 60.0  # [1/s]
    scuff_weight: float = 5.0
    scuff_rate: float = 70.0  # [1/s] the fastest that a free foot may near the ground, for each metre of gap
    com_weight: float = 12.0
    height_weight: float = 12.0
    height_rate: float = 8.0
    swing_weight: float = 4.5
    swing_rate: float = 22.0
    foot_turn_weight: float = 0.9
    pelvis_weight: float = 5.0
    chest_weight: float = 5.0
    flying_trunk: float = 0.25  # factor on the pelvis's and chest's weights in flight
    trunk_rate: float = 13.0
    joint_rate: float = 16.0
    arm_weight: float = 1.0
    spin_weight: float = 15.0
    spin_damping: float = 5.0  # [1/s]
    launch_priority: float = 4.0  # added to the momentum's weights and damping, as a multiple, before a flight
    pressure_gain: float = 3.0  # shift of the centre of pressure for each metre of capture point error
    pressure_range: float = 0.14  # [m] the most; what falls outside the sole is asked of the hips and arms
    step_reluctance: float = 0.02  # 0 leaves all of an error to the next step, none to the ankles
    stepping: bool = True
    retiming: bool = True
    extra_steps: bool = True
    other_foot_first: bool = False
    crossover: float = 0.25  # [m] that a foot may land beyond the other one's line
