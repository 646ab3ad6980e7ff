"""Stepping towards the goals and reading the pose back, until the rig does what the simulation did."""

from dataclasses import dataclass

import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length, transposed
from ....solvers.messages import Message, message
from ...animation.samples import Channels, Samples
from ...animation.transforms import from_matrices, inverse, orientation
from ..keys.buffer import Draft
from .constraint_graph import OUTSIDE, Kind, Link, Mechanism
from .evaluator import Bench
from .goals import Goal, world_of
from .owners import FULL, Claims
from .parent_space import space_under
from .pose_step import Step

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
class Fitting:
    mechanism: Mechanism
    draft: Draft
    goals: list[Goal]
    bones: set[int]  # all that can move the goals' bones
    pelvis_line: list[int]
    roots: frozenset[int]
    leg: float  # in the world's Blender units

    def __post_init__(self) -> None:
        self._order = self.mechanism.evaluation_order(self.bones)
        self._links = [link for bone in self._order for link in self.mechanism[bone].links]

    def fit(self, bench: Bench, start: Samples, metres_per_unit: float) -> list[Message]:
        """`start` is the pose that the draft gives now. Returns warnings."""
        played = Samples(start.frames, start.world.copy(), start.pose.copy(order="K"), {})
        if self._converge(bench, played):
            return []
        distances, _ = self._errors(played)
        held = [goal.bone for goal, row in zip(self.goals, distances, strict=True) if row.max() > _HELD_BACK]
        stops = [link for link in self._links if link.chain and set(link.chain.bones) & set(held)]
        # Every bone of such a chain is keyed as it is posed, so its other constraints must not act on it again.
        freed = {*held, *(bone for link in stops if link.chain for bone in link.chain.bones)} - {OUTSIDE}
        stops += [link for bone in sorted(freed) for link in self.mechanism[bone].links]
        warnings = release(self.mechanism, self.draft, played, stops, "kept it from following the simulation")
        if warnings and self._converge(bench, played):
            return warnings
        return warnings + self._misses(played, metres_per_unit)

    def _converge(self, bench: Bench, played: Samples) -> bool:
        """Whether every goal was met. If not, `played` is the pose that the draft gives."""
        rows, before = np.arange(len(played.frames)), np.full(len(played.frames), np.inf)
        for count in range(_MOST_STEPS):
            self._step(played, rows, first=count == 0)
            self.draft.write()
            # Every frame is read back once. A touch-up that mends the worst of them is trusted on the others.
            worst = np.sort(rows[np.argsort(-before[rows], kind="stable")[:_PROBES]]) if count else rows[:0]
            if len(worst) and len(rows) == np.count_nonzero(before):
                self._play(bench, played, worst)
                if not self._excess(played)[worst].any():
                    return True
                self._play(bench, played, np.setdiff1d(rows, worst))
            else:
                self._play(bench, played, rows)
            excess = self._excess(played)
            rows, before = np.flatnonzero((excess > 0) & (excess < _IMPROVING * before)), excess
            if not len(rows):
                break
        return not before.any()

    def _play(self, bench: Bench, played: Samples, rows: Array) -> None:
        again = bench.play(played.frames[rows])
        played.world[rows], played.pose[rows[:, None], bench.bones] = again.world, again.pose[:, bench.bones]

    def _excess(self, played: Samples) -> Array:
        """(F,) how far the goals are from being met, all told: zero if each is."""
        distances, angles = self._errors(played)
        limits = np.array([_MET[goal.exact] for goal in self.goals])[:, None]
        return (np.maximum(distances / limits, angles / _MET_ANGLE) - 1).clip(min=0).sum(axis=0)

    def _step(self, played: Samples, rows: Array, first: bool) -> None:
        weights = {link: link.weight(self.draft.channels, len(played.frames)) for link in self._links}
        table = np.array([*weights.values()]).reshape(len(weights), len(played.frames))[:, rows]
        # Frames on which the same switches are on, half on or off are posed together.
        states = np.digitize(table, [1 - FULL, 0.5 + 1e-6, FULL])
        groups: dict[bytes, list[int]] = {}
        for column, row in enumerate(rows):
            groups.setdefault(states[:, column].tobytes(), []).append(row)
        posed = {
            tuple(group): self._pose(played, self.draft.channels, np.array(group), weights, first)
            for group in groups.values()
        }
        if first and len(posed) > 1:
            self._overlap(played, weights, posed)

    def _pose(
        self, played: Samples, channels: Channels, rows: Array, weights: dict[Link, Array], first: bool
    ) -> set[str]:
        """Changes `channels` on `rows`, which have like weights. Returns the data paths of the controls in use."""
        goals = {goal.bone: goal for goal in self.goals if goal.bone != OUTSIDE}
        claims = self._claims({link: weight[rows[0]] for link, weight in weights.items()})
        bones = (*claims.owners, *(each for limb in claims.limbs for each in limb.pole_handles))
        paths = {path for bone in bones for path in self.mechanism[bone].paths}
        for path in paths:
            self.draft.open(path)
        to_armature = inverse(played.world[rows])
        targets = {bone: to_armature @ goal.world[rows] for bone, goal in goals.items()}
        Step(claims, played.pose, channels, rows, weights).take(goals, targets, self._order, first)
        return paths

    def _overlap(self, played: Samples, weights: dict[Link, Array], posed: dict[tuple[int, ...], set[str]]) -> None:
        """Poses each control on the frames next to those on which it is in use, as it still acts on the way there."""
        in_use = {row: paths for group, paths in posed.items() for row in group}
        for group, paths in posed.items():
            beside = {row + way: row for row in group for way in (-1, 1) if not paths <= in_use.get(row + way, paths)}
            if beside:
                rows, like = np.array([*beside]), np.arange(len(played.frames))
                like[rows] = [*beside.values()]
                trial = self.draft.source | {path: self.draft.source[path].astype(float) for path in paths}
                self._pose(played, trial, rows, {link: weight[like] for link, weight in weights.items()}, True)
                for row in beside:
                    for path in paths - in_use[row]:
                        self.draft.channels[path][row] = trial[path][row]

    def _claims(self, weights: dict[Link, float]) -> Claims:
        active = {link: weight for link, weight in weights.items() if weight >= 1 - FULL}
        claims = Claims(self.mechanism, active, _SHARED_JOINT * self.draft.size, self.roots)
        claims.claim_all(self.goals, self.pelvis_line)
        return claims

    def _errors(self, played: Samples) -> tuple[Array, Array]:
        """For each goal and frame: how far off its head or tail is [leg lengths], and its rotation [rad]."""
        actual = np.stack([world_of(played, goal.bone) for goal in self.goals])
        wanted = np.stack([goal.world for goal in self.goals])
        placed = np.array([not goal.hangs for goal in self.goals])[:, None, None]
        lengths = np.array([self.mechanism[goal.bone].length if goal.bone != OUTSIDE else 0 for goal in self.goals])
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
                name = self.mechanism.rig.name if goal.bone == OUTSIDE else self.mechanism.names[goal.bone]
                mm, degrees = (
                    f"{1e3 * distances[worst] * self.leg * metres_per_unit:.0f}",
                    f"{np.degrees(angles[worst]):.0f}",
                )
                warnings.append(
                    message(
                        "bone_held_back",
                        self.mechanism.rig.name,
                        played.frames[worst],
                        bone=name,
                        mm=mm,
                        degrees=degrees,
                    )
                )
        return warnings


