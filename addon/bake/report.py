"""The report of the bake that a rig is playing, for the panel, the timeline and the command line."""

import dataclasses
import functools
import itertools
import json
import math
import re
from collections.abc import Iterable
from typing import Any

import bpy

from ...solvers.job import Report
from ...solvers.messages import Message
from ...solvers.messages.rollout import STRAYS
from ..animation.curves import active_action

PROPERTY = "surefoot_report"  # of a baked action
_LAST_FRAME = 1048574  # that Blender can show
_MOST_LISTED = 8  # stretches of assisted frames
_OTHER_BUILD = 1.5  # times the torque that an adult's proportions would need
_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)
_uids: dict[tuple[int, str], int] = {}  # (the bake's uid, a subject's name) -> the object's uid


def store_report(action: bpy.types.Action, report: Report) -> None:
    action[PROPERTY] = json.dumps(dataclasses.asdict(report), default=lambda number: number.item())
    _remember_subjects(action, report)


def active_report(rig: bpy.types.Object) -> Report | None:
    action = active_action(rig)
    text = action.get(PROPERTY) if action else None
    report = _parse(text) if isinstance(text, str) else None
    if report:  # it may be from a file that was just opened
        _remember_subjects(action, report)
    return report


@functools.lru_cache(maxsize=16)
def _parse(text: str) -> Report | None:
    """None if it is not a report: anyone can edit a custom property."""
    try:
        data = json.loads(text)
        warnings = tuple(str(warning) for warning in data["warnings"])
        return Report(
            fell=bool(data["fell"]),
            fell_frame=None if data.get("fell_frame") is None else _frame(data["fell_frame"]),
            assisted_frames=tuple(_frame(frame) for frame in data["assisted_frames"]),
            warnings=warnings,
            figures=_figures(data.get("figures")),
            stretches=tuple((_frame(first), _frame(last), str(how)) for first, last, how in data.get("stretches", ())),
            messages=_messages(data.get("messages"), len(warnings)),
        )
    except _MALFORMED:
        return None


def _frame(number: Any) -> int:
    return max(-_LAST_FRAME, min(int(number), _LAST_FRAME))


def _figures(data: Any) -> dict[str, float]:
    try:
        numbers = {name: float(value) for name, value in data.items() if type(value) in (int, float)}
        return {name: value for name, value in numbers.items() if math.isfinite(value)}
    except _MALFORMED:
        return {}


def _messages(data: Any, count: int) -> tuple[Message, ...]:
    """One for each of `count` warnings, or none. A kind may be a later release's, so show the stored warning."""
    try:
        messages = tuple(
            Message(
                str(each["kind"]),
                str(each["subject"]),
                None if each["frames"] is None else (_frame(each["frames"][0]), _frame(each["frames"][1])),
                {name: str(value) for name, value in each["details"].items()},
            )
            for each in data
        )
    except (*_MALFORMED, IndexError):
        return ()
    return messages if len(messages) == count else ()


def warning_lines(report: Report) -> list[tuple[str, int | None, str]]:
    """Each warning, with the frame and the subject that a click on it goes to. Falling and straying come first.

    Getting up is no warning, and is told by the `outcome`.
    """
    if not report.messages:
        return [(warning, frame_in(warning), "") for warning in report.warnings]
    pairs = [pair for pair in zip(report.warnings, report.messages, strict=True) if pair[1].kind != "gets_up"]
    pairs.sort(key=lambda pair: pair[1].kind not in ("falls", *STRAYS))
    return [(warning, each.frames[0] if each.frames else None, each.subject) for warning, each in pairs]


