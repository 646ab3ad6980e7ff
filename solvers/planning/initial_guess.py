"""A first guess of the body over the footsteps: carried along, leaning into slopes, and within the legs' reach."""

from dataclasses import replace

import numpy as np

from ..body.kinematics import Pose
from ..body.leg_ik import STRAIGHTEST, Feet, girdle_centres, hips
from ..contacts.contact import Contact, Mode
from ..contacts.rolling import as_put_down, flattened, rolled_foot
from ..contacts.schedule import Schedule
from ..job import Array
from ..maths.rotations import UP, cross, exp, length, rotate, transposed, unit
from ..maths.signals import bridged, run_times, runs, smooth, smooth_above, smoothstep
from ..motion.reference import Reference
from .centroidal import ForcePoints
from .contact_paths import PadPaths, Support
from .params import PlanParams
from .terrain import Terrain, motion_between

_PITCHES = np.linspace(0.0, 0.8, 33)  # [rad] that are tried for a heel's lift
_LONG_BODY = 0.03  # [m^2] spread of the girdles, beyond which a trunk lies along the slope and does not lean into it


def body_shift(reference: Reference, support: Support, params: PlanParams, legs: Array | slice = slice(None)) -> Array:
    """(N, 3) [m] how far the body moves from the clip's path to stay over the footsteps of these legs."""
    down, dt = reference.schedule.standing[:, legs], reference.dt
    if not down.any():
        return np.zeros((len(down), 3))
    shifts = support.shifts[:, : len(reference.character.legs)][:, legs]
    mean = (shifts * down[..., None]).sum(axis=1) / np.maximum(down.sum(axis=1), 1)[:, None]
    mean, pad = bridged(mean - support.ride, down.any(axis=1)), round(0.8 / dt)
    padded = np.pad(mean, ((1, pad), (0, 0)), "edge")
    starts = np.sort([start for column in down.T for start, _ in runs(column) if start > 0])
    period = int(starts[-1] - starts[-2]) if len(starts) >= 2 else 0
    if period > 0.2 / dt and len(mean) - starts[-1] < 1.2 * period:
        # A clip that ends in mid stride would have gone on as it was going.
        gain = mean[-1] - mean[-1 - period]
        for i in range(len(mean) + 1, len(padded)):
            padded[i] = padded[i - period] + gain
    return smooth(padded, 0.2 / dt)[1:-pad] + smooth(support.ride, params.ride_blur / dt)


def carried_body(reference: Reference, support: Support, params: PlanParams) -> tuple[Pose, Array]:
    """The clip's poses with each girdle over its own feet, and their mean shift (N, 3) [m].

    An upright trunk leans forward on the way up, and a little back on the way down.
    """
    character, poses, dt = reference.character, reference.poses, reference.dt
    if not character.legs:
        return poses, np.zeros_like(poses.root)
    girdles, legs = np.unique(character.girdles, return_index=True)
    shifts = np.array([body_shift(reference, support, params, character.girdles == girdle) for girdle in girdles])
    places = girdle_centres(character, poses)[:, legs].swapaxes(0, 1)
    shift, middle = shifts.mean(axis=0), places.mean(axis=0)
    spread = (length(places - middle) ** 2).sum(axis=0)[:, None]
    tilt = cross(places - middle, (shifts - shift) * UP).sum(axis=0) / (spread + 1e-3)

    stepped = shift - smooth(support.ride, params.ride_blur / dt)  # a lift is no slope
    travel = np.gradient(smooth(poses.root + stepped, 0.3 / dt), dt, axis=0) * [1, 1, 0]
    climb = np.gradient(smooth(stepped[:, 2], 0.25 / dt), dt)
    own = length(np.gradient(smooth(poses.root[:, :2], 0.3 / dt), dt, axis=0))
    slope = np.arctan2(climb, np.maximum(length(travel), 0.4)) * smoothstep(own / 0.4)
    lean = cross(UP, unit(travel)) * (np.where(slope > 0, params.uphill_lean, params.downhill_lean) * slope)[:, None]
    lean, joints = tilt + lean * np.exp(-spread / _LONG_BODY), poses.joints.copy()
    joints[:, 0] = exp(lean) @ joints[:, 0]
    if (head := character.link_for("head")) != 0:  # the gaze stays where it was
        joints[:, head] = exp(-0.6 * rotate(transposed(joints[:, 0]), lean)) @ joints[:, head]
    return Pose(poses.root + shift + cross(tilt, poses.root - middle), joints), shift


