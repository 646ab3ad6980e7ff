"""Resamples the source's channels on the bake's frames."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import bpy
import numpy as np

from ....solvers.job import Array, Performance
from ...animation.bone_graph import bones_in
from ...animation.samples import Channels, Samples, is_stepped, rotation_modes
from ...animation.transforms import continuous, eased
from ...read.rig.reader import RigReading

_HANDOVER = 6  # [frames] over which the bones that ride along change from one action to the next
_SHORTEST_STRIDE = 0.1  # [leg lengths]

Clip = TypeVar("Clip")


def rows_at(samples: Samples, frames: Array) -> Samples | None:
    """The samples on `frames`, if all of those were sampled."""
    rows = np.searchsorted(samples.frames, frames - 1e-6).clip(max=len(samples.frames) - 1)
    if not np.allclose(samples.frames[rows], frames, rtol=0, atol=1e-6):
        return None
    span = slice(rows[0], rows[-1] + 1)
    channels = {path: values[span] for path, values in samples.channels.items()}
    return Samples(frames, samples.world[span], samples.pose[span], channels)


def retimed(rig: bpy.types.Object, samples: Samples, source_frames: Array) -> Channels:
    """Interpolated at `source_frames`; the ends hold."""
    place = np.interp(source_frames, samples.frames, np.arange(len(samples.frames)))
    before = np.floor(place + 1e-6).astype(int)
    after, share = np.minimum(before + 1, len(samples.frames) - 1), (place - before)[:, None]
    modes, channels = rotation_modes(rig), {}
    for path, values in samples.channels.items():
        if (values == values[0]).all() or is_stepped(rig, path):
            channels[path] = values[before]
        else:
            values = continuous(values, modes[path]) if path in modes else values
            channels[path] = values[before] + share * (values[after] - values[before])
    return channels


def by_cue(clips: Sequence[Clip], performance: Performance) -> Iterator[tuple[Clip, Array]]:
    """Of the rig's own clip and then its cues, each that the performance uses, with the rows (F,) that do."""
    cues = np.full(len(performance.source_frames), -1) if performance.source_cues is None else performance.source_cues
    for number, clip in enumerate(clips, start=-1):
        if (rows := cues == number).any():
            yield clip, rows


def performed_channels(rig: bpy.types.Object, reading: RigReading, performance: Performance) -> Channels:
    """On each frame, the channels of the action and the moment that it stands for."""
    channels: Channels = {}
    for samples, rows in by_cue((reading.samples, *reading.cue_samples), performance):
        for path, values in retimed(rig, samples, performance.source_frames[rows]).items():
            channels.setdefault(path, np.empty((len(rows), values.shape[1]), values.dtype))[rows] = values
    if performance.source_cues is not None:
        _hand_over(rig, reading, channels, np.flatnonzero(np.diff(performance.source_cues)) + 1)
    return channels


def _hand_over(rig: bpy.types.Object, reading: RigReading, channels: Channels, switches: Array) -> None:
    """Fades out each channel's jump at those rows. What carries the pelvis must jump, as the travel jumps back."""
    pelvis, modes = rig.pose.bones.get(reading.performer.bone_map["pelvis"]), rotation_modes(rig)
    carriers = {bone.name for bone in pelvis.parent_recursive} if pelvis else set()
    share = 1 - np.arange(1, _HANDOVER + 1)[:, None] / (_HANDOVER + 1)
    for path in channels.keys() & reading.animated:
        if not (path.isidentifier() or carriers.intersection(bones_in(path)) or is_stepped(rig, path)):
            values = channels[path] = continuous(channels[path], modes[path]) if path in modes else channels[path]
            for row in switches:
                after = values[row : row + _HANDOVER]
                after += eased(share)[: len(after)] * (values[row - 1] - values[row])


def close_loop(rig: bpy.types.Object, channels: Channels, paths: tuple[str, ...], size: float) -> None:
    """Spreads over the loop whatever keeps each channel's last frame from being its first, short of a stride."""
    modes = rotation_modes(rig)
    for path in paths:
        values = continuous(channels[path], modes[path]) if path in modes else channels[path].astype(float)
        gap = values[-1] - values[0]
        if is_stepped(rig, path):
            values[-1] = values[0]
        elif path in modes and np.abs(gap).max() > 1:
            continue  # A whole turn is no gap.
        elif not path.endswith("location") or (path != "location" and np.linalg.norm(gap) < _SHORTEST_STRIDE * size):
            values -= np.linspace(0, 1, len(values))[:, None] * gap
        channels[path] = values
