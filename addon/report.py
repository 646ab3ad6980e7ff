"""The report of the bake that a rig is playing, for the panel, the timeline and the command line."""

import dataclasses
import functools
import itertools
import json
import re
from collections.abc import Iterable

import bpy

from ..solvers.job import Report
from .read.rig_animation import active_action

PROPERTY = "surefoot_report"  # of a baked action


def store_report(action: bpy.types.Action, report: Report) -> None:
    action[PROPERTY] = json.dumps(dataclasses.asdict(report), default=lambda number: number.item())


def active_report(rig: bpy.types.Object) -> Report | None:
    action = active_action(rig)
    text = action.get(PROPERTY) if action else None
    return _parse(text) if isinstance(text, str) else None


@functools.lru_cache(maxsize=16)
def _parse(text: str) -> Report | None:
    """None if it is not a report: anyone can edit a custom property."""
    try:
        data = json.loads(text)
        return Report(
            fell=bool(data["fell"]),
            fell_frame=None if data.get("fell_frame") is None else int(data["fell_frame"]),
            assisted_frames=tuple(int(frame) for frame in data["assisted_frames"]),
            warnings=tuple(str(warning) for warning in data["warnings"]),
            stretches=tuple((int(first), int(last), str(rung)) for first, last, rung in data.get("stretches", ())),
        )
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None


def stretches(frames: Iterable[int]) -> list[tuple[int, int]]:
    """[1, 2, 3, 7] -> [(1, 3), (7, 7)]."""
    groups = itertools.groupby(enumerate(sorted(set(frames))), key=lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def frame_in(sentence: str) -> int | None:
    """The first frame that a warning names. An object may be called "frame 2", so quoted names are skipped."""
    found = re.search(r"\bframes? (-?\d{1,7})\b", re.sub(r"\"[^\"]*\"|(?<!\w)'.*?'(?!\w)", "", sentence))
    return int(found[1]) if found else None


def remedies(report: Report) -> list[str]:
    """Such as 'Retry on frames 30-62', for each troubled stretch."""
    return [f"{rung.capitalize()} on frames {first}-{last}" for first, last, rung in report.stretches]


def outcome(report: Report) -> str:
    if not report.fell:
        return "Stayed up"
    return "Fell" if report.fell_frame is None else f"Fell on frame {report.fell_frame}"


def assistance(report: Report, most: int = 8) -> str:
    """Such as 'Assisted on frames 1-3, 7', listing at most `most` stretches."""
    spans = [f"{first}-{last}" if last > first else str(first) for first, last in stretches(report.assisted_frames)]
    if not spans:
        return "No assist"
    more = f" and {len(spans) - most} more" if len(spans) > most else ""
    return f"Assisted on frame{'s' * (len(report.assisted_frames) > 1)} {', '.join(spans[:most])}{more}"


def summary(report: Report) -> str:
    assisted = assistance(report)
    return f"{outcome(report)}; {assisted[0].lower()}{assisted[1:]}"
