"""The replay test sees foul play, even when the rollout and the replay share it."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pybullet
import pytest
from support import rollouts
from support.audit import Audit
from support.bodies import character_of, midway
from support.grips import chin_up_job
from support.performers import job, performer
from support.rollouts import assert_replays, record
from surefoot.solvers.body.kinematics import State
from surefoot.solvers.job import Push
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.rollout.rollout import Rollout
from surefoot.solvers.simulation.grips import Hand
from surefoot.solvers.simulation.multibody import Multibody
from surefoot.solvers.simulation.world import Command, World


def engine(function, world, *arguments, **options):
    """Call pybullet on the first multibody."""
    return function(world.multibodies[0].body, *arguments, **options, physicsClientId=world.scenery.engine.client)


def lift(world):
    world.multibodies[0].push(0, np.array([0, 0, 0.1]))


def right_the_pelvis(world):
    world.multibodies[0].twist(np.array([0, 0.1, 0]))


def squeeze(world):
    """Equal and opposite, so that momentum alone would not show it."""
    for link, way in ((0, 1), (world.multibodies[0].character.index["chest"], -1)):
        engine(
            pybullet.applyExternalTorque, world, world.multibodies[0].ids[link], [0, 0.1 * way, 0], pybullet.WORLD_FRAME
        )


def damp(world):
    engine(pybullet.changeDynamics, world, -1, linearDamping=0.01, angularDamping=0.01)


def lighten_gravity(world):
    pybullet.setGravity(0, 0, -9.8, physicsClientId=world.scenery.engine.client)


def teleport(world):
    if world.step_count == 20:
        state = world.multibodies[0].state()
        world.multibodies[0].set_state(replace(state, pose=replace(state.pose, root=state.pose.root + 1e-4)))


def slow_down(world):
    linear, angular = engine(pybullet.getBaseVelocity, world)
    engine(pybullet.resetBaseVelocity, world, linear, [0.999 * speed for speed in angular])


def tether(world):
    if not world.step_count:
        tie = engine(
            pybullet.createConstraint, world, -1, -1, -1, pybullet.JOINT_POINT2POINT, *[[0, 0, 0]] * 2, [0, 0, 9]
        )
        pybullet.changeConstraint(tie, maxForce=1.0, physicsClientId=world.scenery.engine.client)


def prop_up(world):
    if not world.step_count:
        client, world.touches = world.scenery.engine.client, lambda multibody: []
        shape = pybullet.createCollisionShape(pybullet.GEOM_BOX, halfExtents=[5, 5, 0.004], physicsClientId=client)
        pybullet.createMultiBody(0, shape, physicsClientId=client)


def glue(world):
    for link in world.multibodies[0].ids:
        engine(pybullet.changeDynamics, world, link, lateralFriction=10)


def walk(**settings):
    return job(performer("walk", 0.4, effort="DRAFT", **settings))


@pytest.mark.parametrize(
    ("cheat", "found"),
    [
        (lift, "hidden force"),
        (right_the_pelvis, "hidden torque"),
        (squeeze, "hidden joint torque"),
        (damp, "hidden force"),
        (lighten_gravity, "hidden force"),
        (teleport, "set from outside"),
        (slow_down, "set from outside"),
        (tether, "hidden"),
        (prop_up, "contact with nothing"),
        (glue, "contact sticks"),
    ],
)
@pytest.mark.parametrize("planar", [False, True])
def test_a_cheat_in_every_step_is_found(monkeypatch, cheat, found, planar):
    step = World.step
    monkeypatch.setattr(World, "step", lambda world, commands: cheat(world) or step(world, commands))
    with pytest.raises(AssertionError, match=found):
        assert_replays(record(walk(planar=planar)))


@pytest.mark.parametrize("planar", [False, True])
def test_an_honest_walk_passes(planar):
    assert_replays(record(walk(planar=planar, pushes=[Push("Shove", 3.3, 0.1, (50, 20, 0), "head")])))


def test_a_muscle_that_gives_more_than_it_is_told_is_found(monkeypatch):
    split = Multibody.split
    monkeypatch.setattr(Multibody, "split", lambda multibody, torques: split(multibody, 1.01 * torques))
    with pytest.raises(AssertionError, match="hidden joint torque"):
        assert_replays(record(walk()))


@pytest.fixture(scope="module")
def character():
    return character_of(performer("walk", 1.2))


@pytest.mark.parametrize("part", ["forearm.L", "thigh.L"], ids=["hinge", "ball"])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("beyond", "axis", "inwards", "is_found"),
    [(0.01, 1, 0.0, False), (-0.01, 1, 0.1, True), (1e-4, 1, -0.1, True), (0.01, 0, 0.1, True)],
    ids=["the stop's own", "short of the stop", "outwards", "on another axis"],
)
def test_only_a_stop_may_add_to_a_joints_torque(character, part, side, beyond, axis, inwards, is_found):
    """A joint is `beyond` its stop in pitch [rad], and gets a torque [N m] that no command has."""
    link, task = character.index[part], replace(walk(), performers=(), gravity=(0, 0, 0))
    joint, velocity, hidden = character.links[link].joint, *np.zeros((2, character.dof_count))
    pose = midway(character)
    pose.joints[link] = joint.stop_frame @ exp(np.array([0, side * (joint.stops[1] + beyond), 0]))
    velocity[character.dof(link, 1)] = side * (-1 if inwards < 0 else 1)  # a stop gives nothing to a joint that leaves
    hidden[character.dof(link, 1) if axis else character.dof(character.index["thigh.L"], 0)] = -side * inwards
    with World(task, substeps=1) as world:
        world.add(character).begin(State(pose, velocity))
        with Audit(world, task, [[Command(0 * hidden[6:])]]) as audit:
            with pytest.raises(AssertionError, match="hidden joint torque") if is_found else nullcontext():
                world.step([Command(hidden[6:])])
            assert is_found or side * audit.states[0].velocity[character.dof(link, 1)] < 0


def test_a_torque_over_its_limit_is_found():
    recorded = record(walk())
    actor = recorded.actors[0]
    actor.commands[5] = replace(actor.commands[5], torques=1.01 * actor.multibody.character.torque_limits)
    with pytest.raises(AssertionError, match="over its limit"):
        assert_replays(recorded)


def test_a_push_that_the_job_lacks_is_found(monkeypatch):
    monkeypatch.setattr(Rollout, "_pushes", lambda rollout, actor: ((0, np.array([0, 0, 0.1])),))
    with pytest.raises(AssertionError, match="hidden force"):
        assert_replays(record(walk()))


def test_assist_must_be_allowed_and_reported(monkeypatch):
    actuate, wrench = Rollout._actuate, np.array([0, 0, 0, 0, 0, 1.0])
    monkeypatch.setattr(Rollout, "_actuate", lambda *given: replace(actuate(*given), pelvis_wrench=wrench))
    with pytest.raises(AssertionError, match="assist is off"):
        assert_replays(record(walk()))
    helped, report = record(walk(assist=True)), rollouts.build_report
    assert_replays(helped)
    monkeypatch.setattr(rollouts, "build_report", lambda *given: replace(report(*given), assisted_frames=(2, 3)))
    with pytest.raises(AssertionError, match="not reported"):
        assert_replays(helped)


def test_a_grip_that_is_stronger_than_it_says_is_found(monkeypatch):
    restore = Hand.restore

    def strengthen(hand, state):
        restore(hand, state)
        if state.grasp is not None:
            pybullet.changeConstraint(hand._joint, maxForce=1000, physicsClientId=hand._client)

    monkeypatch.setattr(Hand, "restore", strengthen)
    with pytest.raises(AssertionError, match="too strong"):
        assert_replays(record(chin_up_job(0.4, strength=250, effort="DRAFT")))
