"""Where each stance goes on the scene's ground: a beam search over how far each footprint moves.

Shifts add up, so a shorter step also moves all later ones. That is what lets one clip take stairs
a tread at a time.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...body.leg_ik import girdle_centres
from ...contacts.contact import Contact
from ...job import Array
from ...maths.rotations import UP, length
from ...maths.signals import smooth
from ...motion.reference import Reference
from ..params import FOOTSTEPS
from ..terrain import Terrain, carried_surface, ground_under
from .footholds import Footholds, judge_footholds


@dataclass(frozen=True)
class Obstruction:
    """Where the footsteps end because there is no way on."""

    stance: int  # the first that has no place
    collider: int  # what is in the way; at a drop, what the character stands on
    is_drop: bool


@dataclass(frozen=True)
class _Beam:
    """The best ways found to place the stances so far."""

    holds: Footholds
    costs: Array  # (K,) of the whole way
    parents: Array  # (K,) index into the previous beam
    changes: Array  # (K,) [m] how much longer this step is than the clip's
    hurdles: Array  # (K,) [m]
    rides: Array  # (K, 3) [m] by which moving ground has carried the whole way

    def walked(self, index: int) -> Array:
        """(3,) where a way would have got to on ground that stood still, which is what the clip can be held against."""
        return self.holds.origins[index] - self.rides[index]


def plan_footsteps(
    reference: Reference, terrain: Terrain, start_level: float, known: int = 0
) -> tuple[list[Contact], Obstruction | None]:
    """Each stance on its foothold, or only those before an obstruction.

    The first `known` ones stay where they are. Otherwise they begin on ground near `start_level` [m].
    """
    travel = np.gradient(smooth(reference.poses.root[:, :2], 0.25 / reference.dt), reference.dt, axis=0)
    beams, obstruction = _search(reference, terrain, start_level, known, travel, wide=False)
    if obstruction is not None or beams[-1].costs.min() - _forgiven(reference, beams) > 0.02 * len(beams):
        own, stop = beams, obstruction
        beams, obstruction = _search(reference, terrain, start_level, known, travel, wide=True)
        if stop is not None and _falls_short(reference, beams, stop.stance):
            beams, obstruction = own, stop
    while obstruction is not None and len(beams) > 2 and beams[-1].costs.min() > beams[-2].costs.min() + 0.6:
        beams.pop()  # stop in stride, and do not shuffle up to the very end
        obstruction = replace(obstruction, stance=len(beams))
    chosen, placed = int(beams[-1].costs.argmin()), list(reference.schedule.stances[: len(beams)])
    for index, beam in reversed(list(enumerate(beams))):
        surface = beam.holds.surface(chosen, placed[index].source.rotation)
        placed[index] = replace(placed[index], surface=surface, hurdle=float(beam.hurdles[chosen]), climb=0.0)
        chosen = int(beam.parents[chosen])
    for index, origin in enumerate(reference.schedule.step_origins()[: len(placed)]):
        if origin >= 0:  # what a lift does meanwhile is no climb
            stance, before = placed[index], placed[origin]
            left = carried_surface(terrain, before.surface, before.start * reference.dt, stance.start * reference.dt)
            placed[index] = replace(stance, climb=float((stance.shift - left.origin + before.source.origin)[2]))
    return placed, obstruction


def _forgiven(reference: Reference, own: list[_Beam]) -> float:
    """What the clip's `own` footholds cost, if all are at its heights: it was made that near to these edges."""
    rises = [
        beam.walked(0)[2] - each.source.origin[2] for beam, each in zip(own, reference.schedule.stances, strict=True)
    ]
    costs = np.array([beam.holds.costs[0] for beam in own])
    return float(costs[costs < FOOTSTEPS.snug].sum()) if np.ptp(rises) < FOOTSTEPS.as_expected else 0.0


def _falls_short(reference: Reference, beams: list[_Beam], blocked: int) -> bool:
    """Whether the best way only shuffles up to the place at which the clip's own steps end, and never gets past it."""
    before, there = (reference.schedule.stances[index].source.origin[:2] for index in (blocked - 1, blocked))
    end = beams[-1].walked(int(beams[-1].costs.argmin()))
    reached = end[:2]
    lost = length(reached - reference.schedule.stances[len(beams) - 1].source.origin[:2])
    level = abs(end[2] - beams[blocked - 1].walked(0)[2]) < 0.05
    return bool(level and lost > 0.45 and (reached - there) @ (there - before) < 0.2 * length(there - before))


