"""The `surefoot` command. Blender is loaded only once the arguments are known to be sound."""

import importlib.util
import sys
from collections.abc import Sequence

from ...solvers.errors import SurefootError
from ..worker_client import WorkerError
from .arguments import check_paths, parser

DONE, REFUSED, SOLVER_FAILED, INTERRUPTED = 0, 1, 3, 130  # argparse exits with 2


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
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
