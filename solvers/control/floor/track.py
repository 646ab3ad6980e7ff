"""What the floor tracker follows, and what it costs to stray from that."""

from dataclasses import dataclass

import numpy as np

from ...body.character import Character
from ...body.dynamics import Inertia
from ...body.hull import hull_of
from ...body.kinematics import Pose, State, difference, displaced, resampled_poses, velocities
from ...job import Array
from ...maths.rotations import rotate
from ...planning.actual_state import fading
from ...planning.clearance import kept_clear
from ...simulation.world import World
from .params import FLOOR


@dataclass(frozen=True)
class Errors:
    """Weighted residuals at K knots, with their derivatives by a change of pose (n,) and of velocity (n,)."""

    pose: Array  # (K, A)
    pose_rows: Array  # (K, A, n)
    velocity: Array  # (K, B)
    velocity_rows: Array  # (K, B, n)
    distance: Array  # (K,) [m] of the links and the centre of mass, for judging a run

    def costs(self) -> Array:
        """(K - 1,) of getting to each knot after the first."""
        jolts = FLOOR.jolt_weight * np.diff(self.velocity, axis=0)
        return sum((each * each).sum(axis=1) for each in (self.pose[1:], self.velocity[1:], jolts))  # type: ignore[return-value]


class Track:
    """Poses for each control step from the world's present one on. A knot is `every` steps, and there are K + 1."""

    def __init__(self, world: World, character: Character, poses: Pose, dt: float, start: State | None) -> None:
        """`poses` are `dt` [s] apart, and about on the ground. They are joined from the `start`, if there is one."""
        self.character, self.hull, self.first_step = character, hull_of(character), world.step_count
        self.every, times = max(round(FLOOR.knot / world.dt), 1), np.arange(len(poses)) * dt
        self.knots = int(np.ceil(times[-1] / world.dt / self.every - 1e-6))
        poses, least = kept_clear(world.terrain, character, poses, world.time + times)
        #: (K,) factors on the price of a control. From rest it must build up, or the body would twitch.
        self.reluctance = np.ones(self.knots)
        if start is not None:
            offsets = [difference(character, poses[0], start.pose), np.zeros(character.dof_count)]
            if np.abs(start.velocity[:6]).max() < FLOOR.at_rest:
                offsets[1] = -difference(character, poses[0], poses[1]) / dt
                self.reluctance += FLOOR.first_reluctance * np.exp(-np.arange(self.knots) * FLOOR.knot / FLOOR.waking)
            poses = displaced(character, poses, fading(times, FLOOR.joining) @ offsets)
        at = np.minimum(np.arange(self.knots * self.every + 1) * world.dt / dt, len(poses) - 1)
        self.poses, self._least = resampled_poses(poses, at), least[np.round(at[:: self.every]).astype(int)]
        self.velocities = velocities(character, self.poses, world.dt)
        self._emphasis = np.append(np.ones(self.knots), FLOOR.final_weight)[:, None]
        inertia = Inertia(character, self.poses[:: self.every])
        self._places, rows = self._features(inertia)
        self._speeds = rotate(rows, self.velocities[:: self.every])

    @property
    def last_step(self) -> int:
        return self.first_step + self.knots * self.every

    def state(self, knot: int) -> State:
        return State(self.poses[knot * self.every], self.velocities[knot * self.every])

    def distances(self, poses: Pose, first: int) -> Array:
        """(K,) `Errors.distance` of poses from knot `first` on."""
        still = np.zeros((len(poses), self.character.dof_count))
        return self.errors(Inertia(self.character, poses), still, first).distance

    def errors(self, inertia: Inertia, velocity: Array, first: int = 0) -> Errors:
        """Of K poses and their velocities (K, n), from knot `first` on."""
        character, hull, count, size = self.character, self.hull, *velocity.shape
        knots, (places, rows) = slice(first, first + count), self._features(inertia)
        steps, turns = slice(first * self.every, knots.stop * self.every, self.every), np.eye(size) / np.sqrt(size)
        centres = inertia.placement.points(hull.links, hull.centres)
        depths = np.minimum(centres[..., 2] - self._least[knots], 0.0)
        lifts = inertia.point_jacobians(hull.links, centres)[:, :, 2] * (depths < 0)[..., None]
        weights = np.append(np.ones(places.shape[1] - 3), FLOOR.place_weights)
        misses, angles = (
            weights * (places - self._places[knots]),
            difference(character, self.poses[steps], inertia.pose),
        )
        by_pose = [
            (misses, weights[:, None] * rows),
            (FLOOR.clearance_weight * depths, FLOOR.clearance_weight * lifts),
            (FLOOR.angle_weight * angles @ turns[:, 3:], np.tile(FLOOR.angle_weight * turns[3:], (count, 1, 1))),
        ]
        weights = np.append(np.full(places.shape[1] - 3, FLOOR.speed_weight), [FLOOR.travel_weight] * 3)
        joints = FLOOR.joint_speed_weight * turns[6:]
        by_velocity = [
            (weights * (rotate(rows, velocity) - self._speeds[knots]), weights[:, None] * rows),
            ((velocity - self.velocities[steps]) @ joints.T, np.tile(joints, (count, 1, 1))),
        ]
        (pose, pose_rows), (speed, speed_rows) = (
            map(np.hstack, zip(*each, strict=True)) for each in (by_pose, by_velocity)
        )
        emphasis, distance = self._emphasis[knots], np.sqrt((misses * misses).sum(axis=1))
        return Errors(emphasis * pose, emphasis[..., None] * pose_rows, speed, speed_rows, distance)

    def _features(self, inertia: Inertia) -> tuple[Array, Array]:
        """A point far out on each link, seen from the pelvis, and then the centre of mass (K, F); their Jacobians."""
        character, count = self.character, len(inertia.com)
        links, share = np.arange(len(character.links)), 1 / np.sqrt(len(character.links))
        points = inertia.placement.points(links, 1.5 * character.coms)
        rows = share * inertia.point_jacobians(links, points).reshape(count, -1, character.dof_count)
        rows[..., :3] = 0.0
        places = share * (points - inertia.pose.root[:, None]).reshape(count, -1)
        return np.hstack([places, inertia.com]), np.hstack([rows, inertia.momentum_matrix[:, 3:] / character.mass])
