"""The solver's process: `python -m solvers.worker FOLDER`.

An empty line on standard input asks it to solve FOLDER/job.npz, and the line `cancel` to give that up. It answers
by appending lines of JSON to FOLDER/events.jsonl, because pybullet prints to standard output and a pipe cannot be
polled on every platform. After any progress, each request gets one of the last four:

    {"event": "progress", "stage": "Planning", "share": 0.2}
    {"event": "done"}                       FOLDER/result.npz is complete
    {"event": "cancelled"}                  it still remembers the last solve that it finished
    {"event": "refused", "message": "..."}  a SurefootError
    {"event": "crashed", "message": "..."}  any other error; its traceback is on standard error

If it cannot write there, it exits with the code CANNOT_WRITE.

Standard input closes when the parent ends, however it ends. The worker then ends too, with every
process that it started.
"""

import contextlib
import gc
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from .errors import SurefootError
from .job import Job, Result
from .job_file import CANCEL, CANNOT_WRITE, EVENTS, JOB, LOG, RESULT, load, save

PROGRESS_INTERVAL = 0.1  # [s]

Solve = Callable[[Job, Callable[[str, float], None]], Result]


class _Cancelled(BaseException):
    """Unwinds a solve from its progress callback. Like KeyboardInterrupt, it is not for the solver to catch."""


class _Events:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._stage, self._due = "", 0.0

    def send(self, event: str, **details: object) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as stream:
                print(json.dumps({"event": event, **details}), file=stream)
        except OSError:
            os._exit(CANNOT_WRITE)

    def progress(self, stage: str, share: float) -> None:
        now = time.monotonic()
        if stage != self._stage or now >= self._due:
            self._stage, self._due = stage, now + PROGRESS_INTERVAL
            self.send("progress", stage=stage, share=float(share))


def _listen(folder: Path) -> "queue.SimpleQueue[threading.Event]":
    """Queue the parent's requests, each as a flag that is set if it is cancelled. The process ends with the parent."""
    # On Windows, loading a DLL blocks while another thread reads the process's own standard input.
    lifeline = os.fdopen(os.dup(0), "rb", buffering=0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    requests: queue.SimpleQueue[threading.Event] = queue.SimpleQueue()

    def watch() -> None:
        cancelled = threading.Event()
        try:
            for line in lifeline:
                if line == CANCEL:
                    cancelled.set()
                else:
                    requests.put(cancelled := threading.Event())
        finally:
            _remove_files(folder)
            _end_own_tree()

    threading.Thread(target=watch, daemon=True).start()
    return requests


def _end_own_tree() -> None:
    try:
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(os.getpid())], check=False)
        else:
            os.killpg(os.getpid(), signal.SIGKILL)  # fails, harmlessly, unless it leads its own group
    finally:
        os._exit(1)


def _remove_files(folder: Path) -> None:
    """Only the protocol's files: a worker started by hand may have been given any folder."""
    for name in (JOB, RESULT, EVENTS, LOG):
        for path in (folder / name, *folder.glob(f"{name}.*.part")):
            with contextlib.suppress(OSError):
                path.unlink()
    with contextlib.suppress(OSError):
        folder.rmdir()


def _log_error() -> None:
    with contextlib.suppress(OSError):  # the log is in the same folder, which may be full
        traceback.print_exc()


def _answer(folder: Path, solve: Solve, events: _Events, cancelled: threading.Event) -> None:
    def progress(stage: str, share: float) -> None:
        if cancelled.is_set():
            raise _Cancelled
        events.progress(stage, share)

    try:
        save(folder / RESULT, solve(load(folder / JOB, Job), progress))
    except _Cancelled:
        events.send("cancelled")
    except SurefootError as refusal:
        events.send("refused", message=str(refusal))
    except Exception as error:
        _log_error()
        events.send("crashed", message=f"{type(error).__name__}: {error}")
    else:
        events.send("done")


def _load_pipeline() -> Solve:
    from .pipeline import Solver

    return Solver().solve


def serve(folder: Path, load_solver: Callable[[], Solve] = _load_pipeline) -> None:
    """Answer requests until the parent goes. The solver loads while the parent still reads its scene."""
    requests, events = _listen(folder), _Events(folder / EVENTS)
    try:
        solve = load_solver()
    except ImportError as error:
        _log_error()
        cause = str(error).strip().partition("\n")[0]
        remedy = "reinstall it for this platform"
        if "DLL load failed" in cause:  # a Python that is not Blender's has no C++ runtime to fall back on
            remedy = "install the Microsoft Visual C++ Redistributable (x64)"
        while requests.get():
            events.send("refused", message=f"The solver cannot load ({cause}); {remedy}.")
        return
    gc.freeze()  # The libraries' objects stay for good, and need not be walked by each collection.
    while cancelled := requests.get():
        _answer(folder, solve, events, cancelled)
        gc.collect()  # so that no helper process or memory of that job is held while idle


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
