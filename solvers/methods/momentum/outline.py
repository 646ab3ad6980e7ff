"""A plan as the abstract model sees it, cut into one stretch for each step."""

from dataclasses import dataclass

import numpy as np

from ...body.kinematics import contact_centres, place
from ...body.strength import gyration_ratio
from ...contacts.friction import force_edges
from ...control.params import TrackingParams
from ...job import Array
from ...maths.signals import runs
from ...planning.plan import Plan
from .model import AbstractModel

_SOLE_SHARE = 0.9  # of a sole that the model counts on
_SHORTEST, _LONGEST = 0.15, 0.8  # [s] of one controller's own stretch


@dataclass(frozen=True)
class Outline:
    """Step k of the model spans the plan's sample k, so its N + 1 states lie between the samples."""

    model: AbstractModel
    states: Array  # (N + 1, 12)
    prices: Array  # (N, m) of the edges' amounts
    stances: Array  # (N, m) the stance that each edge belongs to, or -1
    cuts: Array  # ascending samples from 0 to N, at which one controller hands over to the next
    braced: Array  # (N,) bool: more than the feet bear the body, so no controller looks that far
    bulk: float  # the body's moment of inertia for its mass, as a multiple of a person's


def outline_of(plan: Plan, gravity: Array) -> Outline:
    dt, centroid = plan.reference.dt, plan.centroid
    momenta = np.hstack([np.diff(centroid.com, axis=0) / dt, centroid.spin])
    velocity, spin = np.hsplit(np.pad(momenta, ((1, 1), (0, 0)), "reflect", reflect_type="odd"), 2)
    com = np.vstack([centroid.com - velocity[:-1] * dt / 2, centroid.com[-1] + velocity[-1] * dt / 2])
    turn = (np.cumsum(spin, axis=0) - spin / 2) * dt
    points, edges, prices, stances = _cones(plan)
    wrenches = plan.reference.character.boom_wrenches
    model = AbstractModel(points, edges, gravity, dt, np.eye(6) - wrenches.T @ wrenches)
    return Outline(
        model,
        np.hstack([com, velocity, turn, spin]),
        prices,
        stances,
        _cuts(plan),
        plan.braced,
        gyration_ratio(centroid.inertia),
    )


def _cones(plan: Plan) -> tuple[Array, Array, Array, Array]:
    """The edges' points and directions (N, m, 3), and their prices and stances (N, m): four corners for each sole."""
    character, support, feet = plan.reference.character, plan.support, []
    centres = contact_centres(character, place(character, plan.poses))
    shares = (plan.loads + 1e-3) / (plan.loads + 1e-3).sum(axis=1, keepdims=True)
    for side, leg in enumerate(character.legs):
        down = plan.support.down[:, leg.points]
        # The rearmost pair that is down, and the front pair.
        chosen = np.where(down[:, :1], leg.points[[0, 1, -2, -1]], leg.points[[2, 3, -2, -1]])
        used = np.take_along_axis(plan.support.down, chosen, axis=1)
        normals = support.normals[:, side]
        corners = np.take_along_axis(centres, chosen[..., None], axis=1) - leg.sole.radius * normals[:, None]
        count = np.maximum(used.sum(axis=1), 1)
        middle = ((corners * used[..., None]).sum(axis=1) / count[:, None])[:, None]
        cone = force_edges(normals, support.frictions[:, side], TrackingParams.friction_share)
        # Prices in inverse proportion to the plan's loads keep its hand-over from foot to foot.
        prices = count / (shares[:, side] + 0.01)
        feet.append(
            (
                np.repeat(middle + _SOLE_SHARE * (corners - middle), 4, axis=1),
                (used[..., None, None] * cone[:, None]).reshape(-1, 16, 3),
                np.repeat(prices[:, None], 16, axis=1),
                np.repeat(plan.schedule.index[:, side, None], 16, axis=1),
            )
        )
    points, edges, prices, stances = (np.concatenate(pair, axis=1) for pair in zip(*feet, strict=True))
    return points, edges, prices, stances


def _cuts(plan: Plan) -> Array:
    """Each landing, with more cuts where there is none for long, and wherever the hands take hold or let go."""
    count, dt, cuts = len(plan.support.down), plan.reference.dt, [0]
    landings = sorted(stance.start for stance in plan.schedule.stances if (count - stance.start) * dt > _SHORTEST)
    for end in (*landings, count):
        span = end - cuts[-1]
        if span * dt > _SHORTEST or end == count:
            pieces = int(np.ceil(span * dt / _LONGEST))
            cuts += (cuts[-1] + np.arange(1, pieces + 1) * span // pieces).tolist()
    return np.union1d(cuts, np.array(runs(plan.braced), int))
