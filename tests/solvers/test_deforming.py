"""Ground that changes shape, or comes and goes, collides as it is on each frame."""

from dataclasses import replace

import numpy as np
import pytest
from support.grips import chin_up_job
from support.grounds import deforming, ease, grid, swell
from support.performers import FPS, box, floor, job, performer, wall
from support.rollouts import assert_replays, record
from surefoot.solvers.body.kinematics import contact_centres, place
from surefoot.solvers.job import Collider, Push
from surefoot.solvers.pipeline import Solver, solve
from surefoot.solvers.pipeline.prepare import prepare_job
from surefoot.solvers.simulation.culling import near_the_action
from surefoot.solvers.simulation.world import World


def travel(recorded):
    return recorded.poses().root[-1] - recorded.poses().root[0]


def until(frame, count):
    return np.arange(count) < frame


def test_rays_meet_a_deformed_mesh_where_pybullet_meets_that_frame_alone():
    random = np.random.default_rng(0)
    ground = deforming(grid(), 1, lambda x, y, time: (0.5 * time, 0, time * np.sin(3 * x) * np.cos(2 * y) / 3))
    starts, ends = random.uniform((-1.5, -2, -0.5), (6, 2, 0.5), (2, 2500, 3))
    ends = starts + (ends - starts) * [0.2, 0.2, 1]
    with World(job(performer("stand", 1), colliders=[ground])) as world:
        for frame in (3, 24):
            with World(
                job(performer("stand", 1), colliders=[Collider("", ground.deformed[frame], ground.triangles)])
            ) as still:
                found, expected = world.terrain.at(frame / FPS).cast(starts, ends), still.terrain.cast(starts, ends)
            assert 200 < (expected[2] == 0).sum() < 2000
            for ours, theirs in zip(found, expected, strict=True):
                np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_a_walk_keeps_its_soles_on_a_wave_and_replays_after_a_roll_back():
    shoved = performer("walk", 3, pushes=[Push("Shove", 30, 0.2, (0, 300, 0), "chest")])
    recorded = record(job(shoved, colliders=[deforming(grid((-1, -2), (6, 4)), 3, swell)]))
    character, scale = recorded.actors[0].multibody.character, (FPS / recorded.job.fps) ** 2
    centres = contact_centres(character, place(character, recorded.poses()))
    heights = scale * swell(centres[..., 0] / scale, 0, np.arange(91)[:, None] / FPS)[2]
    gaps = (centres[..., 2] - character.points.radii - heights).min(axis=1)
    assert not recorded.fell and recorded.stretches and travel(recorded)[0] > 3
    assert np.abs(gaps[:30]).max() < 0.016  # a toe that strikes sinks in by 3 to 15 mm, by where the wave then is
    assert np.sort(np.abs(gaps[:30]))[-3] < 0.006 and np.abs(np.median(gaps)) < 0.001
    assert gaps.min() > -0.028  # the stumble may hop, and land hard
    assert {touch.other for moment in recorded.actors[0].moments for touch in moment.touches} == {"Ground"}
    assert_replays(recorded, 1e-12)


@pytest.mark.parametrize(("size", "way"), [(1, (0, 0, 0.5)), (0.3, (0.6, 0.3, -0.3))])
def test_ground_that_rises_sinks_or_slides_carries_its_rider_smoothly(size, way):
    seconds, rider = 2 * np.sqrt(size), performer("stand", 2)
    ground = deforming(grid((-1, -1), (1, 1)), 2, lambda x, y, time: ease((time - 0.2) / 1.5) * np.array(way))
    rider = replace(rider, matrices=np.diag([size, size, size, 1]) @ rider.matrices)
    ground = replace(ground, vertices=ground.vertices * size, deformed=ground.deformed * size)
    recorded = record(job(rider, colliders=[ground], fps=60 / seconds))
    foot = recorded.joint("foot.L")
    np.testing.assert_allclose(
        foot[-1] - foot[0], np.array(way) * prepare_job(job(performer("stand", 2))).scale, atol=0.005
    )
    assert np.abs(np.diff(foot, 2, axis=0)).max() * recorded.job.fps**2 < 2.0  # the ground's own is up to 1.6 m/s^2


def test_a_fast_lift_is_not_taken_for_stairs():
    lift = deforming(grid(cell=0.5), 2, lambda x, y, time: (0, 0, 2 * ease(time / 2)))
    recorded = record(job(performer("walk", 2), colliders=[lift]))
    assert not recorded.fell and not recorded.actors[0].controller.setup.route.warnings
    np.testing.assert_allclose(travel(recorded), [2.43, 0, 2.0], atol=0.08)


