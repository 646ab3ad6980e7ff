"""Runs a batch's tasks on a Dask cluster, which gives those of a lost worker to another."""

import contextlib
import logging
import socket
import time
from pathlib import Path
from typing import Any

from ....solvers.errors import SurefootError
from .task import FAILED, ClipTask, Endings, Outcome
from .task_process import POLL, TaskProcess

_SET_UP = "install the same Surefoot, with its 'dask' extra, on the scheduler and every worker"


def connect(address: str) -> Any:
    """A `distributed.Client`, to be closed."""
    try:
        import distributed
    except ImportError:
        raise SurefootError(
            "--scheduler needs Dask; use Surefoot's pip package, installed with its 'dask' extra."
        ) from None
    logging.disable(logging.ERROR)  # Dask and Tornado log a traceback for what they also raise
    try:
        if not address.strip():  # or Dask would start a cluster of its own
            raise ValueError("the address is empty")
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SurefootError(
            f"There is no Dask scheduler at '{address}' ({_first_line(error)}); check the address and that it runs."
        ) from error


def run_on_cluster(tasks: list[ClipTask], run_folder: Path, client: Any) -> Endings:
    """Yields, several times a second, the tasks that have just ended. Closing the client ends the rest."""
    futures = client.map(_attempt, tasks, run_folder=str(run_folder), key="surefoot-clip", pure=False)
    running = dict(zip(futures, tasks, strict=True))
    while running:
        time.sleep(POLL)
        done = [future for future in running if future.done()]
        if client.status != "running" or any(future.cancelled() for future in done):
            raise SurefootError("The Dask scheduler has gone or dropped the batch; run the same command to resume.")
        ended = []
        for future in done:
            if outcome := _outcome(future):
                ended.append((running.pop(future), outcome))
                future.release()  # or Dask would run it again if its worker died later
        yield ended


def _outcome(future: Any) -> Outcome | None:
    """None if the worker was lost just after it had finished, so that the task runs again."""
    from distributed import KilledWorker

    try:
        return future.result(timeout=5)
    except TimeoutError:
        return None
    except KilledWorker:
        return Outcome(FAILED, "Several workers died while they ran this clip; check their memory and their logs.")
    except Exception as error:  # whatever a worker raised
        return Outcome(FAILED, f"The cluster cannot run it ({_first_line(error)}); {_SET_UP}.")


def _attempt(task: ClipTask, run_folder: str) -> Outcome:
    """Runs on a worker."""
    if not Path(run_folder).is_dir():
        return Outcome(
            FAILED, f"The worker '{socket.gethostname()}' does not see '{run_folder}'; share it under the same path."
        )
    with contextlib.closing(TaskProcess(task, Path(run_folder))) as attempt:
        while (outcome := attempt.poll()) is None:
            time.sleep(POLL)
        return outcome


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200].rstrip(".") or type(error).__name__
