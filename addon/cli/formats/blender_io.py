"""Calling Blender's own importers and exporters."""

import contextlib
import errno
import os
import re
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ....solvers.errors import SurefootError

ADD_ONS = {".bvh": "io_anim_bvh", ".fbx": "io_scene_fbx", ".glb": "io_scene_gltf2", ".gltf": "io_scene_gltf2"}
_SCRATCH_FOLDER = re.compile(r"'[^']*surefoot-\w{8}[/\\]+")  # in a quoted path, where it would only confuse
# What an operator raises, and what a damaged file does to the code that parses it.
_FAULTS = (
    *(RuntimeError, OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
    *(struct.error, zlib.error),
)


@contextlib.contextmanager
def quietly(failure: str, remedy: str) -> Iterator[None]:
    """Silences Blender's chatter and tracebacks, and turns its errors into one sentence."""
    streams = ((sys.stdout, 1), (sys.stderr, 2))
    with contextlib.ExitStack() as undo, Path(os.devnull).open("w", errors="ignore") as nowhere:
        for stream, descriptor in streams:
            stream.flush()
            undo.callback(os.close, saved := os.dup(descriptor))
            undo.callback(os.dup2, saved, descriptor)
            undo.callback(stream.flush)
            os.dup2(nowhere.fileno(), descriptor)
        undo.enter_context(contextlib.redirect_stdout(nowhere))
        undo.enter_context(contextlib.redirect_stderr(nowhere))
        try:
            yield
        except SurefootError:
            raise
        except _FAULTS as error:
            lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
            if lines and "KeyboardInterrupt" in lines[-1]:
                raise KeyboardInterrupt from error
            cause = lines[-1].removeprefix("Error: ").strip(" .") if lines else "no reason given"
            cause = _SCRATCH_FOLDER.sub("'", cause)
            raise SurefootError(f"{failure} ({cause}); {remedy}.") from error


def reading(path: Path) -> contextlib.AbstractContextManager[None]:
    return quietly(f"Blender cannot read '{path}'", f"check that it is a whole {path.suffix} file")


def call(operator: Any, path: Path, **options: object) -> None:
    """Switches on Blender's add-on for that format, which the user's preferences may have switched off."""
    if (name := ADD_ONS.get(path.suffix.lower())) and name not in bpy.context.preferences.addons:
        bpy.ops.preferences.addon_enable(module=name)
    if operator(filepath=str(path.absolute()), **options) != {"FINISHED"}:
        raise RuntimeError("it gave up")


@contextlib.contextmanager
def scratch_file(name: str) -> Iterator[Path]:
    """A path in a temporary folder of its own."""
    folder = None
    try:
        with tempfile.TemporaryDirectory(prefix="surefoot-", ignore_cleanup_errors=True) as folder:
            yield Path(folder, name)
    except OSError as error:
        if folder is not None and error.errno not in (errno.ENOSPC, errno.EFBIG):
            raise
        raise SurefootError(
            f"Cannot write to the temporary folder ({error.strerror}); make room in it, or set TMPDIR to another."
        ) from error
