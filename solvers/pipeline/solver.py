"""Job -> Result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..control.controller import poses_of
from ..job import Job, Performance, PropMotion, Result
from ..methods.registry import controller_class
from ..motion.loop import cut_loop
from ..rollout.retry import Retrier, Stretch
from ..rollout.rollout import Actor, Rollout
from ..simulation.world import World
from .cuts import find_cuts, solve_in_stretches
from .prepare import FittedClip, PreparedJob, prepare_job, set_up
from .report import build_report, contacts_used
from .resume import LastSolve, frames_to_keep, remember, resumed_rollout
from .to_bones import baked_bones, performed_frames, preview_shapes, source_cues, source_frames, travel
from .traces import trace
from .units import scaled_bones, scaled_motion

Progress = Callable[[str, float], None]


class Solver:
    """Solves one job after another, and remembers the last in case the next is an edit of it."""

    def __init__(self) -> None:
        self._last: LastSolve | None = None

    def solve(self, job: Job, progress: Progress = lambda stage, share: None) -> Result:
        """Simulate a job. `progress` hears the stage and the share done. Raises SurefootError to refuse."""
        if not (cuts := find_cuts(job)):
            return self._solve_uncut(job, progress)

        def solve_stretch(stretch: Job, start: float, end: float) -> Result:
            return self._solve_uncut(stretch, lambda stage, share: progress(stage, start + share * (end - start)))

        return solve_in_stretches(job, cuts, solve_stretch)

    def _solve_uncut(self, job: Job, progress: Progress) -> Result:
        progress("Fitting the body", 0.0)
        prepared = prepare_job(replace(job, is_edit=False))
        if job.fit_only:
            return Result(tuple(_body_only(fitted) for fitted in prepared.fitted))
        if job.is_edit and self._last is not None and (kept := frames_to_keep(self._last, prepared)):
            with World(prepared.job) as world:
                if (rollout := resumed_rollout(self._last, prepared, world, kept)) is not None:
                    return self._result(prepared, rollout, _finish(rollout, progress))
        with World(prepared.job) as world:
            return self._result(prepared, *simulate(prepared, world, progress))

    def _result(self, prepared: PreparedJob, rollout: Rollout, stretches: list[Stretch]) -> Result:
        self._last = remember(prepared, rollout, stretches)
        performances = [
            _performance(fitted, actor, [stretch for stretch in stretches if stretch.actor == i])
            for i, (fitted, actor) in enumerate(zip(prepared.fitted, rollout.actors, strict=True))
        ]
        motions = {i: np.array([frame[i] for frame in rollout.props]) for i in rollout.props[0]}
        names, shrink = rollout.world.names, 1 / prepared.scale
        props = [PropMotion(names[i], scaled_motion(motion, shrink)) for i, motion in motions.items()]
        return Result(tuple(performances), tuple(props))


def solve(job: Job, progress: Progress = lambda stage, share: None) -> Result:
    """Simulate a job from its start."""
    return Solver().solve(job, progress)


def simulate(prepared: PreparedJob, world: World, progress: Progress) -> tuple[Rollout, list[Stretch]]:
    """Plan, precompute and roll out. Returns the record, and the stretches that needed a remedy."""
    methods = [controller_class(fitted.performer.settings.method) for fitted in prepared.fitted]
    latest: list[Any] = ["Preparing the controller", 0.1]

    def tell(stage: str, share: float) -> None:
        latest[:] = stage, share
        progress(stage, share)

    progress("Planning the footsteps", 0.05)
    setups = [set_up(fitted, world, lambda: progress(*latest)) for fitted in prepared.fitted]
    progress(*latest)
    rollout = Rollout(world, [method(setup) for method, setup in zip(methods, setups, strict=True)])
    return rollout, _finish(rollout, tell)


def _finish(rollout: Rollout, progress: Progress) -> list[Stretch]:
    retrier = Retrier(rollout, lambda share: progress("Simulating", 0.2 + 0.8 * share))
    retrier.run()
    return retrier.stretches


def _body_only(fitted: FittedClip) -> Performance:
    masses = {link.part: link.mass for link in fitted.fit.character.links}
    shapes = preview_shapes(fitted.performer, fitted.fit, fitted.clip, fitted.scale)
    nothing = np.zeros((0, 0, 4, 4)), np.zeros(0), np.zeros((0, 4, 4))
    return Performance(fitted.performer.name, (), *nothing, shapes=shapes, part_masses=masses)


def _performance(fitted: FittedClip, actor: Actor, stretches: list[Stretch]) -> Performance:
    moments, setup = actor.moments[: len(fitted.clip.matrices)], actor.controller.setup
    poses, scale, first_frame = poses_of(moments), fitted.scale, setup.world.job.first_frame
    at, bones = performed_frames(actor), baked_bones(actor)
    performance = replace(
        _body_only(fitted),
        bones=tuple(bones),
        matrices=scaled_bones(np.stack(list(bones.values()), axis=1), 1 / scale),
        source_frames=source_frames(fitted.clip, at),
        source_cues=source_cues(fitted.clip, at),
        travel=travel(fitted.clip, at),
        traces=trace(actor, poses, first_frame, scale),
        contacts=contacts_used(setup.route.reference, first_frame),
        learned=actor.controller.learned,
        report=build_report(actor, stretches, bones),
    )
    return cut_loop(performance, fitted.clip, fitted.performer.settings.loop, first_frame)
