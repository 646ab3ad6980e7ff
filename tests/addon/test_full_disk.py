"""A temporary folder that is full or cannot be written, at each point at which the solver needs it."""

import contextlib
import sys
import tempfile

import pytest
from support import jobs
from support.performers import job, performer
from support.shell import until
from surefoot.addon.session import worker_client
from surefoot.addon.session.worker_client import Worker
from surefoot.solvers import job as plain_data
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.pipeline import solve

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files, as only POSIX can"),
    pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning"),
]
REMEDY = r"^[^\n]*(free some space|temporary folder has space)[^\n]*\.$"


@pytest.fixture(autouse=True)
def temporary_folder(monkeypatch, tmp_path):
    (folder := tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    yield
    assert not list(folder.iterdir())


@contextlib.contextmanager
def files_limited_to(size):
    """In this process and those that it starts, a write beyond `size` bytes fails as on a full disk."""
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_a_worker_cannot_start(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(SurefootError, match=REMEDY):
        Worker()


def test_the_job_does_not_fit_and_the_worker_takes_the_next(monkeypatch):
    monkeypatch.setattr(worker_client, "_ENTRY", jobs.entry())
    with contextlib.closing(Worker()) as worker:
        with pytest.raises(SurefootError, match=REMEDY), files_limited_to(1000):
            worker.submit(jobs.full_job(plain_data))
        worker.submit(jobs.full_job(plain_data))
        assert until(worker.poll).props


@pytest.mark.parametrize(("order", "size"), [("echo", 1000), ("work", 200), ("refuse", 30), ("raise", 30)])
def test_the_result_or_the_events_do_not_fit(monkeypatch, order, size):
    monkeypatch.setattr(worker_client, "_ENTRY", jobs.entry())
    with files_limited_to(size):
        worker = Worker()
    with contextlib.closing(worker), pytest.raises(SurefootError, match=REMEDY):
        worker.submit(jobs.full_job(plain_data, order))
        until(worker.poll)


def test_the_character_does_not_fit():
    with pytest.raises(SurefootError, match=REMEDY), files_limited_to(1000):
        solve(job(performer("stand", 0.2)))
