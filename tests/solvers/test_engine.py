"""What pybullet would get wrong if left to itself: macOS's limits, leaks, idle bodies, grips' limits and bounces."""

import gc
import sys
from dataclasses import replace

import numpy as np
import pybullet
import pytest
from support.grips import chin_up_job
from support.grounds import grid
from support.macos import impose_limits
from support.performers import box, floor, job, performer
from support.rollouts import assert_replays, record
from surefoot.solvers.job import Collider, Push
from surefoot.solvers.maths.rotations import length, unit
from surefoot.solvers.simulation.bodies import Engine
from surefoot.solvers.simulation.world import World


def scene(*colliders):
    return World(replace(job(performer("stand", 0.2), colliders=colliders), performers=()))


@pytest.mark.parametrize("shared_corners", [True, False])
def test_a_dense_mesh_is_whole_within_the_limits_of_macos(monkeypatch, shared_corners):
    impose_limits(monkeypatch)
    mesh = grid((0, 0), (6, 3), 0.03)
    vertices, triangles = mesh.vertices + np.outer(mesh.vertices[:, 0], [0, 0, 0.1]), mesh.triangles
    if not shared_corners:
        vertices, triangles = vertices[triangles.ravel()], np.arange(triangles.size).reshape(-1, 3)
    starts = np.random.default_rng(0).uniform((0, 0, 1), (6, 3, 1), (9000, 3))
    with scene(Collider("Slope", vertices, triangles)) as world:
        shares, _, colliders = world.terrain.cast(starts, starts - [0, 0, 2])
    assert (colliders == 0).all()
    np.testing.assert_allclose(1 - 2 * shares, 0.1 * starts[:, 0], atol=1e-5)


def test_a_ball_of_more_corners_than_macos_takes_still_lies_on_the_floor(monkeypatch):
    impose_limits(monkeypatch)
    corners = 0.3 * unit(np.random.default_rng(0).normal(size=(10_000, 3))) + [2, 0, 0.35]
    ball = Collider("Ball", corners, np.array([[0, 1, 2]]), mass=1.0)
    recorded = record(job(performer("stand", 0.5), colliders=[floor(), ball]))
    assert (recorded.props[-1][1] @ [2, 0, 0.35, 1])[2] == pytest.approx(0.3, abs=0.004)


@pytest.mark.parametrize("keyed", [False, True])
def test_a_grip_finds_any_piece_of_a_split_mesh(keyed):
    task = chin_up_job(1.5)
    ground, bar = task.colliders
    roof = grid((-4, -4), (-2, -2), 0.02)
    vertices, triangles = np.vstack([roof.vertices, bar.vertices]), bar.triangles + len(roof.vertices)
    motion = np.tile(np.eye(4), (46, 1, 1))
    motion[:, 2, 3] = keyed * np.linspace(0, 0.15, 46)
    frame = Collider("Bar", vertices, np.vstack([roof.triangles, triangles]), motion=motion if keyed else None)
    recorded = record(replace(task, colliders=(ground, frame)))
    hand, touches = recorded.joint("hand.L"), [each for m in recorded.actors[0].moments for each in m.touches]
    assert recorded.poses().root[-1, 2] - recorded.poses().root[0, 2] > 0.35 and not touches
    assert hand[-1, 2] - hand[0, 2] == pytest.approx(0.15 * keyed, abs=0.04)
    assert_replays(recorded)


