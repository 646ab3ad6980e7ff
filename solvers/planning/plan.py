"""The reference fitted to the scene: footsteps, then a feasible centre of mass and momentum, then full poses."""

from dataclasses import dataclass

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.kinematics import Pose
from ..body.leg_ik import Feet, with_feet
from ..contacts.stances import Stance
from ..errors import SurefootError
from ..job import Array
from ..maths.rotations import exp, length, unit
from ..maths.signals import smooth, smoothstep
from ..motion.reference import Reference
from .centroidal import Centroid, Contacts, Demands, MomentumPlan, plan_momentum
from .footsteps.foot_paths import Support, add_swings, stance_paths
from .footsteps.search import Footstep
from .ik import centroid_of, poses_for
from .initial_guess import adapted_rolls, body_shift, carried_body, drawn_in, flying_along, within_reach
from .pins import Pins, carried_wrench, pin_contacts, pin_holds, pin_reach
from .soles import PlanParams, leg_reach, pivoting_feet, points_down, sole_contacts
from .terrain import Terrain

__all__ = ["Plan", "PlanError", "PlanParams", "build_plan"]

_FAR = 0.14  # [m]


class PlanError(SurefootError):
    """The momentum's QP did not converge. `frame` is the scene's, where the clip asks for the most force."""

    def __init__(self, reference: Reference, com: Array, gravity: Array) -> None:
        forces = length(np.diff(com, 2, axis=0) / reference.dt**2 - gravity) / STANDARD_GRAVITY
        self.frame = reference.scene_frame(1 + int(forces.argmax()))
        super().__init__(
            f'No balanced motion was found for "{reference.character.name}", whose clip needs {forces.max():.3g} times '
            f"its weight on Earth at frame {self.frame}; check its root's keys there and the scene's "
            "Gravity, or simulate a shorter range."
        )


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
    down: Array  # (N, P) bool: the contact points that may bear weight on the ground
    pivoting: Array  # (N, 2) bool: the feet that turn on their ball or heel
    loads: Array  # (N, 2) [m/s^2] vertical force per kilogram on each foot
    pressure: Array  # (N, 3) [m] the feet's centre of pressure; under the body in flight
    pins: Pins
    braced: Array  # (N,) bool: a hold helps to carry the body


def build_plan(reference: Reference, steps: list[Footstep], terrain: Terrain, caution: PlanParams) -> Plan:
    """Plan the whole body over these footsteps, one for each of the reference's stances."""
    character, dt = reference.character, reference.dt
    support = stance_paths(reference, list(reference.stances), steps, terrain)[1]
    shift = body_shift(support, dt)
    body = carried_body(reference, shift, support.ride)
    stances = adapted_rolls(reference, steps, body, terrain)
    feet, support = stance_paths(reference, stances, steps, terrain)
    add_swings(reference, feet, support, shift, terrain, caution.clearance)
    body = within_reach(reference, body, feet, support)
    feet = drawn_in(reference, body, feet, support)
    poses = with_feet(character, body, feet)
    pins = pin_holds(reference, poses, terrain)
    terrain.seek(terrain.time)

    pivoting, down = pivoting_feet(reference, stances), points_down(reference, stances)
    down[:, pins.points] = pins.normals.any(axis=-1)
    braced = (down[:, pins.points] | pins.hanging).any(axis=1)
    contacts = sole_contacts(reference, poses, support, down, pivoting, caution)
    if reference.holds:
        contacts = contacts.joined(pin_contacts(reference, pins, caution.friction_share))
    airborne = smooth((~down.any(axis=1)).astype(float), 0.05 / dt)
    guess = centroid_of(character, poses, dt)
    home = guess.com
    passes = caution.passes + bool(reference.holds)
    done = 0
    while done < passes:
        guess = centroid_of(character, poses, dt) if done else guess
        reach, carried = leg_reach(reference, poses, feet, support), np.zeros((len(home), 6))
        if reference.holds:
            reach = reach.joined(pin_reach(reference, poses, pins))
            carried = carried_wrench(pins, guess.com, terrain.gravity, dt, character.mass)
        carried[:, 3:] += terrain.gravity
        if (found := plan_momentum(guess, Demands(home, contacts, reach, carried, character.plane), dt)) is None:
            raise PlanError(reference, guess.com, terrain.gravity)
        momentum = found
        joints = poses.joints.copy()
        joints[:, 0] = exp(momentum.turn) @ joints[:, 0]
        body = Pose(poses.root + momentum.centroid.com - guess.com, joints)
        feet = drawn_in(reference, body, flying_along(feet, support, poses, body, dt), support)
        poses = poses_for(
            character, with_feet(character, body, feet), feet, momentum.centroid, 3 + 30 * airborne[1:], dt, pins
        )
        if not done and length(momentum.centroid.com - home).max() > _FAR:  # too far for one linearisation
            home, passes = home + _clear_of_the_edge(home, momentum.centroid.com, airborne, dt), max(passes, 2)
        done += 1
    loads, pressure = _foot_loads(momentum, contacts)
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
        pins,
        braced,
    )


def _clear_of_the_edge(clip: Array, planned: Array, airborne: Array, dt: float) -> Array:
    """(N, 3) [m] a shift that takes a pose keyed far off balance well over its feet, and not just to their edge."""
    moved = smooth((planned - clip) * [1, 1, 0], 0.3 / dt)
    still = 1 - smoothstep(length(np.gradient(smooth(planned, 0.3 / dt), dt, axis=0)) / 0.2 - 0.5 + 2 * airborne)
    return (still * smoothstep(length(moved) / 0.08 - 1))[:, None] * (moved + 0.13 * unit(moved))


def _foot_loads(momentum: MomentumPlan, contacts: Contacts) -> tuple[Array, Array]:
    """`Plan.loads` and `Plan.pressure`."""
    on_feet = contacts.limbs < 2
    samples, upward = contacts.samples[on_feet], momentum.forces[on_feet, 2]
    loads, moments = np.zeros((len(momentum.turn), 2)), 1e-6 * (momentum.centroid.com - [0, 0, 1])
    np.add.at(loads, (samples, contacts.limbs[on_feet]), upward)
    np.add.at(moments, samples, upward[:, None] * contacts.positions[on_feet])
    pressure = moments / (loads.sum(axis=1, keepdims=True) + 1e-6)
    for values in (loads, pressure):  # the ends have no acceleration of their own
        values[[0, -1]] = values[[1, -2]]
    return loads, pressure
