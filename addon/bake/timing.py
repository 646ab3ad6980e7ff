"""The source's channels on the bake's frames."""

import bpy
import numpy as np

from ...solvers.job import Array
from ..read.rig_samples import Channels, Samples
from .draft import is_stepped, rotation_modes
from .transforms import continuous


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
        elif not path.endswith("location") or (path != "location" and np.linalg.norm(gap) < 0.1 * size):
            values -= np.linspace(0, 1, len(values))[:, None] * gap
        channels[path] = values
