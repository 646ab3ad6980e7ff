"""Changes to the reference that can be made while it is being performed. See `Modal.edit`."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.bones import heading
from ...body.character import Character
from ...body.kinematics import Pose, State, displaced, place, velocities
from ...body.leg_ik import Feet
from ...contacts.stances import Footprint
from ...errors import SurefootError
from ...job import Array
from ...maths.rotations import about_z, length, unit
from ...motion.level import moved
from ...motion.reference import Reference
from ...planning.footsteps.footholds import judge_footholds
from ...planning.path.route import Route, plan_route
from ...planning.plan import Plan
from ...simulation.world import World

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

    def route(self, plan: Plan, sample: int, state: State, world: World) -> Route:
        """The plan's route, with the footsteps that come well after its `sample` moved."""
        reference, steps, shift = plan.reference, list(plan.footsteps), np.zeros(3)
        for index, stance in enumerate(reference.stances):
            if not index or (stance.start - sample) * reference.dt < _SOONEST_STEP:
                continue
            travel = (plan.poses.root[stance.start] - plan.poses.root[reference.stances[index - 1].start]) * [1, 1, 0]
            shift = shift + self.change * unit(travel) * (length(travel) > _TRAVELLING)
            step, sole = steps[index], reference.character.legs[stance.side].sole
            world.seek(reference.time(stance.start))
            hold = judge_footholds(world, sole, (step.footprint.origin + shift)[None], stance.footprint.rotation)
            world.seek(world.time)
            if not np.isfinite(hold.costs[0]):
                frame = world.job.first_frame + round(reference.frames[stance.start])
                raise SurefootError(
                    f'That stride leaves "{reference.character.name}" no foothold at frame {frame}; change it less.'
                )
            footprint, shift = hold.footprint(0, stance.footprint.rotation), hold.origins[0] - step.footprint.origin
            steps[index] = replace(step, footprint=footprint, collider=int(hold.colliders[0]), shift=step.shift + shift)
        return Route(reference, steps)


@dataclass(frozen=True)
class Transition:
    """Go over to another clip of the same rig, entering it where it is most like the body's present state."""

    reference: Reference  # held at its end if it is too short
    seconds: float = 0.5  # of the blend
    entry: tuple[float, float] = (0.5, 2.0)  # [s] of that clip between which it may be entered

    def route(self, plan: Plan, sample: int, state: State, world: World) -> Route:
        """The other clip in the plan's place, entered at its `sample` and moved to where the body is."""
        old, character, standing = plan.reference, plan.reference.character, plan.support.stances[sample] >= 0
        other = replace(self.reference, character=character)
        entry = self._best_entry(other, state, standing)
        since = np.maximum((np.arange(len(old)) - sample) * old.dt, -_RUN_UP)
        other = replace(
            other.retimed(np.clip(entry + since / other.dt, 0, len(other) - 1)), dt=old.dt, frames=old.frames
        )

        source, target = (place(character, pose).origins for pose in (other.poses[sample], state.pose))
        turn = about_z(np.diff(heading(np.array([other.poses.joints[sample, 0, :, 1], state.pose.joints[0, :, 1]])))[0])
        anchors = character.feet[standing] if standing.any() else [0]
        motion = np.eye(4)
        motion[:3, :3], motion[:2, 3] = turn, (target - source @ turn.T)[anchors, :2].mean(axis=0)
        latest = max([0, *(i for i, stance in enumerate(plan.stances) if stance.start <= sample)])
        level = plan.footsteps[latest].footprint.origin[2] if plan.footsteps else old.floor
        return plan_route(_placed(other, motion), world, float(level), world.names, world.job.first_frame)

    def _best_entry(self, other: Reference, state: State, standing: Array) -> int:
        """The sample with the same feet down whose joints are nearest, now and a moment later."""
        character, down = other.character, other.standing()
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
    stances = tuple(
        replace(stance, footprint=Footprint(moved(motion, stance.footprint.origin), turn @ stance.footprint.rotation))
        for stance in reference.stances
    )
    feet = Feet(moved(motion, feet.ankles), turn @ feet.rotations, feet.toes)
    return replace(reference, poses=Pose(moved(motion, reference.poses.root), joints), feet=feet, stances=stances)
