"""How contacts are found in a clip, for a body of the standard size."""

from dataclasses import dataclass
from math import radians


@dataclass(frozen=True)
class DetectionParams:
    # A sole
    longest_foot: float = 0.35  # [m] of a person; the tolerances below grow with the root of a longer one
    near: float = 0.05  # [m] over the floor
    slow: float = 0.3  # [m/s]
    slip_share: float = 0.25  # of the body's speed is added to that, as feet slip more in faster clips
    tipped: float = 0.03  # [m] over the foot's other end, from which an end does not count
    hovering: float = 0.15  # [m] over the floor, up to which a foot stands if nothing else carries the body,
    hovering_slip: float = 1.5  # and if it is no faster than this many times what is slow
    falling: float = 4.5  # [m/s^2] downwards, from which a body may be in flight
    pushing_off: float = 4.0  # [m/s^2] upwards, which only a foot can give
    furthest_drift: float = 0.35  # [m] of an inertial suit's floor
    shortest_stance: float = 0.06  # [s]
    shortest_rest: float = 0.2  # [s] of a foot above the floor, from which it may be on a tread
    shortest_swing: float = 0.12  # [s]
    shortest_flight: float = 0.05  # [s]
    longest_flight: float = 1.5  # [s]
    heaviest_stance: float = 5.0  # [body weights] a stance that would bear more is made longer,
    eased_stance: float = 3.0  # until it bears this,
    longest_stride: float = 0.5  # or its foot is this share of the leg from under the hip
    # How it slides
    grazing: float = 0.008  # [m] over the level that it stands on, within which a moving foot is still on it
    creeping: float = 0.05  # [m/s] from which it moves
    least_braking: float = 0.5  # [m/s^2] of a body that skids
    least_drag: float = 0.15  # [m]
    unaided: float = 0.22  # [m] from the centre of pressure, beyond which the other feet cannot carry the body
    longest_unaided: float = 0.3  # [s] for which they may, as in any step
    # How it rolls and turns
    steepest_pitch: float = radians(68)
    flat: float = radians(0.8)  # of pitch, which lifts no heel or toe
    least_pivot: float = radians(25)  # a foot that turns less on the ground is held still
    hip_play: float = radians(12)  # of a turn, which the hip makes for the foot
    turning: float = 0.35  # [rad/s]
    turning_pitch: float = 0.08  # [rad] of a foot that turns
    stiller: float = 0.6  # a foot turns on its heel if that moves less than this share of what the ball does
    longest_on_a_heel: float = 0.5  # [s]
    # A pad; the first two are doubled while no foot is down
    pad_near: float = 0.06  # [m] over the ground
    pad_slow: float = 0.6  # [m/s]
    brushing: float = 0.015  # [m] over the floor, at any speed: a knee that brushes it must stay on top of it
    shortest_hold: float = 0.1  # [s]
    light_touch: float = 0.3  # [s] a hand that is down for less while a foot stands is only picking something up
    least_slide: float = 0.3  # [m] a pad that moves less is held still: a hand rolls that far from its heel to its tips
    # A seat
    lowest_seat: float = 0.1  # [m] over the clip's floor
    flesh: tuple[float, float] = (0.03, 0.045)  # [m] the least and the most by which a buttock outgrows its thigh
    settled: float = 0.015  # [m] over the height at which a hip comes to rest, from which it sits


DETECTION = DetectionParams()
