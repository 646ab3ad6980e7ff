"""Runs a batch's tasks on this machine."""

import os
import time
from collections import deque
from collections.abc import Generator
from pathlib import Path

from .attempt import POLL, Attempt
from .task import Outcome, Task


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_here(tasks: list[Task], run_folder: Path, jobs: int) -> Generator[list[tuple[Task, Outcome]], None, None]:
    """Yields, several times a second, the tasks that have just ended. Closing it ends the rest."""
    waiting = deque(tasks)
    running: dict[Attempt, Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                running[Attempt(waiting[0], run_folder)] = waiting[0]
                waiting.popleft()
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
