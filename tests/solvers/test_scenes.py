"""The scene changes the motion: stairs, pushes, moving ground, props, friction, gravity, other characters and grips."""

from dataclasses import replace

import numpy as np
import pytest
from support.grips import barbell_job, chin_up_job
from support.performers import box, floor, job, performer, stairs, wall
from support.rollouts import assert_replays, is_retrying, record
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Collider, Hinge, Push
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.methods.auto import Auto
from surefoot.solvers.pipeline import solve
from surefoot.solvers.simulation.world import World


def travel(recorded):
    return recorded.poses().root[-1] - recorded.poses().root[0]


def touched(recorded, actor=0):
    links = recorded.actors[actor].multibody.character.links
    return {
        (links[touch.link].part, touch.other) for moment in recorded.actors[actor].moments for touch in moment.touches
    }


@pytest.mark.parametrize("rise", [0.17, -0.17])
def test_stairs(rise):
    recorded = record(job(performer("walk", 3), colliders=[stairs(rise)]))
    assert not recorded.fell and travel(recorded)[2] / rise > 3.3


def test_a_hurdle_is_cleared_untouched():
    recorded = record(job(performer("walk", 2.5), colliders=[floor(), box((1.4, -2, 0), (1.5, 2, 0.25))]))
    assert not recorded.fell and travel(recorded)[0] > 2.5 and {other for _, other in touched(recorded)} == {"Floor"}


def test_a_wall_stops_the_walk_on_its_feet():
    recorded = record(job(performer("walk", 3), colliders=[floor(), wall(2.0)]))
    assert not recorded.fell and recorded.poses().root[:, 0].max() < 1.85
    assert np.linalg.norm(recorded.com()[-1] - recorded.com()[-4]) < 0.02


def test_a_push_is_not_foreseen_and_stick_to_path_brings_it_back():
    push = Push("Shove", 20, 0.2, (0, 250, 0), "chest")
    calm = record(job(performer("walk", 4, pushes=[replace(push, force=(0, 0, 0))])))
    sticking, free = (record(job(performer("walk", 4, pushes=[push], stick_to_path=stick))) for stick in (True, False))
    np.testing.assert_array_equal(sticking.poses().root[:20], calm.poses().root[:20])
    assert not sticking.fell and not free.fell
    assert travel(free)[1] > 0.2 and abs(travel(sticking)[1]) < travel(free)[1] - 0.1
    assert_replays(sticking)


@pytest.mark.parametrize("force", [(300, 0, 0), (-300, 0, 0), (0, 350, 0)])
def test_a_standing_character_takes_steps_that_the_clip_lacks(force):
    recorded = record(job(performer("stand", 2.5, pushes=[Push("Shove", 10, 0.2, force, "chest")])))
    moved = max(
        (recorded.joint(f"foot.{side}")[-1] - recorded.joint(f"foot.{side}")[0]) @ np.sign(force) for side in "LR"
    )
    assert not recorded.fell and moved > 0.1


def test_a_moving_platform_carries_its_rider():
    motion = np.tile(np.eye(4), (61, 1, 1))
    motion[:, :3, 3] = np.outer(np.arange(61) / 30, [0.0, 0.4, 0.2])
    recorded = record(job(performer("walk", 2), colliders=[box((-1, -2, -0.2), (5, 2, 0), motion=motion)]))
    assert not recorded.fell
    np.testing.assert_allclose(travel(recorded), [2.43, 0.8, 0.4], atol=0.12)
    assert_replays(recorded)


def test_a_seesaw_tips_under_the_walker():
    pivot = np.array([2.2, 0, 0.155])
    plank = box((0.7, -0.6, 0.13), (3.7, 0.6, 0.18), name="Seesaw", mass=25, hinge=Hinge(tuple(pivot), (0, 1, 0)))
    plank = replace(plank, vertices=(plank.vertices - pivot) @ exp(np.array([0, -0.085, 0])).T + pivot)
    result = solve(job(performer("walk", 4), colliders=[floor(), plank]))
    assert not result.performances[0].report.fell and result.props[0].name == "Seesaw"
    assert np.arcsin(result.props[0].motion[-1, 0, 2]) == pytest.approx(0.17, abs=0.04)


def test_a_crate_is_kicked_and_a_ball_is_felt():
    crate = box((1.0, -0.2, 0), (1.3, 0.2, 0.3), mass=2, friction=0.4)
    kicked = solve(job(performer("walk", 2), colliders=[floor(), crate]))
    assert (
        not kicked.performances[0].report.fell
        and np.linalg.norm(kicked.props[0].motion[-1, :3] @ [1.15, 0, 0.15, 1] - [1.15, 0, 0.15]) > 0.5
    )
    thrown = np.tile(np.eye(4), (46, 1, 1))
    thrown[:, 0, 3] = -5 * np.arange(46) / 30
    ball = box((1.4, -0.1, 1.3), (1.6, 0.1, 1.5), name="Ball", mass=6, motion=thrown, release_frame=4)
    hit = record(job(performer("stand", 1.5), colliders=[floor(), ball]))
    assert hit.com()[:, 0].min() < hit.com()[0, 0] - 0.04
    assert_replays(hit)


