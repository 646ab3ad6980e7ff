"""The `surefoot` command. Blender is loaded only once the arguments are known to be sound."""

import argparse
import contextlib
import importlib.util
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from ...solvers.errors import SurefootError
from ..session.worker_client import WorkerError
from .arguments import check_batch, check_simulate, parser

DONE, REFUSED, SOLVER_FAILED, INCOMPLETE, INTERRUPTED = 0, 1, 3, 4, 130  # argparse exits with 2


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code. Without `argv` it is the program itself, and may end the process."""
    if argv is None:
        own_the_process()
    code = _run(parser().parse_args(argv))
    blender = sys.modules.get("bpy")
    if argv is None and blender:
        # While Python shuts down, bpy 4.2 can crash, which would replace the exit code, and 4.5 hangs beside Dask.
        for finish in (Path(blender.app.tempdir).rmdir, sys.stdout.flush, sys.stderr.flush):
            with contextlib.suppress(OSError):
                finish()
        os._exit(code)
    return code


def own_the_process() -> None:
    """A farm's request to stop counts as Ctrl+C, and a name that the console cannot spell is still printed."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # the last is how Windows asks
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _run(arguments: argparse.Namespace) -> int:
    try:
        return {"simulate": _simulate, "batch": _batch, "task": _task}[arguments.command](arguments)
    except SurefootError as error:
        print(f"surefoot: {error}", file=sys.stderr)
        return SOLVER_FAILED if isinstance(error, WorkerError) else REFUSED
    except KeyboardInterrupt:
        advice = "; run the same command again to resume" if arguments.command == "batch" else ""
        print(f"surefoot: Interrupted{advice}.", file=sys.stderr)
        return INTERRUPTED


def _simulate(arguments: argparse.Namespace) -> int:
    check_simulate(arguments)
    _require_blender()
    from .simulate import simulate_and_print

    simulate_and_print(arguments)
    return DONE


def _batch(arguments: argparse.Namespace) -> int:
    check_batch(arguments)
    _require_blender()
    from .batch.run import run_batch

    return DONE if run_batch(arguments) else INCOMPLETE


def _task(arguments: argparse.Namespace) -> int:
    _require_blender()
    from .batch.child import perform

    perform(arguments.folder)
    return DONE


def _require_blender() -> None:
    if "bpy" not in sys.modules and importlib.util.find_spec("bpy") is None:
        raise SurefootError("Blender's Python module is missing; install it with 'pip install bpy'.")
