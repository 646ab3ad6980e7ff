"""The reference and the plan, before any rollout."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import FPS, box, floor, job, performer, ramp, stairs, wall
from surefoot.solvers.body.kinematics import Pose, contact_centres, place
from surefoot.solvers.body.leg_ik import Feet, sole_centres, with_feet
from surefoot.solvers.contacts.pad_detection import pads_of
from surefoot.solvers.contacts.rolling import rolled_foot
from surefoot.solvers.contacts.sole_detection import heels_and_balls
from surefoot.solvers.contacts.stances import find_stances
from surefoot.solvers.control.targets import Targets
from surefoot.solvers.control.tracking.capture_point import capture_model
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import ContactOverride
from surefoot.solvers.maths.rotations import about_z, exp
from surefoot.solvers.maths.signals import smooth_above, smoothstep
from surefoot.solvers.motion.level import level_motion
from surefoot.solvers.pipeline.prepare import prepare_job, set_up
from surefoot.solvers.planning.footsteps.footholds import judge_footholds
from surefoot.solvers.planning.ik import centroid_of
from surefoot.solvers.planning.plan import build_plan
from surefoot.solvers.planning.terrain import LevelGround
from surefoot.solvers.simulation.culling import near_the_action
from surefoot.solvers.simulation.world import World


def route_of(task, planned=False):
    prepared = prepare_job(task)
    with World(prepared.job) as world:
        route = set_up(prepared.fitted[0], world).route
        return build_plan(route.reference, world.terrain) if planned else route


def origins(route):
    return np.array([stance.surface.origin for stance in route.reference.schedule.stances])


def test_a_walk_alternates_its_feet_and_a_run_flies():
    walk, run = (route_of(job(performer(motion, 2))).reference.schedule for motion in ("walk", "run"))
    assert walk.standing.any(axis=1).all() and 0.08 < walk.standing.all(axis=1).mean() < 0.4
    assert (np.diff([stance.patch for stance in walk.stances]) != 0).all()
    assert not run.standing.all(axis=1).any() and 0.1 < (~run.standing.any(axis=1)).mean() < 0.5


@pytest.mark.parametrize("about", ["heel", "ball"])
def test_a_foot_turns_on_the_end_that_the_clip_keeps_still(about):
    reference = route_of(job(performer("stand", 2))).reference
    character, leg, clip = reference.character, reference.character.legs[0], reference.feet
    end = 0 if about == "heel" else 1
    centre = heels_and_balls(character, clip)[0, 0, end]
    turns = about_z(1.2 * smoothstep((reference.time(np.arange(len(reference))) - 0.7) / 0.5))
    ankles, rotations = clip.ankles.copy(), clip.rotations.copy()
    ankles[:, 0], rotations[:, 0] = centre + turns @ (ankles[0, 0] - centre), turns @ rotations[0, 0]
    stances = find_stances(character, Feet(ankles, rotations, clip.toes), reference.schedule.standing, reference.dt)
    stance = next(stance for stance in stances if stance.patch == 0)
    planned, turned = rolled_foot(leg, stance.source, stance.pitch, stance.path)
    centres = sole_centres(character, leg, planned, turned, -np.maximum(stance.pitch, 0))
    pivot, other = (centres[:, point, :2] for point in leg.pivots[[end, 1 - end]] - leg.points[0])
    assert np.ptp(pivot, axis=0).max() < 0.005 and np.linalg.norm(other[-1] - other[0]) > 0.12
    assert np.sign(stance.pitch[np.gradient(stance.pivot).argmax()]) == (-1 if about == "heel" else 1)
    assert np.linalg.norm(planned - ankles[:, 0], axis=1).mean() < 0.04  # it gives 12° at each end to the hip


def test_a_long_stand_on_one_heel_is_laid_flat():
    reference = route_of(job(performer("stand", 2))).reference
    feet = replace(reference.feet, rotations=reference.feet.rotations @ exp(np.array([0, -0.5, 0])))
    down = reference.schedule.standing.copy()
    on_both = find_stances(reference.character, feet, down, reference.dt)
    down[30:, 1] = False
    on_one = next(s for s in find_stances(reference.character, feet, down, reference.dt) if s.patch == 0)
    assert all(stance.pitch.max() < -0.45 for stance in on_both)
    assert on_one.pitch[:20].max() < -0.45 and not on_one.pitch[40:].any()


def test_a_knee_leans_on_what_meets_the_ground_first():
    character = route_of(job(performer("stand", 1))).reference.character
    leg, pads = character.legs[0], pads_of(character)
    joints = np.tile(np.eye(3), (len(character.links), 1, 1))
    joints[leg.shin] = exp(np.radians([0, 100, 0]))
    placement = place(character, Pose(np.zeros(3), joints))
    shapes = [(link, shape) for link in (leg.thigh, leg.shin) for shape in character.links[link].shapes]
    lowest = min(placement.points(link, end)[2] - s.radius for link, s in shapes for end in (s.start, s.end))
    bottoms = placement.points(pads.links, pads.centres)[:, 2] - pads.radii
    assert bottoms[np.isin(pads.links, [leg.thigh, leg.shin])].min() == pytest.approx(lowest)


def test_an_override_has_the_last_word():
    lifted = replace(performer("stand", 2), contacts=(ContactOverride("foot.L", 21, 41, False),))
    standing = route_of(job(lifted)).reference.schedule.standing
    assert not standing[40:81, 0].any() and standing[:40, 0].all() and standing[:, 1].all()


@pytest.mark.parametrize("seed", range(3))
def test_leg_ik_reaches_what_can_be_reached(seed):
    reference = route_of(job(performer("squat", 1.5))).reference
    character, clip = reference.character, reference.feet
    ankles = clip.ankles + np.random.default_rng(seed).uniform([-0.1, -0.1, 0.08], [0.1, 0.1, 0.2], clip.ankles.shape)
    placement = place(character, with_feet(character, reference.poses, Feet(ankles, clip.rotations, clip.toes)))
    np.testing.assert_allclose(placement.origins[:, character.feet], ankles, atol=1e-5)
    np.testing.assert_allclose(placement.rotations[:, character.feet], clip.rotations, atol=1e-9)


def test_smooth_above_clears_its_floor_and_keeps_its_pins():
    floor_ = np.where(np.abs(np.arange(60) - 30) < 2, 1.0, -1.0)
    curve = smooth_above(floor_, 8, np.arange(60) < 10)
    assert (curve >= floor_ - 1e-6).all() and not curve[:10].any() and np.abs(np.diff(curve)).max() < 0.2


def test_smooth_above_gives_one_curve_for_a_short_and_a_long_signal():
    short, long = (smooth_above(np.where(np.abs(np.arange(n) - 30) < 2, 1.0, -1.0), 8) for n in (60, 200))
    np.testing.assert_allclose(long[:60], short, atol=1e-3)


def test_level_ground_answers_rays_as_the_worlds_floor_does():
    starts, ends = np.random.default_rng(0).uniform([-1, -1, 0.21], [1, 1, 1], (2, 50, 3))
    ends[:, 2] -= 0.4
    with World(job(performer("stand", 1), colliders=[floor(0.2)])) as world:
        expected = world.terrain.cast(starts, ends)
    assert 10 < (expected[2] == 0).sum() < 40
    for found, wanted in zip(LevelGround(0.2, np.zeros(3)).cast(starts, ends), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-6)


def test_a_targets_accelerations_are_those_of_the_step_ahead():
    plan = route_of(job(performer("walk", 2)), planned=True)
    targets, step = Targets(plan), plan.reference.dt
    for time in np.arange(20, 100, 7) * step:
        now, middle, then = targets.at(time, step), targets.at(time + step / 2, 0.0), targets.at(time + step, step)
        np.testing.assert_allclose(now.com[2], (then.com[1] - now.com[1]) / step, atol=1e-6)
        np.testing.assert_allclose(now.acceleration, middle.acceleration)
        np.testing.assert_allclose(now.origins[2], middle.origins[2])
        np.testing.assert_array_equal(now.origins[:2], targets.at(time, 0.0).origins[:2])


def test_a_jumps_plan_is_ballistic_and_its_poses_agree():
    plan = route_of(job(performer("jump")), planned=True)
    dt, flying = plan.reference.dt, ~plan.support.down.any(axis=1)[1:-1]
    accelerations = np.diff(plan.centroid.com, 2, axis=0) / dt**2
    assert flying.sum() > 12
    np.testing.assert_allclose(accelerations[flying] - [0, 0, -9.81], 0, atol=0.01)
    np.testing.assert_allclose(np.diff(plan.centroid.spin, axis=0)[flying], 0, atol=1e-4)
    np.testing.assert_allclose(accelerations[:, 2] + 9.81, plan.loads.sum(axis=1)[1:-1], atol=0.01)
    np.testing.assert_allclose(centroid_of(plan.reference.character, plan.poses, dt).com, plan.centroid.com, atol=0.004)


def test_the_capture_rate_of_a_stand_is_the_pendulums():
    plan = route_of(job(performer("stand", 2)), planned=True)
    model = capture_model(plan)
    np.testing.assert_allclose(model.rate, np.sqrt(9.81 / plan.centroid.com[:, 2]), rtol=0.02)
    np.testing.assert_allclose(model.influence.sum(axis=1), 1)


@pytest.mark.parametrize("rise", [0.17, -0.17])
def test_stairs_are_taken_a_tread_at_a_time_with_whole_soles(rise):
    plan = route_of(job(performer("walk", 3.5), colliders=[stairs(rise, count=12)]), planned=True)
    treads = np.round(origins(plan)[:, 2] / rise)
    assert treads[-1] >= 4 and set(np.diff(treads)) <= {0, 1}
    character = plan.reference.character
    centres = contact_centres(character, place(character, plan.poses))
    gaps = centres[..., 2] - character.points.radii - rise * np.ceil(np.maximum(centres[..., 0] - 0.7, 0) / 0.3)
    assert gaps.min() > -0.006
    heels_and_balls = np.concatenate([leg.points[:4] for leg in character.legs])
    assert np.abs(gaps[:, heels_and_balls][plan.support.down[:, heels_and_balls]]).max() < 0.006


def test_a_bridge_is_walked_under_and_a_gap_across():
    ground = [
        box((-2, -2, -1), (1.5, 2, 0)),
        box((1.95, -2, -1), (9, 2, 0)),
        box((0.5, -2, 2.1), (3, 2, 2.3), name="Bridge"),
    ]
    route = route_of(job(performer("walk", 3), colliders=ground))
    places = origins(route)
    assert not route.warnings and places[-1, 0] > 2.5
    np.testing.assert_allclose(places[:, 2], 0, atol=1e-3)
    assert not ((places[:, 0] > 1.4) & (places[:, 0] < 1.98)).any()


@pytest.mark.parametrize(
    ("colliders", "words"),
    [([floor(), wall(2.0)], 'past "Wall"'), ([box((-2, -2, -3), (2, 2, 0), name="Cliff")], 'edge of "Cliff"')],
)
def test_with_no_way_on_it_stops_and_says_where(colliders, words):
    route = route_of(job(performer("walk", 3), colliders=colliders))
    assert words in route.warnings[0].sentence and "frame" in route.warnings[0].sentence
    assert origins(route)[:, 0].max() < 1.9 and route.reference.schedule.standing[-1].all()


@pytest.mark.parametrize("height", [-0.2, 0.15])
def test_feet_a_little_off_the_floor_are_put_on_it(height):
    route = route_of(job(performer("walk", 1), colliders=[floor(height)]))
    np.testing.assert_allclose(origins(route)[:, 2], height, atol=1e-3)


def test_flipped_normals_change_nothing():
    ground = ramp(15)
    places = [
        origins(route_of(job(performer("walk", 2), colliders=[c])))
        for c in (ground, replace(ground, triangles=ground.triangles[:, ::-1]))
    ]
    np.testing.assert_allclose(*places, atol=1e-9)


@pytest.mark.parametrize("top", [1.0, 2.0])
def test_a_torso_inside_a_cube_is_refused_but_a_room_is_not(top):
    with pytest.raises(SurefootError, match='starts inside "Cube" at frame 1; move'):
        route_of(job(performer("walk", 1), colliders=[box((-1, -1, top - 2), (1, 1, top), name="Cube")]))
    assert not route_of(job(performer("walk", 1), colliders=[box((-3, -3, 0), (4, 3, 2.5))])).warnings


def test_far_triangles_are_left_out_but_a_huge_floor_stays():
    kept = near_the_action((floor(), box((100, 0, 0), (101, 1, 1))), np.zeros((1, 3)))
    assert [collider.name for collider in kept] == ["Floor"]


def planks(gap, **fields):
    return [box((x, -3, -0.05), (x + 0.2 - gap, 3, 0), **fields) for x in np.arange(-5, 6) * 0.2]


@pytest.mark.parametrize("beneath", [[], [floor(-0.05)]], ids=["open", "on a floor"])
@pytest.mark.parametrize("yaw", [0.0, 0.6, np.pi / 2])
def test_a_crack_is_ground_but_a_gap_and_an_edge_are_not(beneath, yaw):
    def costs(ground, start):
        prepared = prepare_job(job(performer("stand", 0.2), colliders=[*ground, *beneath]))
        with World(prepared.job) as world:
            sole = set_up(prepared.fitted[0], world).route.reference.character.legs[0].sole
            places = np.outer(start + np.arange(0.0005, 0.6, 0.003), [1, 0, 0])
            holds = judge_footholds(world.terrain, sole, places, about_z(np.array(yaw)))
        return np.where(np.abs(holds.origins[:, 2]) < 1e-3, holds.costs, np.inf)

    np.testing.assert_allclose(costs(planks(0.015), 0), 0, atol=1e-3)
    assert np.isinf(costs(planks(0.05), 0)).mean() > 0.2
    cracked, whole = costs(planks(0.01), 0.9), costs([box((-1, -3, -0.05), (1.19, 3, 0))], 0.9)
    np.testing.assert_allclose(cracked, whole, atol=1e-3)
    assert whole[0] < 0.1 and np.isinf(whole[100:]).all()


@pytest.mark.parametrize("velocity", [0.7j, -0.7])
@pytest.mark.parametrize("far_side", [[(1.95, 9)], []], ids=["gap", "edge"])
def test_a_raft_is_walked_as_the_same_ground_at_rest(velocity, far_side):
    def route(motion):
        decks = [box((start, -2, -1), (end, 2, 0), motion=motion) for start, end in [(-2, 1.5), *far_side]]
        return route_of(job(performer("walk", 3), colliders=decks))

    still, adrift = route(None), route(level_motion(0.0, velocity * np.arange(91) / FPS + 0j))
    assert len(adrift.warnings) == len(still.warnings) == 1 - len(far_side)
    assert len(origins(adrift)) == len(origins(still))
