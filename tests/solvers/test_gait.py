"""Cycles, pose graphs and courses: what SIMBICON and LIMIT_CYCLE share."""

import numpy as np
import pytest
from support.gaits import circle, gait_job
from support.performers import job, performer
from support.rollouts import record
from surefoot.sample_scenes.motions import gaits
from surefoot.solvers.body.kinematics import contact_centres, place
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.methods.gaits.cycle import SAMPLES
from surefoot.solvers.methods.gaits.geometry import aim_leg
from surefoot.solvers.methods.gaits.graph import gait_of
from surefoot.solvers.methods.gaits.grounding import Variation, grounded
from surefoot.solvers.methods.gaits.source import requested_gait
from surefoot.solvers.pipeline.prepare import prepare_job, set_up
from surefoot.solvers.simulation.world import World


def source(gait, seconds, **settings):
    prepared = prepare_job(gait_job("SIMBICON", gait, seconds, **settings))
    with World(prepared.job) as world:
        return requested_gait(set_up(prepared.fitted[0], world))


@pytest.fixture(scope="module")
def walk():
    return source("walk_on_the_spot", 2.5).cycle


@pytest.mark.parametrize(("motion", "keyed"), [("walk", gaits.WALK), ("run_on_the_spot", gaits.RUN)])
def test_a_range_of_one_cycle_gives_its_period_and_speed(motion, keyed):
    cycle = source(motion, keyed.period).cycle
    assert cycle.period == pytest.approx(keyed.period, rel=0.02)
    assert cycle.velocity == pytest.approx([keyed.stride / keyed.period, 0.0], abs=0.15)
    assert cycle.flies == (keyed is gaits.RUN)


@pytest.mark.parametrize("method", ["SIMBICON", "LIMIT_CYCLE"])
@pytest.mark.parametrize("motion", ["stand", "jump"])
def test_a_clip_without_steps_is_refused_with_a_method_that_fits(method, motion):
    with pytest.raises(SurefootError, match=f"Mannequin.*no cycle.*{method}.*AUTO"):
        record(gait_job(method, motion, 1.5))


def test_an_unknown_gait_is_refused():
    with pytest.raises(SurefootError, match="WALK, RUN"):
        record(job(performer("stand", 0.5, method="SIMBICON", gait="HOP")))


def test_a_grounded_foot_stands_still_on_the_ground_and_clears_it_in_its_swing(walk):
    character, stance = walk.character, walk.stance(0)
    poses, _ = grounded(walk, Variation(stride=0.7))
    points = character.legs[0].points
    soles = contact_centres(character, place(character, poses))[:, points]
    soles[..., 0] += 0.7 * walk.velocity[0] * walk.period * np.arange(SAMPLES)[:, None] / SAMPLES
    gaps = (soles[..., 2] - character.points.radii[points]).min(axis=1)
    assert np.abs(gaps[stance]).max() < 0.008
    assert np.ptp(soles[stance[len(stance) // 4 :], 2, :2], axis=0).max() < 0.005
    assert gaps[(stance[-1] + SAMPLES) // 2] > 0.05


def test_speed_and_style_are_interpolations_of_base_graphs(walk):
    gait, brisk = gait_of(walk), gait_of(walk, 1.25)
    assert gait.graph(stride=0.4).velocity == pytest.approx(0.4 * walk.velocity, abs=0.01)
    assert gait.graph(crouch=0.1).at(0.5).height == pytest.approx(gait.usual.at(0.5).height - 0.1, abs=0.02)
    assert brisk.speed == pytest.approx(gait.speed, rel=0.01)
    assert gait.towards(brisk, 0.5).usual.durations.sum() == pytest.approx(0.9 * walk.period)


@pytest.mark.parametrize("gait", ["walk", "WALK"])
def test_the_course_follows_the_path_at_the_chosen_speed(gait):
    found = source(gait, 4.0, path=circle(3.0), speed=0.9)
    distance = found.course.distance_at(2.0)
    assert distance == pytest.approx(2.0 * 0.9 * (1.2 if gait == "walk" else 1.1), rel=0.05)
    assert found.course.heading_at(distance) == pytest.approx(distance / 3.0, abs=0.06)


def test_an_aimed_leg_reaches_its_mark():
    random, upper, lower = np.random.default_rng(0), np.array([0.02, 0.01, -0.44]), np.array([-0.02, 0.0, -0.41])
    for _ in range(20):
        span = random.uniform([-0.3, -0.3, -0.7], [0.3, 0.3, -0.4])
        thigh, knee = aim_leg(upper, lower, exp(random.normal(0, 0.3, 3)), exp(np.array([0, 0.5, 0])), span)
        assert thigh @ (upper + knee @ lower) == pytest.approx(span)
