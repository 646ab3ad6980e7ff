"""From a key on every frame of the range to the action that the animator gets."""

import bpy
import numpy as np

from ...solvers.job import Performance
from ...solvers.messages import Message
from ..read.rig_animation import frame_rate
from ..read.rig_reading import RigReading
from .bench import bench_for
from .draft import Draft
from .mechanism import Mechanism
from .reduction import reduce_keys
from .stepping import stepped_keys
from .surroundings import read_surroundings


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
