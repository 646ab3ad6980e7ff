"""Starts the solver's process, polls and cancels it without blocking, and ends it. See solvers/worker.py."""

import atexit
import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from enum import Enum, auto
from pathlib import Path
from typing import Any

from ...solvers import cpp_runtime, job_file
from ...solvers.errors import SurefootError
from ...solvers.job import Job, Result

STARTING = "Starting"  # the stage until the solver names one
STALL_LIMIT = 60.0  # [s] without progress, after which the worker counts as hung
_FRAMES_IN_A_STALL = 3000  # for which it gets that long again, since planning a clip is one step
CANCEL_LIMIT = 2.0  # [s] to answer a cancel; about what it takes to start another worker
_LONGEST_TICK = 1.0  # [s] a longer gap between polls is a sleeping computer or a busy Blender
_ROOT = Path(__file__).resolve().parents[2]
_ENTRY = ["-m", "solvers.worker"]
# The solver's matrices are small, so more BLAS threads only cost time and make sums depend on the core count.
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_MAKE_ROOM = "check that the temporary folder has space and is writable, or set TMPDIR to another"
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class WorkerError(SurefootError):
    """The solver crashed or hung: a fault of Surefoot's or the machine's, not of the input."""


class _State(Enum):
    IDLE = auto()
    WORKING = auto()
    STOPPING = auto()  # cancelled, and yet to answer
    LOST = auto()


