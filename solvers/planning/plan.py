"""The reference fitted to the scene: footsteps, then a feasible centre of mass and momentum, then full poses."""

from dataclasses import dataclass, replace

import numpy as np

from ..body.kinematics import Pose, contact_centres, place
from ..job import Array
from ..motion.leg_ik import Feet, hips, with_feet
from ..motion.reference import Reference
from ..motion.signals import runs, smooth, smoothstep
from ..motion.stances import Stance, peak_loads
from ..rotations import exp, length, unit
from .foot_paths import Support, add_swings, stance_paths
from .footsteps import Footstep
from .momentum import Centroid, Contacts, Reach, plan_momentum
from .poses import centroid_of, poses_for
from .posture import adapted_rolls, body_shift, carried_body, drawn_in, reach_limits, within_reach
from .terrain import Terrain


@dataclass(frozen=True)
class Caution:
    """How much room the plan leaves the controller."""

    sole_share: float = 0.55  # of the sole's size within which the centre of pressure stays
    friction_share: float = 0.7
    clearance: float = 1.0  # multiple of a swing's usual height over the ground
    heaviest_load: float = 33.0  # [m/s^2] on one foot, for each kilogram of the body
    unloading: float = 350.0  # [m/s^3] a foot that is about to leave the ground cannot be relied on
    passes: int = 1  # of momentum plan and poses


@dataclass(frozen=True)
class Plan:
    """A motion that physics allows, at the reference's N samples."""

    reference: Reference
    stances: tuple[Stance, ...]
    footsteps: tuple[Footstep, ...]
    support: Support
    feet: Feet
    poses: Pose
    centroid: Centroid
    down: Array  # (N, P) bool: the contact points that may bear weight
    pivoting: Array  # (N, 2) bool: the feet that turn on their ball
    loads: Array  # (N, 2) [m/s^2] vertical force per kilogram on each foot
    pressure: Array  # (N, 3) [m] centre of pressure; under the body in flight


def build_plan(reference: Reference, steps: list[Footstep], terrain: Terrain, caution: Caution) -> Plan:
    """Plan the whole body over these footsteps, one for each of the reference's stances."""
    character, dt = reference.character, reference.dt
    shift = body_shift(stance_paths(reference, list(reference.stances), steps, terrain)[1], dt)
    body = carried_body(reference, shift)
    stances = adapted_rolls(reference, steps, body)
    feet, support = stance_paths(reference, stances, steps, terrain)
    add_swings(reference, feet, support, shift, terrain, caution.clearance)
    terrain.seek(terrain.time)
    body = within_reach(reference, body, feet, support)
    feet = drawn_in(reference, body, feet, support)
    poses = with_feet(character, body, feet)
    pivoting = _pivoting(reference, stances)
    down = _points_down(reference, stances)
    airborne = smooth((support.stances < 0).all(axis=1).astype(float), 0.05 / dt)
    contacts = _contacts(reference, poses, support, down, pivoting, caution)
    home = None
    for _ in range(caution.passes + bool(airborne.max() > 0.3)):
        guess = centroid_of(character, poses, dt)
        home = guess.com if home is None else home
        momentum = plan_momentum(
            guess, home, contacts, _reach(reference, poses, feet, support), terrain.gravity, dt, character.plane
        )
        moved = momentum.centroid.com - guess.com
        feet = _flying_along(feet, support, moved, dt)
        joints = poses.joints.copy()
        joints[:, 0] = exp(momentum.turn) @ joints[:, 0]
        body = Pose(poses.root + moved, joints)
        feet = drawn_in(reference, body, feet, support)
        start = with_feet(character, body, feet)
        poses = poses_for(character, start, feet, momentum.centroid, 3 + 30 * airborne[1:], dt)

    count, upward = len(reference), momentum.forces[:, 2]
    loads, moments = np.zeros((count, 2)), 1e-6 * (momentum.centroid.com - [0, 0, 1])
    np.add.at(loads, (contacts.samples, contacts.limbs), upward)
    np.add.at(moments, contacts.samples, upward[:, None] * contacts.positions)
    pressure = moments / (loads.sum(axis=1, keepdims=True) + 1e-6)
    for values in (loads, pressure):  # the ends have no acceleration of their own
        values[[0, -1]] = values[[1, -2]]
    return Plan(
        reference,
        tuple(stances),
        tuple(steps),
        support,
        feet,
        poses,
        momentum.centroid,
        down,
        pivoting,
        loads,
        pressure,
    )


