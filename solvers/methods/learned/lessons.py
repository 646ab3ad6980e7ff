"""What one skill is learned from."""

from dataclasses import dataclass

import numpy as np

from ...job import Array
from ...maths.rotations import length, log
from ..rectify.follower import BEAT
from ..rectify.track import Track
from .stretches import GAIT, TRANSITION, ClipSection

OUTLINE_POSES = 12  # whose joints' rotation vectors end an outline


@dataclass(frozen=True)
class Lesson:
    """A stretch, and its motion on level ground from its beginning on."""

    stretch: ClipSection
    track: Track
    floor: float  # [m] that ground's height
    dt: float  # [s] between the track's samples
    steps: "Lesson | None" = None  # for a stretch that takes none: the steps along which it regains its balance

    @property
    def last(self) -> int:
        """The sample up to which it is learned."""
        wanted = round((self.stretch.ends - self.stretch.begins) / self.dt) + 2 * BEAT
        return min(wanted, len(self.track) - 1) // BEAT * BEAT

    def followed(self, is_recovering: bool) -> "Lesson":
        """The lesson along which its own skill, or its balance skill, was learned."""
        return self.steps if is_recovering and self.steps is not None else self

    def timing(self, elapsed: float) -> Array:
        """(3,) the time into a transition [s], and a gait's phase as a point on a circle; 0 where they do not apply.

        Without them, regression stalls where a pose is held and mistakes one leg for the other as they pass.
        """
        if self.stretch.kind == GAIT:
            angle = 2 * np.pi * elapsed / self.stretch.period
            return np.array([0.0, np.cos(angle), np.sin(angle)])
        return np.array([elapsed * (self.stretch.kind == TRANSITION), 0.0, 0.0])

    def outline(self) -> Array:
        """Numbers that change with the motion, but not with where the rig stands or which way it faces."""
        # The track's end is left out, since it depends on where the range ends.
        poses = self.track.poses[np.linspace(0, 0.7 * (len(self.track) - 1), OUTLINE_POSES).astype(int)]
        travel = length(poses.root - poses.root[0])
        return np.concatenate(
            [[len(self.track) * self.dt, self.stretch.period], travel, log(poses.joints[:, 1:]).ravel()]
        )

    def earliest_like(self, sample: int) -> int:
        """The first sample that shows the same moment of a stationary stretch."""
        if self.stretch.kind == TRANSITION:
            return sample
        period = self.stretch.period / self.dt
        return round(sample % period) if period else 0
