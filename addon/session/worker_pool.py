"""Keeps one worker, with the solver imported and its last solve in mind, from one run to the next.

Only a run ever starts one.
"""

import bpy

from .worker_client import Worker

_TICK = 0.1  # [s]

_spare: list[Worker] = []


def take() -> Worker:
    """One that is ready, or that is still giving up a cancelled job."""
    while _spare:
        if _is_of_use(worker := _spare.pop()):
            return worker
        worker.close()
    return Worker()


def give_back(worker: Worker) -> None:
    """Any job that it still has is cancelled. A worker that has failed is ended."""
    worker.cancel()
    if _spare or not _is_of_use(worker):
        worker.close()
        return
    _spare.append(worker)
    if not (worker.is_ready or bpy.app.background or bpy.app.timers.is_registered(tend)):
        bpy.app.timers.register(tend, first_interval=_TICK, persistent=True)


def tend() -> float | None:
    """A timer, which ends the spare worker if it does not answer a cancel."""
    return None if all(worker.poll_stopped() for worker in _spare) else _TICK


def close() -> None:
    if bpy.app.timers.is_registered(tend):
        bpy.app.timers.unregister(tend)
    while _spare:
        _spare.pop().close()


def _is_of_use(worker: Worker) -> bool:
    return not worker.poll_stopped() or worker.is_ready
