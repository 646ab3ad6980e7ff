"""The feet's part in the momentum plan: which points are down, what they may bear, and how far the hips may go."""

from dataclasses import dataclass

import numpy as np

from ..body.kinematics import Pose, contact_centres, place
from ..body.leg_ik import Feet, hips
from ..contacts.stances import Stance, peak_loads
from ..job import Array
from ..maths.rotations import length, unit
from ..maths.signals import run_times
from ..motion.reference import Reference
from .centroidal import Contacts, Reach
from .footsteps.foot_paths import Support
from .initial_guess import reach_limits
from .terrain import MOST_FRICTION

_LOADING = 600.0  # [m/s^3] the fastest that a landing foot takes weight
_JOG = 2.6  # body weights on one leg; a gait that needs more is allowed more


@dataclass(frozen=True)
class PlanParams:
    """How much room the plan leaves the controller."""

    sole_share: float = 0.55  # of the sole's size within which the centre of pressure stays
    friction_share: float = 0.7
    clearance: float = 1.0  # multiple of a swing's usual height over the ground
    heaviest_load: float = 33.0  # [m/s^2] on one foot, for each kilogram of the body
    unloading: float = 350.0  # [m/s^3] a foot that is about to leave the ground cannot be relied on
    passes: int = 1  # of momentum plan and poses


def points_down(reference: Reference, stances: list[Stance]) -> Array:
    """(N, P) bool: the soles' points that are on the ground."""
    down = np.zeros((len(reference), len(reference.character.points.links)), bool)
    for stance in stances:
        points = reference.character.legs[stance.side].points
        down[stance.span, points[:2]] = (stance.pitch <= 0)[:, None]
        down[stance.span, points[2:]] = (stance.pitch >= 0)[:, None]
    return down


def pivoting_feet(reference: Reference, stances: list[Stance]) -> Array:
    """(N, 2) bool."""
    pivoting = np.zeros((len(reference), 2), bool)
    for stance in stances:
        if len(stance.pivot) > 1:
            turning = np.abs(np.gradient(stance.pivot, reference.dt)) > 0.2
            pivoting[stance.span, stance.side] = turning & (stance.pitch != 0)
    return pivoting


def sole_contacts(
    reference: Reference, poses: Pose, support: Support, down: Array, pivoting: Array, caution: PlanParams
) -> Contacts:
    """The corners of each shrunken sole."""
    character, pieces, caps = reference.character, [], np.zeros((len(down), 2))
    demands = np.append(np.maximum(peak_loads(reference.stances, len(down)) / _JOG, 1.0), 1.0)
    centres = contact_centres(character, place(character, poses))
    for side, leg in enumerate(character.legs):
        used = down[:, leg.points].copy()
        used[[0, -1]] = False
        if leg.toe is not None:
            used[:, 2:4] &= ~used[:, :2]  # between heel and tip, the ball adds nothing
        corners = centres[:, leg.points] - leg.sole.radius * support.normals[:, side, None]
        weights = used * (np.array([1, 1, 2, 2, 0.7, 0.7]) if leg.toe is not None else 1.0)
        weights[pivoting[:, side]] *= np.where(np.isin(leg.points, leg.pivots), 4.0, 1.0)  # to stick, it bears most
        middle = (corners * weights[..., None]).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-9)[:, None]
        since, until = run_times(support.stances[:, side] >= 0, reference.dt)
        shares = caution.sole_share * (1 - 0.7 * pivoting[:, side, None, None])
        corners = middle[:, None] + shares * (corners - middle[:, None])
        prices = (1 + 30 * np.exp(-np.minimum(since, until) / 0.02)) * used.sum(axis=1) / 4
        ramps = np.minimum(caution.heaviest_load, np.minimum(1 + _LOADING * since, 0.5 + caution.unloading * until))
        caps[:, side] = ramps * demands[support.stances[:, side]]
        samples, which = np.nonzero(used)
        frictions = caution.friction_share * np.minimum(support.frictions[samples, side], MOST_FRICTION)
        sides = np.full(len(samples), side)
        pieces.append(
            (samples, corners[samples, which], support.normals[samples, side], frictions, prices[samples], sides)
        )
    samples, positions, normals, frictions, prices, sides = map(np.concatenate, zip(*pieces, strict=True))
    return Contacts(samples, positions, normals, frictions, prices, sides, caps)


def leg_reach(reference: Reference, poses: Pose, feet: Feet, support: Support) -> Reach:
    """How far the body may move from `poses` before a stance leg is too short."""
    spans = hips(reference.character, poses) - feet.ankles
    room = reach_limits(reference) - length(spans)
    samples, sides = np.nonzero((support.stances >= 0) & (room < 0.15))
    # The legs stay behind when the hips move, so the hips must go further than the centre of mass does.
    return Reach(samples, 1.15 * unit(spans[samples, sides]), room[samples, sides])
