"""Cuts one seamless loop out of a simulated run of cycles."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from ..job import Array, Performance, Report
from ..maths.rotations import length
from ..messages import message
from .clip import Clip
from .landmarks import spread
from .level import displacement, level_motion, on_ground, repeated, yaw_of
from .tracks import change, changed, close_gap

_LEVER = 0.2  # [m] at which a bone's turn counts as a distance
_ASSIST_COST = 0.02  # [m] of gap that is worth a cycle without assist
_WIDE_GAP = 0.03  # [m]
_SLOPE_RISE = 0.03  # [m] in a cycle, beyond which the loop is climbing and not just bobbing


@dataclass(frozen=True, kw_only=True)
class RepeatsReport(Report):
    """The report of all the repeats, which can also give that of the cycle that is cut from them."""

    of_frames: Callable[[int, int], Report]  # from the first up to the second, counted from 0


def cut_loop(performance: Performance, clip: Clip, mode: str, first_frame: int | None = None) -> Performance:
    """The cycle that closes best, with its closing frame, moved back to where and when the clip starts.

    `mode` is Settings.loop. `first_frame` is the job's, by which the report's frames are numbered;
    it defaults to the first frame of the source. Only the clip's timing and travel are used, so it may be at any size.
    """
    if mode == "OFF" or clip.period is None or len(performance.matrices) <= round(clip.period):
        whole = Report(**{each.name: getattr(performance.report, each.name) for each in fields(Report)})
        return replace(performance, report=whole)
    period, report = round(clip.period), performance.report
    first_frame = round(clip.source_frames[0]) if first_frame is None else first_frame
    keyed = clip.travel[period] @ np.linalg.inv(clip.travel[0])
    upright = len(performance.matrices)
    if report.fell:
        upright = 0 if report.fell_frame is None else report.fell_frame - first_frame - period // 2
    assisted = np.array(report.assisted_frames, dtype=int) - first_frame

    def cost(start: int) -> float:
        pose, pace = _gaps(_on_the_spot(performance.matrices, start, period, keyed)[0])
        helped = ((assisted >= start) & (assisted < start + period)).sum() / period
        return float(_size(pose) + 3 * _size(pace) + _ASSIST_COST * helped)

    # The first cycle starts from the clip's state and not the controller's own, so it is the last resort.
    start = min(range(period, upright - period - 1, period), key=cost, default=0)
    cycle, shift, rise = _on_the_spot(performance.matrices, start, period, keyed)
    pose, pace = _gaps(cycle)
    matrices = _close(cycle[1:-1], pace)
    # Drift from the clip's path before this cycle is no part of the loop.
    drift = matrices[0, :, :3, 3].mean(axis=0) - performance.matrices[0, :, :3, 3].mean(axis=0)
    matrices[..., :3, 3] -= drift * (1.0, 1.0, bool(rise))
    shares = np.arange(period + 1) / period
    travel = repeated(keyed, -shares) @ clip.travel[: period + 1]
    if mode == "TRAVELLING":
        onward = repeated(shift, shares)
        matrices, travel = onward[:, None] @ matrices, onward @ travel
        matrices[..., 2, 3] += rise * shares[:, None]
    report = _loop_report(performance, first_frame, start, period, float(length(pose[:, :3]).max()))
    figures = {"loop_gap_mm": 1e3 * float(spread(pose[:, :3])), "loop_pace_gap_mm": 1e3 * float(spread(pace[:, :3]))}
    report = replace(report, figures=report.figures | figures)
    frames = clip.source_frames[: period + 1]
    return replace(performance, matrices=matrices, source_frames=frames, travel=travel, report=report)


def _on_the_spot(matrices: Array, start: int, period: int, keyed: Array) -> tuple[Array, Array, float]:
    """A cycle with a frame before and after it, less its steady travel; that travel; and its rise [m].

    The travel has the clip's direction and the simulation's length, so that planted feet stay planted.
    """
    frames = np.arange(start - 1, start + period + 2)
    cycle = matrices[np.clip(frames, 0, len(matrices) - 1)]
    for outer, inner in ((0, 1), (-1, -2)):
        if not 0 <= frames[outer] < len(matrices):
            cycle[outer] = changed(cycle[inner], change(cycle[2 * inner - outer], cycle[inner]))
    cycle = repeated(keyed, -start / period) @ cycle
    begin, end = cycle[[1, -2], :, :3, 3].mean(axis=1)
    advance, shift = displacement(keyed, complex(on_ground(begin))), keyed
    if abs(advance) > 0.02 and abs(yaw_of(keyed)) < 1e-6:
        shift = level_motion(0.0, advance * (on_ground(end - begin) / advance).real)
    rise = float(end[2] - begin[2]) * (abs(end[2] - begin[2]) > _SLOPE_RISE and abs(advance) > 0.02)
    shares = (frames - start) / period
    cycle = repeated(shift, -shares)[:, None] @ cycle
    cycle[..., 2, 3] -= rise * shares[:, None]
    return cycle, shift, rise


def _gaps(cycle: Array) -> tuple[Array, Array]:
    """(B, 6) each: how the end differs from the start in pose, and in change from frame to frame."""
    return change(cycle[1], cycle[-2]), (change(cycle[-3], cycle[-1]) - change(cycle[0], cycle[2])) / 2


def _size(gaps: Array) -> Array:
    return spread(gaps[:, :3]) + _LEVER * spread(gaps[:, 3:])


def _close(cycle: Array, pace_gap: Array) -> Array:
    """Both ends meet halfway in pace, over a quarter of the cycle each; the pose gap is spread over all of it."""
    frames, reach = np.arange(len(cycle)), max((len(cycle) - 1) / 4, 1.0)
    bump = frames * np.maximum(1 - frames / reach, 0.0) ** 2
    bump /= bump[1] or 1.0
    return close_gap(changed(cycle, (bump + bump[::-1])[:, None, None] * pace_gap / 2))


def _loop_report(performance: Performance, first_frame: int, start: int, period: int, gap: float) -> Report:
    """The report of the cycle that begins `start` frames in, with the loop's own frames."""
    repeats, name = performance.report, performance.name
    report = repeats.of_frames(start, start + period + 1) if isinstance(repeats, RepeatsReport) else repeats
    warnings = []
    if repeats.fell and not report.fell:
        warnings.append(message("loop_before_fall", name, fall=repeats.fell_frame))
    if gap > _WIDE_GAP:
        warnings.append(message("loop_gap", name, first_frame + period, mm=f"{1e3 * gap:.0f}"))
    return report.with_messages(*warnings)
