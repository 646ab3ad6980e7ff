"""Clips as a production scene has them: cut, riding on something, or changing from one gait to another."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import FPS, box, floor, job, performer
from surefoot.sample_scenes import motions
from surefoot.solvers import pipeline
from surefoot.solvers.maths.rotations import length
from surefoot.solvers.maths.signals import smoothstep
from surefoot.solvers.motion.carrying import without_carrying
from surefoot.solvers.motion.level import level_motion
from surefoot.solvers.motion.prepare import prepare_clip
from surefoot.solvers.motion.reference import build_reference
from surefoot.solvers.motion.teleports import find_teleports
from surefoot.solvers.motion.tracks import blend
from surefoot.solvers.pipeline.prepare import prepare_job


def carried(walker, motion):
    return replace(walker, matrices=motion[:, None] @ walker.matrices)


def hips(matrices):
    return matrices[:, 0, :3, 3]


@pytest.mark.parametrize(("yaw", "move"), [(0, 3j), (0, -0.5), (3, 0)])
@pytest.mark.parametrize("sample", [1, 20, 45])
def test_a_teleport_is_found_on_its_frame(yaw, move, sample):
    walker, after = performer("walk", 1.5), np.arange(46) >= sample
    assert find_teleports(carried(walker, level_motion(yaw * after, move * after)), FPS) == [sample]


@pytest.mark.parametrize("motion", ["walk", "run", "jump", *motions.CAPTURED])
def test_fast_motion_and_a_glitch_are_no_teleports(motion):
    mover = performer(motion)
    glitch = level_motion(0.0, 1.0 * (np.arange(len(mover.frames)) == 9))
    assert find_teleports(mover, FPS) == find_teleports(carried(mover, glitch), FPS) == []


def test_the_simulation_is_cut_where_the_clip_is():
    frames = np.arange(31)
    walker = carried(performer("walk", 1), level_motion(0.0, 3j * (frames >= 15) + 2j * (frames == 30)))
    crate = box((-3, -3, 0.5), (-2.5, -2.5, 1), mass=5.0)
    result = pipeline.solve(job(walker, colliders=[floor(), crate]))
    (performance,), (prop,) = result.performances, result.props
    assert length(hips(performance.matrices) - hips(walker.matrices)).max() < 0.04
    assert performance.cuts == (16, 31) and len(performance.traces.centre_of_mass) == 31
    assert [(each.kind, each.frames[0]) for each in performance.report.messages] == [("cut", 16), ("cut", 31)]
    np.testing.assert_allclose(prop.motion[[0, 14, 15, 30], 2, 3], [0, -0.5, -0.5, -0.5], atol=0.02)


@pytest.mark.parametrize("yaw", [0, 2])
def test_a_cycle_on_the_spot_sets_off_from_its_new_place_however_short_the_stretch(yaw):
    walker, after = performer("walk_on_the_spot", 2), np.arange(61) >= 48
    way = length(np.diff(prepare_clip(walker, job(walker)).travel[[48, 60], :3, 3], axis=0))[0]
    walker = carried(walker, level_motion(yaw * after, 3j * after))
    (performance,) = pipeline.solve(job(walker, colliders=[floor()])).performances
    gone = way * np.array([np.cos(yaw), np.sin(yaw), 0])
    assert way > 0.3
    np.testing.assert_allclose(performance.travel[[48, 60], :3, 3], [0 * gone, gone], atol=0.04)
    np.testing.assert_allclose((hips(performance.matrices) - hips(walker.matrices))[60], gone, atol=0.06)


def test_a_cycle_on_the_spot_walks_on_through_the_cut_of_another():
    walker, after = performer("walk_on_the_spot", 2), np.arange(61) >= 30
    other = carried(performer("walk", 2, name="Other"), level_motion(0.0, 2j + 1j * after))
    uncut = prepare_clip(walker, job(walker))
    performance, _ = pipeline.solve(job(walker, other, colliders=[floor()])).performances
    assert length(hips(performance.matrices) - hips(uncut.matrices)).max() < 0.06
    np.testing.assert_allclose(performance.travel, uncut.travel, atol=0.04)


def drift(count, speed=0.6):
    """Sideways and up, from rest."""
    way = speed * (1 - np.cos(np.arange(count) / FPS))
    motion = level_motion(0.0, 1j * way)
    motion[:, 2, 3] = way / 3
    return motion


@pytest.mark.parametrize("motion", ["walk", "stand", "walk_on_the_spot"])
@pytest.mark.parametrize("speed", [0.05, 2.0])
def test_the_grounds_motion_is_taken_out_of_a_clip_only_if_it_is_in_it(motion, speed):
    walker = performer(motion, 2)
    raft, bird = floor(motion=drift(61, speed)), box((0, 0, 5), (1, 1, 6), motion=drift(61, speed * 0.9))
    task = job(walker, colliders=[bird, raft])
    assert without_carrying(walker, task) is walker
    np.testing.assert_allclose(
        without_carrying(carried(walker, raft.motion), task).matrices, walker.matrices, atol=1e-9
    )


@pytest.mark.parametrize("motion", [drift(46), level_motion(np.linspace(0, 0.3, 46), 0j)], ids=["raft", "turntable"])
def test_a_walker_who_is_parented_to_the_floor_moves_with_it_once(motion):
    walker = carried(performer("walk", 1.5), motion)
    (performance,) = pipeline.solve(job(walker, colliders=[floor(motion=motion)])).performances
    assert length(hips(performance.matrices) - hips(walker.matrices)).max() < 0.1


def test_the_motion_of_ground_that_deforms_is_taken_out_too():
    walker, motion, ground = performer("walk", 2), drift(61), floor()
    task = job(walker, colliders=[replace(ground, deformed=ground.vertices + motion[:, None, :3, 3])])
    assert without_carrying(walker, task) is walker
    np.testing.assert_allclose(without_carrying(carried(walker, motion), task).matrices, walker.matrices, atol=1e-9)


@pytest.mark.parametrize("share", [0.5, 0.85, 0.95, 1.05, 1.15, 2])
def test_a_raft_at_about_walking_pace_tells_a_cycle_on_the_spot_from_a_walk(share):
    cycle, walker = performer("walk_on_the_spot", 2), performer("walk", 2)
    motion = level_motion(0.0, share * prepare_clip(cycle, job(cycle)).travel[:, 0, 3] + 0j)
    task, rider = job(cycle, colliders=[floor(motion=motion)]), carried(cycle, motion)
    np.testing.assert_allclose(without_carrying(rider, task).matrices, cycle.matrices, atol=1e-9)
    assert without_carrying(walker, task) is walker


def test_a_cart_that_keeps_pace_with_the_hips_carries_nobody():
    cycle = performer("walk_on_the_spot", 2)
    motion = level_motion(0.0, 0.9 * prepare_clip(cycle, job(cycle)).travel[:, 0, 3] + 0j)
    pusher, cart = carried(cycle, motion), box((0.25, -0.4, 0), (1.2, 0.4, 1), motion=motion)
    assert without_carrying(pusher, job(pusher, colliders=[floor(), cart])) is pusher


def test_a_walk_in_a_train_is_the_same_walk():
    walker, train = performer("walk", 1.2), level_motion(0.0, -12 * np.arange(37) / FPS)
    still, riding = (pipeline.solve(job(walker, colliders=[floor(motion=motion)])) for motion in (None, train))
    errors = [result.performances[0].report.figures["error_mm"] for result in (still, riding)]
    assert errors[1] < errors[0] + 5


def test_an_idle_that_blends_into_a_walk_sets_off_then():
    stand, walker = performer("stand", 4), performer("walk_on_the_spot", 4)
    steady = prepare_clip(walker, job(walker)).travel[:, 0, 3]
    shares = np.clip((np.arange(121) - 50) / 10, 0, 1)
    mixed = [
        blend(np.array(poses), np.array([1 - share, share]))
        for share, *poses in zip(shares, stand.matrices, walker.matrices, strict=True)
    ]
    clip = prepare_clip(replace(walker, matrices=np.array(mixed)), job(walker, seconds=5))
    travel = clip.travel[:, 0, 3]
    assert np.abs(travel[:45]).max() < 0.01
    assert travel[120] - travel[70] == pytest.approx(steady[120] - steady[70], rel=0.05)
    assert travel[-1] == travel[120]


def test_a_run_whose_floor_drifts_keeps_its_steps():
    runner = performer("run", 4)
    drifting = level_motion(np.zeros(121), 0j)
    drifting[:, 2, 3] = 0.2 * smoothstep((np.arange(121) - 30) / 40)
    sound, adrift = (
        build_reference(prepare_job(job(each)).fitted[0].fit, FPS) for each in (runner, carried(runner, drifting))
    )
    assert [each.patch for each in adrift.schedule.stances] == [each.patch for each in sound.schedule.stances]
