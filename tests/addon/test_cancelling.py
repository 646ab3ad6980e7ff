"""Cancelling, with the real solver: the worker stays warm, and remembers the last solve that it finished."""

import bpy
import numpy as np
import pytest
from support.shell import children_of, cube, has_ended, heads, needs_proc, settle, until, walker
from surefoot.addon.bake.apply import is_baked_from
from surefoot.addon.read.scene import read_scene
from surefoot.addon.session import auto_update, run, worker_client, worker_pool
from surefoot.addon.session.run import Run

ops = bpy.ops.surefoot


@pytest.fixture(scope="module", autouse=True)
def patient_pool(addon):
    """A slow machine must not pass for a worker that does not answer."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker_client, "CANCEL_LIMIT", 60.0)
        patch.setattr(auto_update, "QUIET", 0.0)
        patch.setenv("SUREFOOT_PROCESSES", "2")
        worker_pool.close()
        yield
        for stop in (auto_update.stop, run.stop, worker_pool.close):
            stop()


def motion(rig):
    return np.array([heads(rig, frame) for frame in range(1, bpy.context.scene.frame_end + 1)])


def test_an_edit_resumes_from_the_last_bake_after_runs_were_superseded_and_cancelled(scene):
    rig, hurdle = walker(3.6), cube("Hurdle", (3.65, 0, 0.1))
    hurdle.scale = (0.5, 20, 1)
    ops.simulate()
    first, first_bake = motion(rig), rig.animation_data.action

    cancelled = Run(bpy.context, [rig], fit_only=False)
    worker = cancelled.worker
    until(lambda: cancelled.poll() or worker.stage == "Simulating")
    ops.cancel()
    ops.auto_update()
    for x in (1.0, 3.5):  # too early on the path to resume from, and then late enough
        hurdle.location.x = x
        earlier = Run.current
        until(lambda earlier=earlier: auto_update.tick() and Run.current is not earlier and Run.current.share > 0.2)
    assert rig.animation_data.action == first_bake
    hurdle.location.x = 3.35
    settle()

    edit = motion(rig)
    assert worker.is_ready
    assert is_baked_from(rig, read_scene(bpy.context, [rig])[1])
    np.testing.assert_array_equal(edit[:35], first[:35])
    assert np.abs(edit - first).max() > 0.05
    over_the_hurdle = np.abs(edit[..., 0] - 3.35) < 0.05
    assert edit[over_the_hurdle][:, 2].min() > 0.2
    auto_update.stop()
    ops.simulate()
    assert not np.array_equal(motion(rig)[:35], first[:35]), "a fresh solve gives them too, so that proved nothing"


@needs_proc
def test_cancelling_rectify_ends_its_helpers_and_keeps_the_worker(scene):
    rig = walker(1.0)
    rig.surefoot.method = "RECTIFY"
    started = Run(bpy.context, [rig], fit_only=False)
    pid = started.worker.process.pid
    helpers = until(lambda: started.poll() or children_of(pid))
    ops.cancel()
    until(lambda: worker_pool.tend() is None and all(map(has_ended, helpers)))
    assert started.worker.is_ready
