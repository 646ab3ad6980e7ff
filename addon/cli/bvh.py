"""Checks a BVH and rewrites it in the one layout that Blender's importer reads correctly.

That importer refuses a byte-order mark, counts on where lines break, takes a file that was cut short for a short
clip, and reads in the system's code page.
"""

import codecs
import math
import re
from typing import NoReturn

from ...solvers.errors import SurefootError

_ROTATIONS = ("zrotation", "xrotation", "yrotation")
_CHANNELS = ("xposition", "yposition", "zposition", *_ROTATIONS)
_MARKS = (
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
    (b"\0", "utf-16-be"),
)
_LINE_END = re.compile(r"\r*\n|\r")
_WORD = re.compile(r"(?i)(?:frames|time)\s*:(?=\s|[\d.,]|$)|[{}]|[^\s{}]+")
_LARGEST = 1e12  # Blender's 32-bit floats must hold its square
_FRAME_TIMES = (0.0005, 2.0)  # [s]


def tidied(data: bytes, name: str) -> str:
    """Raises a SurefootError that gives the file's `name`, the line and what is wrong with it."""
    reader = _Reader(_decoded(data, name), name)
    hierarchy, columns = _hierarchy(reader)
    reader.expect("frames:")
    count = reader.whole_number()
    reader.expect("frame")
    reader.expect("time:")
    if not _FRAME_TIMES[0] <= (frame_time := reader.value_of(word := reader.word())) <= _FRAME_TIMES[1]:
        reader.refuse_word(word, "the length of a frame in seconds")
    rows = _rows(reader, columns, count)
    return "\n".join((*hierarchy, "MOTION", f"Frames: {len(rows)}", f"Frame Time: {frame_time!r}", *rows, ""))


def in_ascii(text: str) -> tuple[str, dict[str, str]]:
    """A tidied file with a stand-in for each name that is not ASCII, and the name that each stands for."""
    lines, names = text.split("\n"), {}
    for number, line in enumerate(lines):
        if not line.isascii():  # only a joint's line has words of the file's own
            keyword, _, name = line.partition(" ")
            stand_in = f"{{{number}}}"  # no joint's own name has a brace
            lines[number], names[stand_in] = f"{keyword} {stand_in}", name
    return "\n".join(lines), names


def _decoded(data: bytes, name: str) -> str:
    unmarked = "utf-16-le" if data[1:2] == b"\0" else "utf-8-sig"
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), unmarked)
    try:
        # Not final, so that a file cut inside a character is reported as cut.
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=False)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise SurefootError(
            f"Line {line} of '{name}' is not Unicode text; if this is a BVH, save it as UTF-8."
        ) from None
    return text.rstrip("\0\x1a \t\r\n")  # padding, and the end-of-file mark of DOS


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


def _hierarchy(reader: _Reader) -> tuple[list[str], list[bool]]:
    """Its lines, and for each channel in them whether the file has it. Reads up to and including MOTION."""
    if reader.lines == [""]:
        raise SurefootError(f"'{reader.name}' is empty; copy or export it again.")
    reader.expect("hierarchy")
    lines, depth = ["HIERARCHY"], 0
    columns: list[bool] = []
    keyword = reader.expect("root")
    while keyword != "motion":
        if keyword == "}":
            depth -= 1
            lines.append("}")
        elif keyword == "end":
            reader.expect("site")
            reader.name_on_this_line()
            lines += ["End Site", "{", _offset(reader), reader.expect("}")]
        else:
            depth += 1
            if not (name := reader.name_on_this_line() or reader.word()).isprintable() or name in ("{", "}"):
                reader.refuse_word(name, "a joint's name")
            lines += [f"{keyword.upper()} {name}", "{", _offset(reader)]
            given = _channels(reader)
            # Blender fills a missing rotation from another joint's column.
            added = [each for each in _ROTATIONS if each not in given] if set(given) & set(_ROTATIONS) else []
            lines.append(" ".join(("CHANNELS", str(len(given + added)), *map(str.capitalize, given + added))))
            columns += [True] * len(given) + [False] * len(added)
        keyword = reader.expect(*(("joint", "end", "}") if depth else ("root", "motion")))
    return lines, columns


def _offset(reader: _Reader) -> str:
    reader.expect("{")
    reader.expect("offset")
    return f"OFFSET {reader.number()!r} {reader.number()!r} {reader.number()!r}"


def _channels(reader: _Reader) -> list[str]:
    reader.expect("channels")
    channels: list[str] = []
    for _ in range(reader.whole_number()):
        if (channel := reader.expect(*_CHANNELS)) in channels:
            reader.refuse(f"gives the channel {channel.capitalize()} twice")
        channels.append(channel)
    return channels


def _rows(reader: _Reader, columns: list[bool], count: int) -> list[str]:
    """One line for each frame. Frames beyond `count` are kept, as Blender keeps them."""
    rows: list[str] = []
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
        rows.append(" ".join(repr(next(values)) if is_given else "0.0" for is_given in columns))
    if len(rows) < count:
        reader.refuse_as_cut(f"after {len(rows)} of the {count} frames that its 'Frames:' line gives")
    if not rows:
        raise SurefootError(f"'{reader.name}' has no frames; export the clip with its motion.")
    return rows
