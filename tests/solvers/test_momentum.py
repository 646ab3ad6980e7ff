"""The MOMENTUM method: its abstract model, its feedback, and the body that follows them."""

import weakref
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.performers import job, performer
from support.rollouts import assert_replays, record
from support.trials import is_steady, planning, shove, trial
from surefoot.solvers.control.wbc.tasks.momentum import add_momentum_task
from surefoot.solvers.methods.momentum.controller import TUNING, MomentumController
from surefoot.solvers.methods.momentum.model import COM, SIZE, SPIN, VELOCITY
from surefoot.solvers.methods.momentum.params import MomentumParams
from surefoot.solvers.methods.momentum.policy import GOAL, STRETCH, Policies, Policy
from surefoot.solvers.methods.momentum.reconstruction import corrected_rates, reconstructed
from surefoot.solvers.pipeline.prepare import prepare_job, set_up
from surefoot.solvers.planning.plan import build_plan
from surefoot.solvers.simulation.world import World

AS_IN_THE_PAPER = replace(TUNING, stepping=False)


@pytest.fixture(scope="module")
def walking():
    """A controller at the start of a walk."""
    prepared = prepare_job(job(performer("walk", 2.5)))
    with World(prepared.job) as world:
        made = MomentumController(set_up(prepared.fitted[0], world))
        world.add(made.character)
        yield made


@pytest.fixture(scope="module")
def policy(walking):
    return walking.policies.at(50)


def final_state(policy, change):
    """Where the abstract model ends up under the feedback."""
    state, change = policy.optimum.states[0] + change[:SIZE], change.copy()
    for step, sample in enumerate(range(policy.first, policy.last)):
        change[:SIZE] = state - policy.optimum.states[step]
        state = policy.model.step(step, state, policy.forces(sample, change))
    return state


def no_change(policy):
    return np.zeros(len(policy.value(policy.first)))


def test_the_models_derivatives_match_finite_differences(policy):
    model, state, control = policy.model[:1], policy.optimum.states[0], policy.optimum.controls[0] + 0.1
    costate = np.random.default_rng(0).normal(size=SIZE)
    following, drift, effect = (each[0] for each in model.linearised(state[None], control[None]))
    np.testing.assert_allclose(following, model.step(0, state, control), atol=1e-12)
    np.testing.assert_allclose(
        [model.step(0, state + d, control) - following for d in np.eye(SIZE)], drift.T, atol=1e-9
    )
    np.testing.assert_allclose([model.step(0, state, control + d) - following for d in np.eye(32)], effect.T, atol=1e-9)
    bent = [costate @ (model.linearised((state + d)[None], control[None])[2][0] - effect) for d in np.eye(SIZE)]
    np.testing.assert_allclose(bent, model.curvature(0, costate).T, atol=1e-9)


def test_the_optimum_meets_its_final_constraint_with_less_spin_and_no_pull(policy):
    np.testing.assert_allclose(policy.optimum.states[-1], policy.planned[-1], atol=1e-4)
    assert policy.optimum.controls.min() >= -1e-9
    assert (policy.optimum.states[:, SPIN] ** 2).sum() < (policy.planned[:, SPIN] ** 2).sum()


def test_controllers_hand_over_at_a_landing_and_overlap(walking, policy):
    following = walking.policies.at(policy.handover)
    assert following.first in [stance.start for stance in walking.follower.plan.schedule.stances]
    assert policy.first < following.first < policy.last < following.last


def test_a_long_walk_does_not_keep_all_its_controllers_and_they_come_back_the_same():
    with planning(job(performer("walk", 11))) as (world, reference):
        policies = Policies(build_plan(reference, world.terrain), world.gravity, MomentumParams(overlap=0.1))
    controls = policies.at(0).optimum.controls
    solved = [weakref.ref(policies.at(sample)) for sample in policies.outline.cuts[:-1]]
    assert solved[0]() is None and policies.at(policies.outline.cuts[-3]) is solved[-2]()
    np.testing.assert_allclose(policies.at(0).optimum.controls, controls, atol=1e-9)