def foreign_links(mechanism: Mechanism, bones: set[int]) -> list[Link]:
    """Constraints that tie the rig to other objects, which stay with the source. Eyes may go on looking at one."""
    rig, links = mechanism.rig, []
    for posed in rig.pose.bones:
        if any(getattr(each, "target", rig) != rig or getattr(each, "pole_target", None) for each in posed.constraints):
            bone = mechanism.index[posed.name]
            kinds = (Kind.COPY, Kind.ROTATION, Kind.LOCATION, Kind.IK, *[Kind.AIM] * (bone in bones))
            links += [link for link in mechanism[bone].links if link.foreign and link.kind in kinds]
    return links


def release(mechanism: Mechanism, draft: Draft, played: Samples, links: list[Link], reason: str) -> list[Message]:
    """Switches the links off and keys their bones to the pose `played`, which thus stays. Returns a warning."""
    count, freed, first_row = len(draft.frames), set(), len(draft.frames)
    for link in links:
        influence, active = link.path + "influence", link.weight(draft.channels, count) > 0
        if active.any() and influence not in mechanism.driven:
            draft.open(influence, [link.factors[influence]])[:] = 0
            freed |= set(link.chain.bones if link.chain else [mechanism.owner(link)])
            first_row = min(first_row, int(active.argmax()))
    for bone in freed:
        joint = mechanism[bone]
        parent = np.tile(np.eye(4), (count, 1, 1)) if joint.parent == OUTSIDE else played.pose[:, joint.parent]
        location, rotation, scale = (draft.open(path) for path in joint.paths)
        place, turns, scale[:] = space_under(joint, parent.astype(float)).channels(played.pose[:, bone], scale)
        rotation[:] = from_matrices(turns, joint.mode, rotation)
        if not joint.connected:
            location[:] = place
    if not freed:
        return []
    names = [f"'{mechanism.names[bone]}'" for bone in sorted(freed)]
    listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return [message("constraint_released", mechanism.rig.name, draft.frames[first_row], bones=listed, reason=reason)]
