"""What the character foresees: the reference and its contacts over the planning window."""

from dataclasses import dataclass

import numpy as np

from ...contacts.contact import Mode
from ...contacts.friction import force_edges
from ...control.observation import Observation
from ...control.params import TrackingParams
from ...control.targets import Target
from ...control.tracking.plan_follower import PlanFollower
from ...job import Array
from ...maths.rotations import cross
from ...planning.plan import Plan
from .holding import added_inertia, burden, foreseen, leans

_MOST_BLOCKS = 8
_SOLE_SHARE = 0.95  # of a foreseen sole that the plan counts on
_TOPPLING = 3.3  # [1/s] how fast a standing body topples


@dataclass(frozen=True)
class Window:
    """The time ahead, cut into B blocks over each of which the forces are held. Forces are for each kilogram."""

    needed: Array  # (B, 6) the force, and the torque about its centre of mass, that the reference takes
    goals: Array  # (B, 3) [m] where the body belongs, from the reference's place, given where its feet are
    blocks: Array  # (K,) the block of each force that the contacts offer
    wrenches: Array  # (K, 6) its direction, and its moment about the reference's centre of mass
    carried: Array | None = None  # (B, 6, 6) the inertia that props add


def block_edges(seconds: float, dt: float) -> Array:
    """(B + 1,) [s] from now. Blocks lengthen with distance, so a long window costs no more than a short one."""
    count = min(max(round(seconds / dt / 2), 1), _MOST_BLOCKS)
    return max(seconds, dt) * np.linspace(0.0, 1.0, count + 1) ** 1.4


def block_times(edges: Array) -> Array:
    """(B,) [s] the moment that stands for each block: the present for the first, else its middle."""
    return np.concatenate([[0.0], (edges[1:-1] + edges[2:]) / 2])


def momentum_rates(target: Target, pace: float, hurry: float) -> Array:
    """(6,) linear then angular, per kilogram, of the reference played at a `pace` that changes by `hurry` [1/s]."""
    motion = np.concatenate([target.com[1:], target.spin], axis=1)
    return pace * pace * motion[1] + hurry * motion[0]


def foresee(follower: PlanFollower, now: Observation, timing: Array, rise: float, closed: Array, dt: float) -> Window:
    """The first block has the contacts that are felt, and the others the reference's.

    `timing` (3, B) is the reference's clock at each block, its pace and that pace's rate. `rise` [m] is the
    body's wanted height over the reference's, and `closed` (H,) marks the pads that a hand has hold of.
    """
    plan, course, gravity = follower.plan, follower.course, now.dynamics.gravity
    # Past its end the reference stands still in time, so that its last feet go on being right for it.
    clocks = np.minimum(timing[0, 1:], course.targets.ends - plan.reference.dt)
    targets = [now.target, *(course.targets.at(clock, dt) for clock in clocks)]
    samples = np.array([now.sample, *(course.targets.sample(clock + dt / 2) for clock in clocks)])
    needed = np.array([momentum_rates(*each) for each in zip(targets, *timing[1:], strict=True)])
    needed -= burden(plan, samples, closed, gravity) + np.append(gravity, np.zeros(3))

    goals = course.capture.influence[samples] @ follower.steps.shifts
    goals += _led_up_to(leans(follower, samples, closed), timing[0])
    goals[:, 2] = rise

    pads, centres = follower.character.pads, np.array([target.centres for target in targets])
    down, grips = plan.support.down[samples], plan.support.modes[samples] == Mode.GRIP
    down[:, pads] &= ~grips[:, pads] | foreseen(down[:, pads], closed)
    down[0] = now.bearing
    shifts = follower.steps.padded[course.stances[samples]][:, follower.character.point_patches]
    shifts[:, pads] = np.where(now.down[pads, None], (now.ground.centres - centres[0])[pads], follower.mean_shift())
    if (hanging := down[0] & grips[0]).any():
        goals[~plan.schedule.standing[samples].any(axis=1)] = shifts[0, hanging].mean(axis=0)
    blocks, places, directions = _offers(plan, now, samples, centres + shifts, down)
    arms = places - np.array([target.com[0] for target in targets])[blocks]
    wrenches = np.hstack([directions, cross(arms, directions)])
    return Window(needed, goals, blocks, wrenches, added_inertia(plan, samples, closed))


def _led_up_to(goals: Array, times: Array) -> Array:
    """Goals (B, 3) that begin to move before a change, as a body that lets itself topple towards it does."""
    for block in range(len(goals) - 2, -1, -1):
        goals[block] += (goals[block + 1] - goals[block]) * np.exp(-_TOPPLING * (times[block + 1] - times[block]))
    return goals


def _offers(plan: Plan, now: Observation, samples: Array, centres: Array, down: Array) -> list[Array]:
    """The block, the place and the direction of each force that the points which are `down` (B, P) can give."""
    character, support = plan.reference.character, plan.support
    patches = character.point_patches
    normals, frictions = support.normals[samples][:, patches], support.frictions[samples][:, patches]
    places = centres - character.points.radii[:, None] * normals
    together = (patches[:, None] == patches) * down[:, None, :]
    places += (1 - _SOLE_SHARE) * (together @ places / np.maximum(together.sum(axis=2, keepdims=True), 1) - places)
    places[0], normals[0], frictions[0] = now.ground.points, now.ground.normals, now.ground.frictions
    modes, slips = support.modes[samples][down], support.slips[samples][down]
    edges = force_edges(normals[down], frictions[down], TrackingParams.friction_share, modes, slips)
    return [np.nonzero(down)[0].repeat(4), places[down].repeat(4, axis=0), edges.reshape(-1, 3)]
