"""Repairs the samples of a rig that has stepped keys or spinning NLA blends, and warns of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import bpy
import numpy as np

from ....solvers.job import Array, BoneMap
from ....solvers.maths.rotations import length
from ....solvers.messages import Message, message
from ...animation.samples import Samples
from .blends import without_spins
from .stepped_keys import without_steps


@dataclass
class SampleRepair:
    """For one rig and its actions. `warnings` say what was repaired."""

    scene: bpy.types.Scene
    rig: bpy.types.Object
    bones: tuple[str, ...]  # those of the samples
    bone_map: BoneMap
    body: set[str]  # the mapped bones, and all that can move them
    warnings: list[Message] = field(default_factory=list)

    def repaired(self, samples: Samples, sample_again: Callable[[], Samples]) -> Samples:
        """`sample_again` reads the rig as it then plays."""
        samples, spun = without_spins(self.scene, self.rig, samples, sample_again)
        if len(spun):
            self.warnings.append(message("blend_spins", self.rig.name, spun[0], spun[-1]))
        hips, knees = (self._heads(samples, part) for part in ("thigh.L", "shin.L"))
        if leg := 2 * float(np.median(length(hips - knees))):
            samples = without_steps(self.scene, self.rig, samples, self.body, hips, leg, sample_again)
        if samples.steps and not self.rig.surefoot.keep_steps:
            self.warnings.append(message("stepped", self.rig.name, *samples.steps.frames[[0, -1]]))
        return samples

    def _heads(self, samples: Samples, part: str) -> Array:
        """(S, 3) in the world."""
        return (samples.world @ samples.pose[:, self.bones.index(self.bone_map[part])])[:, :3, 3]
