"""`surefoot task FOLDER`: the process that an attempt starts. It answers with files in that folder."""

import argparse
import json
import math
import time
from collections.abc import Iterable
from pathlib import Path

from ....solvers.errors import SurefootError
from ....solvers.job import Report
from ...bake.report import stays_down
from ...session.worker_client import WorkerError
from ..arguments import check_simulate, refusing_bad_paths
from ..simulate import Simulated, simulate_file
from .task import FAILED, OUTCOME, REFUSED, STATUS, TASK, WRITTEN, ClipTask, Outcome, to_json

_STATUS_INTERVAL = 0.5  # [s]


def perform(folder: Path) -> None:
    with refusing_bad_paths():
        try:
            task = ClipTask(**json.loads((folder / TASK).read_bytes()))
        except (ValueError, TypeError):
            raise SurefootError(f"'{folder / TASK}' is damaged; run the batch again.") from None
        (folder / OUTCOME).write_text(to_json(_attempt(task, folder)), encoding="ascii")


def _attempt(task: ClipTask, folder: Path) -> Outcome:
    shown, due = "", 0.0

    def show_status(status: str) -> None:
        """Raises once the batch has removed the folder, which is how it calls an attempt off."""
        nonlocal shown, due
        if status != shown or time.monotonic() >= due:
            shown, due = status, time.monotonic() + _STATUS_INTERVAL
            (folder / STATUS).write_text(f"{task.clip}: {status}", encoding="utf-8", errors="replace")

    paths = {name: Path(text) for name in ("input", "output", "set", "bone_map") if (text := task.arguments[name])}
    arguments = argparse.Namespace(**task.arguments | paths, overwrite_input=False)
    try:
        with refusing_bad_paths():
            arguments.output.parent.mkdir(parents=True, exist_ok=True)
        check_simulate(arguments)
        arguments.output = Path(task.staged)
        return _written(simulate_file(arguments, show_status))
    except SurefootError as error:
        reason = str(error).replace(task.staged, task.arguments["output"])
        return Outcome(FAILED if isinstance(error, WorkerError) else REFUSED, reason)


def _written(simulated: Simulated) -> Outcome:
    reports = simulated.reports.values()
    return Outcome(
        WRITTEN,
        notes=" ".join((*(warning for report in reports for warning in report.warnings), *simulated.notes)),
        frames=simulated.frame_count,
        fell=any(report.fell for report in reports),
        fell_frame=min((report.fell_frame for report in reports if report.fell_frame is not None), default=None),
        assisted_frames=len({frame for report in reports for frame in report.assisted_frames}),
        error_mm=_largest(reports, "error_mm", 1),
        strength_percent=_largest(reports, "strength", 100),
        got_up=any(report.fell for report in reports) and not any(map(stays_down, reports)),
    )


def _largest(reports: Iterable[Report], figure: str, factor: float) -> int | None:
    values = [report.figures.get(figure, math.nan) for report in reports]
    return max((round(factor * value) for value in values if math.isfinite(value)), default=None)
