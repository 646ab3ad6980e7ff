"""The kept-warm worker, failures of the machine, limits, and files that outlive the add-on."""

import errno
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import bpy
import numpy as np
import pytest
from numpy.testing import assert_array_equal  # now, as importing it starts a process
from support import jobs
from support.shell import (
    cube,
    has_ended,
    heads,
    needs_proc,
    obedient_solver,
    refusal,
    state,
    until,
    walker,
)
from surefoot.addon.read.rig import checks
from surefoot.addon.session import worker_client, worker_pool
from surefoot.addon.session.auto_update import AutoUpdateState
from surefoot.addon.session.run import Run
from surefoot.solvers import job_file
from surefoot.solvers.errors import SurefootError

ops = bpy.ops.surefoot


@pytest.fixture
def rig(scene, monkeypatch, tmp_path):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with obedient_solver():
        yield walker(0.1)
    assert not list(folder.iterdir())


def spare():
    worker = worker_pool.take()
    worker_pool.give_back(worker)
    return worker


def failure(run):
    """Why a run gave no result. It changes nothing, and the next works."""
    before = state()
    with pytest.raises(SurefootError) as raised:
        run.wait()
    run.close()
    assert state() == before
    bpy.context.object.name = "Rig"
    assert ops.simulate() == {"FINISHED"}
    return str(raised.value)


def test_fifty_runs_share_one_worker_and_leave_no_more_than_one_does(rig):
    def census():
        blocks = [
            len(getattr(bpy.data, each.identifier)) for each in bpy.data.bl_rna.properties if each.type == "COLLECTION"
        ]
        descriptors = [len(list(Path(f"/proc/{pid}/fd").glob("*"))) for pid in (os.getpid(), spare().process.pid)]
        return blocks, descriptors, spare().process.pid, sorted(Path(tempfile.tempdir).rglob("*"))

    cube("Load")
    ops.add_grip(target="Load", mass=1)
    ops.simulate()
    first = census()
    for _ in range(49):
        ops.simulate()
    assert census() == first


def test_a_refusal_keeps_the_worker_and_a_crash_does_not(rig):
    worker = spare()
    for order, is_kept in (("refuse", True), ("raise", False)):
        rig.name = order
        refusal(ops.simulate)
        assert (worker.process.poll() is None) == is_kept


@pytest.mark.parametrize("loss", ["process", "folder"])
def test_an_idle_worker_that_is_lost_is_replaced_without_a_word(rig, loss):
    ops.simulate()
    worker = spare()
    if loss == "process":
        worker.process.kill()
        worker.process.wait()
    else:
        shutil.rmtree(worker.folder, ignore_errors=True)
    assert ops.simulate() == {"FINISHED"}


@pytest.mark.parametrize("stage", ["Starting", "Working"])
def test_a_worker_killed_at_any_stage_is_reported(rig, stage):
    rig.name = "work"
    run = Run(bpy.context, [rig], fit_only=False)
    until(lambda: run.worker.stage == stage or run.poll())
    run.worker.process.kill()
    assert "at the stage" in failure(run)


@needs_proc
@pytest.mark.parametrize("is_superseded", [False, True])
def test_a_worker_that_ignores_a_cancel_is_ended_with_its_children(rig, monkeypatch, is_superseded):
    monkeypatch.setattr(worker_client, "CANCEL_LIMIT", 0.2)
    rig.name = "hang"
    run = Run(bpy.context, [rig], fit_only=False)
    until(lambda: run.poll() or run.status.startswith("child"))
    tree = run.worker.process.pid, run.status.split()[1]
    ops.cancel()
    assert not any(map(has_ended, tree)), "Cancel waited for the worker"
    if is_superseded:
        rig.name = "Rig"
        assert ops.simulate() == {"FINISHED"}
    until(lambda: worker_pool.tend() is None and all(map(has_ended, tree)))
    assert not run.worker.folder.exists()


def test_a_worker_killed_while_it_writes_leaves_no_half_result(rig, monkeypatch):
    dying = "import numpy, os; numpy.lib.format.write_array = lambda file, *_, **__: (file.write(b'PK'), os._exit(9)); "
    with monkeypatch.context() as patch:
        patch.setattr(worker_client, "_ENTRY", ["-c", dying + jobs.entry()[1]])
        run = Run(bpy.context, [rig], fit_only=False)
    assert "code 9" in failure(run)