def longest_legs(reference: Reference, params: PlanParams) -> Array:
    """(N, K) [m] the furthest that each ankle should be from its hip."""
    character, dt = reference.character, reference.dt
    own = length(reference.feet.ankles - hips(character, reference.poses))
    # A leg that stretches or folds fast must turn round well short of straight, where the knee's speed has no bound.
    haste = np.clip(0.015 * (smooth(np.gradient(own, dt, axis=0) ** 2, 0.05 / dt) - 0.3), 0.0, 0.03)
    limits = np.clip(own, params.easy_reach * character.leg_lengths, (STRAIGHTEST - 0.002) * character.leg_lengths)
    return np.maximum(smooth(limits - haste, 0.04 / dt), character.shortest_legs)


def adapted_rolls(reference: Reference, body: Pose, longest: Array, terrain: Terrain, params: PlanParams) -> Schedule:
    """The schedule with the heel strikes and heel lifts that the stances' new places call for."""
    schedule, dt, hip, stances = reference.schedule, reference.dt, hips(reference.character, body), list[Contact]()
    for stance in schedule.stances:
        surface, pitch, times = stance.surface, stance.pitch, np.arange(len(stance.path)) * dt
        uphill = float(np.arcsin(surface.rotation[2, 0]))
        if stances and stance.start > 0:
            stair = float(smoothstep((abs(stance.climb) - 0.04) / 0.08)) * (abs(uphill) < 0.1)
            pitch = np.where(pitch < 0, pitch * (1 - max(stair, float(smoothstep(uphill / 0.4)))), pitch)
            if stance.climb < 0:  # down a step, the ball lands first
                pitch = pitch + stair * 0.4 * (1 - smoothstep(times / 0.2 + 0.2))
        if len(times) > 3 and (stance.end < len(reference) or stance is not schedule.stances[-1]):
            own, since = hip[stance.span, stance.patch], reference.time(stance.start)
            if terrain.is_animated(surface.collider):  # as seen from its ground: riding forward is no reason to tiptoe
                moved = motion_between(terrain, surface.collider, surface.origin, since, since + times)
                own = rotate(transposed(moved[:, :3, :3]), own - moved[:, :3, 3])
            needed = _heel_lift(
                reference,
                stance,
                as_put_down(reference.character.legs[stance.patch], stance, own),
                longest[stance.span, stance.patch],
                params,
            )
            begin = max(times[-1] - 0.45, 0.4 * times[-1], times[pitch < 0].max(initial=0.0))
            allowed = np.minimum(_PITCHES[-1], 4.0 * (times - begin)) * smoothstep((times - begin) / 0.15)
            pitch = pitch + smooth_above(np.minimum(needed, allowed) - np.abs(pitch), 0.12 / dt, times <= begin)
        stances.append(stance.with_pitch(np.where(pitch == stance.pitch, pitch, flattened(pitch))))
    return schedule.edited(schedule.stances, stances)


def _heel_lift(reference: Reference, stance: Contact, hip: Array, limit: Array, params: PlanParams) -> Array:
    """(S,) [rad] the least pitch at which a trailing leg reaches and its ankle is not folded too far."""
    character, leg = reference.character, reference.character.legs[stance.patch]
    ankles, rotations = rolled_foot(leg, stance.surface, _PITCHES)
    upward = rotate(transposed(rotations), hip[:, None] - ankles)  # (S, pitches, 3) in the foot's frame
    distance, bend = length(upward), character.links[leg.shin].joint.bend * bool(leg.knees)
    knee = bend * np.arccos(np.minimum(distance / character.leg_lengths[stance.patch], 1.0))
    dorsiflexion = np.arctan2(upward[..., 0], upward[..., 2]) + knee
    shin = reference.poses.joints[stance.span, leg.foot]
    deepest = np.maximum(params.deepest_dorsiflexion, np.arctan2(shin[:, 2, 0], shin[:, 2, 2]) + 0.1)
    excess = np.maximum(distance - limit[:, None], 0.0) + 0.2 * np.maximum(dorsiflexion - deepest[:, None], 0.0)
    return np.where(upward[:, 0, 0] > 0.05, _PITCHES[(excess + 0.01 * _PITCHES).argmin(axis=1)], 0.0)


