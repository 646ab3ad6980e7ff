"""What the scene answers to the planner and the senses, and that asking changes nothing."""

from dataclasses import replace

import numpy as np
import pybullet
import pytest
from support.grounds import deforming, grid
from support.performers import FPS, box, floor, job, performer, ramp, wall
from support.rollouts import assert_replays, record
from support.trials import planning, trial
from surefoot.solvers.body.dynamics import Dynamics
from surefoot.solvers.body.kinematics import State, place
from surefoot.solvers.control.params import TrackingParams
from surefoot.solvers.control.sensing import feel_ground, other_touches
from surefoot.solvers.control.targets import Targets
from surefoot.solvers.control.tracking.detours import detour
from surefoot.solvers.job import ContactOverride
from surefoot.solvers.maths.rotations import about_z, unit
from surefoot.solvers.methods.auto import Auto
from surefoot.solvers.planning.plan import build_plan
from surefoot.solvers.simulation.world import Command, World

UP = (0, 0, 1)


def scene(*colliders):
    return World(replace(job(performer("stand", 1), colliders=colliders), performers=()))


def keyed(velocity, turning=0.0, frames=61):
    """Steady motion [m/s], and a turn about the world's z [rad/s]."""
    motion, times = np.tile(np.eye(4), (frames, 1, 1)), np.arange(frames) / FPS
    motion[:, :3, :3], motion[:, :3, 3] = about_z(turning * times), np.outer(times, velocity)
    return motion


def assert_closest(terrain, point, distance, normal, collider, only=None):
    """Within half a metre. pybullet's shapes have a margin of a millimetre."""
    (found,), (way,), (which,) = terrain.closest(np.array([point], float), np.array([0.5]), only)
    assert which == collider and found == pytest.approx(distance, abs=0.002)
    assert collider < 0 or way == pytest.approx(unit(np.array(normal, float)), abs=0.01)


def test_the_closest_point_of_a_fixed_mesh_is_on_a_face_an_edge_or_a_corner():
    with scene(floor(), wall(1.5), box((-3, 0, 0), (-2, 1, 1))) as world:
        assert_closest(world.terrain, (0, 0, 0.3), 0.3, UP, 0)
        assert_closest(world.terrain, (1.3, 0, 0.3), 0.2, (-1, 0, 0), 1)
        assert_closest(world.terrain, (-1.7, 0.5, 1.3), 0.3 * 2**0.5, (1, 0, 1), 2)
        assert_closest(world.terrain, (-1.8, 1.2, 1.2), 0.2 * 3**0.5, (1, 1, 1), 2)
        assert_closest(world.terrain, (0, 0, 0.6), 0.5, None, -1)
    with scene(ramp(30, start=0)) as world:
        assert_closest(world.terrain, (3**0.5, 0, 1.2), 0.1 * 3**0.5, (-1, 0, 3**0.5), 0)


def test_each_point_has_its_own_reach():
    with scene(floor(), wall(1.5)) as world:
        points = np.array([[0, 0, 0.3], [0, 0, 0.3], [1.4, 0, 1]])
        distances, _, colliders = world.terrain.closest(points, np.array([0.2, 0.4, 0.4]))
    assert colliders.tolist() == [-1, 0, 1] and distances == pytest.approx([0.2, 0.3, 0.1], abs=0.002)


def test_a_prop_is_found_where_it_has_fallen_and_a_small_one_only_if_asked_for():
    with scene(floor(), box((0, 0, 0.5), (2, 1, 0.7), mass=20), box((4, 0, 0), (4.2, 0.2, 0.2), mass=1)) as world:
        assert_closest(world.terrain, (1, 0.5, 0.8), 0.1, UP, 1)
        assert_closest(world.terrain, (4.1, 0.1, 0.3), 0.3, UP, 0)
        assert_closest(world.terrain, (4.1, 0.1, 0.3), 0.1, UP, 2, only=2)
        for _ in range(200):
            pybullet.stepSimulation(physicsClientId=world.scenery.engine.client)
        assert_closest(world.terrain, (1, 0.5, 0.5), 0.299, UP, 1)


