"""`surefoot batch` with real Blender processes, and a solver that only lifts the character."""

import contextlib
import csv
import importlib.util
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import pytest
from support import batches, jobs, shell
from support.shell import heads, until, walker
from surefoot.addon.cli import files, main
from surefoot.addon.cli.batch import run, task_process
from surefoot.addon.cli.batch.journal import Journal

needs_dask = pytest.mark.skipif(not importlib.util.find_spec("distributed"), reason="the dask extra is not installed")


@pytest.fixture(scope="module")
def walk(addon, tmp_path_factory):
    files.empty_scene()
    shell.write(path := tmp_path_factory.mktemp("walk") / "walk.bvh", walker(0.2))
    return path.read_bytes()


@pytest.fixture(autouse=True)
def _folder(scene, tmp_path, monkeypatch):
    (tmp_path / "clips").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(batches.__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setattr(task_process, "command", lambda: batches.COMMAND)


def add(data, *names):
    for name in names:
        Path("clips", name).write_bytes(data)


def batch(line=""):
    return main(["batch", "clips", "-o", "out", *line.split()])


def started():
    """(clip, the process that started it, SUREFOOT_PROCESSES) of each attempt so far."""
    log = Path("clips/started.log")
    return [json.loads(line) for line in log.read_text().split("\n")[:-1]] if log.exists() else []


def table():
    with Path("out/summary.csv").open(encoding="utf-8-sig", newline="") as stream:
        return {row["clip"]: row for row in csv.DictReader(stream)}


def states():
    return {clip: row["state"] for clip, row in table().items()}


def on_every_tick(monkeypatch, act):
    """`act` gets the attempts' statuses."""
    monkeypatch.setattr(run, "statuses", lambda folder: act(task_process.statuses(folder)) or [])


def a_name_to_try():
    """One beyond ASCII, unless the system has no such file names, as Wine without a locale has not."""
    try:
        Path(name := "wälk 歩").touch()
    except OSError:
        return "walk one"
    return name


def test_bad_clips_do_not_stop_the_good_one(walk, capfd):
    good = a_name_to_try()
    add(walk, "crash.bvh", "die.bvh", f"{good}.BVH")
    add(walk[:-200], "cut.bvh")
    bpy.ops.mesh.primitive_cube_add(location=(4, 0, 1))
    shell.write(Path("clips/set.glb"), None)
    assert batch("--format blend --set clips/set.glb --jobs 2 --method ragdoll --effort draft --planar") == 4

    assert states() == {"crash.bvh": "failed", "cut.bvh": "refused", "die.bvh": "failed", f"{good}.BVH": "written"}
    rows = table()
    assert "quit with code 11" in rows["crash.bvh"]["notes"]
    assert "cut short" in rows["cut.bvh"]["notes"]
    assert "The solver" in rows["die.bvh"]["notes"]
    cells = [rows[f"{good}.BVH"][column] for column in ("result", "frames", "fell", "fell_frame", "assisted_frames")]
    assert cells == [f"{good}.blend", "7", "yes", "8", "4"]
    printed = capfd.readouterr().out
    assert "[4/4]" in printed
    assert "1 written (1 fell), 1 refused, 2 failed" in printed
    assert {processes for *_, processes in started()} == {"1"}
    assert {path.name for path in Path("out").rglob("*")} == {
        *(f"{good}.blend", "summary.csv", ".surefoot-batch", "journal.jsonl")
    }

    files.open_clip(Path("clips/die.bvh"), None)
    source = heads(bpy.data.objects["die"], 4, ["hips"])
    files.open_clip(Path(f"out/{good}.blend"), None)
    rig = bpy.data.objects[good]
    np.testing.assert_allclose(heads(rig, 4, ["hips"]) - source, [[0, 0, jobs.LIFT]], atol=1e-3)
    assert (rig.surefoot.method, rig.surefoot.effort, rig.surefoot.planar) == ("RAGDOLL", "DRAFT", True)
    assert "Cube" in bpy.data.objects


def test_an_interrupted_batch_resumes(walk, monkeypatch):
    add(walk, "first.bvh", "slow.bvh")
    add(b"", "slow.gate")

    def interrupt(_):
        if len(started()) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patches:
        on_every_tick(patches, interrupt)
        assert batch("--jobs 1") == 130
    assert states() == {"first.bvh": "written", "slow.bvh": "waiting"}

    Path("clips/slow.gate").unlink()
    Path("out/.surefoot-0123456789ab.bvh").write_text("left by a killed process")
    assert batch("--jobs 1") == batch() == 0
    assert [clip for clip, *_ in started()] == ["first.bvh", "slow.bvh", "slow.bvh"]
    assert states() == {"first.bvh": "written", "slow.bvh": "written"}
    assert {path.name for path in Path("out").iterdir()} == {"first.bvh", "slow.bvh", "summary.csv", ".surefoot-batch"}


def test_a_new_batch_stops_the_attempts_of_an_earlier_one(walk, monkeypatch, capfd):
    add(walk, "work.bvh")
    polled, real_poll = [], task_process.TaskProcess.poll
    monkeypatch.setattr(task_process.TaskProcess, "poll", lambda self: polled.append(self) or real_poll(self))

    def take_over(statuses):
        if statuses == ["work.bvh: Working 25%"]:
            Journal(Path("out")).begin_run()
            assert "quit with code" in until(polled[0].poll).notes  # it would work for ever

    on_every_tick(monkeypatch, take_over)
    assert batch() == 1
    assert "Another batch has taken over" in capfd.readouterr().err
    assert not Path("out/work.bvh").exists()


def test_a_hung_blender_is_stopped(walk, monkeypatch):
    add(walk, "slow.bvh", "slow.gate")
    monkeypatch.setattr(task_process, "STALL_LIMIT", 0.2)
    assert batch() == 4
    assert "no progress" in table()["slow.bvh"]["notes"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gone -o out", "no folder"),
        ("clips/walk.bvh -o out", "use 'simulate'"),
        ("clips -o clips/.", "holds the clips"),
        ("clips -o junk.glb", "is a file"),
        ("clips -o junk.glb/out", "Cannot use"),
        (". -o out", "--recursive"),
        ("clips -o out --mass -3", "out of range"),
        ("clips -o out --frames 9 2", "not a range"),
        ("clips -o out --set junk.glb", "cannot read"),
        ("clips -o . --set walk.glb --format glb", "would replace the input"),
        ("clips -o out --bone-map junk.glb", "not valid JSON"),
    ],
)
def test_what_would_fail_every_clip_is_refused_at_once(walk, capfd, line, words):
    add(walk, "walk.bvh")
    if name := next((name for name in ("junk.glb", "walk.glb") if name in line), None):
        Path(name).write_text("junk")
    before = set(Path().rglob("*"))
    assert main(["batch", *line.split()]) == 1
    (message,) = capfd.readouterr().err.splitlines()
    assert words in message
    assert set(Path().rglob("*")) == before


