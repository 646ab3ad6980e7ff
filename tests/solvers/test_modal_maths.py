"""The modes, their responses and their plans, against known answers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import eigh
from support.modal_runs import reference_of
from surefoot.solvers.body.dynamics import Inertia
from surefoot.solvers.body.kinematics import displaced
from surefoot.solvers.contacts.friction import force_edges
from surefoot.solvers.methods.modal.deformation import high_acceleration, low_actuation
from surefoot.solvers.methods.modal.modes import analyse, joint_springs
from surefoot.solvers.methods.modal.params import ModalParams
from surefoot.solvers.methods.modal.responses import free_response, held_response, impulse_response
from surefoot.solvers.methods.modal.rigid import RigidPlanner
from surefoot.solvers.methods.modal.timing import Warp
from surefoot.solvers.methods.modal.window import Window, block_edges, block_times

DT = 1 / 120
EDGES = block_edges(0.5, DT)
BLOCKS = len(EDGES) - 1


@pytest.fixture(scope="module")
def walk():
    return reference_of("walk")


@pytest.fixture(params=range(3))
def inertia(walk, request):
    random, character = np.random.default_rng(request.param), walk.character
    return Inertia(character, displaced(character, walk.poses[10], random.normal(0, 0.4, character.dof_count)))


def matrices(inertia):
    """M and K for each kilogram."""
    character = inertia.character
    return inertia.mass_matrix / character.mass, np.diag(np.r_[np.zeros(6), joint_springs(character)]) / character.mass


def integrated(stiffness, damping, state, edges, forces):
    """(2, m) at the last edge, under `forces` (B, m) held between the edges. `stiffness` is a matrix."""
    for start, end, force in zip(edges[:-1], edges[1:], forces, strict=True):

        def rates(_, flat, force=force):
            position, speed = flat.reshape(2, -1)
            return np.r_[speed, force - damping * speed - stiffness @ position]

        state = solve_ivp(rates, (start, end), np.ravel(state), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    return state.reshape(2, -1)


def test_there_are_exactly_six_rigid_modes(inertia):
    modes, (mass, springs) = analyse(inertia, joint_springs(inertia.character)), matrices(inertia)
    squares = eigh(springs, mass, eigvals_only=True)
    assert (np.abs(squares) < 1e-8).sum() == (modes.stiffness == 0).sum() == 6
    np.testing.assert_allclose(modes.stiffness, squares, atol=1e-7)
    assert not modes.shapes[6:, :6].any()
    momenta = inertia.momentum_matrix @ modes.shapes / inertia.character.mass
    np.testing.assert_allclose(momenta[3:, :6], np.eye(3, 6), atol=1e-12)
    np.testing.assert_allclose(momenta[:, 6:], 0, atol=1e-12)


def test_the_modes_decouple_mass_and_springs(inertia):
    modes, (mass, springs) = analyse(inertia, joint_springs(inertia.character)), matrices(inertia)
    np.testing.assert_allclose(modes.shapes.T @ mass @ modes.shapes, np.eye(len(mass)), atol=1e-9)
    np.testing.assert_allclose(modes.shapes.T @ springs @ modes.shapes, np.diag(modes.stiffness), atol=1e-7)
    np.testing.assert_allclose(modes.inverse @ modes.shapes, np.eye(len(mass)), atol=1e-9)
    assert 10 <= (modes.stiffness[6:] < ModalParams().low_limit).sum() <= 20


def test_modal_responses_add_up_to_the_coupled_body(inertia):
    modes, (mass, springs) = analyse(inertia, joint_springs(inertia.character)), matrices(inertia)
    random = np.random.default_rng(1)
    state, forces = random.normal(0, 0.1, (2, len(mass))), random.normal(0, 0.02, (BLOCKS, len(mass)))
    modal = free_response(modes.stiffness, 0.0, state @ modes.inverse.T, EDGES[-1:])[:, 0]
    modal += (held_response(modes.stiffness, 0.0, EDGES, EDGES[-1]) * (forces @ modes.shapes)).sum(axis=1)
    expected = integrated(np.linalg.solve(mass, springs), 0.0, state, EDGES, np.linalg.solve(mass, forces.T).T)
    np.testing.assert_allclose(modal @ modes.shapes.T, expected, atol=1e-6)


def test_responses_hold_under_at_and_over_critical_damping():
    stiffness, damping, random = np.array([400.0, 9.0, 2.0]), 6.0, np.random.default_rng(2)
    state, forces = random.normal(size=(2, 3)), random.normal(size=(BLOCKS, 3))
    found = free_response(stiffness, damping, state, EDGES[-1:])[:, 0]
    found += (held_response(stiffness, damping, EDGES, EDGES[-1]) * forces).sum(axis=1)
    np.testing.assert_allclose(found, integrated(np.diag(stiffness), damping, state, EDGES, forces), atol=1e-8)
    struck = integrated(np.diag(stiffness), damping, np.array([[0.0] * 3, [1.0] * 3]), EDGES, 0 * forces)
    np.testing.assert_allclose(impulse_response(stiffness, damping, EDGES[-1:])[:, 0], struck, atol=1e-8)


def test_low_actuation_is_the_cheapest_way_to_the_end_of_the_window():
    tuning, stiffness, random = ModalParams(), np.array([4.0, 30.0, 90.0]), np.random.default_rng(3)
    error = random.normal(size=(2, 3))

    def cost(actuation):
        position, speed = integrated(np.diag(stiffness), tuning.damping, error, EDGES, actuation)
        return tuning.low_price * ((tuning.low_rate * position) ** 2 + speed**2) + np.diff(EDGES) @ actuation**2

    best = low_actuation(stiffness, error, EDGES, tuning)
    for change in random.normal(0, 0.02, (4, *best.shape)):
        np.testing.assert_allclose(cost(best + change), cost(best - change), rtol=1e-7)
        assert (cost(best + change) > cost(best)).all()


def test_high_modes_land_on_the_next_position_or_close_in_without_overshoot():
    position, speed = 0.02, -0.3
    assert position + DT * (speed + DT * high_acceleration(np.array([position, speed]), DT, 1.0)) == pytest.approx(0)
    speed, path = 0.0, []
    for _ in range(30):
        speed += DT * high_acceleration(np.array([position, speed]), DT, 0.35)
        path.append(position := position + DT * speed)
    assert min(path) > 0
    assert path[-1] < 1e-5


def standing_window(last_block=BLOCKS, friction=0.8):
    """A sole 0.2 m long, 1 m under a still centre of mass, that is there up to a block."""
    corners = np.array([[x, y, -1.0] for x in (-0.1, 0.1) for y in (-0.1, 0.1)])
    directions = force_edges(np.tile([0.0, 0.0, 1.0], (4, 1)), np.full(4, friction), 1.0).reshape(-1, 3)
    wrenches = np.hstack([directions, np.cross(corners.repeat(4, axis=0), directions)])
    needed = np.tile([0, 0, 9.81, 0, 0, 0], (BLOCKS, 1))
    return Window(needed, np.zeros((BLOCKS, 3)), np.arange(last_block).repeat(16), np.tile(wrenches, (last_block, 1)))


def planned(window, error=((0,) * 6,) * 2):
    return RigidPlanner(EDGES, ModalParams()).plan(window, np.eye(3) / 0.4, np.array(error, float), np.zeros((0, 6)))


def test_a_body_on_its_reference_is_left_alone():
    np.testing.assert_allclose(planned(standing_window()), 0, atol=1e-8)


def test_planned_forces_stop_a_drift_within_the_sole_and_the_cone():
    extras = planned(standing_window(friction=0.05), [[0] * 6, [0.15, 0, 0, 0, 0, 0]])
    position, speed = integrated(np.zeros((1, 1)), 0.0, np.array([[0.0], [0.15]]), EDGES, extras[:, :1])[:, 0]
    assert abs(position + speed / 3.3) < 0.3 * 0.15 / 3.3
    weight = 9.81 + extras[:, 2]
    assert (np.abs(extras[:, 0]) <= 0.05 * weight + 1e-9).all()
    assert abs(extras[0, 4] + extras[0, 0]) <= 0.1 * weight[0] + 1e-9


def test_the_plan_pushes_off_before_a_contact_is_lost():
    extras = planned(standing_window(BLOCKS - 1))
    assert extras[-1, 2] == pytest.approx(-9.81)
    assert extras[:-1, 2] @ np.diff(EDGES)[:-1] > 0.2


def test_a_warp_keeps_its_clock_pace_and_rate_in_step():
    ahead = np.linspace(0, 2, 4001)
    clock, pace, rate = Warp(0.75, 1.0, 2.0).timing(1.0, 5.0, 1.0, ahead)
    np.testing.assert_allclose(np.gradient(clock, ahead), pace, atol=1e-4)
    np.testing.assert_allclose(np.gradient(pace, ahead), rate, atol=2e-2)
    assert (clock[0], clock[-1], pace.min()) == pytest.approx((5.0, 6.75, 0.75))
    assert (Warp(0.75, 1.0, 2.0).timing(0.9, 5.0, 1.0, block_times(EDGES))[1] == 1).all()
