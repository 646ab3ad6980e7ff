"""The character in three segments, and the three-link model that stands for them in one phase."""

import numpy as np
from scipy.interpolate import CubicSpline

from ...body.character import Character
from ...body.dynamics import Dynamics
from ...body.kinematics import Pose, place
from ...job import Array
from ...maths.rotations import length, rotate, transposed, unit
from .three_link import ThreeLink

UPPER, ANKLES = 2, 3  # the five points are the legs' centres of mass, the upper body's, and the ankles


class Segments:
    """The left leg, the right leg and the upper body."""

    def __init__(self, character: Character) -> None:
        self.character = character
        legs = character.ancestry[:, [leg.thigh for leg in character.legs]].T
        self._masses = np.vstack([legs, 1 - legs.sum(axis=0)]) * character.masses / character.mass
        self.shares = self._masses.sum(axis=1)
        count = len(character.links)
        self._links = np.concatenate([np.arange(count), character.feet])
        self._local = np.vstack([character.coms, np.zeros((2, 3))])
        self._means = np.zeros((5, count + 2))
        self._means[:ANKLES, :count], self._means[ANKLES:, count:] = self._masses / self.shares[:, None], np.eye(2)

    def path(self, poses: Pose, times: Array) -> CubicSpline:
        """Time [s] -> the five points (5, 3)."""
        return CubicSpline(
            times, self._means @ place(self.character, poses).points(self._links, self._local), bc_type="natural"
        )

    def measure(self, dynamics: Dynamics) -> tuple[Array, Array, Array, Array]:
        """The five points' positions, velocities and drifts (5, 3), and their Jacobians (5, 3, n)."""
        points = dynamics.placement.points(self._links, self._local)
        velocities, drifts = dynamics.point_motion(self._links, points)
        jacobians = self._means @ dynamics.point_jacobians(self._links, points).reshape(len(points), -1)
        return self._means @ points, self._means @ velocities, self._means @ drifts, jacobians.reshape(5, 3, -1)

    def model(self, poses: Pose, side: int, gravity: Array, dt: float) -> ThreeLink:
        """The model for standing on that side, with the mean lengths and inertias of these poses."""
        character, order = self.character, link_order(side)
        placement = place(character, poses)
        everything = placement.points(self._links, self._local)
        points, links = self._means @ everything, everything[:, None, : len(character.links)]
        ankle, centres = points[:, ANKLES + side], points[:, order]
        hip = length(placement.origins[:, character.legs[side].thigh] - ankle).mean()
        spans = centres - ankle[:, None]
        spans[:, 1:] -= hip * unit(spans[:, :1])
        # Half of what is left of the inertia's trace without its part along the axis, link by link.
        axes, offsets = unit(spans)[:, :, None], links - centres[:, :, None]
        spread = (length(offsets) ** 2 + (offsets * axes).sum(axis=-1) ** 2) / 2
        along = rotate(transposed(placement.rotations)[:, None], axes) ** 2
        own = (character.inertias * (1 - along)).sum(axis=-1) / (2 * character.masses)
        inertias = (self._masses[order] * (spread + own)).sum(axis=-1).mean(axis=0)
        return ThreeLink(self.shares[order], inertias, length(spans).mean(axis=0) * [1, 1, -1], float(hip), gravity, dt)


def link_order(side: int) -> list[int]:
    """The segments as the model's links, when standing on that side."""
    return [side, UPPER, 1 - side]


def from_ankle(points: Array, side: int, facing: Array) -> Array:
    """The five points or their rates (..., 5, 3) -> the links' (..., 3, 3), from that ankle in the axes `facing`."""
    return (points[..., link_order(side), :] - points[..., ANKLES + side, None, :]) @ facing
