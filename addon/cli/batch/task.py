"""A batch's task for one clip, and its outcome. Plain values, as they cross processes and machines."""

import json
from collections.abc import Generator
from dataclasses import asdict, dataclass, field, fields
from typing import Any

WRITTEN, REFUSED, FAILED, WAITING = "written", "refused", "failed", "waiting"
# The files of one attempt at a task, in a folder of their own.
TASK, STATUS, OUTCOME = "task.json", "status.txt", "outcome.json"


@dataclass(frozen=True)
class ClipTask:
    clip: str  # its path in the folder of clips, with forward slashes
    result: str  # likewise, in the output folder
    arguments: dict[str, Any]  # those of `surefoot simulate`, with absolute paths as text
    fingerprint: str  # changes with the arguments, and with the content of the files that they name
    staged: str = field(default="", compare=False)  # where it is written; the batch itself moves it to its place


@dataclass(frozen=True)
class Outcome:
    state: str
    notes: str = ""  # the warnings, or why nothing was written
    frames: int = 0
    fell: bool = False
    fell_frame: int | None = None  # the earliest, of several characters
    assisted_frames: int = 0
    seconds: int = 0
    error_mm: int | None = None  # the largest, of several characters
    strength_percent: int | None = None  # likewise; of an athlete's
    got_up: bool = False  # every character that fell did


_ADDED_LATER = {"error_mm": None, "strength_percent": None, "got_up": False}  # older journals lack them


def to_json(record: ClipTask | Outcome) -> str:
    return json.dumps(asdict(record))


def outcome_from(data: Any) -> Outcome:
    """Raises ValueError unless it is an outcome's decoded JSON."""
    kinds: dict[str, Any] = {each.name: each.type for each in fields(Outcome)}
    if not isinstance(data, dict) or (data := _ADDED_LATER | data).keys() != kinds.keys():
        raise ValueError("not an outcome")
    if not all(isinstance(data[name], kind) for name, kind in kinds.items()):
        raise ValueError("a damaged outcome")
    return Outcome(**data)


Endings = Generator[list[tuple[ClipTask, Outcome]], None, None]  # the tasks that have ended since the last poll
