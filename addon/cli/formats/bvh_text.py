"""The text of a BVH: checked, put in the one layout that Blender's importer reads correctly, and written again.

That importer refuses a byte-order mark, counts on where lines break, takes a file that was cut short for a short
clip, and reads in the system's code page.
"""

import codecs
import math
import re
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array

_ROTATIONS = ("zrotation", "xrotation", "yrotation")
_CHANNELS = ("xposition", "yposition", "zposition", *_ROTATIONS)
_MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32-le"), (codecs.BOM_UTF32_BE, "utf-32-be")),
    *((codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be")),
    (b"\0", "utf-16-be"),
)
_LINE_END = re.compile(r"\r*\n|\r")
_WORD = re.compile(r"(?i)(?:frames|time)\s*:(?=\s|[\d.,]|$)|[{}]|[^\s{}]+")
_LARGEST = 1e12  # Blender's 32-bit floats must hold its square
_FRAME_TIMES = (0.0005, 2.0)  # [s]
_LONGEST_NAME = 63  # [bytes] of a bone


class BvhJoint(NamedTuple):
    name: str
    parent: int  # -1 for a root
    offset: tuple[float, ...]
    channels: tuple[str, ...]  # in lower case


@dataclass(frozen=True)
class BvhFile:
    joints: list[BvhJoint]  # parents first
    rows: Array  # (F, channels)
    frame_time: float  # [s]
    header: str  # as the file has it, up to and including MOTION
    tidy: str = ""  # the whole file, for Blender's importer
    encoding: str = "utf-8"
    line_end: str = "\n"
    decimal_mark: str = "."

    def with_motion(self, rows: Array, frame_time: float) -> bytes:
        """The file as it was spelled, but for these."""
        numbers = (" ".join(f"{value:.6f}" for value in row) for row in (rows.round(6) + 0.0).tolist())
        motion = (f"Frames: {len(rows)}", f"Frame Time: {frame_time:.9g}", *numbers, "")
        text = self.line_end.join(motion).replace(".", self.decimal_mark)
        return (self.header + self.line_end + text).encode(self.encoding)


def parse(data: bytes, name: str) -> BvhFile:
    """Raises a SurefootError that gives the file's `name`, the line and what is wrong with it."""
    text, encoding = _decoded(data, name)
    reader = _Reader(text.removeprefix("\ufeff"), name)
    hierarchy, columns, joints = _hierarchy(reader)
    line_end = found[0] if (found := _LINE_END.search(text)) else "\n"
    header = "\ufeff" * text.startswith("\ufeff") + line_end.join(reader.lines[: reader.line])
    header = header[: list(re.finditer("(?i)motion", header))[-1].end()]
    reader.expect("frames:")
    count = reader.whole_number()
    reader.expect("frame")
    reader.expect("time:")
    if not _FRAME_TIMES[0] <= (frame_time := reader.value_of(word := reader.word())) <= _FRAME_TIMES[1]:
        reader.refuse_word(word, "the length of a frame in seconds")
    rows = _rows(reader, columns, count)
    lines = (" ".join(map(repr, row)) for row in rows)
    tidy = "\n".join((*hierarchy, "MOTION", f"Frames: {len(rows)}", f"Frame Time: {frame_time!r}", *lines, ""))
    given = np.array(rows)[:, np.array(columns, bool)]
    return BvhFile(joints, given, frame_time, header, tidy, encoding, line_end, "," if "," in word else ".")


def with_stand_ins(text: str) -> tuple[str, list[str]]:
    """A tidied file with a stand-in for each name that the importer would change, and its joints' names."""
    lines = text.split("\n")
    names: dict[str, None] = {}
    for number, line in enumerate(lines):
        keyword, _, name = line.partition(" ")
        if keyword in ("ROOT", "JOINT"):
            if not name.isascii() or len(name) > _LONGEST_NAME or name in names:
                name = f"{{{number}}}"  # no joint's own name has a brace
            lines[number], names[name] = f"{keyword} {name}", None
    return "\n".join(lines), list(names)


def _decoded(data: bytes, name: str) -> tuple[str, str]:
    """The text, with any byte-order mark, and its encoding."""
    unmarked = "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), unmarked)
    try:
        # Not final, so that a file cut inside a character is reported as cut.
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=False)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise SurefootError(
            f"Line {line} of '{name}' is not Unicode text; if this is a BVH, save it as UTF-8."
        ) from None
    return text.rstrip("\0\x1a \t\r\n"), encoding  # padding, and the end-of-file mark of DOS


