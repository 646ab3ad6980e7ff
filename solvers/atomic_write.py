"""Writing a file so that it is either complete or as it was.

Windows refuses to move or remove what another process holds open, so that is tried again: a virus scanner opens each
new file for a moment, and a killed process takes a moment to let go of its own.
"""

import contextlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

_PREFIX, _DIGITS = ".surefoot-", 12
_RETRIES, _PAUSE = 20, 0.05  # [s]


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """The file to write in place of `path`. It is in the same folder, so that relative paths in it hold."""
    partial = partial_for(path)
    try:
        yield partial
        with partial.open("r+b") as stream:
            os.fsync(stream.fileno())
        move(partial, path)
    finally:
        with contextlib.suppress(OSError):  # a failed exporter may hold it still, and its error says more
            partial.unlink()


def can_write_beside(path: Path) -> bool:
    """Found by trying: on Windows, `os.access` takes every folder for writable."""
    probe = partial_for(path)
    try:
        probe.touch()
    except OSError:
        return False
    with contextlib.suppress(OSError):
        probe.unlink()
    return True


def partial_for(path: Path) -> Path:
    """A new, hidden name beside `path`, with its suffix."""
    # Not named by process: machines that share a folder have the same process numbers.
    return path.parent / f"{_PREFIX}{secrets.token_hex(_DIGITS // 2)}{path.suffix.lower()}"


def remove_partial_files(folder: Path) -> None:
    """Those left by processes that were killed while they wrote."""
    for partial in folder.glob(f"{_PREFIX}{'[0-9a-f]' * _DIGITS}.*"):
        with contextlib.suppress(OSError):
            partial.unlink()


def move(source: Path, target: Path) -> None:
    """Replaces a file at `target`. Raises OSError if it stays held."""
    for _ in range(_RETRIES):
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_PAUSE)
    source.replace(target)


def remove_folder(folder: Path) -> None:
    """With all that is in it. What stays held is left."""
    for _ in range(_RETRIES):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(_PAUSE)
