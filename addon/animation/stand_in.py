"""A copy of a big rig with only the bones that matter.

Most of a control rig is face and fingers, and Blender spends time on every bone on every frame, moving or not.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ...solvers.job import Array
from .bone_graph import BoneGraph, bones_in
from .curves import drivers_of, movers, reachable
from .private_scene import private_scene
from .samples import Samples, sample

_WORTH_A_COPY = 20_000  # bones that would be left out, times frames
_STILL = 1e-4


def worth_a_stand_in(rig: bpy.types.Object, kept_count: int, frame_count: int) -> bool:
    """Not if the rig reads other objects, which may read it in turn and would not read its copy."""
    saving = (len(rig.pose.bones) - kept_count) * frame_count
    own = {rig.data, *reachable([rig], lambda thing: [thing.parent])}
    return saving > _WORTH_A_COPY and own.issuperset(movers(rig, animated=False))


def _local_copy(block: bpy.types.ID) -> bpy.types.ID:
    """The copy of an override is an override, whose bones cannot be edited."""
    copy = block.copy()
    return copy.make_local(clear_liboverride=True) if copy.override_library else copy


@contextmanager
def stand_in(
    context: bpy.types.Context, rig: bpy.types.Object, keep: set[str]
) -> Iterator[tuple[bpy.types.Scene, bpy.types.Object]]:
    """A private scene with a copy of the rig in it. `keep` must have every bone that can move one in `keep`."""
    copy, data = _local_copy(rig), _local_copy(rig.data)
    copy.data = data
    try:
        # The armature's own drivers only show and shape bones, and they would bring the whole rig in with them.
        copy.data.animation_data_clear()
        for curve in [curve for curve in drivers_of(copy) if not keep.issuperset(bones_in(curve.data_path))]:
            copy.animation_data.drivers.remove(curve)
        for bone in copy.pose.bones:
            if bone.custom_shape:
                bone.custom_shape = None
        copy.hide_viewport = False
        with private_scene(context.scene, copy) as scene:
            layer = scene.view_layers[0]
            layer.objects.active = copy
            with context.temp_override(scene=scene, view_layer=layer, active_object=copy, object=copy):
                bpy.ops.object.mode_set(mode="EDIT")
                bones = copy.data.edit_bones
                for bone in [bone for bone in bones if bone.name not in keep]:
                    bones.remove(bone)
                bpy.ops.object.mode_set(mode="OBJECT")
            yield scene, copy
    finally:
        bpy.data.batch_remove((copy, copy.data))


def sample_with_passengers(
    context: bpy.types.Context,
    rig: bpy.types.Object,
    graph: BoneGraph,
    glance: Samples,
    body: set[int],
    frames: Array,
    paths: tuple[str, ...],
) -> Samples:
    """All bones on all `frames`, as `sample` gives them, given a `glance` at some of those frames.

    A passenger is outside the `body`, has no animation of its own and sat still on its parent in the glance.
    It is not evaluated, but put where its parent takes it.
    """
    body = graph.upstream(body)
    animated = graph.numbered(name for path in paths if ".constraints[" not in path for name in bones_in(path))
    bones = [rig.data.bones[name] for name in graph.names]
    parents = np.array([graph.index[bone.parent.name] if bone.parent else -1 for bone in bones])
    aloof = np.array([bone.inherit_scale != "FULL" or not bone.use_inherit_rotation for bone in bones])
    seats = np.linalg.pinv(glance.pose[0, parents]) @ glance.pose[0]
    astray = np.abs(glance.pose[:, parents] @ seats - glance.pose).max(axis=(0, 2, 3))
    has_moved = astray > _STILL * max(1.0, np.abs(glance.pose[0]).max())
    restless = np.flatnonzero(has_moved | (parents < 0) | (aloof & np.isin(parents, list(body))))
    kept = sorted(graph.upstream({*body, *graph.downstream(animated - body), *restless.tolist()}))
    names = [graph.names[bone] for bone in kept]
    if not worth_a_stand_in(rig, len(kept), len(frames)):
        with private_scene(context.scene, rig) as scene:
            return sample(scene, rig, graph.names, frames, paths)
    with stand_in(context, rig, set(names)) as (scene, copy):
        sampled = sample(scene, copy, names, frames, paths)
    pose = np.empty((len(graph.names), len(frames), 4, 4), np.float32)
    pose[kept] = sampled.pose.swapaxes(0, 1)
    for bone in sorted(set(range(len(graph.names))) - set(kept)):
        np.matmul(pose[parents[bone]].reshape(-1, 4), seats[bone], out=pose[bone].reshape(-1, 4))
    still = {path: np.broadcast_to(rows[0], (len(frames), rows.shape[1])) for path, rows in glance.channels.items()}
    return Samples(frames, sampled.world, pose.swapaxes(0, 1), still | sampled.channels)
