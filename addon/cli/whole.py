"""Writing a file so that it is either complete or as it was."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

_PREFIX, _DIGITS = ".surefoot-", 12


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """The file to write in place of `path`. It is in the same folder, so that relative paths in it hold."""
    # Not named by process: machines that share a folder have the same process numbers.
    partial = path.with_name(f"{_PREFIX}{secrets.token_hex(_DIGITS // 2)}{path.suffix.lower()}")
    try:
        yield partial
        with partial.open("r+b") as stream:
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Those left by processes that were killed while they wrote."""
    for partial in folder.glob(f"{_PREFIX}{'[0-9a-f]' * _DIGITS}.*"):
        with contextlib.suppress(OSError):
            partial.unlink()