@pytest.mark.parametrize("fields", [{}, {"mass": 5, "release_frame": 50}], ids=["mover", "prop"])
def test_what_is_keyed_is_found_where_it_is_at_that_time(fields):
    with scene(floor(), box((0, -0.5, 1), (2, 0.5, 1.2), motion=keyed((0, 0, 1), np.pi / 2), **fields)) as world:
        for _ in range(2):
            assert_closest(world.terrain.at(1.0), (0, 2.3, 2.1), 0.3, (0, 1, 0), 1)
            assert_closest(world.terrain.at(1.0), (1, 0, 1.4), 0.5, None, -1)
            assert_closest(world.terrain.at(0.25), (1, 0.3, 1.6), 0.15, UP, 1)
            assert_closest(world.terrain, (1, 0, 1.4), 0.2, UP, 1)
            assert_closest(world.terrain, (0, 2.3, 2.1), 0.5, None, -1)


def test_what_has_vanished_is_not_found():
    with scene(wall(1.5, present=np.arange(31) < 15)) as world:
        assert_closest(world.terrain.at(0.2), (1.3, 0, 1), 0.2, (-1, 0, 0), 0)
        assert_closest(world.terrain.at(0.8), (1.3, 0, 1), 0.5, None, -1)


def test_a_deforming_mesh_is_found_in_its_shape_of_that_time():
    with scene(deforming(grid(cell=0.5), 1, lambda x, y, time: (0, 0, time * x))) as world:
        assert_closest(world.terrain, (1.1, 0.1, 0.3), 0.3, UP, 0)
        assert_closest(world.terrain.at(0.75), (1, 0.1, 1), 0.2, (-3, 0, 4), 0)
        assert_closest(world.terrain.at(0.75), (1, 0.1, 1.5), 0.5, None, -1)


def test_only_the_collider_that_is_asked_for_counts():
    sheet = deforming(grid(cell=0.5), 1, lambda x, y, time: (0, 0, 0.4 + 0.1 * time))
    with scene(floor(), wall(1.5), box((0, 0.4, 0), (2, 1, 1), motion=keyed((0, -0.05, 0))), sheet) as world:
        answers = [(0.3, UP), (0.25, (-1, 0, 0)), (0.35, (0, -1, 0)), (0.2, (0, 0, -1))]
        for collider, answer in enumerate(answers):
            assert_closest(world.terrain.at(1.0), (1.25, 0, 0.3), *answer, collider, only=collider)
        assert_closest(world.terrain.at(1.0), (1.25, 0, 0.3), *answers[3], 3)


def test_a_hand_that_is_told_to_be_down_beside_a_wall_leans_on_it():
    leaning = replace(performer("stand", 1.5), contacts=(ContactOverride("hand.L", 15, 46, True),))
    free = record(job(performer("stand", 1.5)))
    side = free.joint("hand.L")[:, 1].max() + 0.12
    recorded = record(job(leaning, colliders=[floor(), box((-2, side, 0), (2, side + 0.3, 3), name="Wall")]))
    actor = recorded.actors[0]
    holds, hand = actor.controller.setup.route.reference.schedule.holds, actor.multibody.character.index["hand.L"]
    assert holds and not recorded.fell
    for hold in holds:
        assert recorded.job.colliders[hold.surface.collider].name == "Wall"
        assert hold.surface.rotation[:, 2] == pytest.approx([0, -1, 0], abs=0.01)
    pressed = [[t.force for t in moment.touches if (t.link, t.other) == (hand, "Wall")] for moment in actor.moments]
    assert not any(pressed[:10]) and np.mean([sum(each) > 1 for each in pressed[20:]]) > 0.8
    assert_replays(recorded)


def live_bodies(world):
    """The bytes of each body's pose and velocity, and of its joints'."""
    client, found = {"physicsClientId": world.scenery.engine.client}, []
    for body in (pybullet.getBodyUniqueId(index, **client) for index in range(pybullet.getNumBodies(**client))):
        numbers = [*pybullet.getBasePositionAndOrientation(body, **client), *pybullet.getBaseVelocity(body, **client)]
        for joint in range(pybullet.getNumJoints(body, **client)):
            numbers += pybullet.getJointStateMultiDof(body, joint, **client)[:2]
        found.append(np.concatenate(numbers).tobytes())
    return found


