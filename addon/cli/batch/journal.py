"""What a batch keeps in its output folder: the clips that are written, and the attempts under way.

    .surefoot-batch/journal.jsonl    {"result": "walk.glb", "fingerprint": "...", "outcome": {...}, "digest": "..."}
                                     {"file": "walk.glb", "digest": "..."}
    .surefoot-batch/run-*/           this run, with a folder for each attempt

A result's last line wins. A "file" line is written before that file, and tells it from one of somebody else's. Older
journals have no digests.

An attempt stops when its folder goes, on whichever machine it runs. So a batch ends its own by removing the run's
folder, and likewise any that a killed batch has left running.
"""

import contextlib
import json
import os
import re
import secrets
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..held_files import move, remove_folder
from .foreign_files import digest, looks_whole
from .task import WRITTEN, ClipTask, Outcome, outcome_from

STATE_FOLDER = ".surefoot-batch"


class Journal:
    def __init__(self, output: Path) -> None:
        self._output = output.absolute()
        self._path = self._output / STATE_FOLDER / "journal.jsonl"
        self.run_folder = self._path.with_name(f"run-{secrets.token_hex(4)}")
        self._entries: dict[str, tuple[str, Outcome, str | None]] = {}
        self._own: set[tuple[str, str]] = set()  # names and digests
        for line in self._path.read_bytes().splitlines() if self._path.is_file() else ():
            # A damaged line only means that its clip is simulated again.
            with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
                self._take(json.loads(line))

    def _take(self, entry: Any) -> None:
        if "file" in entry:
            self._own.add((entry["file"], entry["digest"]))
        else:
            self._entries[entry["result"]] = entry["fingerprint"], outcome_from(entry["outcome"]), entry.get("digest")

    def written(self, task: ClipTask) -> Outcome | None:
        """How it went, if this very task was written and its result is still as it was then."""
        fingerprint, outcome, recorded = self._entries.get(task.result, ("", None, None))
        if not (outcome and outcome.state == WRITTEN and fingerprint == task.fingerprint):
            return None
        result = self._output / task.result
        is_intact = looks_whole(result, outcome.frames) if recorded is None else digest(result) == recorded
        return outcome if is_intact else None

    def knows(self, task: ClipTask) -> bool:
        return task.result in self._entries

    def record(self, outcomes: list[tuple[ClipTask, Outcome]], content: str | None = None) -> None:
        """`content` is the digest of the result, if one was written."""
        self._append(
            {"result": task.result, "fingerprint": task.fingerprint, "outcome": asdict(outcome), "digest": content}
            for task, outcome in outcomes
        )

    def note_file(self, name: str, content: str) -> None:
        """Notes that the batch is about to write a file with that digest."""
        if not self.owns(name, content):
            self._append([{"file": name, "digest": content}])

    def owns(self, name: str, content: str) -> bool:
        return (name, content) in self._own

    def in_the_way(self) -> Path | None:
        """What stands where the journal belongs, and is none."""
        if os.path.lexists(self._path.parent) and not self._path.parent.is_dir():
            return self._path.parent
        is_empty = self._path.is_file() and not self._path.stat().st_size
        return self._path if os.path.lexists(self._path) and not (self._entries or self._own or is_empty) else None

    def _append(self, entries: Iterable[dict[str, Any]]) -> None:
        with self._path.open("a", encoding="ascii") as stream:
            for entry in entries:
                stream.write(f"\n{json.dumps(entry)}")  # the break comes first, in case the last line was cut
                self._take(entry)
            stream.flush()
            os.fsync(stream.fileno())

    def begin_run(self) -> None:
        for old_run in list(self._path.parent.glob("run-*")):
            if re.fullmatch(r"run-[0-9a-f]{8}(\.ended)?", old_run.name):
                _remove(old_run)
        self.run_folder.mkdir(parents=True)

    def end_run(self) -> None:
        _remove(self.run_folder)


def _remove(run_folder: Path) -> None:
    """Renamed first, so that no attempt can add a file to it meanwhile."""
    with contextlib.suppress(OSError):
        move(run_folder, ended := run_folder.with_suffix(".ended"))
        run_folder = ended
    remove_folder(run_folder)