def _search(
    reference: Reference, terrain: Terrain, start_level: float, known: int, travel: Array, wide: bool
) -> tuple[list[_Beam], Obstruction | None]:
    """With `wide` off, only the clip's own steps are tried."""
    beams: list[_Beam] = []
    for index, stance in enumerate(reference.schedule.stances):
        then, previous = terrain.at(stance.start * reference.dt), reference.schedule.stances[index - 1]
        if beams:
            feet = _carried(terrain, beams[-1].holds, previous.start * reference.dt, stance.start * reference.dt)
        if index < known:
            place, nothing = stance.surface, np.zeros(1)
            hold = Footholds(place.origin[None], place.rotation[None, :, 2], np.array([place.collider]), nothing)
            rides = beams[-1].rides + feet - beams[-1].holds.origins if beams else np.zeros((1, 3))
            beams.append(_Beam(hold, nothing, np.zeros(1, int), nothing, np.array([stance.hurdle]), rides))
        elif not beams:
            beams.append(_first_beam(reference, then, start_level, wide))
        else:
            velocity = np.append(travel[max(stance.start - round(0.15 / reference.dt), 0)], 0.0)
            if (beam := _next_beam(reference, then, beams[-1], feet, previous, stance, velocity, wide)) is None:
                return beams, _obstruction(then, beams[-1], feet, previous, stance, index)
            beams.append(beam)
    return beams, None


def _carried(terrain: Terrain, holds: Footholds, since: float, now: float) -> Array:
    """(K, 3) where the footholds are by now, if their ground moves."""
    origins = holds.origins.copy()
    for collider in np.unique(holds.colliders[holds.colliders >= 0]):
        if terrain.is_animated(collider):
            on = holds.colliders == collider
            origins[on] = terrain.carried(collider, origins[on], since, [now])[0]
    return origins


def _first_beam(reference: Reference, terrain: Terrain, start_level: float, wide: bool) -> _Beam:
    stance = reference.schedule.stances[0]
    grid = np.arange(-10, 11) * FOOTSTEPS.grid if wide else np.zeros(1)
    origins = np.append(stance.source.origin[:2], start_level) + grid[:, None] * stance.source.rotation[:, 0]
    holds = judge_footholds(terrain, reference.character.legs[stance.patch].sole, origins, stance.source.rotation)
    if not np.isfinite(holds.costs).any():  # the clip has to start somewhere
        holds = Footholds(origins, np.tile(UP, (len(grid), 1)), holds.colliders, np.ones(len(grid)))
    costs = holds.costs + (grid / 0.1) ** 2
    return _Beam(holds, costs, np.zeros(len(grid), int), 0 * grid, 0 * grid, 0 * origins)


def _next_beam(
    reference: Reference,
    terrain: Terrain,
    last: _Beam,
    feet: Array,
    previous: Contact,
    stance: Contact,
    velocity: Array,
    wide: bool,
) -> _Beam | None:
    """Extend each way by each change to this step, and keep the best."""
    step = stance.source.origin - previous.source.origin
    speed = float(length(velocity))
    way = velocity / speed if speed > 0.15 else stance.source.rotation[:, 0]
    # From one girdle's foot to another's, the body itself spans much of the way, and tilts to do so.
    girdles = girdle_centres(reference.character, reference.poses[stance.start : stance.start + 1])[0]
    own = step - (girdles[stance.patch] - girdles[previous.patch])
    stride = max(float(own @ way), 0.0) if speed > 0.15 else 0.0
    along = np.arange(-round((0.7 * stride + 0.12) / FOOTSTEPS.grid), 28) * FOOTSTEPS.grid if wide else np.zeros(1)
    moves = along[:, None] * way
    if wide:
        aside = np.array([-way[1], way[0], 0.0]) * 4 * FOOTSTEPS.grid
        moves = np.concatenate([moves, moves[::4] + aside, moves[::4] - aside])
    parents, which = np.divmod(np.arange(len(feet) * len(moves)), len(moves))
    wanted = feet[parents] + step * [1, 1, 0] + moves[which]
    if wide:  # on a grid, so that ways which meet share their rays
        own_place = stance.source.origin[:2]
        wanted[:, :2] = own_place + np.round((wanted[:, :2] - own_place) / FOOTSTEPS.grid) * FOOTSTEPS.grid
    _, firsts, places = np.unique(np.round(wanted / [1e-4, 1e-4, 0.12]), axis=0, return_index=True, return_inverse=True)
    places = places.ravel()
    sole = reference.character.legs[stance.patch].sole
    holds = judge_footholds(terrain, sole, wanted[firsts], stance.source.rotation)

    spans = holds.origins[places] - feet[parents]
    changes, climbs = moves[which] @ way, np.abs(spans[:, 2])
    unplanned = np.maximum(climbs - abs(step[2]), 0.0) * min((length(own) + 1e-9) / (length(step) + 1e-9), 1.0)
    shifts = (holds.origins[places] - stance.source.origin)[:, :2]
    # A long step needs friction, so on ice the steps are short.
    friction = np.minimum(terrain.frictions[holds.colliders[places]], terrain.frictions[last.holds.colliders[parents]])
    grip = np.where(friction < 0.5, 0.05 + 2 * friction, np.inf)
    stretch = changes + 0.6 * stride * np.maximum(unplanned - 0.08, 0.0)  # a high step should be a short one
    is_expected = (np.abs(spans[:, 2] - step[2]) < FOOTSTEPS.as_expected) & (abs(step[2]) > 2 * FOOTSTEPS.as_expected)
    costs = (
        last.costs[parents]
        + holds.costs[places]
        + (stretch / np.where(changes > 0, FOOTSTEPS.longer, FOOTSTEPS.shorter)) ** 2
        + 0.5 * ((changes - last.changes[parents]) / FOOTSTEPS.shorter) ** 2
        + (length(moves[which] - changes[:, None] * way) / FOOTSTEPS.aside) ** 2
        + (np.maximum(stride + changes - grip, 0.0) / FOOTSTEPS.too_long_for_ice) ** 2
        + 20 * np.maximum(unplanned - 0.32, 0.0) ** 2
        + 0.03 * np.minimum(length(shifts), 1.0)
        + is_expected * (length(shifts) / FOOTSTEPS.off_its_tread) ** 2
    )
    reach = np.hypot(length(spans[:, :2]), 1.2 * spans[:, 2])
    longest = max(FOOTSTEPS.longest_step, 1.1 * length(step) + 0.15)
    costs[(reach > longest) | (spans[:, 2] < -FOOTSTEPS.deepest_step)] = np.inf

    order = np.argsort(costs, kind="stable")
    order = order[np.isfinite(costs[order])]
    order = order[np.sort(np.unique(places[order], return_index=True)[1])]  # the best way to each place
    hurdles, skipped = _crossings(terrain, feet[parents[order]], holds.origins[places[order]])
    totals = costs[order] + FOOTSTEPS.hurdle_price * hurdles + FOOTSTEPS.skipped_tread_price * skipped
    best = np.argsort(totals, kind="stable")[: min(FOOTSTEPS.beam, int(np.isfinite(totals).sum()))]
    if not len(best):
        return None
    kept = places[order[best]]
    holds = Footholds(holds.origins[kept], holds.normals[kept], holds.colliders[kept], holds.costs[kept])
    rides = (last.rides + (feet - last.holds.origins))[parents[order[best]]]
    return _Beam(holds, totals[best], parents[order[best]], changes[order[best]], hurdles[best], rides)


