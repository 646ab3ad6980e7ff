"""The tracking controller's weights and gains, for a body of the standard size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrackingParams:
    """Weights multiply rows of accelerations. A `rate` [1/s] is a critically damped spring's natural frequency."""

    contact_weight: float = 21.0
    contact_damping: float = 60.0  # [1/s]
    scuff_weight: float = 4.8
    scuff_rate: float = 70.0  # [1/s] the fastest that a free foot may near the ground, for each metre of gap
    landing_haste: float = 3.5
    com_weight: float = 12.0
    height_weight: float = 14.0
    height_rate: float = 10.0
    swing_weight: float = 3.9
    swing_rate: float = 31.0
    foot_turn_weight: float = 0.44
    pelvis_weight: float = 4.0
    chest_weight: float = 4.6
    flying_trunk: float = 0.68  # factor on the pelvis's and chest's weights in flight
    trunk_rate: float = 18.0
    joint_rate: float = 20.0
    arm_weight: float = 0.85
    spin_weight: float = 28.0
    spin_damping: float = 6.0  # [1/s]
    launch_priority: float = 3.2  # added to the momentum's weights and damping, as a multiple, before a flight
    landing_priority: float = 1.5  # likewise for the feet's weight, before a flight ends
    pressure_gain: float = 3.0  # shift of the centre of pressure for each metre of capture point error
    pressure_range: float = 0.14  # [m] the most; what falls outside the sole is asked of the hips and arms
    braking: float = 0.5  # and for each metre by which the next step has had to change
    stumble_priority: float = (
        4.0  # how much less the trunk and the spin count in a stumble, so that hips and arms may swing
    )
    step_reluctance: float = 0.02  # 0 leaves all of an error to the next step, none to the ankles
    overstep: float = 0.3  # share by which a step outwards goes further than it must
    push_horizon: float = 0.08  # [s] for which a push that is felt is expected to go on
    resistance: float = 0.2  # share of a felt push that is leant against at once
    stepping: bool = True
    retiming: bool = True
    extra_steps: bool = True
    other_foot_first: bool = False
    crossover: float = 0.55  # [m] that a foot may land beyond the other one's line