def test_ice_shortens_the_steps_and_sheer_ice_slides():
    icy = record(job(performer("walk", 2.5), colliders=[floor(friction=0.12)]))
    assert not icy.fell and travel(icy)[0] < 2.0
    sheer = record(
        job(
            performer("stand", 1, effort="DRAFT", pushes=[Push("Shove", 5, 0.2, (0, 150, 0), "pelvis")]),
            colliders=[floor(friction=0.005)],
        )
    )
    assert (sheer.com()[-1, 1] - sheer.com()[-4, 1]) * 10 == pytest.approx(150 * 0.2 / 70, abs=0.06)


def test_on_the_moon_the_walk_is_slower_and_says_so():
    performance = solve(job(performer("walk", 3), gravity=(0, 0, -1.62))).performances[0]
    assert not performance.report.fell and "gravity" in performance.report.warnings[0]
    assert performance.source_frames[-1] == pytest.approx(1 + 90 * np.sqrt(1.62 / 9.81), abs=1)


def test_two_characters_bump_into_each_other():
    walker, facing = performer("walk", 2, effort="DRAFT"), np.diag([-1.0, -1, 1, 1])
    facing[:2, 3] = 2.4, 0.3
    recorded = record(job(walker, replace(walker, name="Other", matrices=facing @ walker.matrices)))
    assert "Other" in {other for _, other in touched(recorded)} and "Mannequin" in {
        other for _, other in touched(recorded, 1)
    }
    assert np.linalg.norm(recorded.joint("chest") - recorded.joint("chest", 1), axis=1).min() > 0.2
    assert_replays(recorded)


def test_a_seat_bears_weight():
    squat = performer("squat", 1.65)
    depth = record(job(squat)).poses().root[-1]
    seat = box((depth[0] - 0.3, -0.3, 0), (depth[0] + 0.04, 0.3, depth[2] - 0.11), name="Seat")
    recorded = record(job(squat, colliders=[floor(), seat]))
    assert (
        not recorded.fell
        and "Seat" in {other for _, other in touched(recorded)}
        and recorded.actors[0].controller.setup.route.reference.schedule.holds
    )


def test_a_chin_up_hangs_from_its_grips_and_a_weak_grip_slips():
    recorded = record(chin_up_job(1.6))
    assert not recorded.fell and travel(recorded)[2] > 0.4 and "Floor" not in {other for _, other in touched(recorded)}
    assert_replays(recorded)
    report = solve(chin_up_job(1.0, strength=100, effort="DRAFT")).performances[0].report
    assert any('slips off "Bar"' in line for line in report.warnings)


def test_a_barbell_is_lifted_and_comes_back_as_a_prop():
    task = barbell_job(30, 3.0)
    result = solve(task)
    centre = np.append(task.colliders[1].vertices.mean(axis=0), 1)
    assert not result.performances[0].report.fell and (result.props[0].motion[-1] @ centre - centre)[2] > 0.2


def test_a_grip_out_of_reach_or_on_nothing_is_refused():
    task = chin_up_job(0.5)
    far = replace(task.colliders[1], vertices=task.colliders[1].vertices + np.array([1.0, 0, 0]))
    with pytest.raises(SurefootError, match=r'"Bar" is out of the reach of hand\.L'):
        solve(replace(task, colliders=(task.colliders[0], far)))
    with pytest.raises(SurefootError, match=r'"Bar", which hand\.L'):
        solve(replace(task, colliders=task.colliders[:1]))


def test_a_pushed_cycle_that_hurries_does_not_run_out_of_steps():
    recorded = record(job(performer("walk", pushes=[Push("Shove", 22, 0.2, (400, 0, 0), "chest")]), seconds=3))
    last = recorded.actors[0].moments[-1]
    assert len(recorded.props) == 91 and last.clip_frame > 95 and last.distress < 1


def test_a_pushed_clip_that_is_no_cycle_goes_on_past_its_end():
    recorded = record(job(performer("walk", 2.8, pushes=[Push("Shove", 40, 0.2, (300, 0, 0), "chest")])))
    actor = recorded.actors[0]
    clip, last = actor.controller.setup.clip, actor.moments[-1]
    longer = performer("walk", 4).matrices[: len(clip.matrices)]
    assert clip.period is None and len(recorded.props) == 85 and last.clip_frame > 86 and not recorded.fell
    np.testing.assert_allclose(clip.matrices[..., :3, 3], longer[..., :3, 3], atol=0.02)


def test_a_dense_set_is_seldom_saved_and_its_retries_still_replay(monkeypatch):
    x, y = np.mgrid[-1:5:121j, -2:2:81j].reshape(2, -1)
    corners = np.arange(len(x)).reshape(121, 81)[:-1, :-1].ravel()
    triangles = np.concatenate([corners[:, None] + [0, 81, 1], corners[:, None] + [1, 81, 82]])
    ground = Collider("Ground", np.column_stack([x, y, 0 * x]), triangles)
    saves, save = [], World.save
    monkeypatch.setattr(World, "save", lambda world: saves.append(world.time) or save(world))
    monkeypatch.setattr(Auto, "distress", lambda self, state: 1.2 * (not is_retrying(self) and self.world.time > 1.5))
    recorded = record(job(performer("walk", 2.1), colliders=[ground]))
    assert [stretch.remedy for stretch in recorded.stretches] == ["re-plan"] and len(saves) <= 5
    assert recorded.poses().root[-1, 0] > 2.3
    assert_replays(recorded, 1e-12)
