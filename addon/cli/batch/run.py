"""A batch from start to end: what is left to do, where it runs, and what is shown and recorded on the way."""

import argparse
import contextlib
import time
from collections import Counter
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

from ....solvers.errors import SurefootError
from ..arguments import refusing_bad_paths
from ..status_line import StatusLine
from ..whole import remove_partial_files
from .attempt import statuses
from .clips import plan_tasks
from .cluster import connect, run_on_cluster
from .journal import Journal
from .local import core_count, run_here
from .summary import SUMMARY, write_summary
from .task import FAILED, REFUSED, WAITING, WRITTEN, Outcome, Task

_STATUS_INTERVAL, _SUMMARY_INTERVAL = 0.5, 10.0  # [s]


def run_batch(arguments: argparse.Namespace) -> bool:
    """Whether every clip is written."""
    with refusing_bad_paths(), contextlib.ExitStack() as undo:
        batch = _Batch(plan_tasks(arguments), arguments.output, arguments.redo)
        waiting, run_folder = batch.waiting, batch.journal.run_folder
        if waiting:
            from ..simulate import check_options  # loads Blender

            check_options(arguments)
        if waiting and arguments.scheduler is not None:
            client = undo.enter_context(contextlib.closing(connect(arguments.scheduler)))
            place = f"on the cluster, which now takes {sum(client.nthreads().values())} at a time"
            endings = run_on_cluster(waiting, run_folder, client)
        else:
            jobs = min(arguments.jobs or core_count(), len(waiting))
            place, endings = f"{jobs} at a time", run_here(waiting, run_folder, jobs)
        batch.begin()
        undo.callback(batch.end)
        undo.callback(endings.close)
        if up_to_date := len(batch.tasks) - len(waiting):
            batch.line.print(f"Up to date: {up_to_date} of {_clips(len(batch.tasks))}")
        if waiting:
            batch.line.print(f"Simulating {_clips(len(waiting))}, {place}")
        batch.follow(endings)
    return all(outcome.state == WRITTEN for outcome in batch.outcomes.values())


class _Batch:
    def __init__(self, tasks: list[Task], output: Path, redo: bool) -> None:
        self.tasks, self.output = tasks, output
        self.journal, self.line = Journal(output), StatusLine()
        self.outcomes = {task.clip: (not redo and self.journal.written(task)) or Outcome(WAITING) for task in tasks}
        self.waiting = [task for task in tasks if self.outcomes[task.clip].state == WAITING]

    def begin(self) -> None:
        self.journal.begin_run()
        # Their results are about to be replaced, perhaps by a run that ends before it can say so.
        self.journal.record([(task, Outcome(WAITING)) for task in self.waiting if self.journal.knows(task)])

    def follow(self, endings: Iterable[list[tuple[Task, Outcome]]]) -> None:
        started = status_due = summary_due = time.monotonic()
        count, total, is_summary_stale = 0, len(self.waiting), True
        for ended in endings:
            if not self.journal.run_folder.exists():
                raise SurefootError(f"Another batch has taken over '{self.output}'; give each its own folder.")
            for task, outcome in ended:
                self.journal.record([(task, outcome)])
                self.outcomes[task.clip], count, is_summary_stale = outcome, count + 1, True
                self.line.print(f"[{count}/{total}] {task.clip}: {_describe(outcome)}")
            now = time.monotonic()
            if now >= status_due:
                status_due = now + _STATUS_INTERVAL
                left = f", {timedelta(seconds=round((now - started) / count * (total - count)))} left" if count else ""
                self.line.show(" | ".join((f"{count}/{total}{left}", *statuses(self.journal.run_folder))))
            if is_summary_stale and now >= summary_due:
                summary_due, is_summary_stale = now + _SUMMARY_INTERVAL, False
                with contextlib.suppress(SurefootError):  # Excel locks what it shows
                    self._write_summary()

    def end(self) -> None:
        self.line.close()
        if not self.journal.run_folder.exists():  # the folder is another batch's now
            return
        self.journal.end_run()
        for folder in {(self.output / task.result).parent for task in self.waiting}:
            remove_partial_files(folder)
        self._write_summary()
        states = Counter(outcome.state for outcome in self.outcomes.values())
        fell = sum(outcome.fell for outcome in self.outcomes.values())
        counts = [f"{states[WRITTEN]} written{f' ({fell} fell)' if fell else ''}"]
        counts += [f"{states[state]} {state}" for state in (REFUSED, FAILED, WAITING) if states[state]]
        self.line.print(f"{', '.join(counts)}; see {self.output / SUMMARY}")

    def _write_summary(self) -> None:
        path = self.output / SUMMARY
        try:
            write_summary(path, ((task, self.outcomes[task.clip]) for task in self.tasks))
        except OSError as error:
            raise SurefootError(
                f"Cannot write '{path}' ({error.strerror}); close it if it is open, and run the same command again."
            ) from error


def _clips(count: int) -> str:
    return f"{count} clip{'s' * (count != 1)}"


def _describe(outcome: Outcome) -> str:
    if outcome.state != WRITTEN:
        return f"{outcome.state}. {outcome.notes}"
    fall = "fell" if outcome.fell_frame is None else f"fell on frame {outcome.fell_frame}"
    assist = f", assisted on {outcome.assisted_frames} of {outcome.frames} frames" if outcome.assisted_frames else ""
    return f"{fall if outcome.fell else 'stayed up'}{assist} ({outcome.seconds} s)"
