"""Telling a batch's own files from those that someone else wrote or changed, and keeping the latter."""

import contextlib
import hashlib
import itertools
import json
import os
import struct
from collections.abc import Container
from pathlib import Path

from ....solvers.errors import SurefootError
from ..formats.bvh_text import parse
from ..held_files import move

_FBX_END = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
_ZSTD_END = bytes.fromhex("b1ea928f")  # of a compressed .blend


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