class _Reader:
    """The file's words, in order, whichever lines they are on."""

    def __init__(self, text: str, name: str) -> None:
        self.lines, self.name = _LINE_END.split(text), name
        self.line = 0  # of the last word, counted from 1
        self.unread: list[str] = []  # the rest of that line, reversed

    def word(self) -> str:
        while not self.unread:
            if self.line == len(self.lines):
                self.refuse_as_cut("before its motion")
            self.unread = _WORD.findall(self.lines[self.line])[::-1]
            self.line += 1
        return self.unread.pop()

    def name_on_this_line(self) -> str:
        """Blender joins a name's words in the same way."""
        words = []
        while self.unread and self.unread[-1] not in ("{", "}"):
            words.append(self.unread.pop())
        return "_".join(words)

    def expect(self, *keywords: str) -> str:
        word = self.word()
        if (keyword := "".join(word.lower().split())) not in keywords:
            self.refuse_word(word, " or ".join(f"'{keyword.upper()}'" for keyword in keywords))
        return keyword

    def number(self) -> float:
        return self.value_of(self.word())

    def whole_number(self) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", word := self.word()):
            self.refuse_word(word, "a whole number")
        return int(word)

    def value_of(self, word: str) -> float:
        """Spaces part the values, so a comma is a decimal comma."""
        try:
            value = float(word.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST:
            self.refuse_word(word, "a number")
        return value

    def refuse_word(self, word: str, wanted: str) -> NoReturn:
        if self.line == len(self.lines) > 1 and not self.unread and self.lines[-1].endswith(word):
            self.refuse_as_cut(f"at {word[:20]!r}")
        self.refuse(f"has {word[:20]!r} where a BVH has {wanted}")

    def refuse(self, fault: str) -> NoReturn:
        raise SurefootError(f"Line {self.line} of '{self.name}' {fault}; mend it or export the clip again.")

    def refuse_as_cut(self, where: str) -> NoReturn:
        raise SurefootError(f"'{self.name}' is cut short, ending {where}; copy or export it again.")


def _hierarchy(reader: _Reader) -> tuple[list[str], list[bool], list[BvhJoint]]:
    """Its lines, for each channel in them whether the file has it, and its joints. Reads up to and including MOTION."""
    if reader.lines == [""]:
        raise SurefootError(f"'{reader.name}' is empty; copy or export it again.")
    reader.expect("hierarchy")
    lines, line_of_descent = ["HIERARCHY"], [-1]
    joints: list[BvhJoint] = []
    columns: list[bool] = []
    keyword = reader.expect("root")
    while keyword != "motion":
        if keyword == "}":
            line_of_descent.pop()
            lines.append("}")
        elif keyword == "end":
            reader.expect("site")
            reader.name_on_this_line()
            lines += ["End Site", "{", _offset_line(_offset(reader)), reader.expect("}")]
        else:
            if not (name := reader.name_on_this_line() or reader.word()).isprintable() or name in ("{", "}"):
                reader.refuse_word(name, "a joint's name")
            lines += [f"{keyword.upper()} {name}", "{", _offset_line(offset := _offset(reader))]
            given = _channels(reader)
            joints.append(BvhJoint(name, line_of_descent[-1], offset, tuple(given)))
            line_of_descent.append(len(joints) - 1)
            # Blender fills a missing rotation from another joint's column.
            added = [each for each in _ROTATIONS if each not in given] if set(given) & set(_ROTATIONS) else []
            lines.append(" ".join(("CHANNELS", str(len(given + added)), *map(str.capitalize, given + added))))
            columns += [True] * len(given) + [False] * len(added)
        keyword = reader.expect(*(("joint", "end", "}") if line_of_descent[1:] else ("root", "motion")))
    return lines, columns, joints


def _offset(reader: _Reader) -> tuple[float, ...]:
    reader.expect("{")
    reader.expect("offset")
    return reader.number(), reader.number(), reader.number()


def _offset_line(offset: tuple[float, ...]) -> str:
    return " ".join(("OFFSET", *map(repr, offset)))


def _channels(reader: _Reader) -> list[str]:
    reader.expect("channels")
    channels: list[str] = []
    for _ in range(reader.whole_number()):
        if (channel := reader.expect(*_CHANNELS)) in channels:
            reader.refuse(f"gives the channel {channel.capitalize()} twice")
        channels.append(channel)
    return channels


def _rows(reader: _Reader, columns: list[bool], count: int) -> list[list[float]]:
    """One for each frame. Frames beyond `count` are kept, as Blender keeps them."""
    rows: list[list[float]] = []
    width = sum(columns)
    if reader.unread:
        reader.refuse("goes on after the frame time")
    for line in reader.lines[reader.line :]:
        reader.line += 1
        if not (words := line.split()):
            continue
        if len(words) < width and reader.line == len(reader.lines):
            reader.refuse_as_cut(f"inside frame {len(rows) + 1} of {max(count, len(rows) + 1)}")
        if len(words) != width:
            reader.refuse(f"has {len(words)} values where the joints have {width} channels")
        values = map(reader.value_of, words)
        rows.append([next(values) if is_given else 0.0 for is_given in columns])
    if len(rows) < count:
        reader.refuse_as_cut(f"after {len(rows)} of the {count} frames that its 'Frames:' line gives")
    if not rows:
        raise SurefootError(f"'{reader.name}' has no frames; export the clip with its motion.")
    return rows
