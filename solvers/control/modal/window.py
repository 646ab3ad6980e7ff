"""What the character foresees: the reference and its contacts over the planning window."""

from dataclasses import dataclass

import numpy as np

from ...job import Array
from ...planning.momentum import cone_edges
from ...rotations import cross
from ..footwork import Footwork, Situation
from ..senses import TOUCHING
from ..targets import Target

_MOST_BLOCKS = 8
_SOLE_SHARE = 0.95  # of a foreseen sole that the plan counts on
_FRICTION_SHARE = 0.8


@dataclass(frozen=True)
class Window:
    """The time ahead, cut into B blocks over each of which the forces are held. Forces are for each kilogram."""

    needed: Array  # (B, 6) the force, and the torque about its centre of mass, that the reference takes
    goals: Array  # (B, 3) [m] where the body belongs, from the reference's place, given where its feet are
    shifts: Array  # (B, 3) [m] of the feet that bear the weight, from the reference's
    blocks: Array  # (K,) the block of each force that the contacts offer
    points: Array  # (K,) its contact point
    wrenches: Array  # (K, 6) its direction, and its moment about the reference's centre of mass, moved by the shift

    def generalised(self, changes: Array, jacobians: Array) -> Array:
        """(B, n) generalised forces of the least changes at the contacts that add up to `changes` (B, 6).

        `jacobians` (P, 3, n) are the contact points'.
        """
        members = self.blocks == np.arange(len(changes))[:, None]
        spreads = (self.wrenches.T * members[:, None]) @ self.wrenches + 1e-3 * np.eye(6)
        amounts = (np.linalg.solve(spreads, changes[..., None])[self.blocks, :, 0] * self.wrenches).sum(axis=1)
        return (members * amounts) @ (self.wrenches[:, None, :3] @ jacobians[self.points])[:, 0]


def block_edges(seconds: float, dt: float) -> Array:
    """(B + 1,) [s] from now. Blocks lengthen with distance, so a long window costs no more than a short one."""
    count = min(max(round(seconds / dt / 2), 1), _MOST_BLOCKS)
    return max(seconds, dt) * np.linspace(0.0, 1.0, count + 1) ** 1.4


def block_times(edges: Array) -> Array:
    """(B,) [s] the moment that stands for each block: the present for the first, else its middle."""
    return np.concatenate([[0.0], (edges[1:-1] + edges[2:]) / 2])


def needed_wrench(target: Target, pace: float, hurry: float, gravity: Array) -> Array:
    """(6,) the force and torque that the reference takes, played at a `pace` that changes by `hurry` [1/s]."""
    motion = np.concatenate([target.com[1:], target.spin], axis=1)
    needed = pace * pace * motion[1] + hurry * motion[0]
    needed[:3] -= gravity
    return needed


def foresee(footwork: Footwork, now: Situation, timing: Array, rise: float, dt: float) -> Window:
    """The first block has the contacts that are felt, and the others the reference's.

    `timing` (3, B) is the reference's clock at each block, its pace and that pace's rate. `rise` [m] is the
    body's wanted height over the reference's.
    """
    character, plan, course = footwork.character, footwork.plan, footwork.course
    # Past its end the reference stands still in time, so that its last feet go on being right for it.
    clocks = np.minimum(timing[0, 1:], course.targets.ends - plan.reference.dt)
    targets = [now.target, *(course.targets.at(clock, dt) for clock in clocks)]
    samples = np.array([now.sample, *(course.targets.sample(clock + dt / 2) for clock in clocks)])
    needed = np.array([needed_wrench(*each, now.dynamics.gravity) for each in zip(targets, *timing[1:], strict=True)])

    sides, shifts = character.point_sides, np.vstack([course.stepper.shifts, np.zeros(3)])
    down, normals = plan.down[samples], plan.support.normals[samples][:, sides]
    frictions = plan.support.frictions[samples][:, sides]
    places = np.array([target.centres for target in targets]) - character.points.radii[:, None] * normals
    places += shifts[plan.support.stances[samples][:, sides]]
    together = (sides[:, None] == sides) * down[:, None, :]
    middles = together @ places / np.maximum(together.sum(axis=2, keepdims=True), 1)
    places = middles + _SOLE_SHARE * (places - middles)
    down[0] &= now.ground.gaps < TOUCHING
    places[0], normals[0], frictions[0] = now.ground.points, now.ground.normals, now.ground.frictions

    blocks, points = np.nonzero(down)
    directions = cone_edges(normals[down], _FRICTION_SHARE * np.minimum(frictions[down], 1.2))
    support = (course.stepper.model.shares[samples, :, None] * shifts[plan.support.stances[samples]]).sum(axis=1)
    arms = places[down] - (np.array([target.com[0] for target in targets]) + support)[blocks]
    goals = course.stepper.model.influence[samples] @ course.stepper.shifts
    goals[:, 2] = rise
    wrenches = np.concatenate([directions, cross(arms[:, None], directions)], axis=2).reshape(-1, 6)
    return Window(needed, goals, support, blocks.repeat(4), points.repeat(4), wrenches)
