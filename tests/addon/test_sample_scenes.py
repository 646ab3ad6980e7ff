import bpy
import numpy as np
import pytest
from surefoot import sample_scenes
from surefoot.addon.animation.curves import curves_of
from surefoot.addon.read.rig import read_rig
from surefoot.addon.read.scene import read_scene
from surefoot.sample_scenes import motions
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.sample_scenes.skeleton import NAMES
from surefoot.solvers.errors import SurefootError


def skin_points(rig):
    skin = rig.children[0].evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([vertex.co for vertex in skin.data.vertices])


@pytest.mark.parametrize("motion", ["walk", "mocap_backflip", "bar_swing"])
def test_the_rig_plays_the_motion_that_the_solver_tests_use(scene, motion):
    rig = add_mannequin(motion)
    expected = motions.sample(motion, fps=scene.render.fps)
    for index in range(0, len(expected), 3):
        scene.frame_set(1 + index)
        assert np.allclose([rig.pose.bones[name].matrix for name in NAMES], expected[index], atol=1e-4)


def test_the_soles_stay_on_the_floor_through_a_walk(scene):
    rig = add_mannequin("walk")
    for frame in range(1, 28, 2):
        scene.frame_set(frame)
        assert abs(skin_points(rig)[:, 2].min()) < 0.006


@pytest.mark.parametrize("name", sample_scenes.SAMPLES)
def test_a_sample_is_ready_to_simulate_and_render(scene, name):
    rig = sample_scenes.build(name)
    assert bpy.context.object == rig
    assert bpy.context.selected_objects == [rig]
    fills_the_scene = tuple(rig.animation_data.action.frame_range) == (scene.frame_start, scene.frame_end)
    assert fills_the_scene or rig.surefoot.frame_range == "SCENE"
    assert scene.camera
    assert any(thing.type == "LIGHT" for thing in scene.objects)
    for mesh in bpy.data.meshes:
        assert mesh.materials
        assert not mesh.validate()


def test_the_seesaw_waits_with_its_near_end_down(scene):
    sample_scenes.build("seesaw")
    plank, joint = scene.objects["Seesaw"], scene.objects["Hinge"].rigid_body_constraint
    assert (joint.type, joint.object1, plank.rigid_body.type) == ("HINGE", plank, "ACTIVE")
    start = np.array(plank.matrix_world)
    for frame in range(1, 45):
        scene.frame_set(frame)
    assert np.allclose(plank.matrix_world, start, atol=0.01)
    assert start[2, 0] > 0.05


def test_the_shove_has_its_push(scene):
    rig = sample_scenes.build("shove")
    assert [child.surefoot_push.strength for child in rig.children if child.surefoot_push.is_push] == [250]


def test_the_get_up_is_pushed_from_behind_and_is_to_get_up(scene):
    job, _ = read_scene(bpy.context, [sample_scenes.build("get_up")])
    (performer,) = job.performers
    assert (performer.settings.after_fall, performer.get_up, job.frame_count) == ("GET_UP", None, 391)
    assert [push.force for push in performer.pushes] == [pytest.approx((1000, 0, 0), abs=0.01)]


def test_the_chin_up_has_only_its_key_poses(scene):
    rig, expected = sample_scenes.build("chin_up"), motions.sample("chin_up")
    assert {key.co.x for curve in curves_of(rig.animation_data) for key in curve.keyframe_points} == {1, 46, 91}
    for index in range(0, len(expected), 9):
        scene.frame_set(1 + index)
        assert np.allclose([rig.pose.bones[name].head for name in NAMES], expected[index, :, :3, 3], atol=0.02)


@pytest.mark.parametrize("name", ["chin_up", "bar_swing", "barbell"])
def test_the_hands_are_at_the_bar_as_the_grip_starts(scene, name):
    rig = sample_scenes.build(name)
    (grip,) = rig.surefoot.grips
    scene.frame_set(grip.first_frame)
    for side in "LR":
        assert (rig.pose.bones[f"hand.{side}"].center - grip.target.location).xz.length < 0.01
    assert grip.last_frame == scene.frame_end


def test_the_action_list_stands_first_and_cues_the_rest(scene):
    performer = read_rig(bpy.context, sample_scenes.build("action_list")).performer
    assert [cue.name for cue in performer.cues] == ["Walk on the spot", "Run on the spot", "Jump", "Stand"]
    bones = [performer.skeleton.names.index(name) for name in NAMES]
    assert np.allclose(performer.matrices[:, bones], motions.sample("stand"), atol=1e-3)
    assert np.allclose(performer.cues[2].matrices[:, bones], motions.sample("jump"), atol=1e-3)


def test_the_patrol_has_a_closed_path(scene):
    path = read_rig(bpy.context, sample_scenes.build("patrol")).performer.path
    assert np.allclose(path[0], path[-1])
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(15, abs=1)


def test_an_unknown_sample_is_refused_with_the_choices(scene):
    with pytest.raises(SurefootError, match="ramp"):
        sample_scenes.build("moon")
    assert not scene.objects
