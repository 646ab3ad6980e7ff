"""The character, and its equations of motion against pybullet's own step and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from support.bodies import midway
from support.performers import job, performer
from surefoot.solvers.body.dynamics import Dynamics, Inertia
from surefoot.solvers.body.fit import fit_character
from surefoot.solvers.body.kinematics import State, centre_of_mass, difference, displaced, place
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import PARTS, Skin
from surefoot.solvers.maths.rotations import log, transposed
from surefoot.solvers.simulation.world import Command, World

GRAVITY = np.array([0.0, 0.0, -9.81])


def fitted(walker):
    return fit_character(walker, walker.matrices, 30.0)


@pytest.fixture(scope="module")
def fit():
    return fitted(performer("walk", 1.2))


def random_state(fit, seed):
    """With no joint at a stop."""
    random, character = np.random.default_rng(seed), fit.character
    stops = character.per_dof(np.array([link.joint.stops for link in character.links]))[3:]
    pose = displaced(character, midway(character), np.r_[random.normal(size=6), 0.6 * random.uniform(-stops, stops)])
    return State(pose, random.normal(scale=2.0, size=character.dof_count))


def test_the_body_is_whole_and_human(fit):
    character = fit.character
    assert set(character.index) == set(PARTS)
    assert character.mass == pytest.approx(70)
    assert character.masses[character.index["thigh.L"]] == pytest.approx(7.0, abs=0.1)
    inertias = Inertia(character, fit.poses[0]).locked_inertia.diagonal()
    assert 9 < inertias[1] < 15 and 0.7 < inertias[2] < 2.5  # an adult's are about 12 and 1.2 kg m^2
    ankles = place(character, fit.poses).origins[:, character.feet]
    np.testing.assert_allclose(ankles, fit.ankles, atol=5e-4)  # a hinge leaves out the play of the clip's knee


def test_joint_limits_hold_the_whole_clip():
    fit = fitted(performer("mocap_backflip"))
    centres, lower, upper = fit.character.joint_limits
    angles = fit.character.per_dof(log(transposed(centres) @ fit.poses.joints))[:, 3:]
    assert (angles > lower).all() and (angles < upper).all()


@pytest.mark.parametrize(
    "missing", [("toe",), ("toe", "foot"), ("hand", "head"), ("spine", "upper_arm", "forearm", "hand")]
)
def test_missing_parts_leave_their_mass_to_the_others(missing):
    walker = performer("walk", 1.2)
    bones = {part: bone for part, bone in walker.bone_map.items() if part.partition(".")[0] not in missing}
    character = fitted(replace(walker, bone_map=bones)).character
    assert character.mass == pytest.approx(70)
    assert all(leg.sole.tip > 0.05 and leg.sole.depth > 0.03 for leg in character.legs)


def test_a_big_head_in_the_mesh_is_a_heavy_head():
    walker, random = performer("stand", 0.5), np.random.default_rng(0)
    sizes = {
        "head": (0.3, 0.3, 0.3),
        "chest": (0.15, 0.14, 0.11),
        "thigh.L": (0.07, 0.21, 0.07),
        "thigh.R": (0.07, 0.21, 0.07),
    }
    points = np.concatenate([random.uniform(-1, 1, (200, 3)) * size + (0, size[1], 0) for size in sizes.values()])
    bones = np.repeat([walker.skeleton.names.index(walker.bone_map[part]) for part in sizes], 200)
    plain, cartoon = (fitted(replace(walker, skin=skin)) for skin in (None, Skin(points, bones)))
    head = plain.character.index["head"]
    assert cartoon.character.masses[head] > 3 * plain.character.masses[head]
    heights = [centre_of_mass(fit.character, place(fit.character, fit.poses[0]))[2] for fit in (plain, cartoon)]
    assert heights[1] > heights[0] + 0.15


def test_the_animators_masses_are_kept_or_refused():
    character = fitted(performer("stand", 0.5, mass=80, part_masses={"head": 20})).character
    assert (character.masses[character.index["head"]], character.mass) == pytest.approx((20, 80))
    with pytest.raises(SurefootError, match="raise Mass"):
        fitted(performer("stand", 0.5, part_masses={"head": 90}))


@pytest.mark.parametrize("seed", range(3))
def test_accelerations_match_pybullets_step(fit, seed):
    character, state, random = fit.character, random_state(fit, seed), np.random.default_rng(seed)
    torques, wrench = random.normal(size=character.dof_count - 6), random.normal(scale=50, size=6)
    with World(job(performer("walk", 0.2)), substeps=1) as world:
        multibody = world.add(character)
        multibody.begin(state)
        world.step([Command(torques, wrench)])
        stepped = (multibody.state().velocity - state.velocity) / world.dt
    dynamics = Dynamics(character, state, GRAVITY)
    forces = np.r_[wrench[3:], wrench[:3] @ state.pose.joints[0], torques]
    np.testing.assert_allclose(np.linalg.solve(dynamics.mass_matrix, forces - dynamics.bias), stepped, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_jacobians_and_drifts_match_finite_differences(fit, seed):
    character, state, dt = fit.character, random_state(fit, seed), 1e-4
    links, local = (
        np.arange(len(character.links)),
        np.random.default_rng(seed).normal(scale=0.1, size=(len(character.links), 3)),
    )
    poses = [displaced(character, state.pose, state.velocity * lag) for lag in (-dt, 0, dt)]
    before, now, after = (place(character, pose).points(links, local) for pose in poses)
    dynamics = Dynamics(character, state, GRAVITY)
    velocities, drifts = dynamics.point_motion(links, now)
    np.testing.assert_allclose(difference(character, poses[1], poses[2]) / dt, state.velocity, atol=1e-6)
    np.testing.assert_allclose(
        dynamics.point_jacobians(links, now) @ state.velocity, (after - before) / (2 * dt), atol=1e-4
    )
    np.testing.assert_allclose(velocities, (after - before) / (2 * dt), atol=1e-4)
    np.testing.assert_allclose(drifts, (after - 2 * now + before) / dt**2, atol=1e-3)
    momenta = [Inertia(character, pose).momentum_matrix @ state.velocity for pose in poses]
    np.testing.assert_allclose(dynamics.momentum_drift, (momenta[2] - momenta[0]) / (2 * dt), atol=1e-2)
    coms = [centre_of_mass(character, place(character, pose)) for pose in poses]
    np.testing.assert_allclose(dynamics.com_velocity, (coms[2] - coms[0]) / (2 * dt), atol=1e-5)
