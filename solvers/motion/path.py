"""A curve on the ground for a cycle to follow. Places are complex numbers x + iy [m]."""

from dataclasses import dataclass

import numpy as np

from ..errors import SurefootError
from ..job import Array, Performer
from ..messages import Message, message
from .level import on_ground

_ROUNDING = 0.35  # of a leg's length: nobody walks a sharp corner
_STEPS_IN_ROUNDING = 12
_MOST_STEPS = 200_000


@dataclass(frozen=True)
class Curve:
    """A smoothed polyline, by distance along it."""

    distances: Array  # (P,) [m]
    places: Array  # (P,)
    headings: Array  # (P,) [rad], unwrapped
    is_closed: bool

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def at(self, distances: Array) -> tuple[Array, Array]:
        """Places and headings. A closed curve goes round again, and an open one runs straight on."""
        on_curve = distances % self.length if self.is_closed else np.clip(distances, 0.0, self.length)
        headings = np.interp(on_curve, self.distances, self.headings)
        places = np.interp(on_curve, self.distances, self.places)
        return (places if self.is_closed else places + (distances - on_curve) * np.exp(1j * headings)), headings


def smooth_curve(polyline: Array, leg: float) -> Curve:
    """From points (P, 3), seen from above: the scene's ground gives the height."""
    corners = on_ground(polyline)
    distances = _distances(corners)
    if not np.isfinite(distances[-1]) or distances[-1] < 0.1 * leg:
        raise SurefootError(
            "The path has no length when seen from above; draw the curve along the ground, or clear Path."
        )
    is_closed = bool(abs(corners[-1] - corners[0]) < 0.01 * leg)
    rounding = min(_ROUNDING * leg, distances[-1] / 12)
    count = min(int(distances[-1] / rounding * _STEPS_IN_ROUNDING), _MOST_STEPS)
    places = np.interp(np.linspace(0.0, distances[-1], count + 1), distances, corners)
    margin = 3 * _STEPS_IN_ROUNDING
    if is_closed:
        padded = np.pad(places[:-1], (margin + 1, margin + 2), mode="wrap")
    else:
        padded = np.pad(places, margin + 1, mode="reflect", reflect_type="odd")
    bell = np.exp(-0.5 * (np.arange(-margin, margin + 1) / _STEPS_IN_ROUNDING) ** 2)
    smooth = np.convolve(padded, bell / bell.sum(), mode="valid")
    return Curve(_distances(smooth[1:-1]), smooth[1:-1], np.unwrap(np.angle(smooth[2:] - smooth[:-2])), is_closed)


def follow_path(performer: Performer, leg: float, distances: Array, first: int) -> tuple[Array, Array, list[Message]]:
    """Places and headings at `distances` (F,) [m] along its path, and a warning if that ends. `first` is a frame."""
    assert performer.path is not None
    curve = smooth_curve(performer.path, leg)
    overruns = not curve.is_closed and distances.max() > curve.length + leg / 2
    warning = message("path_ends", performer.name, first + int(np.argmax(distances > curve.length)))
    return *curve.at(distances), [warning] if overruns else []


def _distances(places: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(places)))])
