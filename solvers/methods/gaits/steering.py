"""At each footfall, chooses the next step: its tempo, stride and turn for the course, and its shape for the scene."""

from dataclasses import dataclass

import numpy as np

from ...job import Array
from ...planning.terrain import Terrain, ground_under
from .geometry import level_turn
from .graph import Gait
from .legs import GaitStep
from .path import GaitPath

_SHARPEST_TURN = 0.3  # [rad] in a step
_LONGEST_STRIDE = 1.15  # times the gait's own
_STEEPEST = 0.25  # rise for each metre
_STILL = 0.1  # [m/s] under which a gait marks time
_DEEPEST_CROUCH, _CROUCHING = 0.25, 0.1  # [m], and the most in one step
_HEADROOM = 0.07  # [m]


@dataclass
class Steering:
    """Its attributes are replaced and never changed in place, so it can be copied."""

    course: GaitPath
    first_steps: float  # where in the graph the gait was at time 0
    keeps_to_course: bool = True  # or only to its speed and heading
    distance: float = 0.0  # [m] along the course
    stride: float = 1.0
    crouch: float = 0.0  # [m]

    def first_step(self, gait: Gait, terrain: Terrain, ground: Array) -> GaitStep:
        """From the point `ground` (3,) under the body."""
        if gait.speed > _STILL:
            self.stride = min(self.course.distance_at(0.5) / 0.5 / gait.speed, _LONGEST_STRIDE)
        return self._step(gait, terrain, int(self.first_steps), 1.0, ground, self.course.heading_at(0.0))

    def next_step(
        self,
        gait: Gait,
        terrain: Terrain,
        count: int,
        time: float,
        heading: float,
        com: Array,
        velocity: Array,
        ankle: Array,
    ) -> tuple[GaitStep, float]:
        """GaitStep number `count`, on the foot whose ankle is at `ankle` (3,); and how far to turn during it [rad]."""
        course, usual = self.course, float(gait.usual.durations.mean())
        # The tempo drifts back to the cycle's own count of steps, and the stride makes up the speed.
        tempo = float(np.clip(1 + 0.3 * (self.first_steps + time / usual - count), 0.92, 1.08))
        offset = course.offset(self.distance, complex(*com[:2]))
        self.distance += offset.real
        speed, veer = (course.distance_at(time + 2 * usual) - course.distance_at(time)) / (2 * usual), 0.0
        if self.keeps_to_course:
            speed += np.clip(0.25 * (course.distance_at(time) - self.distance), -0.2 * gait.speed, 0.1 * gait.speed)
            veer = np.clip(-0.45 * offset.imag / max(gait.speed, 1.0), -0.35, 0.35) * np.clip(speed / 0.3, 0.0, 1.0)
        if gait.speed > _STILL:
            going = velocity @ level_turn(heading + course.bearing)[:, 0] / gait.speed
            stride = np.clip(speed / (gait.speed * tempo), going - 0.3, going + 0.35)  # one that the body can take
            self.stride = float(np.clip(stride, 0.0, _LONGEST_STRIDE))
        turn = course.heading_at(self.distance + self.stride * gait.speed * usual) + veer - heading
        turn = float(np.clip(turn, -_SHARPEST_TURN, _SHARPEST_TURN)) * (gait.usual.character.plane is None)
        return self._step(gait, terrain, count, tempo, ankle, heading), turn

    def _step(self, gait: Gait, terrain: Terrain, count: int, tempo: float, foot: Array, heading: float) -> GaitStep:
        way = level_turn(heading + self.course.bearing)
        reach = max(self.stride * gait.speed * float(gait.usual.durations.mean()), 0.3)
        floor = _floor(terrain, foot, way, reach, gait.usual.character.legs[0].sole.depth)
        crouch = _crouch(terrain, floor, foot, way[:, 0], reach, gait.stature)
        self.crouch += float(np.clip(crouch - self.crouch, -_CROUCHING, _CROUCHING))
        graph = gait.graph(self.stride, floor @ level_turn(heading)[:, 0], self.crouch)
        return GaitStep(graph, count, float(graph.durations[count % 2]) / tempo, floor, gait.flies)


def _floor(terrain: Terrain, foot: Array, way: Array, reach: float, depth: float) -> Array:
    """The plane of the ground, from under the stance `foot` (3,) to where the other will land. See `GaitStep.floor`."""
    probes = np.array([[0, 0, 0], [reach, 0.15, 0], [reach, -0.15, 0]]) @ way.T
    heights, _, colliders = ground_under(terrain, foot + probes, 0.4, 0.4 + depth)
    heights[colliders < 0] = heights[0] if colliders[0] >= 0 else foot[2] - depth
    slopes = np.clip(np.linalg.solve(probes[1:, :2], heights[1:] - heights[0]), -_STEEPEST, _STEEPEST)
    return np.append(slopes, heights[0] - slopes @ foot[:2])


def _crouch(terrain: Terrain, floor: Array, foot: Array, forward: Array, reach: float, stature: float) -> float:
    """[m] to pass under whatever hangs over the next few steps."""
    starts = foot + np.arange(-0.6, 4 * reach, 0.04)[:, None] * forward
    starts[:, 2] = starts[:, :2] @ floor[:2] + floor[2] + stature + _HEADROOM - 2 * _DEEPEST_CROUCH
    shares = terrain.cast(starts, starts + np.array([0.0, 0.0, 2 * _DEEPEST_CROUCH]))[0]
    return min(2 * _DEEPEST_CROUCH * (1 - float(shares.min())), _DEEPEST_CROUCH)