def test_a_limp_body_and_a_crate_lie_on_ground_that_rises():
    ground = deforming(
        grid((-5, -2), (3, 2), 0.25), 2.5, lambda x, y, time: (0, 0, 0.4 * ease(time / 2) + 0.02 * x * time)
    )
    crate = box((2.0, -0.2, 0.1), (2.4, 0.2, 0.5), mass=5)
    limp = performer("stand", 2.5, effort="DRAFT", pushes=[Push("Shove", 2, 0.3, (-700, 0, 0), "chest")])
    recorded = record(job(limp, colliders=[ground, crate]))
    assert (recorded.props[-1][1] @ [2.2, 0, 0.1, 1])[2] == pytest.approx(0.4 + 0.05 * 2.2, abs=0.015)
    pelvis = recorded.poses().root[-1]
    assert recorded.fell and 0.05 < pelvis[2] - 0.4 - 0.05 * pelvis[0] < 0.25


def test_a_wall_is_there_only_on_its_frames():
    gone = record(job(performer("walk", 2.5), colliders=[floor(), wall(2.0, present=until(15, 76))]))
    come = record(job(performer("walk", 2.5), colliders=[floor(), wall(2.0, present=~until(15, 76))]))
    assert travel(gone)[0] > 2.9 and not come.fell and come.poses().root[:, 0].max() < 1.85


@pytest.mark.parametrize("kind", ["fixed", "deforming", "prop"])
def test_a_trap_door_lets_go_on_its_frame(kind):
    door = box((-1, -1, -0.5), (1, 1, 0), name="Door", mass=200.0 * (kind == "prop"))
    door = deforming(door, 0.6, lambda x, y, time: (0.01 * time, 0, 0)) if kind == "deforming" else door
    task = job(performer("stand", 0.6, effort="DRAFT"), colliders=[replace(door, present=until(10, 19)), floor(-0.5)])
    recorded = record(task)
    height = recorded.com()[:, 2]
    assert abs(height[9] - height[0]) < 0.01 and height[9] - height[17] == pytest.approx(9.81 / 2 * 0.25**2, abs=0.03)
    assert_replays(recorded, 1e-12)


def test_a_mesh_whose_topology_changes_is_one_ground():
    grounds = []
    for index, cell in enumerate((0.5, 0.2, 0.3)):
        ground, present = (
            deforming(grid(cell=cell), 2, lambda x, y, time: (0, 0, 0.2 * time)),
            np.arange(61) // 21 == index,
        )
        grounds.append(replace(ground, present=present, deformed=ground.deformed * present[:, None, None]))
    recorded = record(job(performer("walk", 2), colliders=grounds))
    assert not recorded.fell and not recorded.stretches
    np.testing.assert_allclose(travel(recorded), [2.43, 0, 0.4], atol=0.08)


def test_hands_go_with_a_bar_that_bends_and_lose_one_that_vanishes():
    task = chin_up_job(1.0, effort="DRAFT")
    ground, bar = task.colliders
    hand = record(
        replace(task, colliders=(ground, deforming(bar, 1, lambda x, y, time: (0, 0, 0.3 * ease(time)))))
    ).joint("hand.L")
    assert hand[-1, 2] - hand[0, 2] == pytest.approx(0.3, abs=0.04)
    report = solve(replace(task, colliders=(ground, replace(bar, present=until(15, 31))))).performances[0].report
    assert [each.frames for each in report.messages if each.kind == "grip_slips"] == [(16, 16)] * 2


def test_only_what_comes_near_is_kept():
    sea = deforming(grid((-40, -40), (40, 40), 1.0), 1, swell)
    far_waves = deforming(grid((-40, -40), (40, 40), 1.0, name="Shore"), 1, lambda x, y, time: (0, 0, time * (x > 20)))
    motion = np.tile(np.eye(4), (31, 1, 1))
    motion[:, 1, 3] = np.linspace(0, -2, 31)
    boxes = [box((0, y, 0), (1, y + 1, 1), name=f"At {y}", motion=motion) for y in (6, 20)]
    kept = near_the_action((sea, far_waves, *boxes, wall(present=np.zeros(31, bool))), np.zeros((1, 3)))
    assert [each.name for each in kept] == ["Ground", "Shore", "At 6"]
    assert kept[0].deformed.shape == (31, len(kept[0].vertices), 3) and np.abs(kept[0].vertices).max() == 8
    assert kept[1].deformed is None


def test_an_edit_that_makes_the_ground_deform_is_solved_from_the_start():
    solver, walk, ground = Solver(), performer("walk", 2), grid()
    solver.solve(job(walk, colliders=[ground]))
    rising = deforming(ground, 2, lambda x, y, time: (0, 0, 0.2 * time))
    edited, fresh = solver.solve(job(walk, colliders=[rising], is_edit=True)), solve(job(walk, colliders=[rising]))
    np.testing.assert_array_equal(edited.performances[0].matrices, fresh.performances[0].matrices)
