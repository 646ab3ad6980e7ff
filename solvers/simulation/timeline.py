"""A collider's animation between whole frames, which are counted from 0."""

import math
from bisect import bisect_right

import numpy as np

from ..job import Array, Collider
from ..maths.rotations import affine, slerp
from ..maths.signals import runs


def is_animated(collider: Collider) -> bool:
    """Whether its keys move it, change its shape, or make it come and go."""
    return collider.motion is not None or collider.deformed is not None or collider.present is not None


def is_fixed(collider: Collider) -> bool:
    return collider.mass == 0 and not is_animated(collider)


class Timeline:
    """Positions follow a quadratic B-spline, so that what rides on a lift is not jolted at every frame.

    The frames on which a collider is not there have no say in where it is on the others.
    """

    def __init__(self, collider: Collider) -> None:
        self._motion, self._present = collider.motion, collider.present
        tracks = (collider.motion, collider.deformed, collider.present)
        self.last = max((len(track) for track in tracks if track is not None), default=1) - 1
        self._firsts, self._lasts = [0], [self.last]
        if collider.present is not None and collider.present.any() and collider.mass == 0:
            present = runs(collider.present)
            self._firsts, self._lasts = [start for start, _ in present], [end - 1 for _, end in present]

    def nearest(self, frame: float) -> int:
        return min(max(math.floor(frame + 0.5 + 1e-9), 0), self.last)

    def is_present(self, frame: float) -> bool:
        return self._present is None or bool(self._present[self.nearest(frame)])

    def _run(self, frame: float) -> tuple[float, int, int]:
        """The nearest moment of the latest stretch in which it is there, and that stretch's first and last frame."""
        run = max(bisect_right(self._firsts, self.nearest(frame)) - 1, 0)
        first, last = self._firsts[run], self._lasts[run]
        return min(max(frame, first - 0.5, 0.0), last + 0.5, self.last), first, last

    def blend(self, frame: float) -> tuple[slice, Array]:
        """Up to three frames, and the weights with which their positions add up to those at `frame`."""
        frame, first, last = self._run(frame)
        if last - first < 2:
            return slice(first, last + 1), np.array([last - frame, frame - first] if last > first else [1.0])
        middle = min(max(round(frame), first + 1), last - 1)
        along = frame - middle
        bend = (along**2 + 0.25) / 2 if abs(along) <= 0.5 else abs(along) / 2
        return slice(middle - 1, middle + 2), np.array([bend - along / 2, 1 - 2 * bend, bend + along / 2])

    def transform(self, frame: float) -> Array:
        """(4, 4) the collider's rigid motion."""
        if (motion := self._motion) is None:
            return np.eye(4)
        frames, weights = self.blend(frame)
        frame, first, last = self._run(frame)
        before = max(min(int(frame), last - 1), first)
        turn = slerp(motion[before, :3, :3], motion[min(before + 1, last), :3, :3], frame - before)
        return affine(turn, weights @ motion[frames, :3, 3])