def test_planning_never_moves_the_live_world():
    deck = box((-1, -2, -0.2), (5, 2, 0), name="Deck", motion=keyed((0, 0.2, 0.1)))
    plank = box((0, 0.8, 0.5), (1.5, 1.2, 0.6), name="Plank", mass=8, motion=keyed((0.5, 0, 0.3)), release_frame=10)
    task, asked = job(performer("walk", 2), colliders=[deck, plank]), []
    starts = np.random.default_rng(0).uniform((-1, -1, 0.7), (3, 2, 1), (30, 3))

    def plan_and_ask(rollout):
        if rollout.frame not in (0, 5, 9, 10, 15):
            return
        world, (actor,) = rollout.world, rollout.actors
        before, terrain = live_bodies(world), world.terrain
        plan = build_plan(actor.controller.setup.route.reference, terrain)
        assert detour(plan, world.time, terrain, 0.5) is not None
        assert detour(plan, world.time, terrain, 0.5, start=actor.moments[-1].state) is not None
        for then in map(terrain.at, (0.0, 1.7, 0.2, world.time)):
            asked.extend(then.cast(starts, starts - [0, 0, 2])[2])
            asked.extend(then.closest(starts, np.ones(len(starts)))[2])
        assert live_bodies(world) == before

    questioned, alone = trial(task, Auto, 0.8, plan_and_ask), trial(task, Auto, 0.8)
    assert {0, 1} <= set(asked) and len(questioned.props) > 20
    np.testing.assert_array_equal(questioned.poses().joints, alone.poses().joints)
    np.testing.assert_array_equal(questioned.props[-1][1], alone.props[-1][1])


def touches_after_a_step(*colliders):
    """Of a body that stands and is pushed forwards at its head: all touches, and `other_touches` with their parts."""
    with planning(job(performer("stand", 0.3), colliders=[floor()])) as (world, reference):
        character, start = reference.character, Targets(build_plan(reference, world.terrain)).start()
        world.add_colliders(tuple(make(character, place(character, start.pose)) for make in colliders))
        multibody = world.add(character)
        multibody.begin(State(start.pose, 0.2 * np.eye(character.dof_count)[0]))
        world.step(
            [Command(np.zeros(character.dof_count - 6), pushes=((character.index["head"], np.array([200, 0, 0])),))]
        )
        dynamics = Dynamics(character, multibody.state(), world.gravity)
        others = other_touches(world, dynamics, feel_ground(world, dynamics))
        return world.touches(character), [(character.links[each.link].part, each) for each in others]


def test_soles_on_the_floor_are_no_other_touch():
    touches, others = touches_after_a_step()
    assert touches and not others


@pytest.mark.parametrize("part", ["head", "toe.L"])
def test_a_beam_at_the_head_or_a_kerb_at_the_toe_is_felt_with_its_own_normal(part):
    def obstacle(character, placement):
        link = character.index[part]
        ends = [
            (placement.points(link, end), s.radius) for s in character.links[link].shapes for end in (s.start, s.end)
        ]
        front = max((centre + np.array([radius, 0, 0]) for centre, radius in ends), key=lambda point: point[0])
        return box(front - [0.001, 0.05, 0.05], front + np.array([0.2, 0.05, 0.05]), name="Obstacle")

    _, others = touches_after_a_step(obstacle)
    assert {(own, touch.other) for own, touch in others} == {(part, "Obstacle")}
    assert all(touch.normal == pytest.approx((-1, 0, 0), abs=0.05) and touch.force > 0 for _, touch in others)


def test_the_controller_gives_way_to_a_touch_that_the_plan_lacks():
    def pressure(params):
        task = job(performer("squat", 1.5), colliders=[floor(), box((0.3, -1, 0.9), (0.36, 1, 0.95), name="Rail")])
        recorded = trial(task, lambda setup: Auto(setup, params))
        forces = [sum(t.force for t in m.touches if t.other == "Rail") for m in recorded.actors[0].moments]
        return np.mean(forces[-12:])

    assert 0 < pressure(TrackingParams()) < 0.5 * pressure(TrackingParams(collision_weight=0))
