"""What the character foresees: the reference and its contacts over the planning window."""

from dataclasses import dataclass

import numpy as np

from ...control.sensing import safe_cone_edges
from ...control.targets import Target
from ...control.tracking.plan_follower import Observation, PlanFollower
from ...job import Array
from ...maths.rotations import cross
from ...planning.plan import Plan
from .holding import added_inertia, burden, foreseen, leans

_MOST_BLOCKS = 8
_SOLE_SHARE = 0.95  # of a foreseen sole that the plan counts on
_TOPPLING = 3.3  # [1/s] how fast a standing body topples
_EVERY_WAY = np.vstack([np.eye(3), -np.eye(3)])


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


def foresee(footwork: PlanFollower, now: Observation, timing: Array, rise: float, closed: Array, dt: float) -> Window:
    """The first block has the contacts that are felt, and the others the reference's.

    `timing` (3, B) is the reference's clock at each block, its pace and that pace's rate. `rise` [m] is the
    body's wanted height over the reference's, and `closed` (H,) marks the pins that a hand has hold of.
    """
    plan, course, gravity = footwork.plan, footwork.course, now.dynamics.gravity
    # Past its end the reference stands still in time, so that its last feet go on being right for it.
    clocks = np.minimum(timing[0, 1:], course.targets.ends - plan.reference.dt)
    targets = [now.target, *(course.targets.at(clock, dt) for clock in clocks)]
    samples = np.array([now.sample, *(course.targets.sample(clock + dt / 2) for clock in clocks)])
    needed = np.array([momentum_rates(*each) for each in zip(targets, *timing[1:], strict=True)])
    needed -= burden(plan, samples, closed, gravity) + np.append(gravity, np.zeros(3))

    feet = np.vstack([course.stepper.shifts, np.zeros(3)])[plan.support.stances[samples]]
    goals = course.stepper.model.influence[samples] @ course.stepper.shifts
    goals += _led_up_to(leans(footwork, samples, closed), timing[0])
    goals[:, 2] = rise

    pins, centres = plan.pins.points, np.array([target.centres for target in targets])
    hanging = np.zeros(centres.shape[:2], bool)
    hanging[:, pins] = foreseen(plan.pins.hanging[samples], closed)
    shifts, holding = feet[:, footwork.character.point_sides], (hanging[0] | now.down)[pins, None]
    shifts[:, pins] = np.where(holding, (now.ground.centres - centres[0])[pins], footwork.swings[0].mean(axis=0))
    if hanging[0].any():
        aloft = (plan.support.stances[samples] < 0).all(axis=1)
        goals[aloft] = shifts[0, hanging[0]].mean(axis=0)
    blocks, places, directions = _offers(plan, now, samples, centres + shifts, hanging)
    arms = places - np.array([target.com[0] for target in targets])[blocks]
    wrenches = np.hstack([directions, cross(arms, directions)])
    return Window(needed, goals, blocks, wrenches, added_inertia(plan, samples, closed))


def _led_up_to(goals: Array, times: Array) -> Array:
    """Goals (B, 3) that begin to move before a change, as a body that lets itself topple towards it does."""
    for block in range(len(goals) - 2, -1, -1):
        goals[block] += (goals[block + 1] - goals[block]) * np.exp(-_TOPPLING * (times[block + 1] - times[block]))
    return goals


def _offers(plan: Plan, now: Observation, samples: Array, centres: Array, hanging: Array) -> list[Array]:
    """The block, the place and the direction of each force: the edges of a cone, or any way for a grip."""
    character, pins = plan.reference.character, plan.pins
    sides, down = character.point_sides, plan.down[samples]
    normals, frictions = plan.support.normals[samples][:, sides], plan.support.frictions[samples][:, sides]
    normals[:, pins.points], frictions[:, pins.points] = pins.normals[samples], pins.frictions[samples]
    places = centres - character.points.radii[:, None] * normals
    together = (sides[:, None] == sides) * down[:, None, :]
    middles = together @ places / np.maximum(together.sum(axis=2, keepdims=True), 1)
    places += (1 - _SOLE_SHARE) * (middles - places) * (sides >= 0)[:, None]
    down[0] &= now.ground.touching
    places[0], normals[0], frictions[0] = now.ground.points, now.ground.normals, now.ground.frictions

    blocks, points = np.hstack([np.repeat(np.nonzero(down), 4, axis=1), np.repeat(np.nonzero(hanging), 6, axis=1)])
    edges = safe_cone_edges(normals[down], frictions[down]).reshape(-1, 3)
    return [blocks, places[blocks, points], np.vstack([edges, np.tile(_EVERY_WAY, (hanging.sum(), 1))])]
