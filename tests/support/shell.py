"""A short walk in the current scene, and ways to see what an operator did to it."""

import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import bpy
import numpy as np
import pytest
from surefoot.addon.cli.files import write_shot
from surefoot.addon.cli.formats.source import SourceFile
from surefoot.addon.cli.formats.writing import Shot
from surefoot.addon.session import auto_update, run, worker_client, worker_pool
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.sample_scenes.solids import box

from . import jobs

needs_proc = pytest.mark.skipif(not Path("/proc/self").exists(), reason="watches processes through /proc")


def _state_and_parent(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    return "Z", None


def has_ended(pid):
    return _state_and_parent(pid)[0] == "Z"


def children_of(pid):
    return [each.name for each in Path("/proc").glob("[0-9]*") if _state_and_parent(each.name)[1] == str(pid)]


@contextmanager
def obedient_solver():
    """Inside, workers run `jobs.obey`. The pool outlives a test, so it is emptied on both sides."""
    worker_pool.close()
    with mock.patch.object(worker_client, "_ENTRY", jobs.entry()):
        try:
            yield
        finally:
            for stop in (auto_update.stop, run.stop, worker_pool.close):
                stop()


def until(condition):
    for _ in range(6000):
        if value := condition():
            return value
        time.sleep(0.01)
    pytest.fail("it never happened")


def settle():
    """Auto Update has nothing left to do. Timers do not fire without a window, so this calls its tick."""
    watch = auto_update.AutoUpdateState.current
    until(lambda: auto_update.tick() and watch.run is None and watch.edited_at is None)


def refusal(operator, **arguments):
    """The one sentence with which an operator refuses, having changed nothing."""
    before = state()
    with pytest.raises(RuntimeError) as raised:
        operator(**arguments)
    assert state() == before
    assert "\n" not in str(raised.value).strip()
    return str(raised.value)


def cube(name, location=(5, 5, 1)):
    """The active object and the selection stay as they are."""
    mesh, solid = bpy.data.meshes.new(name), box((-0.1,) * 3, (0.1,) * 3)
    mesh.from_pydata(np.array(solid.vertices).tolist(), [], solid.faces)
    thing = bpy.data.objects.new(name, mesh)
    thing.location = location
    bpy.context.scene.collection.objects.link(thing)
    bpy.context.view_layer.update()
    return thing


def walker(seconds=0.4):
    scene = bpy.context.scene
    scene.render.fps, scene.frame_end = 30, 1 + round(30 * seconds)
    rig = add_mannequin("walk", seconds)
    rig.select_set(True)
    bpy.context.view_layer.objects.active = rig
    return rig


def heads(rig, frame, names=None):
    """(B, 3) where bones start in the world."""
    bpy.context.scene.frame_set(frame)
    return np.array([rig.matrix_world @ rig.pose.bones[name].head for name in names or rig.pose.bones.keys()])


def state():
    """What a refusal must leave as it was."""
    bpy.context.view_layer.update()
    return (
        bpy.context.scene.frame_current,
        [blocks.keys() for blocks in (bpy.data.actions, bpy.data.objects, bpy.data.scenes)],
        [
            (repr(getattr(thing.animation_data, "action", None)), thing.matrix_world.copy())
            for thing in bpy.data.objects
        ],
        [bone.matrix.copy() for thing in bpy.data.objects if thing.pose for bone in thing.pose.bones],
        [len(thing.surefoot.parts) for thing in bpy.data.objects],
    )


def write(path, rig):
    """The open scene over its own range, or for a BVH the rig."""
    scene = bpy.context.scene
    frames = np.arange(scene.frame_start, scene.frame_end + 1.0)
    write_shot(path, Shot([rig] if rig else [], frames, scene.unit_settings.scale_length), SourceFile(path))
