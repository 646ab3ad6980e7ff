"""Runs each task in a process of its own, so that a clip which crashes or hangs Blender costs only itself."""

import contextlib
import itertools
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections import deque
from dataclasses import replace
from pathlib import Path

from ....solvers.atomic_write import remove_folder
from .task import FAILED, OUTCOME, STATUS, TASK, ClipTask, Endings, Outcome, outcome_from, to_json

POLL = 0.1  # [s]
STALL_LIMIT = 900.0  # [s] for Blender to read, bake or write. The solver has a shorter limit of its own
_LONGEST_TICK = 1.0  # [s] a longer gap between polls is a sleeping computer
_STALE_STATUS = 60.0  # [s]
_COMMAND_LINE = __name__.rpartition(".batch.")[0]
# The batch itself keeps the cores busy.
_ONE_CORE = dict.fromkeys(("SUREFOOT_PROCESSES", "OPENBLAS_NUM_THREADS"), "1")


def command() -> list[str]:
    """What starts `surefoot` again in the way that it was started."""
    if not _COMMAND_LINE.startswith("bl_ext."):
        return [sys.executable, "-P", "-m", _COMMAND_LINE]
    import bpy

    blenders_own = itertools.takewhile(lambda word: word not in ("--command", "-c"), sys.argv[1:])
    return [bpy.app.binary_path, *blenders_own, "--command", "surefoot"]


class TaskProcess:
    """The process of one attempt at a task. Always `close` it."""

    def __init__(self, task: ClipTask, run_folder: Path) -> None:
        self._folder = run_folder / secrets.token_hex(6)
        self._started = self._polled = time.monotonic()
        self._silence, self._last_sign = 0.0, 0
        self._cleanup = contextlib.ExitStack()
        self._trouble = ""
        try:
            self._start(task)
        except OSError as error:
            self._trouble = f"Blender cannot be started for it ({error}); check the folders' space and permissions."

    def _start(self, task: ClipTask) -> None:
        self._folder.mkdir()
        self._cleanup.callback(remove_folder, self._folder)
        (self._folder / TASK).write_text(to_json(task), encoding="ascii")
        scratch = tempfile.mkdtemp(prefix="surefoot-")  # a process that is killed leaves its temporary files
        self._cleanup.callback(remove_folder, Path(scratch))
        self._log = Path(scratch) / "log.txt"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [*command(), "task", str(self._folder)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | _ONE_CORE | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        self._cleanup.callback(self._process.wait)
        self._cleanup.callback(self._process.kill)  # its solver then ends by itself

    def poll(self) -> Outcome | None:
        """None while it works."""
        outcome = Outcome(FAILED, self._trouble) if self._trouble else self._answer()
        return outcome and replace(outcome, seconds=round(time.monotonic() - self._started))

    def close(self) -> None:
        self._cleanup.close()

    def _answer(self) -> Outcome | None:
        code = self._process.poll()  # before the answer, so that one given at the last moment is not missed
        with contextlib.suppress(OSError, ValueError):
            return outcome_from(json.loads((self._folder / OUTCOME).read_bytes()))
        if code is not None:
            return self._failure(f"was ended by signal {-code}" if code < 0 else f"quit with code {code}")
        if self._seconds_of_silence() > STALL_LIMIT:
            return self._failure(f"made no progress for {STALL_LIMIT:g} s and was stopped")
        return None

    def _seconds_of_silence(self) -> float:
        now = time.monotonic()
        self._silence += min(now - self._polled, _LONGEST_TICK)
        self._polled = now
        with contextlib.suppress(OSError):
            if (sign := (self._folder / STATUS).stat().st_mtime_ns) != self._last_sign:
                self._silence, self._last_sign = 0.0, sign
        return self._silence

    def _failure(self, what: str) -> Outcome:
        with contextlib.suppress(OSError, IndexError):
            what += f" after printing {self._log.read_text('utf-8', 'replace').strip().splitlines()[-1][:200]!r}"
        return Outcome(FAILED, f"Blender {what}; run 'surefoot simulate' on this clip to see more.")


def statuses(run_folder: Path) -> list[str]:
    """What each attempt is doing. Those on a machine that has died fall silent, and are left out."""
    found = []
    with contextlib.suppress(OSError):
        for path in run_folder.glob(f"*/{STATUS}"):
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime < _STALE_STATUS:
                    found.append(path.read_text("utf-8", "replace"))
    return sorted(filter(None, found))


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_here(tasks: list[ClipTask], run_folder: Path, jobs: int) -> Endings:
    """Yields, several times a second, the tasks that have just ended. Closing it ends the rest."""
    waiting = deque(tasks)
    running: dict[TaskProcess, ClipTask] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                task = waiting.popleft()
                running[TaskProcess(task, run_folder)] = task
            time.sleep(POLL)
            ended = []
            for attempt in list(running):
                if outcome := attempt.poll():
                    attempt.close()
                    ended.append((running.pop(attempt), outcome))
            yield ended
    finally:
        for attempt in running:
            attempt.close()
