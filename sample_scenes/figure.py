"""The mannequin's skin, as plain data: smooth shells with a ball at each joint, like an artist's lay figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..solvers.job import Array
from .motions.keys import keyed
from .skeleton import BONES, SIDE_SIGNS
from .solids import Solid

AROUND = 20  # vertices in a ring
ALONG = 22  # rings in a shell

Section = tuple[float, float, float, float]  # place on the shell's axis, offset, half depth, half width [m]


@dataclass(frozen=True)
class Piece:
    """One closed mesh of the skin."""

    solid: Solid
    weights: dict[str, Array]  # bone -> (V,)
    is_joint: bool = False


# Heights, with offsets forward of the bone.
_TORSO: Sequence[Section] = (
    (0.85, -0.008, 0.075, 0.11),
    (0.94, -0.012, 0.108, 0.162),
    (1.02, -0.002, 0.098, 0.148),
    (1.11, 0.008, 0.087, 0.124),
    (1.22, 0.01, 0.102, 0.14),
    (1.33, 0.008, 0.115, 0.16),
    (1.42, -0.006, 0.09, 0.168),
    (1.49, -0.018, 0.06, 0.11),
)
_HEAD: Sequence[Section] = (
    (1.535, 0.05, 0.04, 0.036),
    (1.59, 0.026, 0.078, 0.063),
    (1.66, 0.008, 0.098, 0.077),
    (1.72, 0.004, 0.09, 0.073),
    (1.76, 0.002, 0.07, 0.058),
)
_LIMBS: dict[str, Sequence[Section]] = {
    "upper_arm": (
        (1.145, 0, 0.034, 0.034),
        (1.25, 0.002, 0.046, 0.041),
        (1.35, 0, 0.049, 0.046),
        (1.42, 0, 0.045, 0.043),
    ),
    "forearm": ((0.885, 0, 0.025, 0.021), (0.96, 0, 0.031, 0.027), (1.06, 0, 0.041, 0.038), (1.125, 0, 0.036, 0.034)),
    "hand": ((0.705, 0.002, 0.031, 0.009), (0.77, 0, 0.042, 0.014), (0.82, 0, 0.041, 0.018), (0.875, 0, 0.026, 0.017)),
    "thigh": (
        (0.51, 0, 0.048, 0.048),
        (0.62, 0.005, 0.065, 0.06),
        (0.79, 0.006, 0.083, 0.076),
        (0.96, 0, 0.072, 0.068),
    ),
    "shin": ((0.085, 0, 0.032, 0.028), (0.18, 0, 0.036, 0.033), (0.36, -0.012, 0.057, 0.052), (0.49, 0, 0.046, 0.045)),
}
_THUMB: Sequence[Section] = ((0.775, 0.057, 0.01, 0.009), (0.81, 0.046, 0.012, 0.012), (0.86, 0.014, 0.016, 0.014))
# From heel to toe. Each offset is the half height, so that the sole is flat on z = 0.
_FOOT: Sequence[Section] = tuple(
    (x, height / 2, height / 2, half_width)
    for x, height, half_width in (
        (-0.066, 0.062, 0.03),
        (0.0, 0.08, 0.036),
        (0.06, 0.068, 0.041),
        (0.135, 0.044, 0.048),
        (0.208, 0.028, 0.037),
    )
)
_BALLS = {"upper_arm": 0.052, "forearm": 0.034, "hand": 0.022, "shin": 0.047, "foot": 0.032}  # radius [m]


def pieces() -> Iterator[Piece]:
    """The whole skin, in the rest pose."""
    torso = _shell(_TORSO, cap=0.05, squareness=2.4)
    yield Piece(torso, _shared(torso.vertices[:, 2], {"hips": 1.0, "spine": 1.14, "chest": 1.29}))
    yield _rigid(_shell(_HEAD, cap=0.045), "head")
    yield _rigid(_shell(((1.45, -0.018, 0.046, 0.046), (1.62, 0.004, 0.04, 0.04)), cap=0.02), "neck", is_joint=True)
    for side in SIDE_SIGNS:
        for name, sections in (*_LIMBS.items(), ("hand", _THUMB)):
            yield _rigid(_along_bone(_shell(sections, cap=0.022), f"{name}.{side}"), f"{name}.{side}")
        for name, radius in _BALLS.items():
            ball = _shell(((-radius, 0, radius, radius), (radius, 0, radius, radius)), cap=radius)
            yield _rigid(Solid(ball.vertices + BONES[f"{name}.{side}"].head, ball.faces), f"{name}.{side}", True)
        shoe = _shell(_FOOT, cap=0.02, squareness=3.5)
        vertices = shoe.vertices[:, ::-1] * (1, -1, 1) + BONES[f"foot.{side}"].head * (0, 1, 0)
        yield Piece(Solid(vertices, shoe.faces), _shared(vertices[:, 0], {f"foot.{side}": 0.115, f"toe.{side}": 0.15}))


def _shell(sections: Sequence[Section], cap: float, squareness: float = 2.0) -> Solid:
    """Superellipses stacked up Z, rounded off over the last `cap` metres at each end."""
    table = np.array(sections)
    low, high = table[0, 0], table[-1, 0]
    heights = low + (high - low) * (1 - np.cos(np.linspace(0.02, np.pi - 0.02, ALONG))) / 2
    offset, depth, width = (keyed(dict(table[:, [0, column]]), heights)[:, None] for column in (1, 2, 3))
    into_cap = np.maximum(1 - np.minimum(heights - low, high - heights) / cap, 0)
    rounding = np.sqrt(1 - into_cap**2)[:, None]
    angles = np.arange(AROUND) * 2 * np.pi / AROUND
    x, y = (np.sign(each) * np.abs(each) ** (2 / squareness) for each in (np.cos(angles), np.sin(angles)))
    rings = np.stack(np.broadcast_arrays(offset + rounding * depth * x, rounding * width * y, heights[:, None]), -1)
    faces = [tuple(range(AROUND))[::-1], tuple(range((ALONG - 1) * AROUND, ALONG * AROUND))]
    for here in range((ALONG - 1) * AROUND):
        beside = here - here % AROUND + (here + 1) % AROUND
        faces.append((here, beside, beside + AROUND, here + AROUND))
    return Solid(rings.reshape(-1, 3), faces)


def _along_bone(solid: Solid, name: str) -> Solid:
    """Slides each ring of an upright shell onto the bone's line."""
    head, tail = BONES[name].head, BONES[name].tail
    share = (solid.vertices[:, 2:] - head[2]) / (tail[2] - head[2])
    return Solid(solid.vertices + (head + share * (tail - head)) * (1, 1, 0), solid.faces)


def _rigid(solid: Solid, bone: str, is_joint: bool = False) -> Piece:
    return Piece(solid, {bone: np.ones(len(solid.vertices))}, is_joint)


def _shared(places: Array, centres: dict[str, float]) -> dict[str, Array]:
    """Weights that pass from bone to bone. Each has all of the weight at its centre."""
    shares = np.eye(len(centres))
    return {bone: np.interp(places, list(centres.values()), shares[index]) for index, bone in enumerate(centres)}
