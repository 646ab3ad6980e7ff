"""The floor tracker's settings, for a body of the standard size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FloorParams:
    # Servos
    stiffness: float = 4.0  # torque limits for each radian
    lag: float = 0.1  # [s] their damping, for their stiffness
    knot: float = 1 / 30  # [s] about, for which a control is held
    joining: float = 0.5  # [s] in which the track comes from the actual state to the clip
    run_out: float = 0.35  # [s] for which it goes on after the hand-over
    # The cost. Weights make each error count like so many metres of the links' places.
    place_weights: tuple[float, float, float] = (0.5, 0.5, 1.0)  # the centre of mass
    angle_weight: float = 0.15
    clearance_weight: float = 2.0
    speed_weight: float = 0.06  # the links, about the pelvis
    travel_weight: float = 0.15  # the centre of mass's velocity
    joint_speed_weight: float = 0.01
    jolt_weight: float = 2.0  # on the change of those three from one knot to the next
    offset_weight: float = 0.15  # a servo's target, from the track's angle
    at_rest: float = 0.5  # [m/s] and [rad/s] of the pelvis, under which a track sets off gently:
    first_reluctance: float = 300.0  # with so many times the price on its servos' targets,
    waking: float = 0.06  # [s] which dies away on this scale
    final_weight: float = 3.0  # factor on the last knot, from which another tracker may have to go on
    # Contacts in the linear model
    give: float = 0.002  # [m] by which a contact would have to rise to lose its load
    creep: float = 0.03  # [m/s] at which it would have to slip to use all of its friction
    sliding: float = 0.15  # [m/s] from which its friction goes with its load
    # Assist, in body weights and with torques at half a metre
    first_price: float = 0.03
    price_growth: float = 4.0  # for each pass that is accepted
    highest_price: float = 30.0
    negligible: float = 0.01
    slight: float = 0.08  # which the servos can take over anywhere
    needed: float = 0.4  # which they cannot, once it has been gathered
    kept_share: float = 0.08  # of the knots, into which assist that cannot be done without is gathered
    kept_price: float = 0.1
    # The search
    segment: int = 8  # knots that take one step size
    least_caution: float = 0.04  # price on changing a target [1/rad^2], which also keeps the feedback gentle
    draft_passes: int = 7
    final_passes: int = 14
    close: float = 0.08  # [m] root mean square error of a run that will do
    closest_share: float = 1.3  # or so many times that of the closest run, however much assist it had
    end_share: float = 0.7  # of the error at its end, which must be within that too
    # While it runs
    check: float = 0.4  # [s] between two looks at whether it has left the optimised run,
    drift: float = 0.01  # [m] by this much. If so, it is tried out
    preview: float = 1.2  # [s] this far ahead,
    astray: float = 0.15  # [m] and optimised again if it would get so much further from the track
    most_replans: int = 3


FLOOR = FloorParams()
