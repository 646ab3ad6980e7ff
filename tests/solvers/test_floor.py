"""Clips that leave their feet, and the tracker that follows them on the floor."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from support.bodies import character_of
from support.performers import job, performer, ramp
from support.rollouts import assert_replays, record
from support.trials import planning, shove
from surefoot.solvers.body.hull import bottoms_of, hull_of
from surefoot.solvers.body.kinematics import Pose, difference, displaced, place
from surefoot.solvers.control.controller import Phase
from surefoot.solvers.control.floor.drive import Policy
from surefoot.solvers.control.floor.linear_model import LinearModel
from surefoot.solvers.control.floor.track import Track
from surefoot.solvers.control.floor.trials import Trials
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.motion.floor_spans import floor_spans
from surefoot.solvers.pipeline.report import build_report
from surefoot.solvers.planning.clearance import kept_clear, laid_on
from surefoot.solvers.simulation.world import World


def phases(recorded):
    return [phase for phase, _ in groupby(moment.phase for moment in recorded.actors[0].moments)]


def jerks(recorded):
    """(F - 3,) [m/s^3] the joints' mean."""
    origins = place(recorded.actors[0].multibody.character, recorded.poses()).origins
    return np.linalg.norm(np.diff(origins, 3, axis=0), axis=-1).mean(axis=1) * recorded.job.fps**3


@pytest.mark.parametrize("motion", ["walk", "run", "squat", "jump", "barbell_lift", "mocap_backflip"])
def test_a_clip_on_its_feet_has_no_floor_span(motion):
    with planning(job(performer(motion))) as (_, reference):
        assert floor_spans(reference) == ()


def test_a_crawl_is_one_floor_span_and_a_body_on_a_boom_has_none():
    for planar, expected in ((False, ((0.0, np.inf),)), (True, ())):
        with planning(job(performer("mocap_crawl", planar=planar))) as (_, reference):
            assert floor_spans(reference) == expected


@pytest.mark.parametrize("degrees", [0, 15])
def test_a_crawl_is_laid_on_the_ground_and_out_of_it(degrees):
    with (
        planning(job(performer("mocap_crawl"))) as (_, reference),
        World(job(performer("stand", 1), colliders=[ramp(degrees, -3.0)])) as world,
    ):
        character, times = reference.character, reference.time(np.arange(len(reference)))
        level = 3.0 * np.tan(np.radians(degrees))
        laid = laid_on(world.terrain, character, reference.poses, times, reference.floor - 0.03, level)
        poses, _ = kept_clear(world.terrain, character, laid, times)
    hull, normal = hull_of(character), exp(np.radians([0, -degrees, 0]))[:, 2]
    gaps = (place(character, poses).points(hull.links, hull.centres) - [-3.0, 0, 0]) @ normal - hull.radii
    assert gaps.min() > -0.012 and np.median(gaps.min(axis=1)) < 0.01
    assert np.abs(difference(character, reference.poses, poses)[:, 6:]).mean() < 0.08


@pytest.mark.parametrize("height", [0.0, 3.0], ids=["standing", "in the air"])
def test_the_linear_model_foretells_what_a_small_change_does(height):
    character, random = character_of(performer("stand")), np.random.default_rng(0)
    joints, size = np.tile(np.eye(3), (len(character.links), 1, 1)), character.dof_count
    lowest = bottoms_of(hull_of(character), place(character, Pose(np.zeros(3), joints))).min()
    with World(replace(job(performer("stand", 1)), performers=())) as world:
        track = Track(
            world, character, Pose.stacked([Pose(np.array([0, 0, height - lowest]), joints)] * 25), 1 / 60, None
        )
        count = track.knots
        usual = Policy(
            [track.state(0)] * (count + 1),
            np.zeros((count, size)),
            np.zeros((count, size, 2 * size)),
            np.ones((count, 6)),
        )
        with Trials(world, track, None) as trials:
            run = trials.run(usual, track.state(0), 0, count)
            offsets = np.append(0.01 * random.standard_normal(size - 6), [0, 0, 0, 0.02, 0, 0])
            other = trials.run(replace(usual, controls=np.tile(offsets, (count, 1))), track.state(0), 0, count)
            change, model = np.zeros(2 * size), LinearModel(trials, run)
            for knot in range(8):
                a, b = model.at(knot)
                change = a @ change + b @ offsets
    start, found = run.states[8].pose, other.states[8].pose
    places = [place(character, pose).origins for pose in (start, found, displaced(character, start, change[:size]))]
    assert np.linalg.norm(places[2] - places[1]) < 0.3 * np.linalg.norm(places[1] - places[0])


@pytest.fixture(scope="module")
def crawl():
    return record(job(performer("mocap_crawl", assist=True)))


def test_a_belly_crawl_is_followed_and_replays(crawl):
    report, fit = build_report(crawl.actors[0], []), crawl.actors[0].controller.setup.fit
    assert not report.fell and report.figures["error_mm"] < 60 and len(report.assisted_frames) < 0.15 * len(fit.poses)
    assert np.linalg.norm((crawl.poses().root - fit.poses.root)[-1, :2]) < 0.2
    assert_replays(crawl)


def test_with_assist_off_a_crawl_has_none_and_a_push_is_not_foreseen():
    tasks = (job(performer("mocap_crawl", 1.5, effort="DRAFT", pushes=[shove(n, 90, 0.2, 15)])) for n in (0, 700))
    calm, pushed = map(record, tasks)
    np.testing.assert_array_equal(calm.poses().root[:15], pushed.poses().root[:15])
    assert pushed.poses().root[22, 1] > calm.poses().root[22, 1] + 0.03
    assert not build_report(pushed.actors[0], []).assisted_frames
    assert_replays(pushed)


def test_a_cartwheel_is_handed_over_and_back_and_replays():
    recorded = record(job(performer("mocap_cartwheel", 4.0, assist=True, effort="DRAFT")))
    report = build_report(recorded.actors[0], [])
    assert Phase.ON_FLOOR in phases(recorded) and Phase.ON_FEET in phases(recorded)[1:]
    assert not report.fell and report.figures["error_mm"] < 60
    assert_replays(recorded)


def test_a_keyed_fall_is_followed_to_the_floor_and_is_no_failure():
    rising = performer("mocap_getup_faceup", assist=True, effort="DRAFT")
    recorded = record(job(replace(rising, matrices=rising.matrices[::-1])))
    report = build_report(recorded.actors[0], [])
    assert not report.fell and report.figures["error_mm"] < 70 and recorded.poses().root[-1, 2] < 0.2
