"""Limit cycle control: its solver on a known system, and its walk against pybullet."""

import numpy as np
import pytest
from support.gaits import circle, gait_job, off_circle
from support.rollouts import assert_replays, record
from support.trials import is_steady, trial
from surefoot.solvers.methods.gaits import controller
from surefoot.solvers.methods.gaits.limit_cycle.controller import LimitCycle
from surefoot.solvers.methods.gaits.limit_cycle.regulation import correction, jacobian


@pytest.fixture
def no_auditions(monkeypatch):
    monkeypatch.setattr(controller, "test_run", lambda *arguments: 0.0)


@pytest.fixture
def job(no_auditions):
    return gait_job("LIMIT_CYCLE", "walk", 4.0, path=circle(4.0))


def test_the_jacobian_and_the_correction_of_a_known_system():
    random, slopes = np.random.default_rng(1), np.zeros((6, 6))
    for part in range(2):
        slopes[part::2, part::2] = 2 * np.eye(3) + random.uniform(-0.3, 0.3, (3, 3))
    answer, zero = random.uniform(-0.15, 0.15, 6), np.zeros(6)

    def linear(scalars):
        return slopes @ (scalars - answer)

    def bent(scalars):
        return linear(scalars) * (1 + linear(scalars))

    assert jacobian(linear, zero, linear(zero)) == pytest.approx(slopes)
    found = correction(bent, zero, bent(zero), jacobian(bent, zero, bent(zero)), np.ones(6))
    assert found == pytest.approx(answer, abs=0.01)


def test_a_clips_graph_keeps_going_round_a_curve_and_replays(job):
    recorded = trial(job, LimitCycle)
    assert is_steady(recorded)
    assert off_circle(recorded, 4.0) < 0.35
    assert recorded.com()[-1, 1] > 1.7
    assert np.abs(recorded.actors[0].controller.walker.outcome[:4]).max() < 0.05
    assert_replays(recorded)


def test_a_walk_that_nothing_pushes_keeps_its_own_style():
    recorded = record(gait_job("LIMIT_CYCLE", "walk_on_the_spot", 1.5))
    assert is_steady(recorded)
    assert not recorded.actors[0].controller.setup.route.warnings


def test_the_base_graph_falls_without_the_correction(job):
    def uncorrected(setup):
        made = LimitCycle(setup)
        made.walker.stage = None
        return made

    assert trial(job, uncorrected).fell
