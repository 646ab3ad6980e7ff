"""Rotation maths against scipy's."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp
from surefoot.solvers.maths import rotations


@pytest.mark.parametrize("seed", range(5))
def test_conversions_match_scipy(seed):
    turns = Rotation.random(100, random_state=seed)
    np.testing.assert_allclose(rotations.from_xyzw(turns.as_quat()), turns.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.to_xyzw(turns.as_matrix()), turns.as_quat(canonical=True), atol=1e-12)
    np.testing.assert_allclose(rotations.exp(turns.as_rotvec()), turns.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.log(turns.as_matrix()), turns.as_rotvec(), atol=1e-9)


@pytest.mark.parametrize("widest", [1e-6, 1.0, 2.49, 2.51])
def test_log_matches_scipy_well_short_of_a_half_turn(widest):
    vectors = rotations.unit(np.random.default_rng(0).normal(size=(4, 5, 3))) * np.linspace(0, widest, 5)[:, None]
    matrices = Rotation.from_rotvec(vectors.reshape(-1, 3)).as_matrix().reshape(4, 5, 3, 3)
    np.testing.assert_allclose(rotations.log(matrices), vectors, atol=1e-12)


@pytest.mark.parametrize("angle", [0.0, 1e-9, np.pi - 1e-9, np.pi])
def test_log_at_its_edges(angle):
    turn = rotations.exp(angle * np.array([0.6, 0.0, 0.8]))
    np.testing.assert_allclose(rotations.exp(rotations.log(turn)), turn, atol=1e-9)


def test_cross_between_and_slerp():
    a, b = np.random.default_rng(0).normal(size=(2, 20, 3))
    np.testing.assert_allclose(rotations.cross(a, b), np.cross(a, b), atol=1e-12)
    np.testing.assert_allclose(
        rotations.rotate(rotations.between(a, b), rotations.unit(a)), rotations.unit(b), atol=1e-9
    )
    ends = Rotation.random(2, random_state=1)
    np.testing.assert_allclose(rotations.slerp(*ends.as_matrix(), 0.3), Slerp([0, 1], ends)(0.3).as_matrix(), atol=1e-9)


def test_nearest_rotation_drops_scale_and_mirroring():
    turn = Rotation.random(random_state=2).as_matrix()
    np.testing.assert_allclose(rotations.nearest_rotation(turn * [2, 0.1, 5]), turn, atol=1e-9)
    np.testing.assert_allclose(rotations.nearest_rotation(-3 * turn), turn, atol=1e-9)
