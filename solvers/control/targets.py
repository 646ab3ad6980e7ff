"""A plan as a function of time, with the velocities and accelerations that a controller feeds forward."""

from dataclasses import dataclass

import numpy as np

from ..body.kinematics import State, contact_centres, difference, place, resampled_poses
from ..job import Array
from ..maths.rotations import log, transposed
from ..maths.signals import resampled, resampled_rotations
from ..planning.plan import Plan

_UPSAMPLING = 2
_FASTEST = 500.0  # [rad/s^2] beyond this a plan is near a straight knee, and no joint could follow it


@dataclass(slots=True)
class Target:
    """The plan at one moment. A `motion` (3, ...) holds a position, its velocity and its acceleration."""

    joints: Array  # (L, 3, 3)
    velocity: Array  # (n,)
    acceleration: Array  # (n,)
    rotations: Array  # (K + 2, 3, 3) of `Character.steered` in the world
    turning: Array  # (2, K + 2, 3) their angular velocities and accelerations
    origins: Array  # (3, Q, 3) motion of the patches
    centres: Array  # (P, 3) of the contact spheres
    hips: Array  # (K, 3)
    com: Array  # (3, 3) motion
    spin: Array  # (2, 3) angular momentum per kilogram, and its rate


class Targets:
    """Looks a plan up by time [s]."""

    def __init__(self, plan: Plan) -> None:
        self.plan, character = plan, plan.reference.character
        count, self._plan_dt = len(plan.poses), plan.reference.dt
        at, self._dt = np.arange((count - 1) * _UPSAMPLING + 1) / _UPSAMPLING, self._plan_dt / _UPSAMPLING
        self.begins, self.ends = plan.reference.time(0), plan.reference.time(count - 1)
        self.poses = resampled_poses(plan.poses, at)
        placement = place(character, self.poses)
        rotations = placement.rotations[:, character.steered]
        rotations[:, :-2] = resampled_rotations(plan.feet.rotations, at)
        origins = resampled(np.hstack([placement.origins[::_UPSAMPLING, character.feet], plan.pads.positions]), at)
        velocity, acceleration = self._rates(difference(character, self.poses[:-1], self.poses[1:]))
        turning, turning_faster = self._rates(log(rotations[1:] @ transposed(rotations[:-1])))
        np.clip(acceleration[:, 6:], -_FASTEST, _FASTEST, out=acceleration[:, 6:])
        columns = [
            self.poses.joints,
            velocity,
            acceleration,
            rotations,
            np.stack([turning, turning_faster], axis=1),
            np.stack([origins, *self._rates(np.diff(origins, axis=0))], axis=1),
            contact_centres(character, placement),
            placement.origins[:, [leg.thigh for leg in character.legs]],
        ]
        self._table = np.concatenate([column.reshape(len(at), -1) for column in columns], axis=1)
        ends = np.cumsum([0, *(column[0].size for column in columns)]).tolist()
        self._fields = [(slice(ends[i], ends[i + 1]), column.shape[1:]) for i, column in enumerate(columns)]
        self._centroids = self._centroid_table()
        places = self._target(np.arange(ends[-1]), self._centroids[0])
        self._accelerations = np.r_[places.acceleration, places.turning[1].ravel(), places.origins[2].ravel()]

    def _rates(self, steps: Array) -> tuple[Array, Array]:
        """Velocities and accelerations at the samples, from the steps between them."""
        pad = [(1, 1)] + [(0, 0)] * (steps.ndim - 1)
        padded = np.pad(steps, pad, "reflect", reflect_type="odd") / self._dt
        return (padded[:-1] + padded[1:]) / 2, np.diff(padded, axis=0) / self._dt

    def _centroid_table(self) -> Array:
        """(N, 3, 6) Taylor coefficients of the centre of mass and the spin about each sample.

        The plan's forces are constant around each sample, so these pieces join up exactly.
        """
        centroid, dt = self.plan.centroid, self._plan_dt
        between = np.concatenate([np.diff(centroid.com, axis=0) / dt, centroid.spin], axis=1)
        between = np.pad(between, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
        middle, rate = (between[:-1] + between[1:]) / 2, np.diff(between, axis=0) / dt
        position = np.pad(centroid.com + rate[:, :3] * dt**2 / 8, ((0, 0), (0, 3)))
        return np.stack([position, middle, rate], axis=1)

    def sample(self, time: float) -> int:
        """The plan's nearest sample."""
        return min(int((time - self.begins) / self._plan_dt + 0.5), len(self._centroids) - 1)

    def at(self, time: float, step: float) -> Target:
        """The plan at `time`, with the accelerations that it has on average over the next `step` seconds."""
        values = self._row(time)
        values[self._accelerations] = self._row(time + step / 2).take(self._accelerations)
        early, late = self.sample(time + step / 4), self.sample(time + 3 * step / 4)
        lag = time - self.begins - early * self._plan_dt
        centroid = np.array([[1, lag, lag * lag / 2], [0, 1, lag], [0, 0, 1]]).dot(self._centroids[early])
        if late != early:
            centroid[2] = (centroid[2] + self._centroids[late, 2]) / 2
        return self._target(values, centroid)

    def _row(self, time: float) -> Array:
        index = (min(time, self.ends) - self.begins) / self._dt
        row = min(int(index), len(self._table) - 2)
        return np.array((1 + row - index, index - row)).dot(self._table[row : row + 2])

    def _target(self, values: Array, centroid: Array) -> Target:
        fields = [values[span].reshape(shape) for span, shape in self._fields]
        return Target(*fields, centroid[:, :3], centroid[1:, 3:])  # type: ignore[call-arg]

    def start(self) -> State:
        """The state in which a rollout begins."""
        return State(self.poses[0], self.at(self.begins, 0.0).velocity)
