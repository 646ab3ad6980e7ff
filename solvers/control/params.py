"""The tracking controller's weights and gains, for a body of the standard size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrackingParams:
    """Weights multiply rows of accelerations. A `rate` [1/s] is a critically damped spring's natural frequency."""

    # Contacts
    friction_share: float = 0.85  # that a sticking point is counted on for
    contact_weight: float = 21.0
    contact_damping: float = 60.0  # [1/s]
    landing_weight: float = 4.0  # of a point that is to be down, and is not yet
    lowering_rate: float = 25.0  # [m/s] at which it comes down, for each metre of gap
    fastest_lowering: float = 0.6  # [m/s]
    landing_haste: float = 3.5  # factor on both while none of its patch has landed
    scuff_weight: float = 4.8
    scuff_rate: float = 70.0  # [1/s] the fastest that a free point may near the ground, for each metre of gap
    collision_weight: float = 4.8
    # Limbs and trunk
    swing_weight: float = 3.9
    swing_rate: float = 31.0
    planted_weight: float = 0.5
    following_time: float = 0.3  # [s] in which a patch with no place to go to joins the feet's shift
    steering_time: float = 0.15  # [s] in which a sliding foot goes to where it is needed
    foot_turn_weight: float = 0.44
    pelvis_weight: float = 4.0
    chest_weight: float = 4.6
    flying_trunk: float = 0.68  # factor on the pelvis's and chest's weights in flight
    spinning_trunk: float = 0.07  # and while the body turns on one foot
    trunk_rate: float = 18.0
    joint_rate: float = 20.0
    arm_weight: float = 0.85  # and that of any other chain that only swings
    limit_weight: float = 3.0
    limit_rate: float = 25.0
    straightest_knee: float = 0.07  # [rad]
    # Momentum
    com_weight: float = 12.0
    height_weight: float = 14.0
    height_rate: float = 10.0
    rise_rate: float = 14.0  # at which the wanted height follows the feet
    deepest_sink: float = 0.25  # [m] to keep a far step in reach
    braced_rate: float = 5.0  # of the centre of mass, while pads bear weight
    spin_weight: float = 28.0
    spin_damping: float = 6.0  # [1/s]
    launch_priority: float = 3.2  # added to the momentum's weights and damping, as a multiple, before a flight
    landing_priority: float = 1.5  # likewise for the feet's weight, before a flight ends
    pressure_gain: float = 3.0  # shift of the centre of pressure for each metre of capture point error
    spinning_gain: float = 12.0  # in its place on a turning foot, which gives only a part of what is asked
    spinning_weight: float = 0.2  # factor on `spin_weight` then
    pressure_range: float = 0.14  # [m] the most; what falls outside the sole is asked of the hips and arms
    braking: float = 0.5  # and for each metre by which the next step has had to change
    braking_range: float = 0.07  # [m]
    stumble_priority: float = 4.0  # how much less the trunk and the spin count then, so that hips and arms may swing
    stumble_error: float = 0.15  # [m] of the capture point, in a whole stumble
    stumble_push: float = 2.0  # [m/s^2] likewise
    push_horizon: float = 0.08  # [s] for which a push that is felt is expected to go on
    resistance: float = 0.2  # share of a felt push that is leant against at once
    assist_price: float = 600.0  # on the square of a correction to planned assist; a cheap one would chatter
    rescue_price: float = 100.0  # likewise on all of a retry's assist
    is_carried: bool = False  # assist holds the body to its plan, so it need not balance
    assist_play: float = 0.2  # the largest such correction, as a share of the assist that is allowed
    # Step adjustment
    stepping: bool = True
    retiming: bool = True
    step_reluctance: float = 0.02  # 0 leaves all of an error to the next step, none to the ankles
    homing: float = 0.1  # [m] the most that one step moves back towards the path
    swing_effort: float = 16.0  # [m/s^2] a landing may move by this times the square of the time left
    overstep: float = 0.3  # share by which a step outwards goes further than it must
    narrowest: float = 0.12  # [m] between feet that are side by side
    widest: float = 0.9  # [m] between the feet, unless the plan's are further apart
    passing: float = 0.33  # [m] in front of its partner or behind, from which a foot may cross its line
    crossover: float = 0.55  # [m] that it may land beyond that line
    berth: float = 0.16  # [m] between the ankles as they pass
    shortfall_price: float = 12.0  # of what a step fails to catch, against 1 for moving it [1/m^2]
    haste_price: float = 0.06  # likewise of a change of pace
    worth_retiming: float = 0.015  # a cost from which other paces are tried
    pace_rate: float = 25.0  # [1/s] at which the pace follows the one that is chosen
    hurried_lift: float = 0.1  # [m] that a swing aims higher at twice the pace
    setting_down: float = 0.1  # [s] before it lands, from which it does not
    set_back: float = 0.15  # [m] by which the next step is shortened, from which the heel stays down
    # Steps that the clip does not have
    extra_steps: bool = True
    other_foot_first: bool = False
    standing_speed: float = 0.6  # [m/s] up to which they are taken
    least_error: float = 0.04  # [m] of the capture point
    landing_load: float = 14.0  # [m/s^2] under which no foot can be spared
    untidy: float = 0.14  # [m] between the feet's shifts, at which a character that stands takes a step to even them
    replanned: float = 1.2  # [s] of a stretch that is planned again
    # A distress of 1 [m]
    astray: float = 0.16  # of the feet from their plan
    off_balance: float = 0.12  # of the capture point
    flailing: tuple[float, float] = (0.4, 0.25)  # [rad] of `JointTask.error`: usually, and where it leans on assist
    # While all is calm
    calm_steps: int = 2  # control steps for which one solution serves
    calm_error: float = 0.03  # [m] of the capture point; the next step may be out of its place by twice as much
    settled_error: float = 0.005  # [m] under which it serves for one more,
    settling: float = 0.02  # [s] this far from any change of contacts
    calm_pace: float = 0.05  # share by which the steps are hurried or slowed
