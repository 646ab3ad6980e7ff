"""The LQR method: the three-link model, its precomputation, and the walks that it keeps up."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from support.modal_runs import reference_of
from support.performers import job, performer
from support.rollouts import assert_replays, record
from support.trials import is_steady, shove, trial
from support.walks import walk_job
from surefoot.solvers.methods.lqr.controller import LqrController
from surefoot.solvers.methods.lqr.params import STANDING, TUNING, Weights
from surefoot.solvers.methods.lqr.phases import find_phases
from surefoot.solvers.methods.lqr.segments import Segments
from surefoot.solvers.methods.lqr.standing import recovery, standing_gains

GRAVITY = np.array([0.0, 0.0, -9.81])
STATE = np.array([0.2, -0.1, 0.5, 0.3, -0.6, 0.2, 0.5, -0.4, 1.0, 2.0, -1.5, 0.7])


@pytest.fixture(scope="module")
def reference():
    return reference_of("walk", 1.5)


@pytest.fixture(scope="module")
def model(reference):
    return Segments(reference.character).model(reference.poses[:6], 0, GRAVITY, 1 / 200)


def centres_and_velocities(model, state):
    nudge = 1e-6 * np.append(state[6:], np.zeros(6))
    return model.centres_of_mass(state), (
        model.centres_of_mass(state + nudge) - model.centres_of_mass(state - nudge)
    ) / 2e-6


def energy(model, state):
    centres, velocities = centres_and_velocities(model, state)
    pitching, rolling = state[6::2] * np.cos(state[1:6:2]), state[7::2]
    turning = model.inertias @ (pitching**2 + rolling**2)
    return (model.shares @ (velocities**2).sum(axis=1) + turning) / 2 - model.shares @ centres @ GRAVITY


def test_the_model_has_the_characters_mass_and_size(model):
    assert model.shares.sum() == pytest.approx(1)
    assert 0.75 < model.hip < 0.86 and 0.8 < model.height < 1.0
    assert (model.inertias > 0).all() and model.centres[2] < 0 < model.centres[1]


def test_the_mapping_recovers_the_models_own_state(model):
    np.testing.assert_allclose(model.state_of(*centres_and_velocities(model, STATE)), STATE, atol=1e-7)


def test_the_models_energy_changes_by_the_work_of_its_torques(model):
    fine, torques, state = replace(model, dt=1e-3), np.array([0.3, -0.2, 0.1, 0.05]), STATE
    for _ in range(150):
        state = fine.step(0, state, torques)
    turned = (state - STATE)[:6]
    work = torques @ (turned[2:] - np.tile(turned[:2], 2))
    assert energy(model, state) - energy(model, STATE) == pytest.approx(work, abs=1e-4)


def test_the_centres_accelerations_match_finite_differences(model):
    torques, fine = np.array([0.3, -0.2, 0.1, 0.05]), replace(model, dt=1e-5)
    before, after = (centres_and_velocities(model, state)[1] for state in (STATE, fine.step(0, STATE, torques)))
    np.testing.assert_allclose(model.accelerations(STATE, torques), (after - before) / fine.dt, atol=5e-3)


def test_standing_gains_are_scipys(model):
    _, (drift,), (effect,) = model.linearised(np.zeros((1, 12)), np.zeros((1, 4)))
    value = solve_discrete_are(drift, effect, np.diag(STANDING.diagonal), np.eye(4))
    expected = -np.linalg.solve(np.eye(4) + effect.T @ value @ effect, effect.T @ value @ drift)
    np.testing.assert_allclose(standing_gains(model, STANDING), expected, atol=1e-4)


def test_the_model_rights_a_lean_by_swinging_its_trunk_with_the_fall_and_its_leg_against_it(model):
    states = recovery(model, standing_gains(model, STANDING), np.radians([3.0]))[:, 0]
    assert np.abs(states[-1]).max() < 0.02
    trunk, leg = states[40, [2, 4]] - states[0, [2, 4]]
    assert trunk > 0.1 and leg > 0.1  # both pitch forwards, which takes the foot backwards


def test_each_single_support_is_a_phase_whose_torques_make_its_motion(reference):
    phases = find_phases(reference, GRAVITY, Weights(), lambda: None)
    for sample, phase in enumerate(phases[4:-4], 4):
        standing = [stance.patch for stance in reference.schedule.stances if stance.start <= sample < stance.end]
        assert standing == [phase.side] if phase else len(standing) == 2
    phase = phases[next(i for i, phase in enumerate(phases) if phase and phase.first > 0)]
    assert np.abs(phase.torques).max() > 0.05
    np.testing.assert_allclose(phase.model.step(0, phase.states, phase.torques)[:-1], phase.states[1:], atol=1e-9)


def test_the_balance_term_keeps_steady_a_walk_that_topples_without_it():
    make = partial(LqrController, tuning=replace(TUNING, stepping=False, retiming=False))

    def pushed(slider):
        """In the middle of a single support, where the model has the most time to answer."""
        return trial(job(performer("walk", 4.5, pushes=[shove(140, 180, 0.1, 31)], balance=slider)), make, 4.0)

    kept = pushed(0.5)
    assert pushed(0.0).fell
    assert is_steady(kept)
    assert_replays(kept)


@pytest.mark.parametrize("name", ["up 5", "down 5", "backward", "turn", "step down", "seesaw"])
def test_it_gets_through(name):
    recorded = trial(walk_job(name, 3.5), LqrController, 2.8 if name == "seesaw" else 1.6)
    assert is_steady(recorded)
    assert np.linalg.norm(recorded.com()[-1] - recorded.com()[0]) > 1.4


@pytest.mark.parametrize(("motion", "seconds", "planar"), [("walk", 1.0, True), ("stand", 0.1, False)])
def test_other_motions_stay_up(motion, seconds, planar):
    assert is_steady(record(job(performer(motion, seconds, method="LQR", planar=planar))))
