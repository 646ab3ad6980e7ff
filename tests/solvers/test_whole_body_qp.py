"""The reduced whole-body QP against the full one."""

import numpy as np
import pytest
from qpsolvers import solve_qp
from support.performers import performer
from surefoot.solvers.body.dynamics import Dynamics
from surefoot.solvers.body.fit import fit_character
from surefoot.solvers.body.kinematics import State, contact_centres
from surefoot.solvers.contacts.friction import force_edges
from surefoot.solvers.control.wbc.qp import Assist, Tasks, solve_torques


def standing(goals):
    stand = performer("stand", 0.3)
    fit = fit_character(stand, stand.matrices, 30.0)
    character, count = fit.character, fit.character.dof_count
    dynamics = Dynamics(character, State(fit.poses[0], np.zeros(count)), np.array([0, 0, -9.81]))
    points = contact_centres(character, dynamics.placement)
    jacobians = dynamics.point_jacobians(character.points.links, points)
    tasks = Tasks(count)
    tasks.joint_weights[:], tasks.joint_goals[:] = 5.0, goals(count)
    tasks.add(np.full(points.shape, 20.0), jacobians, np.zeros_like(points))
    edges = force_edges(np.tile([0.0, 0.0, 1.0], (len(points), 1)), np.full(len(points), 0.8), 1.0) @ jacobians
    return dynamics, tasks, edges.reshape(-1, count)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_full_problems_torques_when_limits_bite(seed):
    dynamics, tasks, edges = standing(lambda count: np.random.default_rng(seed).normal(scale=30, size=count))
    limits, count, forces = 0.12 * dynamics.character.torque_limits, len(dynamics.bias), len(edges)
    hessian, pull = tasks.normal_equations()
    cost = np.block([[hessian, np.zeros((count, forces))], [np.zeros((forces, count)), 2e-2 * np.eye(forces)]])
    motion, bias = np.hstack([dynamics.mass_matrix, -70 * edges.T]), dynamics.bias
    bounds = np.vstack([motion[6:], -motion[6:]]), np.r_[limits - bias[6:], limits + bias[6:]]
    lower = np.r_[np.full(count, -np.inf), np.zeros(forces)]
    full = solve_qp(cost, np.r_[-pull, np.zeros(forces)], *bounds, motion[:6], -bias[:6], lower, solver="piqp")
    torques = solve_torques(dynamics, tasks, edges, limits).torques
    assert (np.abs(torques) > limits - 1e-6).sum() >= 3
    np.testing.assert_allclose(torques, (motion @ full + bias)[6:], atol=0.05)


def test_assist_is_exactly_zero_until_needed_and_then_capped():
    dynamics, tasks, edges = standing(np.zeros)
    assist, limits = Assist(np.full(6, 100.0), 10.0), dynamics.character.torque_limits
    assert solve_torques(dynamics, tasks, edges, limits, assist).pelvis_wrench is None
    unsupported = solve_torques(dynamics, tasks, edges[:0], limits, assist).pelvis_wrench
    assert unsupported[5] == pytest.approx(100) and np.abs(unsupported).max() <= 100
