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
import hashlib
import itertools
import json
import os
import re
import secrets
import struct
from collections.abc import Container, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ....solvers.atomic_write import move, remove_folder
from ....solvers.errors import SurefootError
from ..formats.bvh_text import parse
from .task import WRITTEN, ClipTask, Outcome, outcome_from

STATE_FOLDER = ".surefoot-batch"
_FBX_END = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
_ZSTD_END = bytes.fromhex("b1ea928f")  # of a compressed .blend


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


def digest(path: Path) -> str:
    """Of the content, so that it outlasts copying. Empty if the file cannot be read."""
    with contextlib.suppress(OSError):
        if path.is_file():  # opening a pipe would wait for ever
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""


def set_aside(path: Path, reserved: Container[Path]) -> Path:
    """Renames walk.glb to the first free one of walk.kept-1.glb, walk.kept-2.glb and so on."""
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name) and name not in reserved)
    move(path, kept)
    return kept


def looks_whole(result: Path, frame_count: int) -> bool:
    """For a result whose digest is not known: whether it is of its format, and ends as that does."""
    with contextlib.suppress(OSError, ValueError, TypeError, struct.error, RecursionError, SurefootError):
        data = result.read_bytes() if result.is_file() else b""
        match result.suffix.lower():
            case ".bvh":
                return f"\nFrames: {frame_count}\n" in parse(data, result.name).tidy and data.endswith(b"\n")
            case ".gltf":
                return "asset" in json.loads(data)
            case ".glb":
                return struct.unpack_from("<4s4xI", data) == (b"glTF", len(data))
            case ".fbx":
                return data.endswith(_FBX_END)
            case ".blend":
                return b"ENDB" in data[-32:] or data.endswith(_ZSTD_END)
    return False
