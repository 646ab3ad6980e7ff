"""A first guess of the body over the footsteps: carried along, leaning into slopes, and within the legs' reach."""

from dataclasses import replace

import numpy as np

from ..body.kinematics import Pose
from ..body.leg_ik import STRAIGHTEST, Feet, hips
from ..contacts.stances import STEEPEST_PITCH, Stance, flattened, stance_feet
from ..job import Array
from ..maths.rotations import UP, cross, exp, length, rotate, transposed, unit
from ..maths.signals import bridged, run_times, runs, smooth, smooth_above, smoothstep
from ..motion.reference import Reference
from .footsteps.foot_paths import Support
from .footsteps.search import Footstep
from .terrain import Terrain, motion_between

_RIDE_BLUR = 0.2  # [s] over which the legs take up a jolt of the ground
_EASY_REACH = 0.988  # of the leg's length, unless the clip's own leg is straighter
_DEEPEST_DORSIFLEXION = np.radians(28)  # beyond the clip's own, the heel comes up


def body_shift(support: Support, dt: float) -> Array:
    """(N, 3) [m] how far the body moves from the clip's path to stay over its footsteps."""
    down = support.stances >= 0
    if not down.any():
        return np.zeros((len(down), 3))
    mean = (support.shifts * down[..., None]).sum(axis=1) / np.maximum(down.sum(axis=1), 1)[:, None]
    mean, pad = bridged(mean - support.ride, down.any(axis=1)), round(0.8 / dt)
    padded = np.pad(mean, ((1, pad), (0, 0)), "edge")
    starts = np.sort([start for side in range(2) for start, _ in runs(down[:, side]) if start > 0])
    if (
        len(starts) >= 2
        and 0.2 / dt < (period := int(starts[-1] - starts[-2]))
        and len(mean) - starts[-1] < 1.2 * period
    ):
        # A clip that ends in mid stride would have gone on as it was going.
        gain = mean[-1] - mean[-1 - period]
        for i in range(len(mean) + 1, len(padded)):
            padded[i] = padded[i - period] + gain
    return smooth(padded, 0.2 / dt)[1:-pad] + smooth(support.ride, _RIDE_BLUR / dt)


def carried_body(reference: Reference, shift: Array, ride: Array) -> Pose:
    """The clip's poses, shifted, with the trunk leaning forward on the way up and a little back on the way down."""
    character, dt = reference.character, reference.dt
    root, stepped = reference.poses.root + shift, shift - smooth(ride, _RIDE_BLUR / dt)  # a lift is no slope
    travel = np.gradient(smooth(reference.poses.root + stepped, 0.3 / dt), dt, axis=0) * [1, 1, 0]
    climb = np.gradient(smooth(stepped[:, 2], 0.25 / dt), dt)
    own = length(np.gradient(smooth(reference.poses.root[:, :2], 0.3 / dt), dt, axis=0))
    slope = np.arctan2(climb, np.maximum(length(travel), 0.4)) * smoothstep(own / 0.4)
    lean = cross(UP, unit(travel)) * (np.where(slope > 0, 0.3, 0.08) * slope)[:, None]
    joints = reference.poses.joints.copy()
    joints[:, 0] = exp(lean) @ joints[:, 0]
    if (head := character.link_for("head")) != 0:  # the gaze stays where it was
        joints[:, head] = exp(-0.6 * rotate(transposed(joints[:, 0]), lean)) @ joints[:, head]
    return Pose(root, joints)


def reach_limits(reference: Reference) -> Array:
    """(N, 2) [m] the furthest that each ankle should be from its hip."""
    lengths = reference.character.leg_lengths
    own = length(reference.feet.ankles - hips(reference.character, reference.poses))
    # A leg that stretches or folds fast must turn round well short of straight, where the knee's speed has no bound.
    haste = smooth(np.gradient(own, reference.dt, axis=0) ** 2, 0.05 / reference.dt)
    limits = np.clip(own, _EASY_REACH * lengths, (STRAIGHTEST - 0.002) * lengths) - np.clip(
        0.015 * (haste - 0.3), 0.0, 0.03
    )
    return smooth(limits, 0.04 / reference.dt)