def test_a_cluster_needs_the_extra(walk, monkeypatch, capfd):
    add(walk, "walk.bvh")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert batch("--scheduler 127.0.0.1:0") == 1
    assert "'dask' extra" in capfd.readouterr().err


@contextlib.contextmanager
def batch_on(address):
    """The real program, which keeps Dask's threads out of this process."""
    command = [*batches.COMMAND, "batch", "clips", "-o", "out", "--scheduler", address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@needs_dask
def test_a_scheduler_that_does_not_answer_is_named(walk, monkeypatch):
    add(walk, "walk.bvh")
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.3s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with batch_on(f"127.0.0.1:{deaf.getsockname()[1]}") as process:
            (message,) = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 1
    assert "no Dask scheduler at '127.0.0.1:" in message


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler on loopback, and its process followed by those of two workers."""
    if sys.platform == "win32":
        pytest.skip("a lost machine is acted by killing a process group")
    record = tmp_path / "scheduler.json"
    servers = [
        subprocess.Popen([*batches.COMMAND, role, record], start_new_session=True, stderr=subprocess.DEVNULL)
        for role in ("scheduler", "worker", "worker")
    ]
    try:
        until(lambda: record.exists() and record.read_text().endswith("}"))
        yield json.loads(record.read_text())["address"], servers
    finally:
        for server in servers:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


@needs_dask
def test_a_cluster_outlives_a_worker_and_a_batch_outlives_its_scheduler(walk, cluster):
    address, (scheduler, *workers) = cluster
    add(walk, "crash.bvh", "slow.bvh", "walk.bvh", "slow.gate")

    def on_slow():
        return [parent for clip, parent, _ in started() if clip == "slow.bvh"]

    with batch_on(address) as process:
        (busy,) = until(on_slow)
        until(lambda: Path("out/.surefoot-batch/journal.jsonl").read_text().count("\n") == 2)
        time.sleep(1)  # for the scheduler to hear that those two have been collected
        os.killpg(next(worker.pid for worker in workers if worker.pid == busy), signal.SIGKILL)
        Path("clips/slow.gate").unlink()
        assert process.wait(timeout=300) == 4
    assert states() == {"crash.bvh": "failed", "slow.bvh": "written", "walk.bvh": "written"}
    assert sorted(clip for clip, *_ in started()) == ["crash.bvh", "slow.bvh", "slow.bvh", "walk.bvh"]
    assert sorted(on_slow()) == sorted(worker.pid for worker in workers)
    assert Path("out/slow.bvh").read_bytes() == Path("out/walk.bvh").read_bytes()

    Path("clips/crash.bvh").unlink()
    Path("out/slow.bvh").unlink()
    add(b"", "slow.gate")
    with batch_on(address) as process:
        until(lambda: len(on_slow()) == 3)
        scheduler.kill()
        message = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert message.startswith("surefoot: The Dask scheduler has gone") and message.count("\n") == 1, message
    assert states() == {"slow.bvh": "waiting", "walk.bvh": "written"}


def test_getting_up_is_an_option_of_a_batch(walk):
    add(walk, "walk.bvh")
    assert batch("--format blend") == 0
    assert batch("--format blend --after-fall get_up") == 0
    files.open_clip(Path("out/walk.blend"), None)
    assert [thing.surefoot.after_fall for thing in bpy.data.objects if thing.pose] == ["GET_UP"]
    assert batch("--format blend --get-up-action Rise") == 4
    assert "no action 'Rise'" in table()["walk.bvh"]["notes"]
