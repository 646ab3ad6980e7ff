"""Moving and removing what another process may still hold open, which Windows refuses.

A virus scanner opens each new file for a moment, and a killed process takes a moment to let go of its own.
"""

import contextlib
import shutil
import time
from pathlib import Path

_RETRIES, _PAUSE = 20, 0.05  # [s]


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