def lowered(reference: Reference, body: Pose, feet: Feet, longest: Array) -> Pose:
    """The body lowered, smoothly and no more than it must be, until every stance foot is within reach."""
    spans = hips(reference.character, body) - feet.ankles
    highest = np.sqrt(np.maximum(longest**2 - length(spans[..., :2]) ** 2, 0.3**2))
    excess = np.where(reference.schedule.standing, spans[..., 2] - highest, 0.0).max(axis=1, initial=0.0)
    return Pose(body.root - np.outer(smooth_above(excess, 0.2 / reference.dt), UP), body.joints)


def in_reach(reference: Reference, body: Pose, feet: Feet, longest: Array, is_pinned: bool = False) -> Feet:
    """The swinging feet, eased towards the hips where a knee would otherwise snap straight.

    If `is_pinned`, the first two samples stay.
    """
    spans, fixed = hips(reference.character, body) - feet.ankles, reference.schedule.standing.copy()
    fixed[:2] |= is_pinned
    pulls = length(spans) - longest
    for leg, excess in enumerate(pulls.T):
        pulls[:, leg] = smooth_above(excess, 0.1 / reference.dt, fixed[:, leg])
    return replace(feet, ankles=feet.ankles + unit(spans) * pulls[..., None])


def flying_along(reference: Reference, feet: Feet, moved: Array, room: Array, is_pinned: bool) -> tuple[Feet, Array]:
    """The feet, taken along with a body that has `moved` (N, 3) [m], if it is ever off the ground.

    They go down by less than their `room` (N, K) [m]. Returns what is left of that too.
    """
    swinging = ~reference.schedule.standing
    if not swinging.size or not swinging.all(axis=1).any():
        return feet, room
    moves = _aloft(reference)[..., None] * moved[:, None]
    if not swinging.all():
        rise = 0.01 * _aloft(reference) * np.logaddexp(0, moved[:, 2:] / 0.01)
        moves[..., 2] = rise - room * np.tanh((rise - moves[..., 2]) / (room + 1e-6))
    moves[:2] *= not is_pinned
    return replace(feet, ankles=feet.ankles + moves), np.maximum(room + moves[..., 2], 0.0)


def spinning_along(reference: Reference, feet: Feet, root: Array, moved: Array, turn: Array, spinning: Array) -> Feet:
    """The free feet of a body that is `spinning` (N,), taken along as it moves and turns (N, 3) about its `root`."""
    if not spinning.any():
        return feet
    shares = (spinning[:, None] * _aloft(reference))[..., None]
    turns = exp(shares * turn[:, None])
    # Where there are flights, `flying_along` moves them.
    shifts = shares * moved[:, None] * reference.schedule.standing.any(axis=1).all()
    ankles = root[:, None] + rotate(turns, feet.ankles - root[:, None]) + shifts
    return replace(feet, ankles=ankles, rotations=turns @ feet.rotations)


def _aloft(reference: Reference) -> Array:
    """(N, K) 1 in the middle of each swing, and 0 at its ends."""
    swings = ~reference.schedule.standing.T
    return np.stack([smoothstep(np.minimum(*run_times(column, reference.dt)) / 0.15) for column in swings], axis=1)


def sliding_along(
    reference: Reference, support: Support, moved: Array, feet: Feet, pads: PadPaths, points: ForcePoints
) -> tuple[Feet, PadPaths, ForcePoints]:
    """A pad that slides, taken along its surface with a body that has `moved` (N, 3) [m]. It stays where it sticks."""
    index, legs, moves = reference.schedule.index, len(reference.character.legs), np.zeros_like(support.origins)
    for number, contact in enumerate(reference.schedule):
        if contact.mode == Mode.SLIDE and contact.patch >= legs:
            own = reference.character.point_patches == contact.patch
            sliding = (index[:, contact.patch] == number) & (support.modes[:, own] == Mode.SLIDE).all(axis=1)
            normals, share = support.normals[:, contact.patch], np.minimum(*run_times(sliding, reference.dt)) / 0.15
            along = moved - normals * (moved * normals).sum(axis=1, keepdims=True)
            moves[:, contact.patch] += smoothstep(share)[:, None] * along
    return (
        replace(feet, ankles=feet.ankles + moves[:, :legs]),
        replace(pads, positions=pads.positions + moves[:, legs:]),
        replace(points, positions=points.positions + moves[points.samples, points.patches]),
    )
