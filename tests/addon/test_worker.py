"""The real client and worker, around a solver that does as it is told."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import jobs
from support.shell import has_ended, needs_proc, until
from surefoot.addon.session import worker_client
from surefoot.addon.session.worker_client import Worker, WorkerError
from surefoot.solvers import job, job_file
from surefoot.solvers.errors import SurefootError


@pytest.fixture
def start(monkeypatch, tmp_path):
    try:
        (folder := tmp_path / "a földer").mkdir()
    except OSError:  # as under a Wine that has no UTF-8 locale
        warnings.warn("This file system takes only ASCII names, so no other is tried.", stacklevel=1)
        (folder := tmp_path / "a folder").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(worker_client, "_ENTRY", jobs.entry())
    with contextlib.ExitStack() as workers:

        def start(order, **fields):
            started = workers.enter_context(contextlib.closing(Worker()))
            started.submit(replace(jobs.full_job(job, order), **fields))
            return started

        yield start
    assert not list(folder.iterdir())


def child_of(hanging):
    until(lambda: hanging.poll() or hanging.stage.startswith("child"))
    return int(hanging.stage.split()[1])


def test_results_come_back_from_one_blas_thread(start):
    running = start("echo")
    (answer,) = until(running.poll).props
    assert answer.name == "1"
    np.testing.assert_array_equal(answer.motion, jobs.full_job(job).performers[0].matrices)


@pytest.mark.parametrize(
    ("order", "kind", "words"),
    [
        ("refuse", SurefootError, r"^No; do otherwise\.$"),
        ("raise", WorkerError, "ZeroDivisionError: two lines"),
        ("die", WorkerError, "signal 9|code 9"),
    ],
)
def test_a_refusal_is_told_from_a_crash(start, order, kind, words):
    with pytest.raises(SurefootError, match=words) as raised:
        until(start(order).poll)
    assert raised.type is kind
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(("module", "remedy"), [("gone", "reinstall"), ("DLL load failed", "Redistributable")])
def test_a_solver_that_cannot_load_says_why(start, monkeypatch, module, remedy):
    script = jobs.entry()[1].replace("lambda:", f"lambda: __import__({module!r}) or")
    monkeypatch.setattr(worker_client, "_ENTRY", ["-c", script])
    with pytest.raises(SurefootError, match=rf"cannot load.*{module}.*{remedy}"):
        until(start("echo").poll)


def test_a_damaged_result_is_refused(start):
    running = start("echo")
    until((running.folder / job_file.RESULT).exists)
    os.truncate(running.folder / job_file.RESULT, 100)
    with pytest.raises(SurefootError, match="damaged"):
        until(running.poll)


def test_only_lack_of_progress_counts_as_hung(start, monkeypatch):
    working, hanging = start("work"), start("hang")
    child_of(hanging)
    until(lambda: working.poll() or working.stage == "Working")
    monkeypatch.setattr(worker_client, "STALL_LIMIT", 1.0)
    with pytest.raises(WorkerError, match="no progress"):
        until(lambda: working.poll() or hanging.poll())
    assert working.poll() is None
    assert working.share == 0.25


def test_a_long_clip_may_be_silent_for_longer(start, monkeypatch):
    hanging = start("hang", frame_count=9000)
    child_of(hanging)
    monkeypatch.setattr(worker_client, "STALL_LIMIT", 0.05)
    with pytest.raises(WorkerError, match=r"no progress for 0\.2 s"):
        until(hanging.poll)


@pytest.mark.parametrize(
    ("order", "moment"),
    [
        ("work", lambda worker: True),
        ("work", lambda worker: worker.poll() or worker.stage == "Working"),
        ("echo", lambda worker: '"done"' in (worker.folder / job_file.EVENTS).read_text()),
        ("refuse", lambda worker: True),
    ],
    ids=["loading", "working", "done", "refusing"],
)
def test_a_cancel_at_any_moment_leaves_the_next_job_its_own_answer(start, monkeypatch, order, moment):
    monkeypatch.setattr(worker_client, "CANCEL_LIMIT", 60.0)
    worker, following = start(order), jobs.full_job(job)
    until(lambda: moment(worker))
    worker.cancel()
    until(worker.poll_stopped)
    assert worker.is_ready
    following.performers[0].matrices[:] = 7
    worker.submit(following)
    assert (until(worker.poll).props[0].motion == 7).all()


@needs_proc
@pytest.mark.parametrize("first", [None, "SIGSTOP", "SIGKILL"])
def test_closing_ends_the_whole_tree(start, first):
    hanging = start("hang")
    child = child_of(hanging)
    if first:
        os.kill(hanging.process.pid, signal.Signals[first])
    hanging.close()
    assert hanging.process.poll() is not None
    assert until(lambda: has_ended(child))


PARENT = """
import sys, time
sys.path[:0] = sys.argv[1:2]
import conftest
from support import jobs
from surefoot.addon.session import worker_client
from surefoot.solvers import job
worker_client._ENTRY = jobs.entry()
running = worker_client.Worker()
running.submit(jobs.full_job(job, "hang"))
while not running.stage.startswith("child"):
    running.poll()
    time.sleep(0.01)
print(running.process.pid, running.stage.split()[1], flush=True)
time.sleep(120)
"""


@needs_proc
def test_a_killed_parent_leaves_no_process_and_no_file(tmp_path):
    command = [sys.executable, "-c", PARENT, str(Path(__file__).parents[1])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env={**os.environ, "TMPDIR": str(tmp_path)}) as parent:
        tree = [int(pid) for pid in parent.stdout.readline().split()]
        parent.kill()
    assert len(tree) == 2
    assert until(lambda: all(map(has_ended, tree)))
    assert not list(tmp_path.iterdir())
