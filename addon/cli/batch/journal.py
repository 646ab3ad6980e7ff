"""What a batch keeps in its output folder: the clips that are written, and the attempts under way.

    .surefoot-batch/journal.jsonl    {"result": "walk.glb", "fingerprint": "...", "outcome": {...}}; the last line wins
    .surefoot-batch/run-*/           this run, with a folder for each attempt

An attempt stops when its folder goes, on whichever machine it runs. So a batch ends its own by removing the run's
folder, and likewise any that a killed batch has left running.
"""

import contextlib
import json
import os
import secrets
from dataclasses import asdict
from pathlib import Path

from ..held_files import move, remove_folder
from .task import WRITTEN, Outcome, Task, outcome_from

STATE_FOLDER = ".surefoot-batch"


class Journal:
    def __init__(self, output: Path) -> None:
        self._output = output.absolute()
        self._path = self._output / STATE_FOLDER / "journal.jsonl"
        self.run_folder = self._path.with_name(f"run-{secrets.token_hex(4)}")
        self._entries: dict[str, tuple[str, Outcome]] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            # A damaged line only means that its clip is simulated again.
            with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
                entry = json.loads(line)
                self._entries[entry["result"]] = entry["fingerprint"], outcome_from(entry["outcome"])

    def written(self, task: Task) -> Outcome | None:
        """How it went, if this very task was written and its result is still there."""
        fingerprint, outcome = self._entries.get(task.result, ("", None))
        is_current = outcome and outcome.state == WRITTEN and fingerprint == task.fingerprint
        return outcome if is_current and (self._output / task.result).is_file() else None

    def knows(self, task: Task) -> bool:
        return task.result in self._entries

    def record(self, outcomes: list[tuple[Task, Outcome]]) -> None:
        with self._path.open("a", encoding="ascii") as stream:
            for task, outcome in outcomes:
                entry = {"result": task.result, "fingerprint": task.fingerprint, "outcome": asdict(outcome)}
                stream.write(f"\n{json.dumps(entry)}")  # the break comes first, in case the last line was cut
            stream.flush()
            os.fsync(stream.fileno())

    def begin_run(self) -> None:
        for earlier in list(self._path.parent.glob("run-*")):
            _remove(earlier)
        self.run_folder.mkdir(parents=True)

    def end_run(self) -> None:
        _remove(self.run_folder)


def _remove(run_folder: Path) -> None:
    """Renamed first, so that no attempt can add a file to it meanwhile."""
    with contextlib.suppress(OSError):
        move(run_folder, ended := run_folder.with_suffix(".ended"))
        run_folder = ended
    remove_folder(run_folder)
