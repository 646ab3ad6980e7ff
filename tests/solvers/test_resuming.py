"""An edit late in the clip keeps the motion before it, and the whole is still one physical rollout."""

from dataclasses import replace

import numpy as np
from support.performers import box, floor, job, performer
from support.rollouts import Record, assert_replays
from surefoot.solvers.job import Push
from surefoot.solvers.pipeline import Solver, simulate, solve
from surefoot.solvers.pipeline.prepare import prepare_job
from surefoot.solvers.pipeline.resume import frames_to_keep, remember, resumed_rollout
from surefoot.solvers.rollout.retry import Retrier
from surefoot.solvers.simulation.world import World


def hurdle_at(x, **settings):
    return job(performer("walk", 3.6, **settings), colliders=[floor(), box((x, -2, 0), (x + 0.1, 2, 0.2))])


def test_a_moved_hurdle_is_cleared_after_the_kept_part_is_replayed():
    prepared = prepare_job(hurdle_at(3.6))
    with World(prepared.job) as world:
        memory = remember(prepared, *simulate(prepared, world, lambda stage, share: None))
    edited = prepare_job(hurdle_at(3.3))
    kept = frames_to_keep(memory, edited)
    assert 35 < kept < 50
    assert (
        frames_to_keep(memory, prepare_job(hurdle_at(1.0)))
        == frames_to_keep(memory, prepare_job(hurdle_at(3.6, mass=60)))
        == 0
    )
    with World(edited.job) as world:
        rollout = resumed_rollout(memory, edited, world, kept)
        Retrier(rollout, lambda share: None).run()
    recorded = Record(world.job, rollout.actors, rollout.props, [])
    assert not recorded.fell and recorded.poses().root[-1, 0] > 3.9
    assert not any(touch.other == "Box" for moment in recorded.actors[0].moments for touch in moment.touches)
    assert np.abs(np.diff(recorded.com()[kept - 5 : kept + 10], 2, axis=0)).max() * 900 < 4  # no jolt at the join
    assert_replays(recorded)


def test_a_moved_push_keeps_what_came_before_it_but_the_first_push_keeps_nothing():
    def pushed_at(*frames):
        return prepare_job(
            job(performer("walk", 2.8, pushes=[Push("Shove", f, 0.2, (9, 0, 0), "chest") for f in frames]))
        )

    prepared = pushed_at(60)
    with World(prepared.job) as world:
        memory = remember(prepared, *simulate(prepared, world, lambda stage, share: None))
    assert [frames_to_keep(memory, pushed_at(frame)) for frame in (40, 70)] == [38, 58]
    assert frames_to_keep(replace(memory, prepared=pushed_at()), pushed_at(60)) == 0


def test_only_an_edit_depends_on_the_solve_before_it():
    solver, task = Solver(), hurdle_at(3.3)
    first = solver.solve(hurdle_at(3.6)).performances[0].matrices
    edit = solver.solve(replace(task, is_edit=True)).performances[0].matrices
    np.testing.assert_array_equal(edit[:35], first[:35])
    np.testing.assert_array_equal(solver.solve(task).performances[0].matrices, solve(task).performances[0].matrices)
