"""The sample motions and meshes are what the other tests take them for."""

from collections import Counter

import numpy as np
import pytest
from support import performers
from surefoot.sample_scenes import figure, motions, solids
from surefoot.sample_scenes.motions.keys import keyed
from surefoot.sample_scenes.skeleton import BONES, HEEL, NAMES, SHIN, SKELETON, THIGH
from surefoot.solvers.errors import SurefootError

FPS = 120
HEEL_AND_BALL = (("foot.L", HEEL), ("toe.L", BONES["toe.L"].head * (1, 1, 0)))


def track(matrices, bone, point_at_rest):
    index = NAMES.index(bone)
    return (matrices[:, index] @ np.linalg.inv(SKELETON.rest[index]) @ np.append(point_at_rest, 1))[:, :3]


def knee_degrees(matrices):
    thigh, shin = (matrices[:, NAMES.index(bone), :3, 1] for bone in ("thigh.L", "shin.L"))
    return np.degrees(np.arccos((thigh * shin).sum(axis=-1)))


def test_a_spline_with_the_right_end_slopes_reproduces_a_cubic():
    times = np.linspace(0, 3, 31)
    assert keyed({t: t**3 for t in (0, 0.4, 1.5, 3)}, times, {3: 27}) == pytest.approx(times**3)


def test_a_spline_is_level_between_equal_keys():
    assert keyed({0: 5, 1: 2, 2: 2, 3: 9}, np.linspace(1, 2, 9)) == pytest.approx(2)


def test_the_leg_is_the_standard_length():
    leg = THIGH + SHIN
    assert leg == pytest.approx(0.85, abs=1e-3)


@pytest.mark.parametrize("name", motions.NAMES)
def test_every_motion_is_a_continuous_rigid_skeleton(name):
    matrices = motions.sample(name, fps=FPS)
    turns = matrices[..., :3, :3]
    assert np.allclose(turns @ turns.swapaxes(-1, -2), np.eye(3), atol=1e-6)
    for index, bone in enumerate(BONES.values()):
        if bone.parent:
            assert np.allclose(track(matrices, bone.parent, bone.head), matrices[:, index, :3, 3])
    assert np.linalg.norm(np.diff(matrices[..., :3, 3], axis=0), axis=-1).max() * FPS < 25


@pytest.mark.parametrize("name", ["walk", "march", "run", "stand", "squat", "jump", "barbell_lift", "bar_swing"])
def test_keyed_feet_neither_sink_nor_slide(name):
    matrices = motions.sample(name, 3, FPS)
    for bone, point in HEEL_AND_BALL:
        path = track(matrices, bone, point)
        down = np.abs(path[:, 2]) < 1e-6
        assert path[:, 2].min() > -1e-3
        assert down.mean() > 0.1
        assert np.abs(np.diff(path, axis=0)[down[1:] & down[:-1]]).max() * FPS < 0.01


def test_the_walk_has_a_persons_speed_and_knees():
    matrices = motions.sample("walk", fps=FPS)
    knee = knee_degrees(matrices)
    flat = np.all([track(matrices, *point)[:, 2] < 1e-6 for point in HEEL_AND_BALL], axis=0)
    assert (matrices[-1, 0, :3, 3] - matrices[0, 0, :3, 3]) / 1.1 == pytest.approx([1.2, 0, 0])
    assert 4 < knee.min() < 12
    assert 55 < knee.max() < 70
    assert knee[flat].max() < 25


@pytest.mark.parametrize("name", ["walk_on_the_spot", "run_on_the_spot", "stand", "squat"])
def test_a_cycle_on_the_spot_closes(name):
    matrices = motions.sample(name)
    assert np.allclose(matrices[0], matrices[-1], atol=1e-6)


def test_the_jump_falls_at_one_g():
    times = np.linspace(1.12, 1.44, 20)
    pose = motions.standing.jump(times)
    assert pose.head_of("toe.L")[:, 2].min() > 0.03
    assert 2 * np.polyfit(times, pose.centre_of_mass()[:, 2], 2)[0] == pytest.approx(-9.81, abs=0.05)


def test_the_captured_walk_repeats_along_x_with_flat_feet_on_the_floor():
    matrices = motions.sample("mocap_walk", 5)
    assert 4 < matrices[-1, 0, 0, 3] < 6
    assert np.abs(np.diff(matrices[..., :3, 3], axis=0)).max() < 0.15
    for point in HEEL_AND_BALL:
        assert abs(np.quantile(track(matrices, *point)[:, 2], 0.2)) < 0.008


def test_an_unknown_motion_is_refused_with_the_choices():
    with pytest.raises(SurefootError, match="mocap_backflip"):
        motions.sample("moonwalk")


def volume(vertices, triangles):
    return np.linalg.det(vertices[triangles]).sum() / 6


def test_scenery_is_wound_outwards():
    box = performers.box((1, 2, 3), (2, 4, 6))
    assert volume(box.vertices, box.triangles) == pytest.approx(6)
    rod = solids.rod(1, 0, 2, sides=4)
    fans = [(face[0], *face[i : i + 2]) for face in rod.faces for i in (1, 2)]
    assert volume(rod.vertices, np.array(fans)) == pytest.approx(4)
    stairs = performers.stairs(rise=0.2, tread=1, count=2, start=0)
    assert volume(stairs.vertices, stairs.triangles) == pytest.approx(10 * (40 * 0.2 + 0.2 + 29 * 0.4))


def test_the_skin_is_closed_and_fully_weighted():
    pieces = list(figure.pieces())
    for solid in (solids.box((0, 0, 0), (1, 1, 1)), solids.rod(1, 0, 1), *(piece.solid for piece in pieces)):
        edges = Counter(edge for face in solid.faces for edge in zip(face, (*face[1:], face[0]), strict=True))
        assert all(count == 1 and edges[end, start] == 1 for (start, end), count in edges.items())
    assert all(np.allclose(sum(piece.weights.values()), 1) for piece in pieces)
