"""A binary FBX as a tree of records. What is not changed is written back byte for byte."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_MAGIC = b"Kaydara FBX Binary  \0\x1a\0"
_WIDE_FROM = 7500  # the version from which offsets have 64 bits
_SCALARS = {"Z": "<b", "Y": "<h", "B": "<?", "C": "<B", "I": "<i", "F": "<f", "D": "<d", "L": "<q"}
_ARRAYS = {"b": "?", "c": "u1", "i": "<i4", "l": "<i8", "f": "<f4", "d": "<f8"}
_FOOTER_ID, _FOOTER_END = 16, 140  # [bytes] before and after the footer's padding


@dataclass(eq=False)
class Record:
    name: str
    fields: list[bytes]  # as in the file: a letter for the type, then the value
    children: list["Record"] = field(default_factory=list)
    is_block: bool = False  # whether it ends with a null record even without children

    def __getitem__(self, number: int) -> Any:
        return _decoded(self.fields[number])

    def all(self, name: str) -> Iterator["Record"]:
        return (child for child in self.children if child.name == name)

    def find(self, name: str) -> "Record | None":
        return next(self.all(name), None)

    def child(self, name: str) -> "Record":
        """Added if there is none."""
        return self.find(name) or self.add(name)

    def add(self, name: str, types: str = "", *values: Any) -> "Record":
        self.children.append(new := Record(name, list(map(encoded, types, values)), is_block=not types))
        return new

    def put(self, name: str, types: str, *values: Any) -> None:
        """Gives the child of that name those fields."""
        (self.find(name) or self.add(name, types, *values)).fields = list(map(encoded, types, values))


def encoded(kind: str, value: Any) -> bytes:
    if kind in _SCALARS:
        return kind.encode() + struct.pack(_SCALARS[kind], value)
    if kind in _ARRAYS:
        data = np.asarray(value).astype(_ARRAYS[kind]).tobytes()
        packed = zlib.compress(data, 1) if (is_packed := len(data) > 128) else data
        return kind.encode() + struct.pack("<3I", len(value), is_packed, len(packed)) + packed
    data = value.encode("utf-8", "surrogateescape") if kind == "S" else value
    return kind.encode() + struct.pack("<I", len(data)) + data


def _decoded(data: bytes) -> Any:
    kind = chr(data[0])
    if kind in _SCALARS:
        return struct.unpack(_SCALARS[kind], data[1:])[0]
    if kind in _ARRAYS:
        return np.frombuffer(zlib.decompress(data[13:]) if data[5] else data[13:], _ARRAYS[kind])
    return data[5:].decode("utf-8", "surrogateescape") if kind == "S" else data[5:]


@dataclass
class FbxFile:
    version: int
    root: Record
    footer: bytes  # its start goes with the file's id and creation time, which therefore stay
    length: int  # [bytes] as it was read; writers differ in what they align to 16

    @property
    def _head(self) -> struct.Struct:
        return struct.Struct("<3QB" if self.version >= _WIDE_FROM else "<3IB")

    @classmethod
    def parse(cls, data: bytes) -> "FbxFile":
        """Raises ValueError, LookupError or struct.error if it is damaged."""
        if not data.startswith(_MAGIC):
            raise ValueError("it is not a binary FBX")
        file = cls(struct.unpack_from("<I", data, len(_MAGIC))[0], Record("", []), b"", len(data))
        file.footer = data[file._read_children(data, len(_MAGIC) + 4, len(data), file.root) :]
        return file

    def _read_children(self, data: bytes, at: int, limit: int, parent: Record) -> int:
        head = self._head
        while True:
            end, count, _, length = head.unpack_from(data, at)
            at += head.size
            if end == 0:
                return at
            if not at <= end <= limit:
                raise ValueError("it is cut short")
            parent.children.append(record := Record(data[at : at + length].decode("latin-1"), []))
            at += length
            for _ in range(count):
                if (kind := chr(data[at])) in _SCALARS:
                    size = 1 + struct.calcsize(_SCALARS[kind])
                else:
                    start = 9 if kind in _ARRAYS else 1
                    size = start + 4 + struct.unpack_from("<I", data, at + start)[0]
                record.fields.append(data[at : at + size])
                at += size
            record.is_block = at < end
            if record.is_block:
                self._read_children(data, at, end, record)
            at = end

    def to_bytes(self) -> bytearray:
        data = bytearray(_MAGIC + struct.pack("<I", self.version))
        self._write_children(data, self.root, self._head)
        if len(self.footer) < _FOOTER_ID + 4 + _FOOTER_END:
            return data + self.footer
        data += self.footer[:_FOOTER_ID] + bytes(4)
        padding = len(self.footer) - _FOOTER_ID - 4 - _FOOTER_END
        if (len(data) + padding + _FOOTER_END - self.length) % 16:
            padding = (self.length - len(data) - _FOOTER_END) % 16
        return data + bytes(padding) + self.footer[-_FOOTER_END:]

    def _write_children(self, data: bytearray, parent: Record, head: struct.Struct) -> None:
        for record in parent.children:
            start, name, fields = len(data), record.name.encode("latin-1"), b"".join(record.fields)
            data += bytes(head.size) + name + fields
            if record.children or record.is_block:
                self._write_children(data, record, head)
            head.pack_into(data, start, len(data), len(record.fields), len(fields), len(name))
        data += bytes(head.size)
