"""Where a gait should be heading, and how fast. Places are complex numbers x + iy [m]."""

from dataclasses import dataclass

import numpy as np

from ...body.bones import heading
from ...job import Array
from ...motion.level import on_ground
from ...motion.path import Curve
from ...motion.reference import Reference
from .cycle import GaitCycle

_DT = 0.1  # [s] between the samples of a course that is not the clip's
_CREEP = 1e-4  # [m/s] keeps the distances ascending


@dataclass(frozen=True)
class GaitPath:
    """Samples in order of time. After the last it runs straight on."""

    times: Array  # (N,) [s]
    distances: Array  # (N,) [m]
    places: Array  # (N,)
    headings: Array  # (N,) [rad] which way the body faces, unwrapped
    bearing: float  # [rad] of the travel from the heading, as in a sidestep
    last_speed: float  # [m/s]

    def distance_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.distances) + max(time - self.times[-1], 0.0) * self.last_speed)

    def heading_at(self, distance: float) -> float:
        return float(np.interp(distance, self.distances, self.headings))

    def offset(self, distance: float, place: complex) -> complex:
        """How far `place` is ahead of the course's point at `distance` (real), and to its left (imaginary)."""
        beyond = distance - np.clip(distance, self.distances[0], self.distances[-1])
        way = np.exp(1j * (self.heading_at(distance) + self.bearing))
        return complex((place - np.interp(distance, self.distances, self.places)) / way - beyond)


def path_of_clip(reference: Reference, cycle: GaitCycle, ends: float | None) -> GaitPath:
    """The clip's own way, without the sway of each stride. If the clip `ends` [s] early, the course keeps going."""
    speed = float(np.hypot(*cycle.velocity))
    count = len(reference) if ends is None else min(round(ends / reference.dt) + 1, len(reference))
    width = max(min(round(cycle.period / reference.dt), count - 1), 1)
    steps = _stride_means(np.diff(on_ground(reference.poses.root[:count])), width)
    yaws = heading(reference.poses.joints[:count, 0, :, 1])
    headings = _summed(_stride_means(np.diff(yaws), width), yaws)
    places = _summed(steps, on_ground(reference.poses.root[:count]))
    bearing = float(np.arctan2(cycle.velocity[1], cycle.velocity[0]))
    forward = np.maximum((steps * np.exp(-1j * (headings[1:] + bearing))).real, _CREEP * reference.dt)
    if ends is not None:  # from the last moment at which it was at speed
        count = int(np.flatnonzero(forward >= min(0.7 * speed * reference.dt, forward.max()))[-1]) + 2
    distances = np.cumsum(np.r_[0.0, forward[: count - 1]])
    last_speed = speed if ends is not None else float(forward[-1]) / reference.dt
    return GaitPath(reference.time(np.arange(count)), distances, places[:count], headings[:count], bearing, last_speed)


def straight_path(place: complex, facing: float, speed: float) -> GaitPath:
    return GaitPath(np.zeros(1), np.zeros(1), np.array([place]), np.array([facing]), 0.0, speed)


def path_of_curve(curve: Curve, speed: float, seconds: float) -> GaitPath:
    """Along a path at a steady `speed` [m/s], for well over `seconds`."""
    times = np.arange(0.0, 1.5 * seconds + 5.0, _DT)
    places, headings = curve.at(speed * times)
    return GaitPath(times, speed * times, places, np.unwrap(headings), 0.0, speed)


def _stride_means(steps: Array, width: int) -> Array:
    """Means over `width` samples. Near the ends they are the nearest whole stride's."""
    means = np.convolve(steps, np.full(width, 1 / width), mode="valid")
    return np.pad(means, ((width - 1) // 2, width // 2), mode="edge")


def _summed(steps: Array, near: Array) -> Array:
    """The curve with these steps that lies nearest to `near` on average."""
    curve = np.cumsum(np.r_[0.0, steps])
    return curve + (near - curve).mean()