class Worker:
    """One solver process and its temporary folder. Always `close` it."""

    def __init__(self) -> None:
        self.stage, self.share = STARTING, 0.0
        self._state, self._unread = _State.IDLE, b""
        self._frame_count = 0
        self._has_spoken = False  # so it has loaded the solver
        self._silence, self._polled = 0.0, time.monotonic()
        with contextlib.ExitStack() as undo:
            try:
                self.folder = Path(tempfile.mkdtemp(prefix="surefoot-"))
                undo.callback(shutil.rmtree, self.folder, ignore_errors=True)
                (self.folder / job_file.EVENTS).touch()
                self._events = undo.enter_context((self.folder / job_file.EVENTS).open("rb", buffering=0))
                self.process = _spawn(self.folder)
            except OSError as error:
                raise WorkerError(f"The solver cannot start ({error}); {_MAKE_ROOM}.") from error
            undo.callback(_end, self.process)
            self._cleanup = undo.pop_all()
        atexit.register(self.close)

    @property
    def is_ready(self) -> bool:
        """Whether it can take a job: it has answered the last, and neither it nor its folder has gone since."""
        return self._state is _State.IDLE and self.process.poll() is None and (self.folder / job_file.EVENTS).exists()

    @property
    def is_lost(self) -> bool:
        """Whether it has failed or been closed."""
        return self._state is _State.LOST

    def submit(self, job: Job) -> None:
        job_file.save(self.folder / job_file.JOB, job)
        self._frame_count = job.frame_count
        self._ask(job_file.SOLVE, _State.WORKING)

    def cancel(self) -> None:
        """Asks it to give up its job, if it has one, and does not wait. Call `poll_stopped` from then on."""
        if self._state is _State.WORKING:
            self._ask(job_file.CANCEL, _State.STOPPING)

    def poll_stopped(self) -> bool:
        """Whether it is past any job that was cancelled. If it is too slow about that, or fails, it is closed."""
        if self._state is _State.STOPPING:
            with contextlib.suppress(SurefootError):  # nobody waits for that job any more
                self.poll()
            # One that is still loading is nearer to being ready than a new one would be.
            is_late = self._state is _State.STOPPING and self._has_spoken and self._silence > CANCEL_LIMIT
            if is_late or self.is_lost:
                self.close()
        return self._state is not _State.STOPPING

    def poll(self) -> Result | None:
        """The result, or None while it works. Raises SurefootError if it refused, crashed or hung."""
        exit_code = self.process.poll()  # before the events, so that its last words are not missed
        now = time.monotonic()
        self._silence += min(now - self._polled, _LONGEST_TICK)
        self._polled = now
        for event in self._new_events():
            self._silence, self._has_spoken = 0.0, True
            match event:
                case {"event": "progress", "stage": str(stage), "share": float(share)}:
                    self.stage, self.share = stage, share
                case {"event": "cancelled" | "done"} if self._state is _State.STOPPING:
                    self._rest()
                case {"event": "done"}:
                    try:
                        return job_file.load(self.folder / job_file.RESULT, Result)
                    finally:
                        self._rest()
                case {"event": "refused", "message": str(message)}:
                    self._rest()
                    raise SurefootError(message)
                case {"event": "crashed", "message": str(message)}:
                    raise self._failure(f"failed ({' '.join(message.split())})")
                case _:
                    raise self._failure("sent a damaged message")
        if exit_code == job_file.CANNOT_WRITE:
            self._state = _State.LOST
            raise WorkerError(f"The solver cannot write to '{self.folder.parent}'; {_MAKE_ROOM}.")
        if exit_code is not None:
            raise self._failure(f"was ended by signal {-exit_code}" if exit_code < 0 else f"quit with code {exit_code}")
        if self._silence > (limit := STALL_LIMIT * (1 + self._frame_count // _FRAMES_IN_A_STALL)):
            raise self._failure(f"made no progress for {limit:g} s and was stopped")
        return None

    def close(self) -> None:
        """End the process and its descendants and remove its files. Closing twice is harmless."""
        self._state = _State.LOST
        atexit.unregister(self.close)
        self._cleanup.close()

    def _ask(self, line: bytes, state: _State) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):  # if it has already ended, `poll` says why
            self.process.stdin.write(line)
        self._state, self._silence, self._polled = state, 0.0, time.monotonic()

    def _rest(self) -> None:
        self._state, self.stage, self.share = _State.IDLE, STARTING, 0.0
        for name in (job_file.JOB, job_file.RESULT):
            with contextlib.suppress(OSError):
                (self.folder / name).unlink()

    def _new_events(self) -> list[Any]:
        *lines, self._unread = (self._unread + self._events.read()).split(b"\n")
        try:
            return [json.loads(line) for line in lines]
        except ValueError as error:
            raise self._failure("sent a damaged message") from error

    def _failure(self, what: str) -> WorkerError:
        self._state = _State.LOST
        with contextlib.suppress(OSError):
            print((self.folder / job_file.LOG).read_text("ascii", "backslashreplace")[-8000:], end="", file=sys.stderr)
        return WorkerError(
            f"The solver {what} at the stage '{self.stage}'; try again, and if it recurs report the console's output."
        )


def _spawn(folder: Path) -> "subprocess.Popen[bytes]":
    # A child does not see an extension's wheels, so it is given the paths that this Python searches.
    paths = [str(_ROOT), *(str(Path(path).absolute()) for path in sys.path if path)]
    environment = {**os.environ, **dict.fromkeys(_THREAD_COUNTS, "1"), "PYTHONPATH": os.pathsep.join(paths)}
    if runtime := cpp_runtime.blenders_folder():  # python.exe itself needs a part of it, if the system has none
        environment["PATH"] = os.pathsep.join([os.environ.get("PATH", ""), str(runtime)])
    if sys.flags.ignore_environment:  # Blender ignores another Python's home, and so must its child
        environment.pop("PYTHONHOME", None)
    with (folder / job_file.LOG).open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-s", "-P", "-X", "faulthandler", *_ENTRY, str(folder)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            bufsize=0,
            cwd=tempfile.gettempdir(),  # Blender's own may be deleted, or be locked by a process that stands in it
            env=environment,
            start_new_session=True,  # its own process group; ignored on Windows
            creationflags=_NO_WINDOW,
        )


def _end(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform != "win32":
        # The group outlives its leader. macOS answers PermissionError once all in it have ended.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:  # an ended process's number may be another's by now
        command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(command, capture_output=True, creationflags=_NO_WINDOW)
    process.kill()
    process.wait()
    assert process.stdin
    process.stdin.close()