def adapted_rolls(reference: Reference, steps: list[Footstep], body: Pose, terrain: Terrain) -> list[Stance]:
    """The stances, with the heel strike and heel lift that their new places call for."""
    stances, dt = list(reference.stances), reference.dt
    hip, limits = hips(reference.character, body), reach_limits(reference)
    for index, (stance, step) in enumerate(zip(reference.stances, steps, strict=True)):
        pitch, times = stance.pitch.copy(), np.arange(stance.end - stance.start) * dt
        uphill = float(np.arcsin(step.footprint.rotation[2, 0]))
        if index and stance.start > 0:
            drop = -step.climb_from(steps[index - 1])
            stair = float(smoothstep((abs(drop) - 0.04) / 0.08)) * (abs(uphill) < 0.1)
            pitch = np.where(pitch < 0, pitch * (1 - max(stair, float(smoothstep(uphill / 0.4)))), pitch)
            if drop > 0:  # down a step, the ball lands first
                pitch = pitch + stair * 0.4 * (1 - smoothstep(times / 0.2 + 0.2))
        if stance.end < len(reference) or index < len(steps) - 1:
            own, since = hip[stance.span, stance.side], reference.time(stance.start)
            if terrain.is_animated(step.collider):  # as seen from its ground: riding forward is no reason to tiptoe
                moved = motion_between(terrain, step.collider, step.footprint.origin, since, since + times)
                own = rotate(transposed(moved[:, :3, :3]), own - moved[:, :3, 3])
            needed = _heel_lift(reference, stance, step, own, limits[stance.span, stance.side])
            begin = max(times[-1] - 0.45, 0.4 * times[-1], times[pitch < 0].max(initial=0.0))
            allowed = np.minimum(0.8, 4.0 * (times - begin)) * smoothstep((times - begin) / 0.15)
            if len(times) > 3:
                pitch = pitch + smooth_above(np.minimum(needed, allowed) - np.abs(pitch), 0.12 / dt, times <= begin)
        stances[index] = replace(
            stance, pitch=np.where(pitch == stance.pitch, pitch, flattened(np.minimum(pitch, STEEPEST_PITCH)))
        )
    return stances


def _heel_lift(reference: Reference, stance: Stance, step: Footstep, hip: Array, limit: Array) -> Array:
    """(K,) [rad] the least pitch at which a trailing leg reaches and its ankle is not folded too far."""
    leg = reference.character.legs[stance.side]
    pitches = np.linspace(0.0, 0.8, 33)
    ankles, rotations = stance_feet(leg, step.footprint, pitches)
    upward = rotate(transposed(rotations), hip[:, None] - ankles)  # (K, pitches, 3) in the foot's frame
    distance = length(upward)
    knee = np.arccos(np.minimum(distance / reference.character.leg_lengths[stance.side], 1.0))
    dorsiflexion = np.arctan2(upward[..., 0], upward[..., 2]) + knee
    shin = reference.poses.joints[stance.span, leg.foot]
    deepest = np.maximum(_DEEPEST_DORSIFLEXION, np.arctan2(shin[:, 2, 0], shin[:, 2, 2]) + 0.1)
    excess = np.maximum(distance - limit[:, None], 0.0) + 0.2 * np.maximum(dorsiflexion - deepest[:, None], 0.0)
    least = pitches[(excess + 0.01 * pitches).argmin(axis=1)]
    return np.where(upward[:, 0, 0] > 0.05, least, 0.0)


def within_reach(reference: Reference, body: Pose, feet: Feet, support: Support) -> Pose:
    """The body lowered, smoothly and no more than it must be, until every stance foot is within reach."""
    spans = hips(reference.character, body) - feet.ankles
    highest = np.sqrt(np.maximum(reach_limits(reference) ** 2 - length(spans[..., :2]) ** 2, 0.3**2))
    excess = np.where(support.stances >= 0, spans[..., 2] - highest, 0.0).max(axis=1)
    return Pose(body.root - np.outer(smooth_above(excess, 0.2 / reference.dt), [0, 0, 1]), body.joints)


def drawn_in(reference: Reference, body: Pose, feet: Feet, support: Support) -> Feet:
    """The swinging feet, eased towards the hips where a knee would otherwise snap straight."""
    spans = hips(reference.character, body) - feet.ankles
    excess = length(spans) - reach_limits(reference)
    pulls = [smooth_above(excess[:, side], 0.1 / reference.dt, support.stances[:, side] >= 0) for side in range(2)]
    return replace(feet, ankles=feet.ankles + unit(spans) * np.stack(pulls, axis=1)[..., None])


def flying_along(feet: Feet, support: Support, before: Pose, after: Pose, dt: float) -> Feet:
    """The feet, taken along with a body that moves from `before` to `after`, if it is ever off the ground."""
    swinging = support.stances < 0
    if not swinging.all(axis=1).any():
        return feet
    moved = after.root - before.root
    if not swinging.all():  # never lower, towards the ground
        moved[:, 2] = 0.01 * np.logaddexp(0, moved[:, 2] / 0.01)
    aloft = np.stack([smoothstep(np.minimum(*run_times(swinging[:, side], dt)) / 0.15) for side in range(2)], axis=1)
    return replace(feet, ankles=feet.ankles + aloft[..., None] * moved[:, None])
