"""Plays repaired channels on an object for a moment, so that Blender works out the pose that they give."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ....solvers.job import Array
from ...animation.curves import playing_curves
from ...animation.samples import Channels, is_stepped
from ...bake.keys.writer import CONSTANT, LINEAR, ActionWriter, plain_keys
from ...bake.revert import play, restoring


def keyed_channels(thing: bpy.types.Object, channels: Channels) -> Channels:
    paths = {curve.data_path for curve in playing_curves(thing.animation_data)}
    return {path: values for path, values in channels.items() if path in paths}


@contextmanager
def playing_channels(thing: bpy.types.Object, frames: Array, channels: Channels) -> Iterator[None]:
    """Inside, the object plays just these channels. `frames` are in an action's time."""
    writer = ActionWriter(thing, copy_active=False)
    try:
        with restoring(thing, channels):
            for path, values in channels.items():
                interpolation = CONSTANT if is_stepped(thing, path) else LINEAR
                for index, column in enumerate(values.T):
                    writer.write(path, index, plain_keys(frames, column, interpolation))
            play(thing, writer.action)
            yield
    finally:
        bpy.data.actions.remove(writer.action)
