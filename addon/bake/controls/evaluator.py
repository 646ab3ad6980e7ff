"""Evaluates a baked action in Blender, to read back the pose that the constraints give."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import bpy
import numpy as np

from ....solvers.job import Array
from ...animation.private_scene import private_scene
from ...animation.samples import Samples, sample
from ...animation.stand_in import stand_in, worth_a_stand_in
from ..revert import play, restoring
from .constraint_graph import ConstraintGraph


@dataclass(frozen=True)
class PoseEvaluator:
    scene: bpy.types.Scene
    rig: bpy.types.Object
    names: tuple[str, ...]  # of all the bones
    bones: list[int]  # those that are played

    def play(self, frames: Array) -> Samples:
        """The pose of a bone that is not played is left as zeros."""
        self.rig.update_tag(refresh={"TIME"})
        played = sample(self.scene, self.rig, [self.names[bone] for bone in self.bones], frames)
        pose = np.zeros((len(self.names), len(frames), 4, 4), np.float32)
        pose[self.bones] = played.pose.swapaxes(0, 1)
        return Samples(frames, played.world, pose.swapaxes(0, 1), {})


@contextmanager
def pose_evaluator(
    context: bpy.types.Context, graph: ConstraintGraph, action: bpy.types.Action, bones: set[int], frame_count: int
) -> Iterator[PoseEvaluator]:
    """Plays `action` on the `bones`, which must include all that can move them. The rig is left as it was."""
    rig, names = graph.rig, graph.names
    with ExitStack() as stack:
        if worth_a_stand_in(rig, len(bones), frame_count):
            scene, rig = stack.enter_context(stand_in(context, rig, {names[bone] for bone in bones}))
        else:
            stack.enter_context(restoring(rig, ()))
            scene = stack.enter_context(private_scene(context.scene, rig))
        play(rig, action)
        yield PoseEvaluator(scene, rig, names, sorted(bones))