def test_feedback_brings_a_disturbed_model_to_its_goal(policy):
    change = no_change(policy)
    change[VELOCITY] = 0.06, 0.03, -0.1
    np.testing.assert_allclose(final_state(policy, change)[:6], policy.planned[-1, :6], atol=5e-3)


def test_feedback_reaches_a_changed_goal(policy):
    change = no_change(policy)
    change[GOAL][COM] = 0.01, 0.0, 0.05
    np.testing.assert_allclose(final_state(policy, change)[COM] - policy.planned[-1, COM], [0.01, 0, 0.05], atol=0.015)


def test_a_body_that_is_too_slow_is_given_more_time(policy):
    value = policy.value(policy.first + 12)
    assert -value[STRETCH, VELOCITY.start] * -0.1 / value[STRETCH, STRETCH] > 0.02


def test_corrected_forces_never_pull_and_keep_what_is_possible(walking):
    now, gravity = walking.follower.observe(walking.start(), walking.params), walking.world.gravity
    np.testing.assert_allclose(corrected_rates(now, np.r_[0, 0, 0, 3 * gravity]), np.r_[0, 0, 0, gravity], atol=1e-9)
    possible = corrected_rates(now, np.array([0, 0, 0, 40.0, 0, 0]))
    assert 0 < possible[3] < 0.8 * (possible[5] - gravity[2]) + 1e-9
    np.testing.assert_allclose(corrected_rates(now, possible), possible, atol=1e-7)


def test_the_reconstructed_pose_has_the_momentum_and_is_what_the_torques_aim_at(walking):
    now = walking.follower.observe(walking.start(), walking.params)
    dynamics, tasks = now.dynamics, walking.limbs.tasks(now, walking.follower, None, walking.params)[0]
    rates = corrected_rates(now, np.r_[now.target.spin[1], now.target.com[2]])
    accelerations, strain = reconstructed(dynamics, tasks, rates)
    found = (dynamics.momentum_matrix @ accelerations + dynamics.momentum_drift) / walking.character.mass
    np.testing.assert_allclose(found, rates, atol=1e-8)
    add_momentum_task(tasks, now, rates + strain / 15**2, np.full(6, 15.0))
    np.testing.assert_allclose(np.linalg.solve(*tasks.normal_equations()), accelerations, atol=1e-4)


def pushed_back(free_time):
    make = partial(MomentumController, tuning=AS_IN_THE_PAPER, free_time=free_time)
    return trial(job(performer("walk", 4.0, pushes=[shove(110, 180, frame=27)])), make, 2.8)


def test_free_final_time_survives_a_backward_push_that_fixed_time_does_not():
    free = pushed_back(free_time=True)
    assert not free.fell and free.com()[-1, 0] - free.com()[-16, 0] > 0.4
    assert max(frame - moment.clip_frame for frame, moment in enumerate(free.actors[0].moments)) > 2
    assert pushed_back(free_time=False).fell


def test_it_falls_without_the_feedback_on_the_forces(monkeypatch):
    monkeypatch.setattr(Policy, "forces", lambda self, sample, change: self.optimum.controls[sample - self.first])
    assert pushed_back(free_time=True).fell


@pytest.mark.parametrize(
    ("motion", "push"), [("walk", shove(200, 180)), ("walk", shove(40, 90, seconds=1.0)), ("squat", shove(80, 90))]
)
def test_it_survives_the_papers_pushes_and_replays(motion, push):
    recorded = trial(job(performer(motion, 4.0, pushes=[push])), MomentumController, 2.6)
    assert is_steady(recorded)
    assert_replays(recorded)


@pytest.mark.parametrize(
    ("motion", "seconds", "planar"), [("walk", 1.5, True), ("run", 1.2, False), ("stand", 0.1, False)]
)
def test_other_motions_stay_up(motion, seconds, planar):
    assert is_steady(record(job(performer(motion, seconds, method="MOMENTUM", planar=planar))))