def stretches(frames: Iterable[int]) -> list[tuple[int, int]]:
    """[1, 2, 3, 7] -> [(1, 3), (7, 7)]."""
    groups = itertools.groupby(enumerate(sorted(set(frames))), key=lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def frame_in(sentence: str) -> int | None:
    """The first frame that a bare sentence names. An object may be called "frame 2", so quoted names are skipped."""
    found = re.search(r"\bframes? (-?\d{1,7})\b", re.sub(r"\"[^\"]*\"|(?<!\w)'.*?'(?!\w)", "", sentence))
    return int(found[1]) if found else None


def remedies(report: Report) -> list[str]:
    """Such as 'Retry on frames 30-62', for each troubled stretch."""
    return [f"{remedy.capitalize()} on frames {first}-{last}" for first, last, remedy in report.stretches]


def strays_from(report: Report) -> int | None:
    """The first frame on which the result is far from the clip."""
    return min((each.frames[0] for each in report.messages if each.kind in STRAYS and each.frames), default=None)


def down_spans(report: Report) -> list[tuple[int, int | None]]:
    """For each fall, its frame and that on which the character is up again, or None if it stays down."""
    if not report.fell or report.fell_frame is None:
        return []
    falls = {each.frames[0] for each in report.messages if each.kind == "falls" and each.frames}
    rises = [each.frames[1] for each in report.messages if each.kind == "gets_up" and each.frames]
    ends = {fall: min((up for up in rises if up > fall), default=None) for fall in sorted({report.fell_frame, *falls})}
    return [(min(fall for fall in ends if ends[fall] == up), up) for up in dict.fromkeys(ends.values())]


def up_again(report: Report) -> int | None:
    """The frame on which the character is up from its last fall."""
    spans = down_spans(report)
    return spans[-1][1] if spans else None


def stays_down(report: Report) -> bool:
    return report.fell and up_again(report) is None


def outcome(report: Report) -> str:
    frame, spans = strays_from(report), down_spans(report)
    strays = "" if frame is None else f", but strays at frame {frame}"
    if not spans:
        return "Fell" if report.fell else f"Stayed up{strays}"
    told = (f"fell on frame {fall}" + ("" if up is None else f" and got up by frame {up}") for fall, up in spans)
    return ", then ".join(told).capitalize() + ("" if stays_down(report) else strays)


def assistance(report: Report) -> str:
    """Such as 'Assisted on frames 1-3, 7'."""
    spans = [f"{first}-{last}" if last > first else str(first) for first, last in stretches(report.assisted_frames)]
    if not spans:
        return "No assist"
    more = f" and {len(spans) - _MOST_LISTED} more" if len(spans) > _MOST_LISTED else ""
    return f"Assisted on frame{'s' * (len(report.assisted_frames) > 1)} {', '.join(spans[:_MOST_LISTED])}{more}"


def figure_lines(report: Report) -> list[tuple[str, str]]:
    """The name and the wording of the error and the strength, which a report of the first release lacks."""
    figures, lines = report.figures, []
    if "error_mm" in figures:
        lines.append(("error_mm", f"{figures['error_mm']:.0f} mm from the clip"))
    if "strength" in figures:
        strength, adult = figures["strength"], figures.get("adult_strength", 0.0)
        build = f" of this build, {adult:.1f} x an adult's" if adult > _OTHER_BUILD * strength else ""
        lines.append(("strength", f"Strength: {strength:.1f} x an athlete's{build}"))
    return lines


def summary(report: Report) -> str:
    assisted = assistance(report)
    return f"{outcome(report)}; {assisted[0].lower()}{assisted[1:]}"


def _remember_subjects(action: bpy.types.Action, report: Report) -> None:
    """Notes which objects have the names in it now, unless that is known for this bake."""
    for name in (each.subject for each in report.messages):
        if (action.session_uid, name) not in _uids and (thing := bpy.data.objects.get(name)):
            _uids[action.session_uid, name] = thing.session_uid


def find_subject(scene: bpy.types.Scene, action: bpy.types.Action | None, name: str) -> bpy.types.Object | None:
    """The object of the scene that was called `name` when `action` was baked, or else the one that is now."""
    uid = _uids.get((action.session_uid, name)) if action else None
    return next((thing for thing in scene.objects if thing.session_uid == uid), None) or scene.objects.get(name)
