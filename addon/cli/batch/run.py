"""A batch from start to end: what is left to do, where it runs, and what is shown and recorded on the way."""

import argparse
import contextlib
import errno
import hashlib
import os
import time
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from ....solvers.atomic_write import move, remove_partial_files, replacing
from ....solvers.errors import SurefootError
from ..arguments import refusing_bad_paths
from ..status_line import StatusLine
from .clips import plan_tasks
from .cluster import connect, run_on_cluster
from .journal import Journal, digest, set_aside
from .summary import FIRST_COLUMNS, SUMMARY, table
from .task import FAILED, REFUSED, WAITING, WRITTEN, ClipTask, Endings, Outcome
from .task_process import core_count, run_here, statuses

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
    def __init__(self, tasks: list[ClipTask], output: Path, redo: bool) -> None:
        self.tasks, self.output = tasks, output
        self.journal, self.line = Journal(output), StatusLine()
        self.outcomes = {task.clip: (not redo and self.journal.written(task)) or Outcome(WAITING) for task in tasks}
        self.waiting = [task for task in tasks if self.outcomes[task.clip].state == WAITING]
        # An older journal has no digest of its summary, but gives the same table again.
        self._earlier_summary = hashlib.sha256(table(self._rows(), FIRST_COLUMNS)).hexdigest()

    def begin(self) -> None:
        if stranger := self.journal.in_the_way():
            self._set_aside(stranger)
        self.journal.begin_run()
        # Their results are about to be replaced, perhaps by a run that ends before it can say so.
        self.journal.record([(task, Outcome(WAITING)) for task in self.waiting if self.journal.knows(task)])

    def follow(self, endings: Endings) -> None:
        started = status_due = summary_due = time.monotonic()
        count, total, is_summary_stale = 0, len(self.waiting), True
        for ended in endings:
            if not self.journal.run_folder.exists():
                raise SurefootError(f"Another batch has taken over '{self.output}'; give each its own folder.")
            for task, answer in ended:
                outcome = self._finish(task, answer)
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

    def _finish(self, task: ClipTask, outcome: Outcome) -> Outcome:
        """Puts the task's result in its place, if there is one, and records how it went."""
        content = None
        if outcome.state == WRITTEN:
            try:
                content, note = self._put_in_place(Path(task.staged), task.result)
                outcome = replace(outcome, notes=f"{outcome.notes} {note}".strip())
            except OSError as error:
                reason = f"Cannot write '{task.result}' ({error.strerror}); close it if it is open, and run again."
                outcome = Outcome(FAILED, reason, seconds=outcome.seconds)
        self.journal.record([(task, outcome)], content)
        return outcome

    def _put_in_place(self, staged: Path, name: str) -> tuple[str, str]:
        """Returns the file's digest, and what was said if another had to make way."""
        note, content = self._make_way(name), digest(staged)
        self.journal.note_file(name, content)
        move(staged, self.output / name)
        return content, note

    def _make_way(self, name: str) -> str:
        """Only a file that is as a batch wrote it, or is empty, may be replaced."""
        path = self.output / name
        if not os.path.lexists(path):
            return ""
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        content = digest(path)
        is_own = self.journal.owns(name, content) or (name, content) == (SUMMARY, self._earlier_summary)
        return "" if not path.is_symlink() and (is_own or not path.stat().st_size) else self._set_aside(path)

    def _set_aside(self, path: Path) -> str:
        kept = set_aside(path, {self.output / task.result for task in self.tasks})
        note = f"'{path.name}' was not as a batch wrote it, and is kept as '{kept.name}'."
        self.line.print(f"In {path.parent}: {note}")
        return note

    def _rows(self) -> list[tuple[ClipTask, Outcome]]:
        return [(task, self.outcomes[task.clip]) for task in self.tasks]

    def _write_summary(self) -> None:
        path, data = self.output / SUMMARY, table(self._rows())
        try:
            with replacing(path) as partial:
                partial.write_bytes(data)
                self._make_way(SUMMARY)
                self.journal.note_file(SUMMARY, digest(partial))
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
    fall += " and got up" * outcome.got_up
    assist = f", assisted on {outcome.assisted_frames} of {outcome.frames} frames" if outcome.assisted_frames else ""
    return f"{fall if outcome.fell else 'stayed up'}{assist} ({outcome.seconds} s)"