@pytest.mark.parametrize("way", [(0, 0, -1), (1, 0, -1), (1, 1, -1), (0.3, -1, 0.5)])
@pytest.mark.parametrize(("load", "slips"), [(0.85, False), (1.15, True)])
def test_a_grip_holds_its_strength_in_any_direction(way, load, slips):
    task = chin_up_job(0.2, strength=500)
    recorded = record(replace(task, performers=(replace(task.performers[0], grips=task.performers[0].grips[:1]),)))
    multibody, force = recorded.actors[0].multibody, 500 * load * unit(np.array(way, float))
    grips = (replace(task.performers[0].grips[0], last_frame=99),)
    with World(
        replace(recorded.job, gravity=(0, 0, 0), performers=(replace(task.performers[0], grips=grips),))
    ) as world:
        world.add(multibody.character).begin(recorded.actors[0].moments[0].state)
        hand = world.hands_of(multibody.character)[0]
        pull = replace(recorded.actors[0].commands[0], torques=0 * multibody.character.torque_limits)
        for step in range(120):
            world.step([replace(pull, pushes=((hand.link, force * min(step / 30, 1)),))])
    assert hand.state.closed_at is not None and (hand.state.slipped_at is not None) == slips


def test_a_mesh_leaves_nothing_behind():
    mesh = grid((0, 0), (3, 3), 0.03)
    counts = []
    for _ in range(4):
        with scene(mesh, box((0, 0, 0), (1, 1, 1), mass=1.0)):
            pass
        gc.collect()
        counts.append(sys.getallocatedblocks())
    assert counts[-1] - counts[1] < 200  # each of its 10,000 vertices used to leave four


def test_keyed_objects_out_of_reach_are_never_moved_nor_paired(monkeypatch):
    motion = np.tile(np.eye(4), (31, 1, 1))
    motion[:, 2, 3] = np.linspace(0, 0.3, 31)
    crowd = [box((x, 4.5, -0.1), (x + 1, 5.0, 0.4), name=f"Box {x}", motion=motion) for x in np.linspace(-1, 1, 30)]
    moved, put = [], Engine.put
    monkeypatch.setattr(Engine, "put", lambda engine, body, state: moved.append(body) or put(engine, body, state))
    recorded = record(job(performer("walk", 1), colliders=[floor(), *crowd]))
    assert len(recorded.job.colliders) == 31 and not moved and not recorded.fell
    with scene(floor(), floor(0.1), crowd[0]) as world:
        assert world.terrain.cast(np.array([[-0.5, 4.7, 1]]), np.array([[-0.5, 4.7, 0]]))[2] == [2]
        client = world.scenery.engine.client
        pybullet.performCollisionDetection(physicsClientId=client)
        assert not pybullet.getContactPoints(physicsClientId=client)


def test_a_keyed_object_from_far_away_still_hits():
    motion = np.tile(np.eye(4), (46, 1, 1))
    motion[:, 1, 3] = -20 * (1 - (1 - np.minimum(np.arange(46) / 40, 1)) ** 2)
    ram = box((-0.5, 19.7, 0.7), (0.5, 20.5, 1.4), name="Ram", motion=motion)
    recorded = record(job(performer("stand", 1.5, effort="DRAFT"), colliders=[floor(), ram]))
    assert recorded.com()[-1, 1] < -0.4
    assert_replays(recorded, 1e-12)


def test_a_falling_body_does_not_bounce_either():
    limp = performer("stand", 1.5, method="RAGDOLL", pushes=[Push("Shove", 1, 0.2, (-900, 0, 0), "chest")])
    height = record(job(limp, colliders=[floor(restitution=1.0)])).com()[:, 2]
    landed = int((height < 0.2).argmax())
    assert landed and height[landed:].max() < 0.22


def test_a_bouncy_floor_bounces_props_but_not_feet():
    ball = box((2, 2, 0.8), (2.2, 2.2, 1.0), mass=1.0, restitution=0.8)
    jumper = performer("jump")
    dead, bouncy = (record(job(jumper, colliders=[floor(restitution=share), ball])) for share in (0.0, 1.0))
    assert length(dead.poses().root - bouncy.poses().root).max() < 0.002
    heights = [[(frame[1] @ [2.1, 2.1, 0.8, 1])[2] for frame in each.props[14:30]] for each in (dead, bouncy)]
    assert max(heights[0]) < 0.05 and max(heights[1]) == pytest.approx(0.8 * 0.8**2, abs=0.08)
