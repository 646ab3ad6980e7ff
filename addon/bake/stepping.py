"""Keep Steps: a simulated pose on each frame on which the source began one, held until the next."""

import numpy as np

from ...solvers.job import Performance
from ..read.rig_reading import RigReading
from .draft import Draft
from .keys import CONSTANT, Keys, plain_keys
from .timing import by_cue


def stepped_keys(reading: RigReading, performance: Performance, draft: Draft) -> dict[str, list[Keys]] | None:
    """None unless the source has steps. A channel that moved between them, such as steady travel, still does."""
    poses, smooth = np.arange(len(draft.frames), dtype=float), set[str]()
    clips = [(clip.steps, rows) for clip, rows in by_cue((reading.samples, *reading.cue_samples), performance)]
    if not any(steps for steps, _ in clips):
        return None
    for steps, rows in clips:
        if steps:
            poses[rows] = -1 - np.searchsorted(steps.frames, performance.source_frames[rows] + 1e-3)
            smooth |= steps.smooth
    starts = np.union1d([0, *[len(poses) - 1] * draft.cyclic], np.flatnonzero(np.diff(poses)) + 1)
    return {
        path: draft.dense_keys(path, draft.frames, draft.channels[path])
        if path in smooth
        else [plain_keys(draft.frames[starts], column, CONSTANT) for column in draft.channels[path][starts].T]
        for path in draft.keyed
    }
