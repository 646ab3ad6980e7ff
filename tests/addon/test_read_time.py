"""What plays is what is read, and the bake plays at the same times: stretching, steps, blends and drivers."""

import math

import bpy
import numpy as np
import pytest
from support.baking import assert_follows, bake_bent, curves, cycle_on_the_spot, key_values, keys, played, whole_pose
from support.shell import cube
from surefoot.addon.animation.curves import action_curves, key_points
from surefoot.addon.bake.revert import revert
from surefoot.addon.read.rig import read_rig
from surefoot.addon.read.scene import read_scene
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.solvers.errors import SurefootError

THIGH = 'pose.bones["thigh.L"].rotation_quaternion'


@pytest.fixture
def rig(scene):
    scene.render.fps, scene.frame_end = 30, 25
    return add_mannequin("walk", 0.8)


def read(rig):
    return read_rig(bpy.context, rig)


def joints(reading):
    return reading.performer.matrices[..., :3, 3]


def as_played(rig, reading):
    return played(rig, reading.performer.skeleton.names, reading.performer.frames)[..., :3, 3]


def kinds(reading):
    return [each.kind for each in reading.warnings]


@pytest.mark.parametrize(("old", "new", "frames"), [(100, 200, (2, 49)), (200, 100, (1, 12)), (100, 130, (2, 31))])
@pytest.mark.parametrize("reduce", [False, True])
def test_time_stretching(scene, rig, old, new, frames, reduce):
    scene.render.frame_map_old, scene.render.frame_map_new, rig.surefoot.reduce_keys = old, new, reduce
    reading = read(rig)
    assert (reading.first_frame, reading.frame_count) == frames
    np.testing.assert_allclose(joints(reading), as_played(rig, reading), atol=1e-5)
    assert_follows(rig, *bake_bent(rig), metres=0.003 if reduce else 1e-4, degrees=2 if reduce else 0.05)


def test_a_stretched_custom_range_leaves_the_rest(scene, rig):
    scene.render.frame_map_new = 200
    chosen, outside = rig.surefoot, [3, 8, 41, 47]
    chosen.frame_range, chosen.frame_start, chosen.frame_end, chosen.blend_frames = "CUSTOM", 15, 35, 0
    before = whole_pose(rig, outside)
    assert_follows(rig, *bake_bent(rig))
    np.testing.assert_allclose(whole_pose(rig, outside), before, atol=1e-5)


def test_muscle_keys_are_on_the_scenes_frames(scene, rig):
    scene.render.frame_map_new = 200
    for frame, strength in ((10, 1.0), (12, 0.5)):
        bpy.ops.surefoot.set_muscles(frame=frame, strength=strength)
    job, _ = read_scene(bpy.context, [rig])
    np.testing.assert_allclose(job.performers[0].muscles.strength[np.array([10, 12]) - job.first_frame, 0], [1, 0.5])


def step(rig, how, hold=3):
    for curve in curves(rig).values():
        if how == "modifier":
            modifier = curve.modifiers.new("STEPPED")
            modifier.frame_step, modifier.frame_offset = hold, 1
        else:
            every = 1 if how == "baked" else hold
            held = [(frame, curve.evaluate(frame - (frame - 1) % hold)) for frame in range(1, 26, every)]
            curve.keyframe_points.clear()
            for frame, value in held:
                curve.keyframe_points.insert(frame, value).interpolation = "LINEAR" if how == "baked" else "CONSTANT"
    rig.animation_data.action.update_tag()


@pytest.mark.parametrize("how", ["constant", "modifier", "baked"])
def test_stepped_keys_are_read_as_the_motion_between_them(rig, how):
    smooth = read(rig)
    step(rig, how)
    before, reading = keys(rig), read(rig)
    assert np.abs(as_played(rig, reading) - joints(smooth)).max() > 0.1
    assert np.linalg.norm(joints(reading) - joints(smooth), axis=-1).mean() < 0.004
    assert (kinds(smooth), kinds(reading), keys(rig), len(bpy.data.actions)) == ([], ["stepped"], before, 1)
    assert_follows(rig, *bake_bent(rig))


