"""The joints' types, and the stops that pybullet holds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from support.bodies import character_of, midway
from support.performers import floor, job, performer
from support.rollouts import record
from support.trials import shove
from surefoot.solvers.body.dynamics import Dynamics
from surefoot.solvers.body.fit import fit_character
from surefoot.solvers.body.joints import JointType, fit_joint
from surefoot.solvers.body.kinematics import State
from surefoot.solvers.maths.rotations import exp, log
from surefoot.solvers.simulation.world import Command, World

KNEES_AND_ELBOWS = ("shin.L", "shin.R", "forearm.L", "forearm.R")


@pytest.fixture(scope="module", params=["walk", "mocap_cartwheel"])
def character(request):
    return character_of(performer(request.param))


@pytest.fixture
def space():
    with World(replace(job(performer("stand", 0.1)), performers=(), gravity=(0, 0, 0)), substeps=1) as world:
        yield world


def ways_to_a_stop(character):
    """(link, axis, side). A ball's roll is an arcsine, so a stop beyond a right angle is never reached."""
    return [
        (index, axis, side)
        for index, link in enumerate(character.links[1:], 1)
        for axis in link.joint.type.value
        for side in (-1, 1)
        if link.joint.stops[axis] < (1.4 if link.joint.type is JointType.BALL and axis == 0 else 3.0)
    ]


def turned_to(joint, axis, angle, askew):
    """The rotation that has this stop angle, and about `askew` (3,) [rad] on a ball's other axes."""

    def rotation(turn):
        return joint.stop_frame @ joint.allowed(exp(askew * (np.arange(3) != axis))) @ exp(turn * np.eye(3)[axis])

    return rotation(brentq(lambda turn: joint.stop_angles(rotation(turn))[axis] - angle, angle - 0.15, angle + 0.15))


def test_a_joint_is_free_up_to_each_stop_and_is_pushed_back_beyond_it(character, space):
    multibody, random = space.add(character), np.random.default_rng(0)
    for link, axis, side in ways_to_a_stop(character):
        joint, dof, askew = character.links[link].joint, character.dof(link, axis), random.uniform(-0.12, 0.12, 3)
        for beyond in (-1e-4, 1e-4):
            state = State(midway(character), side * np.eye(character.dof_count)[dof])
            state.pose.joints[link] = turned_to(joint, axis, side * (joint.stops[axis] + beyond), askew)
            multibody.set_state(state)
            space.step([Command(np.zeros(character.dof_count - 6))])
            dynamics, reached = Dynamics(character, state, np.zeros(3)), multibody.state().velocity
            torques = dynamics.mass_matrix @ (reached - state.velocity) / space.dt + dynamics.bias
            case = character.links[link].part, axis, side, beyond
            assert np.abs(np.delete(torques, dof)).max() < 1e-3, case
            assert side * reached[dof] <= 0 if beyond > 0 else abs(torques[dof]) < 1e-3, case


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("part", "axis"), [("shin.L", 1), ("toe.R", 1), ("head", 0), ("foot.L", 1), ("thigh.R", 2)])
def test_a_joint_that_is_pressed_on_comes_to_rest_at_its_stop(space, part, axis, side):
    character = character_of(performer("walk"))
    link, multibody = character.index[part], space.add(character)
    joint, dof, pose = character.links[link].joint, character.dof(link, axis), midway(character)
    pose.joints[link] = turned_to(joint, axis, side * (joint.stops[axis] - 0.01), np.zeros(3))
    multibody.begin(State(pose, np.zeros(character.dof_count)))
    for _ in range(15):
        space.step([Command(0.5 * side * np.eye(character.dof_count)[dof, 6:])])
    angle = joint.stop_angles(multibody.state().pose.joints[link])[axis]
    assert angle == pytest.approx(side * joint.stops[axis], abs=0.01)


@pytest.mark.parametrize("motion", ["mocap_backflip", "mocap_cartwheel", "mocap_crawl", "chin_up"])
def test_the_clip_stays_clear_of_the_stops(motion):
    source = performer(motion)
    fit = fit_character(source, source.matrices, 30.0)
    for link, rotations in list(zip(fit.character.links, fit.poses.joints.swapaxes(0, 1), strict=True))[1:]:
        assert (np.abs(link.joint.stop_angles(rotations)) < link.joint.stops - 0.1).all(), link.part


@pytest.mark.parametrize(("degrees", "drop"), [(0, 0), (90, 0), (180, 0), (0, 1.5), (135, 1.5), (270, 1.5)])
def test_a_limp_body_never_folds_a_knee_or_an_elbow_the_wrong_way(degrees, drop):
    limp = performer("stand", 1.5, method="RAGDOLL", pushes=[shove(600, degrees, 0.2, 1)])
    recorded = record(job(limp, colliders=[floor(-drop)]))
    character, joints = recorded.actors[0].multibody.character, recorded.poses().joints
    assert recorded.fell
    for part in KNEES_AND_ELBOWS:
        bends = np.degrees(log(joints[:, character.index[part]])[:, 1]) * (1 if "shin" in part else -1)
        # The stop is 6 degrees past straight. It acts once it is crossed, so a blow takes an elbow up to 11 further.
        assert bends.min() > -20 and (bends < -12).sum() <= 3 and bends[-1] > -8, part


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize(("degrees", "expected"), [(0, JointType.HINGE), (0.5, JointType.HINGE), (10, JointType.BALL)])
def test_an_elbow_is_a_hinge_unless_the_clip_turns_it_otherwise(axis, degrees, expected):
    clip = exp(np.outer(np.linspace(0.1, 1.5, 20), [0, -1, 0]))
    clip[7] = clip[7] @ exp(np.radians(degrees) * np.eye(3)[axis])
    joint = fit_joint("forearm", clip, np.ones(3))
    assert joint.type is expected and joint.bend == -1
    np.testing.assert_allclose(joint.allowed(clip), clip, atol=0.01)


def test_only_the_elbow_that_the_rig_twists_becomes_a_ball():
    walker = performer("walk")
    matrices = walker.matrices.copy()
    forearm = matrices[10:20, walker.skeleton.names.index(walker.bone_map["forearm.L"]), :3, :3]
    forearm[:] = forearm @ exp(np.array([0, 0.3, 0]))
    for source, balls in ((walker, set()), (replace(walker, matrices=matrices), {"forearm.L"})):
        hinges = {link.part for link in character_of(source).links if link.joint.type is JointType.HINGE}
        assert hinges == {"forearm.L", "forearm.R", "toe.L", "toe.R"} - balls
