"""From a key on every frame of the range to the action that the animator gets."""

import bpy
import numpy as np

from ....solvers.job import Performance
from ....solvers.messages import Message
from ...animation.curves import frame_rate
from ...read.rig.reader import RigReading
from ..controls.constraint_graph import Mechanism
from ..controls.evaluator import bench_for
from .buffer import Draft
from .reduction import reduce_keys
from .retiming import by_cue
from .splicing import read_surroundings
from .writer import CONSTANT, Keys, plain_keys


def finish(
    context: bpy.types.Context, reading: RigReading, performance: Performance, draft: Draft, copied: bool
) -> list[Message]:
    """Blends, steps or reduces, and splices, as the settings ask. `copied`: the action began as the source's copy."""
    rig, action, settings = draft.thing, draft.writer.action, draft.thing.surefoot
    is_excerpt = settings.frame_range == "CUSTOM" and not draft.cyclic
    around = read_surroundings(context, reading, draft) if is_excerpt else None
    warnings = around.blend(draft, settings.blend_frames) if around else []
    keys = None
    if settings.keep_steps and (keys := stepped_keys(reading, performance, draft)):
        for path, curves in keys.items():
            draft.write_keys(path, curves)
    elif settings.reduce_keys:
        performer, mechanism = reading.performer, Mechanism(rig, reading.bones, reading.animated)
        deforming = np.array(performer.skeleton.names)[performer.skeleton.deforms]
        watched = [
            bone for bone, name in enumerate(reading.bones) if name in {*deforming, *performer.bone_map.values()}
        ]
        low = [name for part, name in performer.bone_map.items() if part.startswith(("shin", "foot", "toe"))]
        fps = frame_rate(context.scene)
        with bench_for(context, mechanism, action, mechanism.upstream(watched), 0) as bench:
            feet = [mechanism.index[name] for name in low]
            keys = reduce_keys(bench, mechanism, draft, watched, feet, reading.metres_per_unit, fps)
    if around:
        keys = keys or {path: draft.dense_keys(path, draft.frames, draft.channels[path]) for path in draft.keyed}
        around.splice(draft, keys, copied)
    elif draft.cyclic or action.use_frame_range:
        action.use_frame_range, action.use_cyclic = True, draft.cyclic
        action.frame_range = draft.frames[0] / draft.stretch, draft.frames[-1] / draft.stretch
    return warnings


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
