"""A job in which a character teleports, as one job for each stretch between the cuts; and their results as one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..job import Array, Collider, Job, Muscles, Performance, Performer, PropMotion, Report, Result, Traces
from ..maths.rotations import placed
from ..messages import Message, message
from ..motion.carrying import without_carrying
from ..motion.prepare import prepare_clip
from ..motion.teleports import find_teleports, stretch_travel
from ..motion.tracks import SAME_FRAME, resample

_FEWEST_FRAMES = 3  # that can be simulated; a shorter stretch holds its last pose for the rest
_BY_FRAME = ("matrices", "source_frames", "travel")  # of a Performance
_MOST_NAMED = 4  # cuts, each in a message of its own


def find_cuts(job: Job) -> dict[int, str]:
    """The frames on which a stretch begins, counted from 0, and who teleports there.

    None where a clip is laid out afresh, as a loop, a sequence or along a path: its own places are not used then.
    """
    for performer in job.performers:
        chosen = performer.settings
        is_laid_out = chosen.loop != "OFF" or chosen.speed != 1 or chosen.stride != 1 or chosen.gait != "CLIP"
        if job.fit_only or is_laid_out or performer.cues or performer.path is not None:
            return {}
    cuts = {
        _row_of(performer, sample, job): performer.name
        for performer in job.performers
        for sample in find_teleports(performer, job.fps)
    }
    return {frame: cuts[frame] for frame in sorted(cuts) if 0 < frame < job.frame_count}


def _row_of(performer: Performer, sample: int, job: Job) -> int:
    return int(np.ceil(performer.frames[sample] - SAME_FRAME)) - job.first_frame


def solve_in_stretches(job: Job, cuts: dict[int, str], solve: Callable[[Job, float, float], Result]) -> Result:
    """`solve` takes a stretch's job and the shares of the whole at which it starts and ends.

    Each stretch starts afresh from the clip. Props start at rest, where the one before left them.
    """
    stretches: list[list[Performance]] = []
    tracks: dict[str, list[Array]] = {collider.name: [] for collider in job.colliders if collider.mass > 0}
    cutters = [_cutter(performer, job) for performer in job.performers]
    for start, end in pairwise([0, *cuts, job.frame_count]):
        rows = np.minimum(np.arange(start, max(end, start + _FEWEST_FRAMES)), end - 1)
        places = [_place(collider, start, tracks.get(collider.name), job) for collider in job.colliders]
        performers, travels = zip(*(cut(rows) for cut in cutters), strict=True)
        stretch = replace(
            job,
            first_frame=job.first_frame + start,
            frame_count=len(rows),
            performers=performers,
            colliders=tuple(_collider_on(*each, rows, job) for each in zip(job.colliders, places, strict=True)),
        )
        result = solve(stretch, start / job.frame_count, end / job.frame_count)
        done = [replace(each, travel=each.travel @ by) for each, by in zip(result.performances, travels, strict=True)]
        stretches.append([_shortened(each, stretch.first_frame, end - start) for each in done])
        moved = {prop.name: prop.motion for prop in result.props}
        for collider, place in zip(job.colliders, places, strict=True):
            if collider.name in tracks:
                tracks[collider.name].append(moved[collider.name][: end - start] @ place)
    frames = {job.first_frame + frame: name for frame, name in cuts.items()}
    return Result(
        tuple(_joined(own, frames) for own in zip(*stretches, strict=True)),
        tuple(PropMotion(name, np.concatenate(track)) for name, track in tracks.items()),
    )


def _cutter(performer: Performer, job: Job) -> Callable[[Array], tuple[Performer, Array]]:
    """Gives the performer on a stretch's rows, and the travel (F, 4, 4) or (4, 4) that has been put into its clip."""
    teleports = find_teleports(performer, job.fps)
    if any(0 < _row_of(performer, sample, job) < job.frame_count for sample in teleports):
        return partial(_after_its_teleport, performer, job, teleports)
    return partial(_going_on, performer, job, prepare_clip(without_carrying(performer, job), job).travel)


def _after_its_teleport(performer: Performer, job: Job, teleports: list[int], rows: Array) -> tuple[Performer, Array]:
    first, last = job.first_frame + rows[[0, -1]]
    inside = np.flatnonzero((performer.frames > first - SAME_FRAME) & (performer.frames < last + 1 - SAME_FRAME))
    inside = inside if len(inside) else np.abs(performer.frames - first).argmin()[None]
    samples = np.minimum(inside[0] + np.arange(max(len(inside), _FEWEST_FRAMES)), inside[-1])
    frames = performer.frames[inside[0]] + np.arange(len(samples)) * (performer.frames[1] - performer.frames[0])
    inferred = stretch_travel(performer, teleports, samples, job.fps)
    performer = replace(performer, frames=frames, matrices=inferred[:, None] @ performer.matrices[samples])
    travel = resample(frames, inferred[:, None], np.arange(first, first + len(rows), dtype=float))[:, 0]
    return _directed_on(performer, rows, job), travel


