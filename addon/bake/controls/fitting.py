"""Fits the controls to the goals: steps towards them and reads the pose back, until they are met."""

from dataclasses import dataclass

import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length, transposed
from ....solvers.messages import Message, message
from ...animation.samples import Channels, Samples
from ...animation.transforms import from_matrices, inverse, orientation
from ..keys.buffer import KeyBuffer
from .constraint_graph import OUTSIDE, BoneLink, ConstraintGraph, Kind
from .evaluator import PoseEvaluator
from .goals import BoneGoal, world_of
from .owners import FULL, ControlOwners
from .parent_space import space_under
from .pose_step import PoseStep

_MOST_STEPS = 5
_PROBES = 24  # frames on which a touch-up is checked
_IMPROVING = 0.8  # a frame whose error keeps more than this share of itself is given up
# Distances are in leg lengths.
_SHARED_JOINT = 0.02
_MET = {True: 3e-4, False: 2e-3}  # by whether the goal is exact
_MET_ANGLE = np.radians(0.5)
_WORTH_A_WARNING = {True: 3e-3, False: 1.5e-2}  # by whether it is grounded
_WARNING_ANGLE = np.radians(3)
_HELD_BACK = 0.025  # this far off, a constraint is in the way


@dataclass
class ControlFitter:
    graph: ConstraintGraph
    buffer: KeyBuffer
    goals: list[BoneGoal]
    bones: set[int]  # all that can move the goals' bones
    pelvis_line: list[int]
    roots: frozenset[int]
    leg: float  # in the world's Blender units

    def __post_init__(self) -> None:
        self._order = self.graph.evaluation_order(self.bones)
        self._links = [link for bone in self._order for link in self.graph[bone].links]

    def fit(self, evaluator: PoseEvaluator, start: Samples, metres_per_unit: float) -> list[Message]:
        """`start` is the pose that the buffer gives now. Returns warnings."""
        played = Samples(start.frames, start.world.copy(), start.pose.copy(order="K"), {})
        if self._converge(evaluator, played):
            return []
        distances, _ = self._errors(played)
        held = [goal.bone for goal, row in zip(self.goals, distances, strict=True) if row.max() > _HELD_BACK]
        stops = [link for link in self._links if link.chain and set(link.chain.bones) & set(held)]
        # Every bone of such a chain is keyed as it is posed, so its other constraints must not act on it again.
        freed = {*held, *(bone for link in stops if link.chain for bone in link.chain.bones)} - {OUTSIDE}
        stops += [link for bone in sorted(freed) for link in self.graph[bone].links]
        warnings = disable_constraints(self.graph, self.buffer, played, stops, "kept it from following the simulation")
        if warnings and self._converge(evaluator, played):
            return warnings
        return warnings + self._misses(played, metres_per_unit)

    def _converge(self, evaluator: PoseEvaluator, played: Samples) -> bool:
        """Whether every goal was met. If not, `played` is the pose that the buffer gives."""
        rows, before = np.arange(len(played.frames)), np.full(len(played.frames), np.inf)
        for count in range(_MOST_STEPS):
            self._step(played, rows, first=count == 0)
            self.buffer.write()
            # Every frame is read back once. A touch-up that mends the worst of them is trusted on the others.
            worst = np.sort(rows[np.argsort(-before[rows], kind="stable")[:_PROBES]]) if count else rows[:0]
            if len(worst) and len(rows) == np.count_nonzero(before):
                self._play(evaluator, played, worst)
                if not self._excess(played)[worst].any():
                    return True
                self._play(evaluator, played, np.setdiff1d(rows, worst))
            else:
                self._play(evaluator, played, rows)
            excess = self._excess(played)
            rows, before = np.flatnonzero((excess > 0) & (excess < _IMPROVING * before)), excess
            if not len(rows):
                break
        return not before.any()

    def _play(self, evaluator: PoseEvaluator, played: Samples, rows: Array) -> None:
        again = evaluator.play(played.frames[rows])
        played.world[rows], played.pose[rows[:, None], evaluator.bones] = again.world, again.pose[:, evaluator.bones]

    def _excess(self, played: Samples) -> Array:
        """(F,) how far the goals are from being met, all told: zero if each is."""
        distances, angles = self._errors(played)
        limits = np.array([_MET[goal.exact] for goal in self.goals])[:, None]
        return (np.maximum(distances / limits, angles / _MET_ANGLE) - 1).clip(min=0).sum(axis=0)

    def _step(self, played: Samples, rows: Array, first: bool) -> None:
        weights = {link: link.weight(self.buffer.channels, len(played.frames)) for link in self._links}
        table = np.array([*weights.values()]).reshape(len(weights), len(played.frames))[:, rows]
        # Frames on which the same switches are on, half on or off are posed together.
        states = np.digitize(table, [1 - FULL, 0.5 + 1e-6, FULL])
        groups: dict[bytes, list[int]] = {}
        for column, row in enumerate(rows):
            groups.setdefault(states[:, column].tobytes(), []).append(row)
        posed = {
            tuple(group): self._pose(played, self.buffer.channels, np.array(group), weights, first)
            for group in groups.values()
        }
        if first and len(posed) > 1:
            self._overlap(played, weights, posed)

    def _pose(
        self, played: Samples, channels: Channels, rows: Array, weights: dict[BoneLink, Array], first: bool
    ) -> set[str]:
        """Changes `channels` on `rows`, which have like weights. Returns the data paths of the controls in use."""
        goals = {goal.bone: goal for goal in self.goals if goal.bone != OUTSIDE}
        controls = self._controls({link: weight[rows[0]] for link, weight in weights.items()})
        bones = (*controls.owners, *(each for limb in controls.limbs for each in limb.pole_handles))
        paths = {path for bone in bones for path in self.graph[bone].paths}
        for path in paths:
            self.buffer.open(path)
        to_armature = inverse(played.world[rows])
        targets = {bone: to_armature @ goal.world[rows] for bone, goal in goals.items()}
        PoseStep(controls, played.pose, channels, rows, weights).take(goals, targets, self._order, first)
        return paths

    def _overlap(self, played: Samples, weights: dict[BoneLink, Array], posed: dict[tuple[int, ...], set[str]]) -> None:
        """Poses each control on the frames next to those on which it is in use, as it still acts on the way there."""
        in_use = {row: paths for group, paths in posed.items() for row in group}
        for group, paths in posed.items():
            beside = {row + way: row for row in group for way in (-1, 1) if not paths <= in_use.get(row + way, paths)}
            if beside:
                rows, like = np.array([*beside]), np.arange(len(played.frames))
                like[rows] = [*beside.values()]
                trial = self.buffer.source | {path: self.buffer.source[path].astype(float) for path in paths}
                self._pose(played, trial, rows, {link: weight[like] for link, weight in weights.items()}, True)
                for row in beside:
                    for path in paths - in_use[row]:
                        self.buffer.channels[path][row] = trial[path][row]

    def _controls(self, weights: dict[BoneLink, float]) -> ControlOwners:
        active = {link: weight for link, weight in weights.items() if weight >= 1 - FULL}
        controls = ControlOwners(self.graph, active, _SHARED_JOINT * self.buffer.size, self.roots)
        controls.assign_all(self.goals, self.pelvis_line)
        return controls

    def _errors(self, played: Samples) -> tuple[Array, Array]:
        """For each goal and frame: how far off its head or tail is [leg lengths], and its rotation [rad]."""
        actual = np.stack([world_of(played, goal.bone) for goal in self.goals])
        wanted = np.stack([goal.world for goal in self.goals])
        placed = np.array([not goal.hangs for goal in self.goals])[:, None, None]
        lengths = np.array([self.graph[goal.bone].length if goal.bone != OUTSIDE else 0 for goal in self.goals])
        turned, aimed = orientation(actual), orientation(wanted)
        heads = (actual - wanted)[..., :3, 3] * placed
        tails = heads + (turned - aimed)[..., 1] * (length(wanted[..., :3, 1]) * lengths[:, None])[..., None]
        cosines = ((transposed(turned) @ aimed).trace(axis1=-2, axis2=-1) - 1) / 2
        return np.nan_to_num(np.maximum(length(heads), length(tails)) / self.leg, nan=1), np.arccos(cosines.clip(-1, 1))

    def _misses(self, played: Samples, metres_per_unit: float) -> list[Message]:
        warnings = []
        for goal, distances, angles in zip(self.goals, *self._errors(played), strict=True):
            badness = np.maximum(distances / _WORTH_A_WARNING[goal.grounded], angles / _WARNING_ANGLE)
            worst = int(badness.argmax())
            if badness[worst] > 1:
                name = self.graph.rig.name if goal.bone == OUTSIDE else self.graph.names[goal.bone]
                mm, degrees = 1e3 * distances[worst] * self.leg * metres_per_unit, np.degrees(angles[worst])
                details = {"bone": name, "mm": f"{mm:.0f}", "degrees": f"{degrees:.0f}"}
                warnings.append(message("bone_held_back", self.graph.rig.name, played.frames[worst], **details))
        return warnings


