"""summary.csv: a row for each clip, written so that a spreadsheet changes none of it.

Numbers are whole, since 1.5 and 3-7 are dates in some countries. A file's name keeps its extension, so that 007 is no
number. No cell starts as a formula does.
"""

import csv
import io
import re
from collections.abc import Iterable

from .task import WAITING, WRITTEN, ClipTask, Outcome

SUMMARY = "summary.csv"
FIRST_COLUMNS = ("clip", "state", "result", "frames", "fell", "fell_frame", "assisted_frames", "seconds", "notes")
_COLUMNS = (*FIRST_COLUMNS, "error_mm", "strength_percent")


def table(rows: Iterable[tuple[ClipTask, Outcome]], columns: tuple[str, ...] = _COLUMNS) -> bytes:
    stream = io.StringIO(newline="")
    writer = csv.DictWriter(stream, columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(_row(task, outcome) for task, outcome in rows)
    # Without the byte-order mark, Excel takes UTF-8 for its own code page.
    return stream.getvalue().encode("utf-8-sig", "backslashreplace")


def _row(task: ClipTask, outcome: Outcome) -> dict[str, object]:
    row: dict[str, object] = {"clip": _as_text(task.clip, "./"), "state": outcome.state}
    if outcome.state != WAITING:
        row |= {"seconds": outcome.seconds, "notes": _as_text(outcome.notes, "Note: ")}
    if outcome.state == WRITTEN:
        row |= {"result": _as_text(task.result, "./"), "frames": outcome.frames, "fell_frame": outcome.fell_frame}
        row |= {"fell": "yes" if outcome.fell else "no", "assisted_frames": outcome.assisted_frames}
        row |= {"error_mm": outcome.error_mm, "strength_percent": outcome.strength_percent}
    return row


def _as_text(text: str, harmless_start: str) -> str:
    """Escapes control characters. Whatever starts with a sign, a space or an apostrophe gets another start."""
    text = re.sub(r"[\x00-\x1f\x7f]", lambda found: repr(found[0])[1:-1], text)
    return text if re.match(r'[\w"]|$', text) else harmless_start + text
