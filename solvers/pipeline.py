"""Job -> Result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .control.controller import poses_of
from .control.ladder import Ladder, Stretch
from .control.methods import method_named
from .control.rollout import Actor, Rollout
from .cuts import find_cuts, solve_in_stretches
from .job import Job, Performance, PropMotion, Result
from .motion.loop import cut_loop
from .performance import bone_matrices, preview_shapes, source_cues, source_frames, travel
from .report import build_report, contacts_used
from .resuming import Memory, frames_to_keep, remember, resumed_rollout
from .simulation.world import World
from .staging import Cast, Role, cast_job, set_up
from .traces import trace
from .units import scaled_bones, scaled_motion

Progress = Callable[[str, float], None]


class Solver:
    """Solves one job after another, and remembers the last in case the next is an edit of it."""

    def __init__(self) -> None:
        self._memory: Memory | None = None

    def solve(self, job: Job, progress: Progress = lambda stage, share: None) -> Result:
        """Simulate a job. `progress` hears the stage and the share done. Raises SurefootError to refuse."""
        if not (cuts := find_cuts(job)):
            return self._solve_uncut(job, progress)

        def solve_stretch(stretch: Job, start: float, end: float) -> Result:
            return self._solve_uncut(stretch, lambda stage, share: progress(stage, start + share * (end - start)))

        return solve_in_stretches(job, cuts, solve_stretch)

    def _solve_uncut(self, job: Job, progress: Progress) -> Result:
        progress("Fitting the body", 0.0)
        cast = cast_job(replace(job, is_edit=False))
        if job.fit_only:
            return Result(tuple(_body_only(role) for role in cast.roles))
        if job.is_edit and self._memory is not None and (kept := frames_to_keep(self._memory, cast)):
            with World(cast.job) as world:
                if (rollout := resumed_rollout(self._memory, cast, world, kept)) is not None:
                    return self._result(cast, rollout, _finish(rollout, progress))
        with World(cast.job) as world:
            return self._result(cast, *simulate(cast, world, progress))

    def _result(self, cast: Cast, rollout: Rollout, stretches: list[Stretch]) -> Result:
        self._memory = remember(cast, rollout, stretches)
        performances = [
            _performance(role, actor, [stretch for stretch in stretches if stretch.actor == i])
            for i, (role, actor) in enumerate(zip(cast.roles, rollout.actors, strict=True))
        ]
        motions = {i: np.array([frame[i] for frame in rollout.props]) for i in rollout.props[0]}
        props = [
            PropMotion(rollout.world.names[i], scaled_motion(motion, 1 / cast.scale)) for i, motion in motions.items()
        ]
        return Result(tuple(performances), tuple(props))


def solve(job: Job, progress: Progress = lambda stage, share: None) -> Result:
    """Simulate a job from its start."""
    return Solver().solve(job, progress)


def simulate(cast: Cast, world: World, progress: Progress) -> tuple[Rollout, list[Stretch]]:
    """Plan, precompute and roll out. Returns the record, and the stretches that needed a remedy."""
    methods = [method_named(role.performer.settings.method) for role in cast.roles]
    progress("Planning the footsteps", 0.05)
    setups = [set_up(role, world, lambda: progress("Preparing the controller", 0.1)) for role in cast.roles]
    progress("Preparing the controller", 0.1)
    rollout = Rollout(world, [method(setup) for method, setup in zip(methods, setups, strict=True)])
    return rollout, _finish(rollout, progress)


def _finish(rollout: Rollout, progress: Progress) -> list[Stretch]:
    ladder = Ladder(rollout, lambda share: progress("Simulating", 0.2 + 0.8 * share))
    ladder.run()
    return ladder.stretches


def _body_only(role: Role) -> Performance:
    masses = {link.part: link.mass for link in role.fit.character.links}
    shapes = preview_shapes(role.performer, role.fit, role.clip, role.scale)
    nothing = np.zeros((0, 0, 4, 4)), np.zeros(0), np.zeros((0, 4, 4))
    return Performance(role.performer.name, (), *nothing, shapes=shapes, part_masses=masses)


def _performance(role: Role, actor: Actor, stretches: list[Stretch]) -> Performance:
    moments, setup = actor.moments[: len(role.clip.matrices)], actor.controller.setup
    poses, scale, first_frame = poses_of(moments), role.scale, setup.world.job.first_frame
    at = np.round([moment.clip_frame for moment in moments], 4)
    bones = bone_matrices(role.performer, role.fit, role.clip, poses, at)
    performance = replace(
        _body_only(role),
        bones=tuple(bones),
        matrices=scaled_bones(np.stack(list(bones.values()), axis=1), 1 / scale),
        source_frames=source_frames(role.clip, at),
        source_cues=source_cues(role.clip, at),
        travel=travel(role.clip, at),
        traces=trace(actor, poses, first_frame, scale),
        contacts=contacts_used(setup.route.reference, first_frame),
        learned=actor.controller.learned,
        report=build_report(actor, stretches),
    )
    return cut_loop(performance, role.clip, role.performer.settings.loop, first_frame)
