"""Turns a key on every frame into the final curves: blended, stepped or reduced, and spliced."""

import bpy
import numpy as np

from ....solvers.job import Array, Performance
from ....solvers.messages import Message
from ...read.rig.reader import RigReading
from ..report import down_spans
from .buffer import KeyBuffer
from .reduction import reduce_keys
from .retiming import by_cue
from .splicing import read_outer_animation
from .writer import CONSTANT, Keys, plain_keys

_LONGEST_STEP = 8  # [frames] for which Keep Steps holds a pose of a fall or a rise


def postprocess_keys(
    context: bpy.types.Context, reading: RigReading, performance: Performance, buffer: KeyBuffer, copied: bool
) -> list[Message]:
    """Blends, steps or reduces, and splices, as the settings ask. `copied`: the action began as the source's copy."""
    action, settings = buffer.writer.action, buffer.thing.surefoot
    is_excerpt = settings.frame_range == "CUSTOM" and not buffer.cyclic
    around = read_outer_animation(context, reading, buffer) if is_excerpt else None
    warnings = around.blend(buffer, settings.blend_frames) if around else []
    keys = None
    if settings.keep_steps and (keys := stepped_keys(reading, performance, buffer)):
        for path, curves in keys.items():
            buffer.write_keys(path, curves)
    elif settings.reduce_keys:
        keys = reduce_keys(context, reading, buffer)
    if around:
        keys = keys or {path: buffer.dense_keys(path, buffer.frames, buffer.channels[path]) for path in buffer.keyed}
        around.splice(buffer, keys, copied)
    elif buffer.cyclic or action.use_frame_range:
        action.use_frame_range, action.use_cyclic = True, buffer.cyclic
        action.frame_range = buffer.frames[0] / buffer.stretch, buffer.frames[-1] / buffer.stretch
    return warnings


def stepped_keys(reading: RigReading, performance: Performance, buffer: KeyBuffer) -> dict[str, list[Keys]] | None:
    """Keep Steps: holds a pose from each of the source's steps, if it has any. What moved between them still does."""
    poses, smooth = np.arange(len(buffer.frames), dtype=float), set[str]()
    clips = [(clip.steps, rows) for clip, rows in by_cue((reading.samples, *reading.cue_samples), performance)]
    if not any(steps for steps, _ in clips):
        return None
    for steps, rows in clips:
        if steps:
            poses[rows] = -1 - np.searchsorted(steps.frames, performance.source_frames[rows] + 1e-3)
            smooth |= steps.smooth
    starts = np.union1d([0, *[len(poses) - 1] * buffer.cyclic], np.flatnonzero(np.diff(poses)) + 1)
    starts = np.union1d(starts, _steps_while_down(performance, buffer.frames, starts))
    return {
        path: buffer.dense_keys(path, buffer.frames, buffer.channels[path])
        if path in smooth
        else [plain_keys(buffer.frames[starts], column, CONSTANT) for column in buffer.channels[path][starts].T]
        for path in buffer.keyed
    }


def _steps_while_down(performance: Performance, frames: Array, starts: Array) -> Array:
    """Rows, at the pace of `starts`. The source stands still from a fall on, and one held pose would hide it all."""
    pace = min(int(np.median(np.diff(starts))), _LONGEST_STEP) if len(starts) > 1 else _LONGEST_STEP
    is_down = np.zeros(len(frames), bool)
    for fall, up in down_spans(performance.report):
        is_down |= (frames >= fall) & (frames <= (frames[-1] if up is None else up))
    return np.flatnonzero(is_down & (np.diff(performance.source_frames, append=np.inf) == 0))[::pace]
