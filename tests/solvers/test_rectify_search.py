"""The parts of rectification that need no servos: bases, objective, search and the pool of processes."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from support.performers import job, performer
from surefoot.solvers.body.kinematics import Pose
from surefoot.solvers.body.pose_error import Objective
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.maths.cma_search import minimise
from surefoot.solvers.maths.displacement_map import Bases, gait_bases
from surefoot.solvers.methods.rectify.pool import ProcessPool, process_count
from surefoot.solvers.pipeline.prepare import prepare_job

TIMES = np.arange(301) / 100


def test_bells_peak_at_their_nodes_and_have_the_right_rates():
    bases = Bases(np.array([0.0, 0.5, 0.7, 1.6, 3.0]))
    values, rates = bases.at(TIMES)
    np.testing.assert_allclose(bases.at(bases.knots)[0], np.eye(5)[:, 1:-1], atol=1e-12)
    np.testing.assert_allclose(values[50:161].sum(axis=1), 1.0)
    np.testing.assert_allclose(bases.at(TIMES + 1e-7)[0] - values, rates * 1e-7, atol=1e-11)
    np.testing.assert_array_equal(bases.part(1, 5).at(TIMES)[0], values[:, 1:])


def test_nodes_are_at_take_off_mid_swing_and_touch_down_and_fill_the_gaps():
    standing = np.ones((len(TIMES), 2), bool)
    standing[100:140, 0] = standing[155:195, 1] = False
    knots = gait_bases(TIMES, standing).knots
    assert {1.0, 1.2, 1.4, 1.55, 1.75, 1.95} <= set(knots.round(6))
    assert 0.07 <= np.diff(knots).min() <= np.diff(knots).max() <= 0.4
    assert len(gait_bases(TIMES[:3], standing[:3])) == 1


@pytest.fixture(scope="module")
def walk():
    return prepare_job(job(performer("walk"))).fitted[0].fit


def test_the_objective_is_in_metres_forgives_drift_and_weighs_the_end_most(walk):
    objective, poses = Objective(walk.character, walk.poses, 1 / 30), walk.poses

    def error(shift, frames=slice(None)):
        root = poses.root.copy()
        root[frames] += shift
        return np.linalg.norm(objective.residuals(Pose(root, poses.joints)))

    assert error((0, 0, 0.1)) == pytest.approx(0.1)
    assert error((0.1, 0, 0)) == pytest.approx(0.1 * objective.drift)
    assert error((0, 0, 0.1), -1) > 2 * error((0, 0, 0.1), 0)
    assert np.linalg.norm(objective.residuals(poses[:10])) > 0.1


def valley(x):
    return np.hstack([10 * (x[:, 1:] - x[:, :-1] ** 2), 1 - x])


def test_the_search_follows_a_narrow_curved_valley():
    found = minimise(valley, np.zeros(4), 0.3, 400, good_enough=1e-8)
    np.testing.assert_allclose(found.values, 1.0, atol=0.01)


def test_a_plain_cost_with_local_minima_is_left_to_evolution():
    def bumpy(x):
        return np.sqrt(((x - 2) ** 2 + 1 - np.cos(2 * np.pi * (x - 2))).sum(axis=1, keepdims=True) + 1)

    np.testing.assert_allclose(minimise(bumpy, np.zeros(2), 1.0, 900, good_enough=1.01).values, 2.0, atol=0.05)


@pytest.mark.parametrize("rollouts", [1, 2, 9, 47])
def test_the_search_keeps_to_its_budget_and_its_seed(rollouts):
    first, again = (minimise(valley, np.zeros(6), 0.3, rollouts) for _ in range(2))
    assert first.rollouts == rollouts
    assert first.cost <= (valley(np.zeros((1, 6))) ** 2).sum()
    np.testing.assert_array_equal(first.values, again.values)


def test_a_start_that_is_good_enough_costs_one_rollout():
    assert minimise(valley, np.ones(3), 0.3, 100, good_enough=1e-6).rollouts == 1


@pytest.mark.parametrize("text", ["0", "-2", "many"])
def test_a_bad_process_count_is_refused(monkeypatch, text):
    monkeypatch.setenv("SUREFOOT_PROCESSES", text)
    with pytest.raises(SurefootError, match="SUREFOOT_PROCESSES"):
        process_count()


def test_the_share_of_a_dead_helper_is_done_by_the_parent(monkeypatch):
    monkeypatch.setenv("SUREFOOT_PROCESSES", "2")
    pool, rows = ProcessPool(np.add, partial(partial, np.add), lambda: None), np.arange(10.0).reshape(5, 2)
    np.testing.assert_array_equal(pool.map(1.0, rows), rows + 1)
    (helper,) = pool.helpers
    helper.process.kill()
    np.testing.assert_array_equal(pool.map(2.0, rows), rows + 2)
    assert not pool.helpers


PARENT = """
import functools, os
from surefoot.solvers.methods.rectify.pool import ProcessPool
os.environ["SUREFOOT_PROCESSES"] = "2"
work = "print('working', flush=True) or __import__('time').sleep(600)"
pool = ProcessPool(lambda task, row: 0, functools.partial(functools.partial, eval), lambda: None)
pool.map(work, __import__("numpy").array([{}, {}]))
"""


def test_a_busy_helper_dies_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", PARENT], stderr=subprocess.PIPE, text=True) as parent:
        assert "working\n" in iter(parent.stderr.readline, "")
        parent.kill()
        parent.communicate(timeout=60)  # the helper holds the same pipe open for as long as it lives
