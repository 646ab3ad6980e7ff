"""What an adult body is like, for a standard size: thigh plus shin of 0.85 m.

Link frames are anatomical. Standing with the arms down, every link has x forward, y left and z up,
so a joint's rotation vector reads (roll, pitch, twist). Figures are for the left side.
"""

from dataclasses import dataclass
from itertools import pairwise

from ..job import LEG_CHAIN, Vector

STANDARD_LEG = 0.85  # [m]
STANDARD_GRAVITY = 9.81  # [m/s^2]


@dataclass(frozen=True)
class Segment:
    """One kind of body part."""

    parent: str  # the kind it hangs from; the next one up stands in if the rig lacks it
    mass_share: float  # of the whole body
    half_size: Vector  # [m] of the box around it
    torque: Vector  # [N m / kg of body mass] an athlete's peak about each axis
    lower: Vector  # [degrees] from `centre`
    upper: Vector
    centre: Vector = (0, 0, 0)  # [degrees] rotation vector of the middle of the range
    least_inertia: float = 0.0  # [kg m^2 / kg of body mass]


# A bare foot's inertia is so small that one step of torque without the expected contact would spin
# it wildly, so the ends of the limbs have a floor under theirs, as a robot's have from its rotors.
SEGMENTS = {
    "pelvis": Segment("", 0.142, (0.10, 0.16, 0.09), (0, 0, 0), (0, 0, 0), (0, 0, 0)),
    "spine": Segment("pelvis", 0.139, (0.10, 0.14, 0.09), (4, 5, 2.5), (-30, -25, -25), (30, 50, 25)),
    "chest": Segment("spine", 0.216, (0.11, 0.16, 0.14), (4, 5, 2.5), (-25, -25, -35), (25, 40, 35)),
    "head": Segment("chest", 0.081, (0.10, 0.08, 0.12), (0.7, 0.8, 0.4), (-40, -55, -70), (40, 55, 70)),
    "upper_arm": Segment(
        "chest", 0.028, (0.045, 0.045, 0.15), (1.6, 1.6, 0.9), (-75, -100, -90), (110, 90, 90), (50, -25, 0), 1e-4
    ),
    "forearm": Segment(
        "upper_arm", 0.016, (0.037, 0.037, 0.13), (1.2, 1.2, 0.3), (-25, -75, -80), (25, 70, 80), (0, -70, 0), 6e-5
    ),
    "hand": Segment(
        "forearm", 0.006, (0.04, 0.025, 0.08), (0.4, 0.4, 0.2), (-70, -35, -30), (70, 35, 30), (0, 0, 0), 6e-5
    ),
    "thigh": Segment("pelvis", 0.100, (0.07, 0.07, 0.21), (4, 5.5, 3), (-35, -85, -50), (55, 70, 50), (0, -40, 0)),
    "shin": Segment("thigh", 0.0465, (0.05, 0.05, 0.21), (4, 5.5, 2), (-12, -70, -20), (12, 80, 20), (0, 70, 0), 2e-4),
    "foot": Segment("shin", 0.012, (0.11, 0.045, 0.04), (1.8, 4, 2), (-30, -42, -35), (30, 55, 35), (0, 0, 0), 4e-4),
    "toe": Segment("foot", 0.0025, (0.035, 0.045, 0.018), (0, 0.8, 0), (0, -75, 0), (0, 30, 0), (0, 0, 0), 1.5e-4),
    "tail": Segment("pelvis", 0.0, (0.15, 0.03, 0.03), (0.2, 0.4, 0.4), (-30, -60, -60), (30, 60, 60), (0, 0, 0), 6e-5),
}
# Whose joints are hinges about y, where the clip allows. A knee keeps its play, which saves it in many a shove.
HINGES = ("forearm", "toe")
LOCKING = ("forearm", "shin")  # whose joints have little to give past the end of their range
_HANGS_FROM = {kind: segment.parent for kind, segment in SEGMENTS.items()} | dict(pairwise(LEG_CHAIN[::-1]))


def kind_of(part: str) -> str:
    """`thigh.L` -> `thigh`, and `shin_2.L` -> `shin`."""
    return part.partition(".")[0].rstrip("_0123456789")


def parent_of(part: str, present: set[str]) -> str:
    """The nearest part towards the pelvis among those present; empty for the pelvis itself."""
    kind, _, side = part.partition(".")
    while kind := _HANGS_FROM[kind]:
        for name in (f"{kind}.{side}", kind):
            if name in present:
                return name
    return ""
