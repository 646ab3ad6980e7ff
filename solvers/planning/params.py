"""The planner's settings, for a body of the standard size."""

from dataclasses import dataclass
from math import radians


@dataclass(frozen=True)
class FootstepParams:
    """Where a foot may go, and how fast."""

    highest_step: float = 0.48  # [m]
    deepest_step: float = 0.62  # [m]
    longest_step: float = 1.0  # [m] unless the clip's own is longer
    steepest: float = radians(40)  # of ground that can be stood on
    uneven: float = 0.012  # [m] that a sole's points, or the two sides of a crack, may be off one plane
    grid: float = 0.015  # [m] on which footholds are sought
    beam: int = 48  # ways that the search keeps
    open_heights: tuple[float, ...] = (0.5, 0.95, 1.35)  # [m] at which the way must be open: knees, hips, chest
    as_expected: float = 0.05  # [m] from the clip's own height, within which ground is what it was made on
    snug: float = 1.0  # the cost up to which a foothold on such ground is kept as it is
    # Each of these costs 1 [m].
    longer: float = 0.22  # a step than the clip's
    shorter: float = 0.3
    aside: float = 0.1
    off_its_tread: float = 0.15  # from the clip's own place on its own stairs
    too_long_for_ice: float = 0.06
    hurdle_price: float = 3.0  # for each metre
    skipped_tread_price: float = 4.0
    fastest_climb: float = 0.75  # [m/s] of one step, up or down
    fastest_lift: float = 0.7  # [m/s] of a hurdle's height over the step that crosses it
    slowest: float = 1.8  # times its usual duration, that a hard step may take
    braking: float = 0.45  # [s] of the clip over which a walk slows to a stand
    skid_play: float = 0.1  # share of its length by which a skid may differ from what friction makes of it
    # A step that the clip does not have
    extra_swing: float = 0.3  # [s]
    extra_pause: float = 0.1  # [s] with the foot down, before the next
    extra_lift: float = 0.045  # [m]
    stance_width: float = 0.2  # [m]


FOOTSTEPS = FootstepParams()


@dataclass(frozen=True)
class PlanParams:
    """How the body goes over its contacts, and how much room that leaves the controller. Loads are per kilogram."""

    clearance: float = 0.02  # [m] under a foot in mid swing
    spare_height: float = 0.03  # [m] more, which it keeps when its body's flight is lowered
    berth: float = 0.05  # [m] that it keeps from a riser, in front and behind
    easy_reach: float = 0.988  # of the leg's length, unless the clip's own leg is straighter
    deepest_dorsiflexion: float = radians(28)  # beyond this and the clip's own, the heel comes up
    uphill_lean: float = 0.3  # of the slope
    downhill_lean: float = 0.08
    ride_blur: float = 0.2  # [s] over which the legs take up a jolt of the ground
    reaching: float = 0.25  # [s] in which a pad goes from the clip's path to its contact
    joining: float = 0.35  # [s] in which a plan that starts from the actual state joins the clip's poses

    sole_share: float = 0.55  # of the sole's size within which the centre of pressure stays
    pivot_load: float = 20.0  # times its usual share, that the point on which a foot turns bears more
    friction_share: float = 0.7  # less than the controller's, which needs the rest for its feedback
    heaviest_load: float = 33.0  # [m/s^2] on one foot
    jog_load: float = 2.6  # [body weights] on one leg; a gait that needs more is allowed more
    heaviest_pad_load: float = 18.0  # [m/s^2]
    loading: float = 600.0  # [m/s^3] the fastest that a patch takes weight as it lands
    unloading: float = 350.0  # [m/s^3] one that is about to leave cannot be relied on

    # The centroidal QP's prices: on a change of place and turn and on their derivatives, in SI units
    place_prices: tuple[float, float, float, float] = (300.0, 10.0, 0.02, 2e-5)
    turn_prices: tuple[float, float, float] = (500.0, 3.0, 0.01)
    force_price: float = 0.04
    reach_price: float = 3e4
    overload_price: float = 2.0
    passes: int = 1  # of that QP and the poses
    far: float = 0.14  # [m] of change, beyond which one linearisation is not enough

    # The poses' weights, against a radian of the pelvis
    com_weight: float = 100.0
    pad_weight: float = 25.0
    rigid_leg_weights: tuple[float, float] = (200.0, 30.0)  # on the length of a leg with no knee: down, and swinging
    spin_weights: tuple[float, float] = (3.0, 33.0)  # on the ground, and in flight
    spinning: float = 0.2  # how far a spin on one foot counts as a flight in that
    wind_up: float = 0.15  # [s] by which the body's turning outlasts its foot's, at both ends
    smoothing: float = 0.04  # [s]


@dataclass(frozen=True)
class RepairParams:
    """What is done about a clip whose plan departs too far from it."""

    tolerance: float = 0.09  # [m] of departure, unless the animator keys another
    shift_share: float = 0.3  # of the whole body's shift that counts in it
    leg_share: float = 0.4  # of a foot's distance from where it should be under the pelvis, which it is at least
    blur: float = 0.1  # [s] over which it is taken
    ground_share: float = 0.4  # of the change that the scene makes to a step, which is tolerated too
    around: float = 0.3  # [s] the scale on which a repair reaches beyond the trouble
    worthwhile: float = 0.9  # of the excess, under which a repair must bring it
    retimings: tuple[float, ...] = (0.35, 0.7, 1.0)  # shares of the way to a flight's true time, that are tried
    cap_share: float = 0.85  # of the assist that is allowed; the controller needs the rest for its feedback
    assist_knot: float = 0.05  # [s] between two values of the assist
    least_assist: float = 0.15  # [m/s^2] under which a knot is left to the controller
    assist_squares: tuple[float, float] = (0.15, 0.1)  # on its square and that of its change, as shares of its price
    # For one m/s^2 at one sample, against the centroidal QP's other prices: to find where it is needed, and then there
    assist_prices: tuple[float, float] = (3.0, 1.0)
    assist_shares: tuple[float, ...] = (0.08, 0.16, 0.28)  # of a troubled stretch's knots, that are tried in turn
    hopeless: float = 2.0  # times the tolerance, from which a stretch gets all the assist that it can use


REPAIR = RepairParams()