def _crossings(terrain: Terrain, starts: Array, ends: Array) -> tuple[Array, Array]:
    """What lies between pairs of footprints (K, 3).

    Returns how far the ground rises above both [m], infinite if the way is shut, and whether a tread is left out.
    """
    line = starts[:, None] + np.linspace(0.1, 0.9, 9)[:, None] * (ends - starts)[:, None]
    low, top = np.sort([starts[:, 2], ends[:, 2]], axis=0)
    line[..., 2] = top[:, None]
    heights, normals, _ = ground_under(terrain, line, FOOTSTEPS.highest_step, FOOTSTEPS.deepest_step)
    treads = (heights > low[:, None] + 0.07) & (heights < top[:, None] - 0.07) & (normals[..., 2] > 0.995)
    shut = (_in_the_way(terrain, starts, ends) >= 0).any(axis=1)
    hurdles = np.where(shut, np.inf, np.maximum(heights.max(axis=1) - top - 0.03, 0.0))
    return hurdles, treads.any(axis=1) & (top - low > 0.24)


def _in_the_way(terrain: Terrain, starts: Array, ends: Array) -> Array:
    """(K, 3) the colliders that the knees, hips and chest would meet between footprints and just beyond, or -1."""
    lifts = np.array(FOOTSTEPS.open_heights)[:, None] * UP
    spans = (ends - starts) * [1, 1, 0]
    beyond = ends + 0.3 * spans / np.maximum(length(spans), 0.5)[:, None]
    _, _, colliders = terrain.cast((starts[:, None] + lifts).reshape(-1, 3), (beyond[:, None] + lifts).reshape(-1, 3))
    return colliders.reshape(-1, 3)


def _obstruction(
    terrain: Terrain, last: _Beam, feet: Array, previous: Contact, stance: Contact, index: int
) -> Obstruction:
    best = int(last.costs.argmin())
    step = (stance.source.origin - previous.source.origin) * [1, 1, 0]
    ahead = feet[best] + step / max(float(length(step)), 1e-6) * 1.5
    met = [
        *_in_the_way(terrain, feet[best, None], ahead[None])[0],
        *terrain.cast(feet[best, None] + 0.1 * UP, ahead[None] + 0.1 * UP)[2],
    ]
    blocking = next((int(collider) for collider in met if collider >= 0), None)
    return Obstruction(index, int(last.holds.colliders[best]) if blocking is None else blocking, blocking is None)
