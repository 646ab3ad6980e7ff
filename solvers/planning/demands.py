"""What the contacts mean to the centroidal plan: the forces that they offer, and how far the body may go from them."""

import numpy as np

from ..body.kinematics import Placement, contact_centres
from ..body.leg_ik import Feet
from ..contacts.contact import Mode
from ..contacts.friction import force_edges
from ..contacts.stances import peak_loads
from ..job import Array
from ..maths.rotations import cross, length, unit
from ..maths.signals import run_times, smooth
from ..motion.reference import Reference
from .centroidal import ForcePoints, Reach
from .contact_paths import PadPaths, Support
from .params import PlanParams

_TOE_WEIGHTS = (1, 1, 2, 2, 0.7, 0.7)  # of heel, ball and tip, in the middle towards which a sole is shrunk
_NEAR_ITS_END = 0.15  # [m] of a leg's reach, beyond which its limit is left out
_LEG_LAG = 1.15  # the legs stay behind when the hips move, so the hips must go further than the centre of mass does
_PAD_PLAY = (0.005, 0.05, 0.05)  # [m] that the body may move against a pad: off its surface, and along it
_SEAT_PLAY = (0.005, 0.01, 0.01)  # only the back's bending could make up for more


def force_points(
    reference: Reference, placement: Placement, support: Support, pads: PadPaths, params: PlanParams
) -> ForcePoints:
    """Each point that is down, on soles that are shrunk to leave the controller room."""
    character, index, patches = reference.character, reference.schedule.index, reference.character.point_patches
    used, weights, members = support.down.copy(), np.ones(len(patches)), patches == np.arange(index.shape[1])[:, None]
    used[[0, -1]] = False
    for leg in character.legs:
        if leg.toe is not None:
            used[:, leg.points[2:4]] &= ~used[:, leg.points[:2]]  # between heel and tip, the ball adds nothing
            weights[leg.points] = _TOE_WEIGHTS
    centres, normals, pivoting = contact_centres(character, placement), support.normals[:, patches], support.pivoting
    centres[:, character.pads] = pads.positions
    corners = centres - character.points.radii[:, None] * normals
    # A foot that turns is shrunk towards its pivot. What little the other points then bear drags on it.
    pivots = pivoting[:, patches] & (support.modes == Mode.STICK)
    shares = members * (used * weights * (1 + params.pivot_load * pivots))[:, None]
    totals = np.maximum(shares.sum(axis=2, keepdims=True), 1e-9)
    middles = (shares @ corners / totals)[:, patches]
    drags = shares @ cross(unit(support.slips), corners - middles) / totals * (support.frictions * pivoting)[..., None]
    corners = middles + params.sole_share * (corners - middles)

    since, until = np.stack([run_times(column >= 0, reference.dt) for column in index.T], axis=-1)
    prices = (1 + 30 * np.exp(-np.minimum(since, until) / 0.02)) * np.maximum(used @ members.T.astype(int), 2) / 4
    heaviest = np.where(np.arange(index.shape[1]) < len(character.legs), params.heaviest_load, params.heaviest_pad_load)
    needs, stances = np.ones(len(reference.schedule.contacts) + 1), reference.schedule.stances
    needs[: len(stances)] = np.maximum(peak_loads(reference.schedule) / params.jog_load, 1.0)
    caps = np.minimum(heaviest, np.minimum(1 + params.loading * since, 0.5 + params.unloading * until)) * needs[index]
    at = samples, points = np.nonzero(used)
    of, modes = (samples, patches[points]), support.modes[at]
    edges = force_edges(normals[at], support.frictions[of], params.friction_share, modes, support.slips[at])
    anchored = (modes != Mode.SLIDE) | (patches[points] < len(character.legs))
    return ForcePoints(samples, corners[at], edges, drags[of], prices[of], patches[points], anchored, caps)


def reach_limits(reference: Reference, placement: Placement, feet: Feet, longest: Array, pads: PadPaths) -> Reach:
    """No limb may be overstretched, and a seat or a knee keeps the body with it. `longest` (N, K) [m] is the legs'."""
    character, legs, pieces = reference.character, len(reference.character.legs), list[tuple[Array, ...]]()
    spans = placement.origins[:, [leg.thigh for leg in character.legs]] - feet.ankles
    for way, room in ((1, longest - length(spans)), (-1, length(spans) - character.shortest_legs)):
        at = np.nonzero(reference.schedule.standing & (room < _NEAR_ITS_END))
        pieces.append((at[0], way * _LEG_LAG * unit(spans[at]), room[at]))
    for contact in reference.schedule.holds:
        link, centre = (each[contact.patch] for each in character.patch_origins)
        samples, goals = np.arange(contact.start, contact.end), pads.positions[contact.span, contact.patch - legs]
        if arm := next((arm.links for arm in character.arms if link in arm.links), None):
            reach = length(character.offsets[list(arm[1 : arm.index(link) + 1])]).sum() + length(centre)
            spans = placement.origins[samples, arm[0]] - goals
            pieces.append((samples, unit(spans), 0.985 * reach - length(spans)))
            continue
        places = placement.points(link, centre)[samples]
        if leg := next((leg for leg in character.legs if link in leg.knees), None):  # the thigh swings about its knee
            hips = placement.origins[samples, leg.thigh]
            spans, short = hips - goals, length(hips - places) - length(hips - goals)
            pieces += [(samples, way * unit(spans), way * short + _PAD_PLAY[0]) for way in (1, -1)]
            continue
        gaps, axes, plays = goals - places, contact.surface.rotation.T[::-1], _PAD_PLAY if link else _SEAT_PLAY
        # What slides has only to stay on its surface, but firmly: any bounce would change its friction.
        for axis, play in [(30 * axes[0], 0.0)] if contact.mode == Mode.SLIDE else zip(axes, plays, strict=True):
            pieces += [(samples, np.tile(way, (len(samples), 1)), gaps @ way + play) for way in (axis, -axis)]
    return Reach(*map(np.concatenate, zip(*pieces, strict=True)))


def carried_wrench(positions: Array, shares: Array, com: Array, gravity: Array, dt: float) -> Array:
    """(N, 6) torque about `com` (N, 3) and force, per kilogram of the body, of props that are carried.

    They are at `positions` (N, H, 3), and weigh `shares` (N, H) of what the body does.
    """
    accelerations = np.gradient(np.gradient(smooth(positions, 0.05 / dt), dt, axis=0), dt, axis=0)
    forces = shares[..., None] * (gravity - accelerations)
    return np.concatenate([cross(positions - com[:, None], forces), forces], axis=-1).sum(axis=1)
