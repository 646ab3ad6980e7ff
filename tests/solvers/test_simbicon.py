"""SIMBICON, against pybullet."""

from dataclasses import replace

import numpy as np
import pytest
from support.gaits import circle, gait_job, off_circle
from support.performers import box, floor, ramp
from support.rollouts import assert_replays, record
from support.trials import is_steady, shove, trial
from surefoot.solvers.methods.gaits import controller
from surefoot.solvers.methods.gaits.simbicon.controller import Simbicon
from surefoot.solvers.methods.gaits.simbicon.feedback import Feedback


@pytest.fixture
def no_auditions(monkeypatch):
    """The pendulum's gains are taken on trust, which halves the time of a test."""
    monkeypatch.setattr(controller, "test_run", lambda *arguments: 0.0)


def simbicon(gait, seconds, **settings):
    return gait_job("SIMBICON", gait, seconds, **settings)


def test_a_cycle_on_the_spot_sets_off_at_its_own_speed_and_replays():
    recorded = record(simbicon("walk_on_the_spot", 4.0))
    assert is_steady(recorded)
    assert recorded.com()[-1, :2] == pytest.approx([4.8, 0.0], abs=0.5)
    assert_replays(recorded)


def test_the_gait_falls_with_its_feedback_gains_at_zero(no_auditions):
    def without_feedback(setup):
        made = Simbicon(setup)
        made.walker.feedback = Feedback(np.zeros(2), np.zeros(2))
        return made

    assert trial(simbicon("WALK", 10.0), without_feedback).fell


def test_the_built_in_walk_follows_a_curve(no_auditions):
    recorded = trial(simbicon("WALK", 5.0, path=circle(2.5)), Simbicon)
    assert is_steady(recorded)
    assert off_circle(recorded, 2.5) < 0.35
    assert recorded.com()[-1, 1] > 3.0


def test_a_built_in_gait_that_had_to_change_names_its_own_settings(monkeypatch):
    errors = iter([1.0, 0.0])
    monkeypatch.setattr(controller, "test_run", lambda *arguments: next(errors))
    (warning,) = trial(simbicon("WALK", 0.2, speed=0.5), Simbicon).actors[0].controller.setup.route.warnings
    assert (
        "built-in gait" in warning.sentence
        and "50% quicker" in warning.sentence
        and "set Speed nearer" in warning.sentence
    )


def test_the_built_in_run_leaves_the_ground(no_auditions):
    recorded = trial(simbicon("RUN", 3.0), Simbicon)
    assert is_steady(recorded)
    assert recorded.com()[-1, 0] > 6.5
    assert np.mean([not moment.touches for moment in recorded.actors[0].moments]) > 0.1


def test_a_planar_walk_stays_in_its_plane_and_replays(no_auditions):
    recorded = trial(simbicon("WALK", 2.5, planar=True), Simbicon)
    assert is_steady(recorded)
    assert recorded.com()[-1, 0] > 2.2
    assert np.ptp(recorded.poses().root[:, 1]) < 0.01
    assert_replays(recorded)


@pytest.mark.parametrize("degrees", [0, 180, 270])
def test_it_survives_350_newtons(no_auditions, degrees):
    assert is_steady(record(simbicon("WALK", 3.5, pushes=[shove(350, degrees, 0.2)])))


@pytest.mark.parametrize("degrees", [5, -5])
def test_it_takes_a_slope(no_auditions, degrees):
    recorded = trial(simbicon("WALK", 3.5, colliders=[ramp(degrees)]), Simbicon)
    assert is_steady(recorded)
    assert recorded.com()[-1, 0] > 3.2


def test_it_ducks_under_a_beam(no_auditions):
    beam = box((2.2, -2, 1.66), (2.5, 2, 1.9), name="Beam")
    recorded = trial(simbicon("WALK", 3.5, colliders=[floor(), beam]), Simbicon)
    assert is_steady(recorded)
    assert recorded.com()[-1, 0] > 3.0
    assert not any(touch.other == "Beam" for moment in recorded.actors[0].moments for touch in moment.touches)


def test_feedback_error_learning_takes_over_from_the_servos(no_auditions):
    def servo_effort(rate):
        efforts = []

        def learner(setup):
            made = Simbicon(setup)
            walker, notice = made.walker, made.walker.notice
            walker.feed_forward = replace(walker.feed_forward, rate=rate)
            spine = made.character.dofs_of(made.character.index["spine"]) - 6

            def listen(demand, torques, dt):
                efforts.append((torques - demand.bias)[spine])
                notice(demand, torques, dt)

            walker.notice = listen
            return made

        trial(simbicon("walk", 6.0), learner)
        return np.abs(efforts[-260:]).mean()

    assert servo_effort(0.3) < 0.9 * servo_effort(0.0)


def test_assist_catches_a_push_that_the_gait_cannot(no_auditions):
    recorded = record(simbicon("WALK", 2.4, pushes=[shove(800, 90, 0.2, 10)], assist=True, effort="DRAFT"))
    assert not recorded.fell
    assert any(command.pelvis_wrench is not None for command in recorded.actors[0].commands)
    assert_replays(recorded)
