"""Repairs the samples of a rig that has stepped keys or spinning NLA blends, and warns of it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace

import bpy

from ....solvers.job import Array, BoneMap
from ....solvers.messages import Message, message
from ...animation.curves import time_stretch
from ...animation.samples import Channels, Samples, is_stepped, keyed_channels
from ...bake.keys.writer import CONSTANT, LINEAR, ActionWriter, plain_keys
from ...bake.revert import play, restoring
from .blends import unspun_channels
from .stepped_keys import splined_channels


@dataclass
class SampleRepair:
    """For one rig and its actions. `warnings` say what was repaired."""

    scene: bpy.types.Scene
    rig: bpy.types.Object
    bones: tuple[str, ...]  # those of the samples
    bone_map: BoneMap
    body: set[str]  # the mapped bones, and all that can move them
    leg: float  # its length in the world, in Blender units
    warnings: list[Message] = field(default_factory=list)

    def repaired(self, samples: Samples, sample_again: Callable[[], Samples]) -> Samples:
        """`sample_again` reads the rig as it then plays."""
        unspun, spun = unspun_channels(self.scene, self.rig, samples)
        if unspun:
            with self._playing({self.rig: keyed_channels(self.rig, samples.channels) | unspun}, samples.frames):
                samples = sample_again()
        if len(spun):
            self.warnings.append(message("blend_spins", self.rig.name, spun[0], spun[-1]))
        hips = self._heads(samples, "thigh.L")
        if self.leg and (found := splined_channels(self.scene, self.rig, samples, self.body, hips, self.leg)):
            with self._playing(found[0], samples.frames):
                samples = replace(sample_again(), steps=found[1])
        if samples.steps and not self.rig.surefoot.keep_steps:
            self.warnings.append(message("stepped", self.rig.name, *samples.steps.frames[[0, -1]]))
        return samples

    @contextmanager
    def _playing(self, channels: dict[bpy.types.Object, Channels], frames: Array) -> Iterator[None]:
        """Inside, each object plays just its channels, so that Blender works out the pose that they give."""
        with ExitStack() as undo:
            for thing, own in channels.items():
                writer = ActionWriter(thing, copy_active=False)
                undo.callback(bpy.data.actions.remove, writer.action)
                undo.enter_context(restoring(thing, own))
                for path, values in own.items():
                    kind = CONSTANT if is_stepped(thing, path) else LINEAR
                    for index, column in enumerate(values.T):
                        writer.write(path, index, plain_keys(frames / time_stretch(self.scene), column, kind))
                play(thing, writer.action)
            yield

    def _heads(self, samples: Samples, part: str) -> Array:
        """(S, 3) in the world."""
        return (samples.world @ samples.pose[:, self.bones.index(self.bone_map[part])])[:, :3, 3]
