"""The implicit servos, against pybullet."""

from dataclasses import replace

import numpy as np
import pytest
from support import performers
from surefoot.solvers.body.kinematics import State
from surefoot.solvers.control.servos import Gains, joint_errors, track_pose
from surefoot.solvers.pipeline.prepare import prepare_job, set_up
from surefoot.solvers.simulation.world import Command, World


def hold_first_pose(seconds, gains_for, lift=0.0, gravity=-9.81):
    """Servo a standing mannequin to its first pose. Returns the gains, last torques, errors and speeds."""
    prepared = prepare_job(performers.job(performers.performer("stand", 0.5)))
    with World(replace(prepared.job, gravity=(0.0, 0.0, gravity))) as world:
        reference = set_up(prepared.fitted[0], world).route.reference
        character, pose = reference.character, reference.poses[0]
        target = State(replace(pose, root=pose.root + np.array([0, 0, lift])), np.zeros(character.dof_count))
        multibody, gains = world.add(character), gains_for(character.torque_limits)
        multibody.begin(replace(target, velocity=np.random.default_rng(0).normal(size=character.dof_count) * lift))
        while world.time < seconds:
            torques = track_pose(world, character, multibody.state(), gains, target)
            assert (np.abs(torques) <= character.torque_limits).all()
            world.step([Command(torques)])
        state = multibody.state()
    return gains, torques, joint_errors(character, state.pose.joints, pose.joints), state.velocity[6:]


def test_very_stiff_servos_settle_in_the_air():
    _, _, errors, speeds = hold_first_pose(0.5, lambda limits: Gains(50 * limits, 2 * limits), lift=3.0, gravity=-0.1)
    assert np.abs(errors).max() < 0.01
    assert np.abs(speeds).max() < 0.05


def test_a_standing_body_gets_the_whole_spring_torque():
    gains, torques, errors, speeds = hold_first_pose(1.5, lambda limits: Gains(8 * limits, 0.8 * limits))
    assert np.abs(errors).max() < 0.05
    assert np.abs(torques).max() > 5
    assert torques == pytest.approx(gains.stiffness * errors - gains.damping * speeds, abs=2.0)
