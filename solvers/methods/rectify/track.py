"""A motion for the servos to follow, sampled at every control step."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.character import Character
from ...body.kinematics import Pose, State, resampled_poses, velocities
from ...job import Array
from ...maths.displacement_map import Bases
from ...motion.reference import Reference
from ...planning.params import PlanParams
from ...planning.plan import Plan, build_plan
from ...planning.terrain import Terrain


@dataclass(frozen=True)
class Track:
    """T samples. Control step i starts at sample i and aims for sample i + 1."""

    poses: Pose
    velocities: Array  # (T, n)
    standing: Array  # (T, 2) the feet that should be down
    offsets: Array  # (2, T, n - 6) the displacement of the joints' targets [rad], and its rate

    def __len__(self) -> int:
        return len(self.poses)

    def __getitem__(self, span: slice | Array) -> "Track":
        return Track(self.poses[span], self.velocities[span], self.standing[span], self.offsets[:, span])

    def state(self, sample: int) -> State:
        return State(self.poses[sample], self.velocities[sample])

    def displaced(self, bases: Bases, channels: Array, heights: Array, dt: float) -> "Track":
        """With one more displacement map, of `heights` (M * D,) [rad] on the joint axes `channels` (D,)."""
        offsets = self.offsets.copy()
        offsets[..., channels] += np.array(bases.at(np.arange(len(self)) * dt)) @ heights.reshape(len(bases), -1)
        return replace(self, offsets=offsets)


def plan_for_servos(reference: Reference, terrain: Terrain, clearance: float = 0.03) -> Plan:
    """Servos place a foot less exactly than the tracker does, so its swing has more than the usual `clearance` [m]."""
    return build_plan(reference, terrain, PlanParams(clearance=clearance))


def track_of(plan: Plan, dt: float) -> Track:
    """The plan every `dt` seconds, not displaced yet."""
    reference = plan.reference
    count = round((len(reference) - 1) * reference.dt / dt) + 1
    at = np.minimum(np.arange(count) * dt / reference.dt, len(reference) - 1)
    standing = plan.schedule.standing[np.round(at).astype(int)]
    poses, character = resampled_poses(plan.poses, at), reference.character
    # A plan's last bits vary from run to run, and a search would magnify that.
    poses = Pose(poses.root.round(6), poses.joints.round(6))
    offsets = np.zeros((2, len(poses), character.dof_count - 6))
    return Track(poses, velocities(character, poses, dt), standing, offsets)


def leg_channels(character: Character) -> Array:
    """The joint axes that are displaced: the pitch of hips, knees and ankles, and in 3D the roll of hips and ankles."""
    ball = (0, 1) if character.plane is None else (1,)
    axes = [
        (link, axis) for leg in character.legs for link in leg.links for axis in ((1,) if link in leg.knees else ball)
    ]
    return np.array([character.dof(link, axis) for link, axis in axes]) - 6