def _going_on(performer: Performer, job: Job, travel: Array, rows: Array) -> tuple[Performer, Array]:
    """The cut is another's, so this one goes on from where its `travel` (F, 4, 4) over the whole job has got to."""
    so_far = travel[rows[0]]
    return _directed_on(replace(performer, matrices=so_far @ performer.matrices), rows, job), so_far


def _directed_on(performer: Performer, rows: Array, job: Job) -> Performer:
    """With only the muscles, pushes, contacts and grips of those rows."""
    first, last = job.first_frame + rows[[0, -1]]
    muscles = performer.muscles
    return replace(
        performer,
        muscles=muscles and Muscles(**{name: keys[rows] for name, keys in vars(muscles).items() if keys is not None}),
        pushes=tuple(push for push in performer.pushes if first - push.duration * job.fps < push.frame < last),
        contacts=tuple(each for each in performer.contacts if each.first_frame <= last and first <= each.last_frame),
        grips=tuple(each for each in performer.grips if each.first_frame <= last and first <= each.last_frame),
    )


def _is_free(collider: Collider, frame: float) -> bool:
    return collider.mass > 0 and (collider.release_frame is None or collider.release_frame < frame)


def _place(collider: Collider, start: int, track: list[Array] | None, job: Job) -> Array:
    """(4, 4) what has become of the collider's vertices by the frame `start`."""
    if track and _is_free(collider, job.first_frame + start):
        return track[-1][-1]
    return np.eye(4) if collider.motion is None else collider.motion[start]


def _collider_on(collider: Collider, place: Array, rows: Array, job: Job) -> Collider:
    if collider.present is not None:
        collider = replace(collider, present=collider.present[rows])
    if collider.deformed is not None:
        return replace(collider, vertices=collider.deformed[rows[0]], deformed=collider.deformed[rows])
    if collider.motion is None and collider.mass == 0:
        return collider
    collider = replace(collider, vertices=placed(collider.vertices, place))
    if collider.motion is None or _is_free(collider, job.first_frame + rows[0]):
        return replace(collider, motion=None, release_frame=None)
    return replace(collider, motion=collider.motion[rows] @ np.linalg.inv(place))


def _shortened(performance: Performance, first_frame: int, count: int) -> Performance:
    """Without the frames that only made it long enough."""
    end, report, traces = first_frame + count, performance.report, performance.traces
    if traces:
        shown = traces.force_frames < end
        forces = {name: getattr(traces, name)[shown] for name in ("force_frames", "force_points", "forces")}
        traces = replace(traces, centre_of_mass=traces.centre_of_mass[:count], **forces)
    return replace(
        performance,
        **{name: getattr(performance, name)[:count] for name in _BY_FRAME},
        report=replace(report, assisted_frames=tuple(frame for frame in report.assisted_frames if frame < end)),
        traces=traces,
    )


def _concatenated(parts: Sequence[object], names: Iterable[str]) -> dict[str, Any]:
    return {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}


def _joined(stretches: tuple[Performance, ...], cuts: dict[int, str]) -> Performance:
    return replace(
        stretches[0],
        **_concatenated(stretches, _BY_FRAME),
        contacts=tuple(contact for each in stretches for contact in each.contacts),
        traces=Traces(**_concatenated([each.traces for each in stretches], Traces.__annotations__)),
        report=_joined_report(stretches, cuts),
        cuts=tuple(cuts),
    )


def _joined_report(stretches: tuple[Performance, ...], cuts: dict[int, str]) -> Report:
    reports, counts = [each.report for each in stretches], [len(each.matrices) for each in stretches]
    figures = {name: max(report.figures.get(name, 0.0) for report in reports) for name in reports[0].figures}
    if "error_mm" in figures:
        figures["error_mm"] = float(np.average([report.figures["error_mm"] for report in reports], weights=counts))
    return Report(
        fell=any(report.fell for report in reports),
        fell_frame=next((report.fell_frame for report in reports if report.fell), None),
        assisted_frames=tuple(frame for report in reports for frame in report.assisted_frames),
        figures=figures,
        stretches=tuple(stretch for report in reports for stretch in report.stretches),
    ).with_messages(*_messages(cuts), *dict.fromkeys(each for report in reports for each in report.messages))


def _messages(cuts: dict[int, str]) -> list[Message]:
    if len(cuts) <= _MOST_NAMED:
        return [message("cut", name, frame) for frame, name in cuts.items()]
    frames = list(cuts)
    return [message("cuts", cuts[frames[0]], frames[0], frames[-1], count=len(frames))]
