"""The one kind of contact: a patch of the body on a surface, over an interval, in a mode."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..job import Array


class Mode(IntEnum):
    """How a patch is held. `friction.py` has each one's forces."""

    STICK = 0
    SLIDE = 1
    GRIP = 2


@dataclass(frozen=True)
class Surface:
    """Where a patch rests: under the ankle of a foot that lies flat, or under a pad."""

    origin: Array  # (3,) [m]
    rotation: Array  # (3, 3) x towards the toes, z the normal
    collider: int = -1  # none


@dataclass(frozen=True)
class Contact:
    """From sample `start` up to but not including `end`. A contact of a sole is called a stance."""

    patch: int  # of the character's
    start: int
    source: Surface  # where the clip has it
    surface: Surface  # where it is in the scene, at the moment that it begins
    path: Array  # (S, 5) how the patch moves on the surface: `pitch`, `pivot` and `drift`
    mode: Mode = Mode.STICK
    climb: float = 0.0  # [m] that the step to it goes up, beyond what it does in the clip
    hurdle: float = 0.0  # [m] by which the ground on the way to it is above both ends of that step
    grip: int | None = None  # which of the performer's grips it is
    payload: float = 0.0  # [kg] a grip's share of a carried prop; 0 if it holds something fixed

    @staticmethod
    def still(patch: int, start: int, end: int, surface: Surface) -> "Contact":
        """One that stays as it is put down, where the clip has it."""
        return Contact(patch, start, surface, surface, np.zeros((end - start, 5)))

    @property
    def end(self) -> int:
        return self.start + len(self.path)

    @property
    def span(self) -> slice:
        return slice(self.start, self.end)

    @property
    def shift(self) -> Array:
        """(3,) [m] from the clip's place."""
        return self.surface.origin - self.source.origin

    @property
    def pitch(self) -> Array:
        """(S,) [rad] positive with the heel up, negative with the toes up."""
        return self.path[:, 0]

    @property
    def pivot(self) -> Array:
        """(S,) [rad] turn about the ball, or about the heel while the toes are up."""
        return self.path[:, 1]

    @property
    def drift(self) -> Array:
        """(S, 3) [m] in the surface's axes: how far a slide has taken it, or turns on the heel have taken the ball."""
        return self.path[:, 2:]

    def with_pitch(self, pitch: Array) -> "Contact":
        return replace(self, path=np.column_stack([pitch, self.path[:, 1:]]))

    def moved(self, shift: Array) -> "Contact":
        """`shift` (3,) [m] further on the scene."""
        return replace(self, surface=replace(self.surface, origin=self.surface.origin + shift))

    def part(self, start: int, end: int) -> "Contact":
        """The same contact over fewer samples."""
        return replace(self, start=start, path=self.path[start - self.start : end - self.start])