def test_a_full_disk_is_reported_from_either_side(rig, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(np.lib.format, "write_array", full)
        assert "free some space" in refusal(ops.simulate)
    resource = pytest.importorskip("resource")
    if hasattr(resource, "prlimit"):
        ops.simulate()
        resource.prlimit(spare().process.pid, resource.RLIMIT_FSIZE, (2000, 2000))
        assert "free some space" in refusal(ops.simulate)


def test_a_corrupt_job_is_refused(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(job_file, "save", lambda path, _: path.write_bytes(b"PK\3\4 and no more"))
        run = Run(bpy.context, [rig], fit_only=False)
    assert "damaged" in failure(run)


def test_a_damaged_event_is_a_failure_or_harmless(rig):
    worker, random = spare(), np.random.default_rng(0)
    sound = b'{"event": "progress", "stage": "Planning", "share": 0.2}'
    outcomes = set()
    for at in random.integers(0, len(sound), 200):
        with (worker.folder / job_file.EVENTS).open("ab") as events:
            events.write(sound[:at] + bytes([random.integers(32, 256)]) + sound[at + 1 :] + b"\n")
        try:
            outcomes.add(worker.poll())
        except worker_client.WorkerError as error:
            outcomes.add("damaged message" in str(error))
    assert outcomes == {None, True}


@pytest.mark.parametrize(
    ("frames", "most_bones", "words"),
    [(100_001, 10_000, "100,000 frames"), (99_000, 10_000, "frames at once"), (10, 5, "more than 5 bones")],
)
def test_limits_are_refused_before_a_frame_is_read(rig, scene, monkeypatch, frames, most_bones, words):
    monkeypatch.setattr(checks, "MOST_BONES", most_bones)
    monkeypatch.setattr(checks, "MOST_BONE_FRAMES", 1_000_000)
    rig.surefoot.frame_range, scene.frame_end = "SCENE", frames
    stepped, handlers = [], bpy.app.handlers.frame_change_post
    handlers.append(note := lambda scene, _: stepped.append(scene.frame_current))
    try:
        assert words in refusal(ops.simulate)
    finally:
        handlers.remove(note)
    assert not stepped


def test_a_baked_file_starts_nothing_when_opened_and_plays_without_the_addon(rig, addon, tmp_path, monkeypatch):
    ops.set_muscles(frame=1, tone=0.1)
    ops.simulate()
    ops.auto_update()
    baked, path = heads(rig, 3), str(tmp_path / "shot.blend")
    assert not bpy.data.texts and not any(
        thing.animation_data.drivers for thing in bpy.data.objects if thing.animation_data
    )
    bpy.ops.wm.save_as_mainfile(filepath=path)
    worker_pool.close()
    monkeypatch.setattr(subprocess, "Popen", None)
    bpy.ops.wm.open_mainfile(filepath=path)
    assert AutoUpdateState.current is None
    addon.unregister()
    try:
        bpy.ops.wm.open_mainfile(filepath=path)
        assert_array_equal(heads(bpy.context.object, 3), baked)
    finally:
        addon.register()


@pytest.mark.parametrize("keep_bakes", [True, False])
def test_remove_all_data_leaves_no_trace_in_the_file(rig, tmp_path, keep_bakes):
    source, path = heads(rig, 3), tmp_path / "shot.blend"
    cube("Load")
    ops.add_grip(target="Load", mass=1)
    ops.add_push(frame=2)
    ops.set_muscles(frame=1, tone=0.1)
    ops.simulate()
    baked = heads(rig, 3)
    ops.remove_all_data(keep_bakes=keep_bakes)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=False)
    assert b"surefoot_" not in path.read_bytes() and b"\0surefoot\0" not in path.read_bytes()
    assert set(bpy.data.objects.keys()) == {"Mannequin", "Mannequin Skin", "Load"}
    assert bpy.data.actions["Walk"].users
    np.testing.assert_allclose(heads(rig, 3), baked if keep_bakes else source, atol=1e-6)