def test_keep_steps_holds_each_simulated_pose(rig):
    step(rig, "constant")
    rig.surefoot.keep_steps = True
    reading, performance = bake_bent(rig)
    expected = performance.matrices[np.arange(25) // 3 * 3]
    np.testing.assert_allclose(played(rig, performance.bones, range(1, 26)), expected, atol=1e-3)
    assert not reading.warnings


def test_a_key_that_repeats_a_pose_ends_its_hold(scene):
    rig = cycle_on_the_spot()
    for curve in curves(rig).values():
        curve.keyframe_points.clear()
    key_values(rig, THIGH, (1, (1, 0, 0, 0)), (11, (1, 0, 0, 0)), (21, (0.8, 0.6, 0, 0)), (31, (0.8, 0.6, 0, 0)))
    for curve in curves(rig).values():
        for key in curve.keyframe_points:
            key.interpolation = "CONSTANT"
    np.testing.assert_allclose(
        read(rig).samples.channels[THIGH][[5, 10, 15, 20, 25], 1], [0, 0, 0.3, 0.6, 0.6], atol=1e-6
    )


def test_a_teleport_among_stepped_keys_stays_a_jump(rig):
    key_values(rig, "location", (12, (0, 0, 0)), (13, (0, 3, 0)))
    step(rig, "constant")
    np.testing.assert_array_equal(read(rig).samples.world[:, 1, 3], 3.0 * (np.arange(1, 26) >= 13))


def test_a_parent_on_twos_is_smoothed_too(scene, rig):
    rig.parent = cube("Cart")
    key_values(rig.parent, "location", *((frame, (0, frame / 10, 0)) for frame in (1, 25)))
    for curve in curves(rig.parent).values():
        curve.keyframe_points[0].interpolation = "LINEAR"
    step(rig.parent, "constant", 2)
    np.testing.assert_allclose(read(rig).samples.world[:, 1, 3], np.arange(1, 26) / 10, atol=1e-5)
    assert_follows(rig, *bake_bent(rig))


def test_curves_that_extrapolate_end_the_clip_all_the_same(scene, rig):
    scene.frame_end, rig.surefoot.frame_range = 60, "SCENE"
    for curve in curves(rig).values():
        curve.extrapolation = "LINEAR"
    reading = read(rig)
    assert (reading.performer.frames[-1], kinds(reading)) == (25, ["extrapolation_ignored"])


@pytest.mark.parametrize(("loop", "count"), [("OFF", 40), ("ON_THE_SPOT", 13)])
def test_a_cycles_modifier_plays_for_the_whole_scene(scene, loop, count):
    rig, scene.frame_end = cycle_on_the_spot(), 40
    rig.surefoot.loop = loop
    for curve in curves(rig).values():
        curve.modifiers.new("CYCLES")
    assert read(rig).frame_count == count


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_a_blend_goes_the_short_way_round(scene, rig, mode):
    bone, animation = rig.pose.bones["thigh.L"], rig.animation_data
    path = THIGH if mode == "QUATERNION" else THIGH.replace("quaternion", "euler")
    if mode == "XYZ":
        bone.rotation_mode = mode
        key_values(rig, path, (1, (0.3, 0, 0)), (25, (-0.3, 0, 0)))
    expected, other = joints(read(rig)), animation.action.copy()
    for curve in (curve for curve in action_curves(other) if curve.data_path == path):
        for which in ("co", "handle_left", "handle_right"):
            points = key_points(curve, which)
            points[:, 1] = -points[:, 1] if mode == "QUATERNION" else points[:, 1] + 2 * math.pi
            curve.keyframe_points.foreach_set(which, points.ravel())
    for action in (animation.action, other):
        strip = animation.nla_tracks.new().strips.new("Walk", 1, action)
    animation.action, strip.blend_in = None, 10
    reading = read(rig)
    assert np.abs(as_played(rig, reading) - expected).max() > 0.3
    np.testing.assert_allclose(joints(reading), expected, atol=1e-4)
    assert ([(each.kind, each.frames) for each in reading.warnings], len(bpy.data.actions)) == (
        [("blend_spins", (6, 6) if mode == "QUATERNION" else (2, 10))],
        2,
    )
    assert_follows(rig, *bake_bent(rig))
    revert(rig)
    assert strip.action == other


@pytest.mark.parametrize("source", ["frame", "property", "context", "python"])
def test_a_driver_that_reads_the_scene(scene, rig, source, monkeypatch):
    driver = rig.driver_add("location", 1).driver
    variable, driver.expression = driver.variables.new(), "now / 10"
    variable.name, variable.type = "now", "CONTEXT_PROP" if source == "context" else "SINGLE_PROP"
    if source != "context":
        variable.targets[0].id_type, variable.targets[0].id = "SCENE", scene
    variable.targets[0].data_path = "frame_current" if source == "frame" else '["clock"]'
    if source == "python":
        monkeypatch.setattr(bpy.context.preferences.filepaths, "use_scripts_auto_execute", True)
        driver.expression = f"bpy.data.scenes['{scene.name}'].frame_current / 10"
    key_values(scene, '["clock"]', *((frame, float(frame)) for frame in range(1, 26)))
    scene.frame_set(7)
    np.testing.assert_allclose(read(rig).samples.world[:, 1, 3], np.arange(1, 26) / 10, atol=1e-6)
    assert (scene.frame_current, rig.evaluated_get(bpy.context.evaluated_depsgraph_get()).location.y) == (
        7,
        pytest.approx(0.7),
    )


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots")
def test_an_action_without_its_slot_is_named(rig):
    rig.animation_data.action_slot = None
    with pytest.raises(SurefootError, match="none of its slots"):
        read(rig)
