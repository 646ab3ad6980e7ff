"""The `surefoot` command. Blender is loaded only once the arguments are known to be sound."""

import argparse
import contextlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ...solvers.errors import SurefootError
from ..worker_client import WorkerError
from .arguments import check_paths, parser

DONE, REFUSED, SOLVER_FAILED, INTERRUPTED = 0, 1, 3, 130  # argparse exits with 2


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code. Without `argv` it is the program itself, and may end the process."""
    code = _run(parser().parse_args(argv))
    blender = sys.modules.get("bpy")
    if argv is None and blender and blender.app.version < (4, 5):
        # bpy 4.2 can crash while Python shuts down, which would replace the exit code.
        with contextlib.suppress(OSError):
            Path(blender.app.tempdir).rmdir()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    return code


def _run(arguments: argparse.Namespace) -> int:
    try:
        check_paths(arguments)
        if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
            raise SurefootError("Blender's Python module is missing; install it with 'pip install bpy'.")
        from .simulate import simulate_file

        simulate_file(arguments)
    except SurefootError as error:
        print(f"surefoot: {error}", file=sys.stderr)
        return SOLVER_FAILED if isinstance(error, WorkerError) else REFUSED
    except KeyboardInterrupt:
        print("surefoot: Interrupted.", file=sys.stderr)
        return INTERRUPTED
    return DONE