def foreign_links(graph: ConstraintGraph, bones: set[int]) -> list[BoneLink]:
    """Constraints that tie the rig to other objects, which stay with the source. Eyes may go on looking at one."""
    rig, links = graph.rig, []
    for posed in rig.pose.bones:
        if any(getattr(each, "target", rig) != rig or getattr(each, "pole_target", None) for each in posed.constraints):
            bone = graph.index[posed.name]
            kinds = (Kind.COPY, Kind.ROTATION, Kind.LOCATION, Kind.IK, *[Kind.AIM] * (bone in bones))
            links += [link for link in graph[bone].links if link.foreign and link.kind in kinds]
    return links


def disable_constraints(
    graph: ConstraintGraph, buffer: KeyBuffer, played: Samples, links: list[BoneLink], reason: str
) -> list[Message]:
    """The last resort: keys the links' influence to zero, and their bones to the pose `played`. Returns a warning."""
    count, freed, first_row = len(buffer.frames), set(), len(buffer.frames)
    for link in links:
        influence, active = link.path + "influence", link.weight(buffer.channels, count) > 0
        if active.any() and influence not in graph.driven:
            buffer.open(influence, [link.factors[influence]])[:] = 0
            freed |= set(link.chain.bones if link.chain else [graph.owner(link)])
            first_row = min(first_row, int(active.argmax()))
    for bone in freed:
        node = graph[bone]
        parent = np.tile(np.eye(4), (count, 1, 1)) if node.parent == OUTSIDE else played.pose[:, node.parent]
        location, rotation, scale = (buffer.open(path) for path in node.paths)
        place, turns, scale[:] = space_under(node, parent.astype(float)).channels(played.pose[:, bone], scale)
        rotation[:] = from_matrices(turns, node.mode, rotation)
        if not node.connected:
            location[:] = place
    if not freed:
        return []
    names = [f"'{graph.names[bone]}'" for bone in sorted(freed)]
    listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return [message("constraint_released", graph.rig.name, buffer.frames[first_row], bones=listed, reason=reason)]
