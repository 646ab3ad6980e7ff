"""The plan that does a clip justice. Where physics would ruin its poses, flights are retimed, and then assist helps.

Both are judged by `departure`, before any rollout: a tracker follows a plan far more closely than a bad plan its clip.
"""

import math

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.kinematics import Pose, place
from ..job import Array
from ..maths.rotations import length
from ..maths.signals import runs, smooth
from ..messages import Message, message
from ..motion.reference import Reference
from .assist import AssistOffer, knot_spacing
from .params import REPAIR
from .path.pacing import retimed_flights
from .plan import Plan, PlanError, build_plan
from .terrain import Terrain

_EVERY = 3  # samples
_TALL = 1.9  # [m] the diagonal of the box around a person's links


def repaired_plan(reference: Reference, terrain: Terrain, assist: float, leeway: Array) -> Plan:
    """With the least repair that keeps `departure` within the tolerance, or else the one that comes nearest.

    `assist` [body weights] is the most that is allowed, and `leeway` (N,) has factors on the usual tolerance.
    """
    plan = build_plan(reference, terrain)
    repair = _Repair(plan, terrain, REPAIR.tolerance * leeway + demands_of_the_ground(reference))
    if repair.excess.any() and terrain.is_still and not reference.schedule.holds:  # what moves keeps the scene's time
        repair.retime_flights()
    if repair.excess.any() and assist:
        repair.add_assist(REPAIR.cap_share * assist * STANDARD_GRAVITY, np.minimum(leeway, 1.0))
    return repair.plan


def retimed_flights_of(plan: Plan, reference: Reference) -> tuple[Message, ...]:
    """What to say, if the plan shows any frame of the reference at another time."""
    lead = np.abs(plan.reference.frames - reference.frames)
    if not len(moved := np.flatnonzero(lead > 0.5)):
        return ()
    frames = map(reference.scene_frame, moved[[0, -1]])
    return (message("flights_retimed", reference.character.name, *frames, lead=f"{lead.max():.1f}"),)


class _Repair:
    """The best plan so far, and its `excess` (N,) [m] of departure."""

    def __init__(self, plan: Plan, terrain: Terrain, tolerance: Array) -> None:
        self._terrain, self._wanted, self._tolerance = terrain, plan.guess, tolerance
        self.plan, self.excess = plan, self._excess(plan)

    def retime_flights(self) -> None:
        reference, near = self.plan.reference, self._near(self.excess > 0)
        for share in REPAIR.retimings:
            at = retimed_flights(reference, float(length(self._terrain.gravity)), near, share)
            if at is None or not self._keep(self._tried(reference.retimed(at))) or not self.excess.any():
                break

    def add_assist(self, most: float, discount: Array) -> None:
        """Find where it is needed most, and give it there on more and more knots.

        `most` [m/s^2] is allowed, and `discount` (N,) has factors on its price.
        """
        reference, near = self.plan.reference, self._near(self.excess > 0)
        (scouting, price), shape = np.outer(REPAIR.assist_prices, discount**2), reference.character.assist_shape
        scout = self._tried(reference, AssistOffer(np.where(near, scouting, np.inf), most, shape))
        if scout is None or scout.reference.assist is None or not scout.reference.assist.any():
            return
        needs, offered = length(scout.reference.assist / shape), np.zeros(len(near), bool)
        knots = np.arange(0, len(near), knot_spacing(reference.dt))
        for share in (*REPAIR.assist_shares, 1.0):
            left = self.excess > (REPAIR.hopeless - 1) * self._tolerance * (share == 1)
            if not left.any():
                break
            eligible = self._near(left)[knots] | (share < 1)
            for start, end in runs(near):
                if left[start:end].any():
                    own = knots[(start <= knots) & (knots < end) & eligible]
                    offered[own[np.argsort(-needs[own], kind="stable")[: math.ceil(share * len(own))]]] = True
            self._keep(self._tried(reference, AssistOffer(np.where(offered, price, np.inf), most, shape)))

    def _excess(self, plan: Plan) -> Array:
        return np.maximum(departure(plan, self._wanted) - self._tolerance, 0.0)

    def _near(self, troubled: Array) -> Array:
        return smooth(troubled.astype(float), REPAIR.around / self.plan.reference.dt) > 0.02

    def _tried(self, reference: Reference, offer: AssistOffer | None = None) -> Plan | None:
        try:
            return build_plan(reference, self._terrain, offer=offer)
        except PlanError:  # there is a plan already
            return None

    def _keep(self, plan: Plan | None) -> bool:
        """Take it if it is worth its price."""
        if plan is None or (excess := self._excess(plan)).sum() > REPAIR.worthwhile * self.excess.sum():
            return False
        self.plan, self.excess = plan, excess
        return True


def departure(plan: Plan, wanted: Pose) -> Array:
    """(N,) [m] the links' mean distance from the `wanted` ones about their middles, and some of that of the middles."""
    character = plan.reference.character
    links, ends = np.arange(len(character.links)), 1.5 * character.coms
    own, other = (place(character, poses[::_EVERY]).points(links, ends) for poses in (plan.poses, wanted))
    shift = (own - other).mean(axis=1)
    distance = length(own - other - shift[:, None]).mean(axis=1)
    both = np.hypot(distance, REPAIR.shift_share * length(shift)) / _bulk(other)
    for leg in character.legs:  # however large the body looks, its legs have only their own length to give
        both = np.maximum(
            both, REPAIR.leg_share * length(own[:, leg.foot] - other[:, leg.foot] - own[:, 0] + other[:, 0])
        )
    both = both.repeat(_EVERY)[: len(wanted)]
    return smooth(both, REPAIR.blur / plan.reference.dt)


def _bulk(places: Array) -> float:
    """How large a body looks beside a person, from its links' places (N, L, 3). Its legs may be stubs, or folded."""
    return max(float(length(np.ptp(places, axis=1)).max()) / _TALL, 0.5)


def demands_of_the_ground(reference: Reference) -> Array:
    """(N,) [m] more tolerance, around steps that the scene has changed. A person would move otherwise there too."""
    more, stances = np.zeros(len(reference)), reference.schedule.stances
    for stance, origin in zip(stances, reference.schedule.step_origins(), strict=True):
        span = slice(stances[origin].start if origin >= 0 else 0, stance.end)
        change = stance.hurdle + (origin >= 0) * length(stance.shift - stances[origin].shift)
        more[span] = np.maximum(more[span], REPAIR.ground_share * change)
    return 2 * smooth(more, 0.3 / reference.dt)
