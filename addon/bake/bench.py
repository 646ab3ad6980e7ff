"""Where a draft is played to see what Blender makes of it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import bpy
import numpy as np

from ...solvers.job import Array
from ..read.rig_animation import movers
from ..read.rig_samples import Samples, private_scene, sample
from .mechanism import Mechanism, bones_in
from .state import kept, play

_WORTH_A_COPY = 20_000  # bones that would be left out, times frames


@dataclass(frozen=True)
class Bench:
    scene: bpy.types.Scene
    rig: bpy.types.Object
    names: tuple[str, ...]  # of all the bones
    bones: list[int]  # those that are played

    def play(self, frames: Array) -> Samples:
        """The pose of a bone that is not played is left as zeros."""
        self.rig.update_tag(refresh={"TIME"})
        played = sample(self.scene, self.rig, [self.names[bone] for bone in self.bones], frames)
        pose = np.zeros((len(frames), len(self.names), 4, 4), np.float32)
        pose[:, self.bones] = played.pose
        return Samples(frames, played.world, pose, {})


@contextmanager
def bench_for(
    context: bpy.types.Context, mechanism: Mechanism, action: bpy.types.Action, bones: set[int], frame_count: int
) -> Iterator[Bench]:
    """Plays `action` on the `bones`, which must include all that can move them. The rig is left as it was."""
    rig, names = mechanism.rig, mechanism.names
    with ExitStack() as stack:
        if (len(names) - len(bones)) * frame_count > _WORTH_A_COPY and not _reads_other_objects(mechanism, bones):
            rig = rig.copy()
            rig.data = rig.data.copy()
            stack.callback(bpy.data.batch_remove, (rig, rig.data))
            scene = stack.enter_context(private_scene(context.scene, rig))
            _strip(context, scene, rig, {names[bone] for bone in bones})
        else:
            stack.enter_context(kept(rig, ()))
            scene = stack.enter_context(private_scene(context.scene, rig))
        play(rig, action)
        yield Bench(scene, rig, names, sorted(bones))


def _reads_other_objects(mechanism: Mechanism, bones: set[int]) -> bool:
    """Those might read the rig in turn, and would not read its copy."""
    others = set(movers(mechanism.rig)) - {mechanism.rig.parent, mechanism.rig.data}
    return bool(others) or any(link.foreign for bone in bones for link in mechanism[bone].links)


def _strip(context: bpy.types.Context, scene: bpy.types.Scene, copy: bpy.types.Object, keep: set[str]) -> None:
    """Most of a control rig is face and fingers, and every bone costs time on every frame."""
    for animation in (copy.animation_data, copy.data.animation_data):
        for curve in list(animation.drivers) if animation else ():
            if not keep.issuperset(bones_in(curve.data_path)) or "bbone_" in curve.data_path:
                animation.drivers.remove(curve)
    for bone in copy.pose.bones:
        bone.custom_shape = None
    copy.hide_viewport = False
    layer = scene.view_layers[0]
    layer.objects.active = copy
    with context.temp_override(scene=scene, view_layer=layer, active_object=copy, object=copy):
        bpy.ops.object.mode_set(mode="EDIT")
        bones = copy.data.edit_bones
        for bone in [bone for bone in bones if bone.name not in keep]:
            bones.remove(bone)
        bpy.ops.object.mode_set(mode="OBJECT")
