"""Arrays remembered by the content that they were computed from.

An entry is a file of little-endian doubles after a SHA-256 of its name and of them. A cache only ever saves
time: an entry that is damaged or cannot be read is computed again, and one that cannot be written is not kept.
"""

import contextlib
import hashlib
import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...job import Array

VERSION = 1  # raise it when the layout, or anything that is computed into an entry, changes
_DIGEST = hashlib.sha256().digest_size
_memory: dict[str, bytes] = {}


class Cache:
    """In `folder`, or with None in this process's memory. Past `limit` bytes, the least recently used go."""

    def __init__(self, folder: Path | None, limit: int = 32_000_000) -> None:
        self._folder, self._limit, self._written = folder, limit, False
        self.computed = 0  # entries that were not found

    def get(self, content: list[Any], shapes: list[tuple[int, ...]], compute: Callable[[], list[Array]]) -> list[Array]:
        """The arrays of those `shapes` that `compute` gives for `content`, a list of numbers and arrays."""
        name, sizes = _name(content), [math.prod(shape) for shape in shapes]
        entry = self._read(name, _DIGEST + 8 * sum(sizes))
        if not entry or entry != _sealed(name, entry[_DIGEST:]):
            entry = _sealed(name, b"".join(np.asarray(array, "<f8").tobytes() for array in compute()))
            self._write(name, entry)
            self.computed += 1
        pieces = np.split(np.frombuffer(entry[_DIGEST:], "<f8"), np.cumsum(sizes)[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def trim(self) -> None:
        """Get back within the limit. Call it after a batch of `get`, since it lists the folder."""
        if self._folder is None:
            total = sum(map(len, _memory.values()))
            while total > self._limit:
                total -= len(_memory.pop(next(iter(_memory))))
        elif self._written:
            with contextlib.suppress(OSError):  # another worker may be trimming too
                files = sorted(
                    (path.stat().st_mtime, path.stat().st_size, path) for path in self._folder.glob("*.lqr*")
                )
                total = sum(size for _, size, _ in files)
                for _, size, path in files:
                    if total > self._limit:
                        path.unlink(missing_ok=True)
                        total -= size

    def _read(self, name: str, size: int) -> bytes:
        """The entry, or nothing if there is none of that size."""
        entry = b""
        if self._folder is None:
            if name in _memory:
                entry = _memory[name] = _memory.pop(name)
        else:
            with contextlib.suppress(OSError), (self._folder / name).open("rb") as file:
                entry = file.read(size + 1)
                os.utime(self._folder / name)
        return entry if len(entry) == size else b""

    def _write(self, name: str, entry: bytes) -> None:
        if self._folder is None:
            _memory[name] = entry
            return
        self._written = True
        with contextlib.suppress(OSError):  # `trim` clears away a draft that is left behind
            self._folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self._folder, prefix=name, delete=False) as draft:
                draft.write(entry)
            Path(draft.name).replace(self._folder / name)


def usual_cache() -> Cache:
    """Under the folder that SUREFOOT_CACHE names, or in memory if it is not set."""
    folder = os.environ.get("SUREFOOT_CACHE")
    return Cache(Path(folder, "lqr") if folder else None)


def _name(content: list[Any]) -> str:
    digest = hashlib.sha256()
    for item in content:
        array = np.round(np.asarray(item, "<f8"), 7) + 0.0  # rounding noise and the sign of zero are not content
        digest.update(repr(array.shape).encode() + array.tobytes())
    return f"v{VERSION}-{digest.hexdigest()[:40]}.lqr"


def _sealed(name: str, body: bytes) -> bytes:
    return hashlib.sha256(name.encode() + body).digest() + body
