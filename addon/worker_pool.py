"""Keeps one idle worker, with the solver imported, from one run to the next. Only a run ever starts one."""

from .worker_client import Worker

_spare: list[Worker] = []


def take() -> Worker:
    while _spare:
        if (worker := _spare.pop()).is_ready:
            return worker
        worker.close()
    return Worker()


def give_back(worker: Worker) -> None:
    """A worker that is still at work, or has failed, is ended."""
    if worker.is_ready and not _spare:
        _spare.append(worker)
    else:
        worker.close()


def close() -> None:
    while _spare:
        _spare.pop().close()
