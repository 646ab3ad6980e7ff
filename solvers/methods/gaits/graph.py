"""Pose graphs: a gait's targets, step by step, in a form that can be interpolated with another's."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...body.anatomy import STANDARD_GRAVITY
from ...body.character import Character
from ...body.kinematics import Pose, centre_of_mass, difference, place
from ...job import Array
from ...maths.rotations import exp, log, transposed
from .cycle import AFTER, BEFORE, SAMPLES, GaitCycle
from .grounding import Variation, grounded

_KEYS = 32  # intervals in a step
_SLOPE, _CROUCH = 0.12, 0.2  # of the uphill and the crouched base graphs; see `Variation`
# The last columns of a graph's rows.
_FROM_FEET, _LIFTS, _COM_VELOCITY, _HEIGHT = slice(-12, -6), slice(-6, -4), slice(-4, -1), -1


@dataclass(frozen=True)
class Goal:
    """A graph at one instant, facing +x."""

    joints: Array  # (L, 3, 3) as in a Pose
    velocity: Array  # (n,)
    torques: Array  # (n - 6,) [N m]
    com_from_feet: Array  # (2, 3) [m] from the left ankle and from the right
    lifts: Array  # (2,) [m] of the ankles over the ground
    com_velocity: Array  # (3,) [m/s]
    height: float  # [m] of the pelvis over the ground


@dataclass(frozen=True)
class PoseGraph:
    """Two steps, on the left foot and then on the right, each from its touchdown to the other foot's."""

    character: Character
    rows: Array  # (2, _KEYS + 1, columns): a Goal's fields, with the joints as rotation vectors from their centres
    durations: Array  # (2,) [s]
    lift_offs: Array  # (2,) the share of each step for which the other foot stays down too

    def at(self, steps: float) -> Goal:
        """`steps` counts from a touchdown of the left foot; its whole part says which step."""
        key, share = divmod(steps % 1 * _KEYS, 1.0)
        before, after = self._table[int(steps // 1) % 2, int(key) : int(key) + 2]
        row, turns = before + share * (after - before), 9 * len(self.character.links)
        speeds = turns + self.character.dof_count
        joints, feet = row[:turns].reshape(-1, 3, 3), row[_FROM_FEET].reshape(2, 3)
        torques = row[speeds : _FROM_FEET.start]
        return Goal(joints, row[turns:speeds], torques, feet, row[_LIFTS], row[_COM_VELOCITY], row[_HEIGHT])

    @cached_property
    def _table(self) -> Array:
        """`rows` with the joints as matrices. The keys are so close that straight lines between them will do."""
        turns = 3 * len(self.character.links)
        joints = self.character.joint_limits[0] @ exp(self.rows[..., :turns].reshape(2, _KEYS + 1, -1, 3))
        return np.concatenate([joints.reshape(2, _KEYS + 1, -1), self.rows[..., turns:]], axis=-1)

    @cached_property
    def velocity(self) -> Array:
        """(2,) [m/s] on average."""
        return self.durations @ self.rows[:, :-1, _COM_VELOCITY][..., :2].mean(axis=1) / self.durations.sum()

    def towards(self, *others: tuple["PoseGraph", float]) -> "PoseGraph":
        """This graph plus a share of its difference from each of the others."""
        rows = self.rows + sum(share * (other.rows - self.rows) for other, share in others)
        durations = self.durations + sum(share * (other.durations - self.durations) for other, share in others)
        lift_offs = self.lift_offs + sum(share * (other.lift_offs - self.lift_offs) for other, share in others)
        return PoseGraph(self.character, rows, durations, lift_offs)


def waiting(phase: float) -> float:
    """The factor on the legs' speeds at that share of a step: past its end they come to rest."""
    return math.exp(-8 * max(phase - 1, 0.0))


def _pose_graph(cycle: GaitCycle, shape: Variation) -> PoseGraph:
    character, dt = cycle.character, cycle.period / SAMPLES
    poses, torques = grounded(cycle, shape)
    travel = shape.stride * np.array([*cycle.velocity, shape.slope * cycle.velocity[0]])
    velocity = difference(character, poses[BEFORE], poses[AFTER]) / (2 * dt)
    velocity[:, :3] += travel
    placement = place(character, poses)
    com, ankles = centre_of_mass(character, placement), placement.origins[:, character.feet]
    columns = [
        log(transposed(character.joint_limits[0]) @ poses.joints),
        velocity,
        torques,
        com[:, None] - ankles,
        ankles[..., 2] - shape.slope * ankles[..., 0],
        (com[AFTER] - com[BEFORE]) / (2 * dt) + travel,
        poses.root[:, 2],
    ]
    table = np.concatenate([column.reshape(SAMPLES, -1) for column in columns], axis=1)
    touchdowns = np.array([0, cycle.stance(1)[0], SAMPLES])
    at = np.linspace(touchdowns[:-1], touchdowns[1:], _KEYS + 1).T
    key, share = at.astype(int) % SAMPLES, at[..., None] % 1
    rows = (1 - share) * table[key] + share * table[AFTER[key]]
    lengths = np.diff(touchdowns)
    overlaps = np.maximum([len(cycle.stance(side)) - lengths[side] for side in (1, 0)], 0)
    return PoseGraph(character, rows, lengths * dt, overlaps / lengths)


@dataclass(frozen=True)
class Gait:
    """The base graphs of one gait. Any stride, slope or crouch is an interpolation among them."""

    usual: PoseGraph
    on_the_spot: PoseGraph
    uphill: PoseGraph
    crouched: PoseGraph
    flies: bool

    @cached_property
    def speed(self) -> float:
        """[m/s] of the usual graph."""
        return float(np.hypot(*self.usual.velocity))

    @cached_property
    def falling_rate(self) -> float:
        """[1/s] of an inverted pendulum as tall as the centre of mass."""
        middle = self.usual.at(0.5)
        return float(np.sqrt(STANDARD_GRAVITY / (middle.com_from_feet[0, 2] + middle.lifts[0])))

    @cached_property
    def stature(self) -> float:
        """[m] of the top of the body, in the middle of a step."""
        character, middle = self.usual.character, self.usual.at(0.5)
        placement = place(character, Pose(np.array([0.0, 0.0, middle.height]), middle.joints))
        return max(
            float(placement.points(i, end)[2]) + shape.radius
            for i, link in enumerate(character.links)
            for shape in link.shapes
            for end in (shape.start, shape.end)
        )

    def graph(self, stride: float = 1.0, slope: float = 0.0, crouch: float = 0.0) -> PoseGraph:
        """See `Variation`."""
        shares = (self.on_the_spot, 1 - stride), (self.uphill, stride * slope / _SLOPE)
        return self.usual.towards(*shares, (self.crouched, crouch / _CROUCH))

    def towards(self, other: "Gait", share: float) -> "Gait":
        """A style that is `share` of the way to another."""
        names = ("usual", "on_the_spot", "uphill", "crouched")
        graphs = {name: getattr(self, name).towards((getattr(other, name), share)) for name in names}
        return Gait(**graphs, flies=other.flies if share >= 0.5 else self.flies)


def gait_of(cycle: GaitCycle, briskness: float = 1.0) -> Gait:
    """With steps that are `briskness` times as quick, and so much shorter that the speed stays the same."""
    cycle = replace(cycle, period=cycle.period / briskness, velocity=cycle.velocity * briskness)
    usual = Variation(stride=1 / briskness)
    shapes = usual, Variation(stride=0.0), replace(usual, slope=_SLOPE), replace(usual, crouch=_CROUCH)
    level, spot, uphill, crouched = (_pose_graph(cycle, shape) for shape in shapes)
    return Gait(level, spot, uphill, crouched, cycle.flies)
