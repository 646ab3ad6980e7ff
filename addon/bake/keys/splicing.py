"""Blends and splices a custom range into the untouched animation around it."""

import math
from dataclasses import dataclass

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import slerp
from ....solvers.messages import Message, message
from ...animation.curves import curves_of
from ...animation.private_scene import private_scene
from ...animation.samples import Channels, channel_value, is_stepped, sample
from ...animation.transforms import continuous, eased, from_matrices, to_matrices
from ...read.rig.reader import RigReading
from .buffer import KeyBuffer
from .writer import Keys, read_keys, with_free_handles

_LONG_WAY = 0.35  # [leg lengths] to cover in a blend


@dataclass(frozen=True)
class OuterAnimation:
    """The source on every frame that it covers, the range included."""

    frames: Array
    channels: Channels
    inside: slice

    def blend(self, buffer: KeyBuffer, blend_frames: int) -> list[Message]:
        """Eases the buffer out of the source and back into it, inside the range. Returns warnings."""
        count, warnings = len(buffer.frames), []
        share = np.ones(count)
        ramp = ((np.arange(count) + 1) / (min(blend_frames, count // 2) + 1)).clip(max=1)
        ends = [0] * (self.inside.start > 0) + [-1] * (self.inside.stop < len(self.frames))
        for end in ends:
            share = np.minimum(share, ramp if end == 0 else ramp[::-1])
            moves = (path for path in buffer.keyed if path.endswith(".location"))
            gaps = (buffer.channels[path][end] - self.channels[path][self.inside][end] for path in moves)
            if any(np.linalg.norm(gap) > _LONG_WAY * buffer.size for gap in gaps):
                warnings.append(message("far_from_surroundings", buffer.thing.name, buffer.frames[end]))
        share = eased(share)[:, None]
        for path in list(buffer.keyed):
            old, new, mode = self.channels[path][self.inside], buffer.open(path), buffer.modes.get(path)
            if mode is not None:
                new[:] = from_matrices(slerp(to_matrices(old, mode), to_matrices(new, mode), share[:, 0]), mode, old)
            elif not is_stepped(buffer.thing, path):
                new[:] = old + share * (new - old)
        buffer.write()
        return warnings

    def splice(self, buffer: KeyBuffer, keys: dict[str, list[Keys]], own_keys: bool) -> None:
        """Writes `keys` with the source around them: its `own_keys` where those will do, or else one on each frame."""
        curves = curves_of(buffer.thing.animation_data) if own_keys else ()
        plain = {(each.data_path, each.array_index): each for each in curves if not (each.modifiers or each.mute)}
        before, after = slice(self.inside.start), slice(self.inside.stop, None)
        for path, inside in keys.items():
            source = self.channels[path]
            later = source[after]
            if path in buffer.modes and len(later):
                onward = continuous(np.concatenate([buffer.channels[path][-1:], later]), buffer.modes[path])[1:]
                later = later if np.allclose(onward[0], later[0], atol=1e-4) else onward
            for index, middle in enumerate(inside):
                curve = plain.get((path, index)) if np.array_equal(later, source[after]) else None
                holds_its_ends = curve and curve.extrapolation == "CONSTANT"
                own = read_keys(curve).stretched(buffer.stretch) if holds_its_ends else None
                for side, values, way in ((before, source[before], -1), (after, later, 1)):
                    if len(values):
                        outer = _outer_keys(buffer, path, self.frames[side], values[:, index], own, way)
                        middle = outer + middle if way < 0 else middle + outer
                buffer.writer.write(path, index, middle.stretched(1 / buffer.stretch))


def _outer_keys(buffer: KeyBuffer, path: str, frames: Array, values: Array, own: Keys | None, way: int) -> Keys:
    """The curve before (`way` -1) or after the range: the animator's keys, and samples from the range up to them."""
    edge = frames[-1] if way < 0 else frames[0]
    kept = own[(own.frames - edge) * way >= 0] if own is not None else None
    if kept is None or not len(kept.frames):
        return buffer.dense_keys(path, frames, values[:, None])[0]
    # An automatic handle depends on the next key, which is no longer the same.
    kept = with_free_handles(kept, slice(-1, None) if way < 0 else slice(1))
    gap = (frames - kept.frames[-1 if way < 0 else 0]) * way < -0.01
    if not gap.any():
        return kept
    filler = buffer.dense_keys(path, frames[gap], values[gap, None])[0]
    return filler + kept if way > 0 else kept + filler


def read_outer_animation(context: bpy.types.Context, reading: RigReading, buffer: KeyBuffer) -> OuterAnimation | None:
    """None if the range leaves nothing of the source outside it."""
    scene, rig = context.scene, buffer.thing
    start, end = reading.moving_span
    if math.isinf(end):
        start, end = min(reading.clip_span[0], scene.frame_start), max(reading.clip_span[1], scene.frame_end)
    first, last = int(buffer.frames[0]), int(buffer.frames[-1])
    start, end = (math.floor(start) if start <= first - 1 else first), (math.ceil(end) if end >= last + 1 else last)
    if (start, end) == (first, last):
        return None
    frames = np.arange(start, end + 1, dtype=float)
    with private_scene(scene, rig) as private:
        paths = [path for path in buffer.keyed if channel_value(rig, path)]
        channels = sample(private, rig, (), frames, paths).channels
    return OuterAnimation(frames, channels, slice(first - start, last - start + 1))
