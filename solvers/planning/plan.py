"""The reference fitted to the scene: over its contacts, a feasible centre of mass and momentum, then full poses."""

from dataclasses import dataclass, replace

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.kinematics import Pose, State, place
from ..body.leg_ik import Feet, with_feet
from ..contacts.contact import Mode
from ..contacts.schedule import Schedule
from ..errors import SurefootError
from ..job import Array
from ..maths.rotations import cross, exp, length, unit
from ..maths.signals import smooth, smoothstep
from ..motion.reference import Reference
from .actual_state import joined_from
from .assist import AssistOffer
from .centroidal import Centroid, CentroidalPlan, Demands, ForcePoints, plan_centroid
from .contact_paths import PadPaths, Support, follow_contacts, pad_paths
from .demands import carried_wrench, force_points, reach_limits
from .footsteps.swings import add_swings
from .ik import centroid_of, poses_for
from .initial_guess import (
    adapted_rolls,
    carried_body,
    flying_along,
    in_reach,
    longest_legs,
    lowered,
    sliding_along,
    spinning_along,
)
from .params import PlanParams
from .terrain import Terrain

_USUAL = PlanParams()


class PlanError(SurefootError):
    """The centroidal QP did not converge. `frame` is the scene's, where the clip asks for the most force."""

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
    schedule: Schedule  # the reference's, with the rolls that the scene calls for
    support: Support
    feet: Feet
    pads: PadPaths
    guess: Pose  # the clip's poses over these contacts, before physics had its say
    poses: Pose
    centroid: Centroid
    loads: Array  # (N, K) [m/s^2] vertical force per kilogram on each foot
    pressure: Array  # (N, 3) [m] the feet's centre of pressure; under the body in flight
    braced: Array  # (N,) bool: a pad helps to carry the body


def build_plan(
    reference: Reference,
    terrain: Terrain,
    params: PlanParams = _USUAL,
    start: State | None = None,
    offer: AssistOffer | None = None,
) -> Plan:
    """Plan the whole body over the reference's contacts, from any state that suits them or else from `start`.

    It counts on the reference's assist. With an `offer` it chooses its own, which its reference then has.
    """
    character, dt, longest = reference.character, reference.dt, longest_legs(reference, params)
    body, shift = carried_body(reference, follow_contacts(reference, terrain)[1], params)
    rolled = replace(reference, schedule=adapted_rolls(reference, body, longest, terrain, params))
    feet, support = follow_contacts(rolled, terrain)
    room = add_swings(reference, feet, support.ride, shift, terrain, params)
    body = lowered(reference, body, feet, longest)
    feet = in_reach(reference, body, feet, longest)
    poses = with_feet(character, body, feet)
    guess = centroid_of(character, poses, dt)
    pads, is_pinned = pad_paths(reference, support, poses, params), start is not None
    spinning = smooth(support.spinning.astype(float), 0.05 / dt)
    whirling = np.minimum(3 * smooth(spinning, params.wind_up / dt), 1.0)[1:]  # with its wind-up and its landing
    if has_rigid_legs := bool(character.shortest_legs.any()):  # the trunk does what knees would, which takes momentum
        loosely = replace(params, com_weight=params.com_weight / 10)
        poses = poses_for(reference, poses, feet, pads, guess, np.ones(len(poses) - 1), whirling, loosely, False)
        guess = centroid_of(character, poses, dt)
    home, wanted = guess.com, poses
    if start is not None:
        poses, feet = joined_from(start, reference, poses, feet, params.joining)
        guess = centroid_of(character, poses, dt)

    placement = place(character, poses)
    points = force_points(reference, placement, support, pads, params)
    airborne = smooth((~(support.down & (support.modes != Mode.GRIP)).any(axis=1)).astype(float), 0.05 / dt)
    spin_weights = np.interp((airborne + params.spinning * spinning)[1:], (0, 1), params.spin_weights)
    payloads = support.payloads[:, len(character.legs) :] / character.mass
    passes, done = params.passes + bool(reference.schedule.holds) + has_rigid_legs, 0
    while done < passes:
        if done:
            guess, placement = centroid_of(character, poses, dt), place(character, poses)
        known = np.tile(np.append(np.zeros(3), terrain.gravity), (len(home), 1))
        if reference.assist is not None and offer is None:
            known += reference.assist
            known[:, :3] += cross(poses.root - guess.com, reference.assist[:, 3:])
        if payloads.any():
            known += carried_wrench(pads.positions, payloads, guess.com, terrain.gravity, dt)
        reach = reach_limits(reference, placement, feet, longest, pads)
        demands = Demands(home, poses.root, points, reach, known, character.plane, is_pinned, offer)
        found = plan_centroid(guess, demands, dt, params)
        if found is not None and spinning.any():
            found = plan_centroid(guess, demands, dt, params, found.centroid.com) or found
        if found is None:
            raise PlanError(reference, guess.com, terrain.gravity)
        planned, moved, joints = found, found.centroid.com - guess.com, poses.joints.copy()
        joints[:, 0] = exp(planned.turn) @ joints[:, 0]
        body = Pose(poses.root + moved, joints)
        feet, pads, points = sliding_along(reference, support, moved, feet, pads, points)
        feet = spinning_along(reference, feet, poses.root, moved, planned.turn, spinning)
        feet, room = flying_along(reference, feet, moved, room, is_pinned)
        feet = in_reach(reference, body, feet, longest, is_pinned)
        poses = with_feet(character, body, feet)
        poses = poses_for(reference, poses, feet, pads, planned.centroid, spin_weights, whirling, params, is_pinned)
        if not done and not is_pinned and length(planned.centroid.com - home).max() > params.far:
            home, passes = home + _clear_of_the_edge(home, planned.centroid.com, airborne, dt), max(passes, 2)
        done += 1
    loads, pressure = _foot_loads(planned, points, len(character.legs))
    braced = support.down[:, character.pads].any(axis=1)
    if planned.assist is not None:
        reference = replace(reference, assist=planned.assist)
    return Plan(
        reference, rolled.schedule, support, feet, pads, wanted, poses, planned.centroid, loads, pressure, braced
    )


def _clear_of_the_edge(clip: Array, planned: Array, airborne: Array, dt: float) -> Array:
    """(N, 3) [m] a shift that takes a pose keyed far off balance well over its feet, and not just to their edge."""
    moved = smooth((planned - clip) * [1, 1, 0], 0.3 / dt)
    still = 1 - smoothstep(length(np.gradient(smooth(planned, 0.3 / dt), dt, axis=0)) / 0.2 - 0.5 + 2 * airborne)
    return (still * smoothstep(length(moved) / 0.08 - 1))[:, None] * (moved + 0.13 * unit(moved))


def _foot_loads(planned: CentroidalPlan, points: ForcePoints, legs: int) -> tuple[Array, Array]:
    """`Plan.loads` and `Plan.pressure`."""
    on_feet = points.patches < legs
    samples, upward = points.samples[on_feet], planned.forces[on_feet, 2]
    loads, moments = np.zeros((len(planned.turn), legs)), 1e-6 * (planned.centroid.com - [0, 0, 1])
    np.add.at(loads, (samples, points.patches[on_feet]), upward)
    np.add.at(moments, samples, upward[:, None] * points.positions[on_feet])
    pressure = moments / (loads.sum(axis=1, keepdims=True) + 1e-6)
    for values in (loads, pressure):  # the ends have no acceleration of their own
        values[[0, -1]] = values[[1, -2]]
    return loads, pressure