def _points_down(reference: Reference, stances: list[Stance]) -> Array:
    down = np.zeros((len(reference), len(reference.character.points.links)), bool)
    for stance in stances:
        points = reference.character.legs[stance.side].points
        down[stance.span, points[:2]] = (stance.pitch <= 0)[:, None]
        down[stance.span, points[2:]] = (stance.pitch >= 0)[:, None]
    return down


def _pivoting(reference: Reference, stances: list[Stance]) -> Array:
    pivoting = np.zeros((len(reference), 2), bool)
    for stance in stances:
        if len(stance.pivot) > 1:
            pivoting[stance.span, stance.side] = (np.abs(np.gradient(stance.pivot, reference.dt)) > 0.2) & (
                stance.pitch > 0
            )
    return pivoting


def _contacts(
    reference: Reference, poses: Pose, support: Support, down: Array, pivoting: Array, caution: Caution
) -> Contacts:
    """The corners of each shrunken sole."""
    character, pieces, caps = reference.character, [], np.zeros((len(down), 2))
    demands = np.append(np.maximum(peak_loads(reference.stances, len(down)) / 2.6, 1.0), 1.0)
    centres = contact_centres(character, place(character, poses))
    for side, leg in enumerate(character.legs):
        used = down[:, leg.points].copy()
        used[[0, -1]] = False
        if leg.toe is not None:
            used[:, 2:4] &= ~used[:, :2]  # between heel and tip, the ball adds nothing
        corners = centres[:, leg.points] - leg.sole.radius * support.normals[:, side, None]
        weights = used * (np.array([1, 1, 2, 2, 0.7, 0.7]) if leg.toe is not None else 1.0)
        weights[pivoting[:, side]] *= np.where(leg.points == leg.pivot, 4.0, 1.0)  # it sticks only if it bears the most
        middle = (corners * weights[..., None]).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-9)[:, None]
        corners = middle[:, None] + caution.sole_share * (1 - 0.7 * pivoting[:, side, None, None]) * (
            corners - middle[:, None]
        )
        since, until = _stance_times(support.stances[:, side] >= 0, reference.dt)
        prices = (1 + 30 * np.exp(-np.minimum(since, until) / 0.02)) * used.sum(axis=1) / 4
        ramps = np.minimum(caution.heaviest_load, np.minimum(1 + 600 * since, 0.5 + caution.unloading * until))
        caps[:, side] = ramps * demands[support.stances[:, side]]
        samples, which = np.nonzero(used)
        frictions = caution.friction_share * np.minimum(support.frictions[samples, side], 1.2)
        sides = np.full(len(samples), side)
        pieces.append(
            (samples, corners[samples, which], support.normals[samples, side], frictions, prices[samples], sides)
        )
    samples, positions, normals, frictions, prices, sides = map(np.concatenate, zip(*pieces, strict=True))
    return Contacts(samples, positions, normals, frictions, prices, sides, caps)


def _stance_times(standing: Array, dt: float) -> tuple[Array, Array]:
    """(N,) [s] since each stretch of `standing` began and until it ends; long, where the clip cuts it off."""
    since, until = np.zeros((2, len(standing)))
    for start, end in runs(standing):
        times = np.arange(end - start) * dt
        since[start:end], until[start:end] = times + (start == 0), times[::-1] + (end == len(standing))
    return since, until


def _reach(reference: Reference, poses: Pose, feet: Feet, support: Support) -> Reach:
    spans = hips(reference.character, poses) - feet.ankles
    room = reach_limits(reference) - length(spans)
    samples, sides = np.nonzero((support.stances >= 0) & (room < 0.15))
    # The legs stay behind when the hips move, so the hips must go further than the centre of mass does.
    return Reach(samples, 1.15 * unit(spans[samples, sides]), room[samples, sides])


def _flying_along(feet: Feet, support: Support, moved: Array, dt: float) -> Feet:
    """The feet, raised with the body where the plan has it fly higher than the guess."""
    swinging = support.stances < 0
    if not swinging.all(axis=1).any():
        return feet
    ankles = feet.ankles.copy()
    for side in range(2):
        if not swinging[:, side].all():
            aloft = smoothstep(np.minimum(*_stance_times(swinging[:, side], dt)) / 0.15)
            ankles[:, side] += aloft[:, None] * np.column_stack(
                [moved[:, :2], np.logaddexp(0, moved[:, 2] / 0.01) * 0.01]
            )
    return replace(feet, ankles=ankles)
