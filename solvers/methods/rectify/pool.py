"""Spread a batch of rollouts over the cores.

Each helper is a fresh interpreter that reads pickled requests from its standard input. That closes when the
parent ends, however it ends, and the helper then ends too. `multiprocessing` is not used, since it would run the
caller's main script again, and leaves its children behind when the parent is killed.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import SurefootError
from ...job import Array

_MOST_PROCESSES = 8  # batches are too small to keep more busy
# pybullet prints as it loads, so the answers' channel is set aside first.
_BOOT = f"import os; answers = os.dup(1); os.dup2(2, 1); from {__name__} import serve; serve(answers)"
_LOST = (OSError, EOFError, pickle.UnpicklingError)

Work = Callable[[Any, Array], Array]


def process_count() -> int:
    """SUREFOOT_PROCESSES if it is set, or else the cores that may be used."""
    if asked := os.environ.get("SUREFOOT_PROCESSES", "").strip():
        if not asked.isdecimal() or int(asked) < 1:
            raise SurefootError(f'SUREFOOT_PROCESSES is "{asked}"; set it to a whole number from 1 up, or unset it.')
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_PROCESSES)


class ProcessPool:
    """This process and its helpers, each with a function of a task and a candidate: `own`, or what `make` gives."""

    def __init__(self, own: Work, make: Callable[[], Work], progress: Callable[[], None]) -> None:
        self._own, self._recipe, self._progress = own, make, progress
        self._unhired = process_count() - 1
        self.helpers: list[_Helper] = []

    def map(self, task: Any, candidates: Array) -> Array:
        """One row for each candidate, in order. The share of a helper that has died is done here."""
        while self._unhired and len(self.helpers) + 1 < len(candidates):
            self._unhired -= 1
            with contextlib.suppress(OSError):
                self.helpers.append(_Helper())
        own, *shares = np.array_split(candidates, min(len(self.helpers) + 1, len(candidates)))
        busy = list(zip(self.helpers, shares, strict=False))
        for helper, share in busy:
            helper.ask(self._recipe, task, share)
        rows = [self._tick(self._own(task, candidate)) for candidate in own]
        for helper, share in busy:
            for candidate in share:
                answer = helper.answer()
                rows.append(self._tick(self._own(task, candidate) if answer is None else answer))
        self.helpers = [helper for helper in self.helpers if helper.dismiss.alive]
        return np.array(rows)

    def _tick(self, row: Array) -> Array:
        self._progress()
        return row


class _Helper:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.dismiss = weakref.finalize(self, _end, self.process)
        self._task: Any = None

    def ask(self, recipe: Any, task: Any, candidates: Array) -> None:
        """What the helper has already is not sent again."""
        assert self.process.stdin is not None
        request = (recipe if self._task is None else None, None if task is self._task else task, candidates)
        self._task = task
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
        except _LOST:
            self.dismiss()

    def answer(self) -> Array | None:
        assert self.process.stdout is not None
        if self.dismiss.alive:
            try:
                return pickle.load(self.process.stdout)
            except _LOST:
                self.dismiss()
        return None


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with contextlib.suppress(OSError), process:  # leaving closes its pipes and reaps it
        pass


def serve(answers: int) -> None:
    """A helper's life."""
    # On Windows, loading a DLL blocks while another thread reads the process's own standard input.
    lifeline = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(lifeline))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        stream = os.fdopen(answers, "wb")
        while True:
            recipe, new_task, candidates = requests.get()
            if recipe is not None:
                work = recipe()
            if new_task is not None:
                task = new_task
            # Answers outgrow a pipe's buffer, so writing each at once would wait for the parent's own share.
            stream.write(b"".join(pickle.dumps(work(task, candidate)) for candidate in candidates))
            stream.flush()
    finally:
        os._exit(1)  # the parent repeats the share, and meets any error itself
