"""A performer's bones on the job's own frames."""

from dataclasses import dataclass, replace

import numpy as np

from ..job import Array
from ..messages import Message
from .level import level_motion


@dataclass(frozen=True)
class Clip:
    """The motion to simulate, one sample for each frame from the job's first."""

    matrices: Array  # (F, B, 4, 4) bone matrices, travel included
    source_frames: Array  # (F,) the frame of the source that each frame stands for
    travel: Array  # (F, 4, 4) level rigid motion that was added to the source
    period: float | None = None  # [frames] if the clip is a repeated cycle
    warnings: tuple[Message, ...] = ()
    source_cues: Array | None = None  # (F,) in a sequence, the cue that each frame is from; -1 for the own clip

    def with_progress(self, frames: Array, progress: Array | None) -> "Clip":
        """A clip on the spot, moved on by any `progress` (S,) complex [m] that it has on the source's `frames`."""
        if progress is None:
            return self
        places = np.interp(self.source_frames, frames, progress)
        travel = level_motion(0.0, places - places[0])
        return replace(self, matrices=travel[:, None] @ self.matrices, travel=travel)
