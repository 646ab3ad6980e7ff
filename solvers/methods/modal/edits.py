"""Changes to the reference that can be made while it is being performed. See `Modal.edit`."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.bones import heading
from ...body.character import Character
from ...body.kinematics import Pose, State, displaced, place, velocities
from ...body.leg_ik import Feet
from ...contacts.contact import Surface
from ...errors import SurefootError
from ...job import Array
from ...maths.rotations import about_z, length, unit
from ...motion.level import moved
from ...motion.reference import Reference
from ...planning.footsteps.footholds import set_down
from ...planning.path.route import plan_route
from ...planning.plan import Plan
from ...planning.terrain import Terrain

_SOONEST_STEP = 0.3  # [s] a foot that lands sooner keeps its place
_TRAVELLING = 0.15  # [m] that the body must go in a step for it to have a stride
_RUN_UP = 1.0  # [s] of another clip, before its entry, that is planned with it


@dataclass(frozen=True)
class TimeWarp:
    """Play the reference at another pace for a while. The default is the paper's answer to a backward push."""

    pace: float = 0.75
    seconds: float = 1.0


@dataclass(frozen=True)
class Stride:
    """Make every step from now on longer, or shorter."""

    change: float  # [m]
    seconds: float = 0.3  # of the blend

    def reference_from(self, plan: Plan, sample: int, state: State, terrain: Terrain) -> Reference:
        """The plan's reference, with the footsteps that come well after its `sample` moved."""
        reference, shift = plan.reference, np.zeros(3)
        old, stances = reference.schedule.stances, list(reference.schedule.stances)
        for index, stance in enumerate(old):
            if not index or (stance.start - sample) * reference.dt < _SOONEST_STEP:
                continue
            travel = (plan.poses.root[stance.start] - plan.poses.root[old[index - 1].start]) * [1, 1, 0]
            wanted = stance.moved(shift + self.change * unit(travel) * (length(travel) > _TRAVELLING))
            stances[index] = set_down(wanted, reference, terrain.at(reference.time(stance.start)))
            if stances[index] is wanted:
                raise SurefootError(
                    f'That stride leaves "{reference.character.name}" no foothold at frame '
                    f"{reference.scene_frame(stance.start)}; change it less."
                )
            shift = stances[index].shift - stance.shift
        return replace(reference, schedule=reference.schedule.edited(old, stances))


@dataclass(frozen=True)
class Transition:
    """Go over to another clip of the same rig, entering it where it is most like the body's present state."""

    reference: Reference  # held at its end if it is too short
    seconds: float = 0.5  # of the blend
    entry: tuple[float, float] = (0.5, 2.0)  # [s] of that clip between which it may be entered

    def reference_from(self, plan: Plan, sample: int, state: State, terrain: Terrain) -> Reference:
        """The other clip in the plan's place, entered at its `sample` and moved to where the body is."""
        old, character, standing = plan.reference, plan.reference.character, plan.schedule.standing[sample]
        other = self.reference.with_character(character)
        entry = self._best_entry(other, state, standing)
        since = np.maximum((np.arange(len(old)) - sample) * old.dt, -_RUN_UP)
        other = replace(
            other.retimed(np.clip(entry + since / other.dt, 0, len(other) - 1)),
            dt=old.dt,
            frames=old.frames,
            begins=old.begins,
        )

        source, target = (place(character, pose).origins for pose in (other.poses[sample], state.pose))
        turn = about_z(np.diff(heading(np.array([other.poses.joints[sample, 0, :, 1], state.pose.joints[0, :, 1]])))[0])
        anchors = character.feet[standing] if standing.any() else [0]
        motion = np.eye(4)
        motion[:3, :3], motion[:2, 3] = turn, (target - source @ turn.T)[anchors, :2].mean(axis=0)
        latest = max([0, *(i for i, stance in enumerate(plan.schedule.stances) if stance.start <= sample)])
        level = plan.schedule.stances[latest].surface.origin[2] if plan.schedule.stances else old.floor
        return plan_route(_placed(other, motion), terrain, float(level)).reference

    def _best_entry(self, other: Reference, state: State, standing: Array) -> int:
        """The sample with the same feet down whose joints are nearest, now and a moment later."""
        character, down = other.character, other.schedule.standing
        first, last = (min(round(time / other.dt), len(other) - 1) for time in self.entry)
        allowed = first + np.flatnonzero((down[first : last + 1] == standing).all(axis=1))
        if not len(allowed):
            raise SurefootError(
                f'The next clip of "{character.name}" does not start with the same feet down; go over at another frame.'
            )
        speeds = velocities(character, other.poses, other.dt)[allowed]
        gaps = _features(character, other.poses[allowed], speeds) - _features(character, state.pose, state.velocity)
        return int(allowed[(gaps**2).sum(axis=(1, 2)).argmin()])


def _features(character: Character, poses: Pose, speeds: Array) -> Array:
    """(..., 2 L, 3) [m] the joints as the pelvis sees them, and where they would be in a fifth of a second."""
    later = displaced(character, poses, 0.2 * speeds)
    points = np.concatenate([place(character, each).origins for each in (poses, later)], axis=-2)
    return (points - poses.root[..., None, :]) @ poses.joints[..., 0, :, :]


def _placed(reference: Reference, motion: Array) -> Reference:
    """The reference after a level rigid motion (4, 4)."""
    turn, feet, joints = motion[:3, :3], reference.feet, reference.poses.joints.copy()
    joints[:, 0] = turn @ joints[:, 0]
    contacts = []
    for each in reference.schedule:
        source = Surface(moved(motion, each.source.origin), turn @ each.source.rotation)
        contacts.append(replace(each, source=source, surface=source))
    feet = Feet(moved(motion, feet.ankles), turn @ feet.rotations, feet.toes)
    return replace(
        reference,
        poses=Pose(moved(motion, reference.poses.root), joints),
        feet=feet,
        schedule=reference.schedule.with_contacts(contacts),
    )
