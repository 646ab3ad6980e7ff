"""After a Fall: reading the settings, and the bake, report and overlays of a character that gets up."""

import dataclasses

import bpy
import numpy as np
import pytest
from support.baking import assert_follows, bent, curves, key_values, played, shifts, warnings_of
from support.control_rigs import add_root, ik_mannequin
from support.shell import refusal, state, walker
from surefoot.addon.animation.curves import action_curves, key_points
from surefoot.addon.bake import report as reports
from surefoot.addon.bake.baking import bake
from surefoot.addon.overlays import overlay_data, shapes
from surefoot.addon.read.rig import read_rig
from surefoot.addon.read.scene import read_scene
from surefoot.sample_scenes import motions
from surefoot.sample_scenes.mannequin import add_action, add_mannequin
from surefoot.sample_scenes.skeleton import NAMES
from surefoot.solvers.job import ContactOverride, Report
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.messages import message
from surefoot.solvers.methods.registry import METHODS, controller_class

FALL, UP, LAST = 11, 41, 61
GOT_UP = Report(True, FALL).with_messages(message("falls", "Rig", FALL, advice=""), message("gets_up", "Rig", 25, UP))


@pytest.fixture
def rig(scene):
    scene.render.fps = 30
    rig = walker()
    rig.surefoot.after_fall, rig.surefoot.get_up_action = "GET_UP", add_action(rig, "mocap_getup_faceup")
    return rig


def test_the_action_is_sampled_and_changes_nothing_else(rig):
    hand = rig.pose.bones["hand.L"]
    walk, hand["curl"] = rig.animation_data.action, 0.0
    rig.animation_data.action = rig.surefoot.get_up_action
    key_values(rig, 'pose.bones["hand.L"]["curl"]', (1, 1.0))
    rig.animation_data.action, hand["curl"] = walk, 0.0
    bpy.context.scene.frame_set(3)
    before, reading = state(), read_rig(bpy.context, rig)
    assert (state(), hand["curl"]) == (before, 0)
    performer = reading.performer
    bones = [performer.skeleton.names.index(name) for name in NAMES]
    assert (performer.settings.after_fall, performer.cues, reading.frame_count) == ("GET_UP", (), 13)
    np.testing.assert_allclose(performer.get_up.matrices[:, bones], motions.sample("mocap_getup_faceup"), atol=1e-3)
    rig.surefoot.get_up_action = None
    built_in = read_rig(bpy.context, rig)
    assert (built_in.performer.get_up, built_in.animated) == (None, reading.animated)


@pytest.mark.parametrize("name", METHODS)
def test_only_a_method_that_can_get_up_is_asked_to(rig, name):
    rig.surefoot.method, can = name, METHODS[name].gets_up
    performer = read_rig(bpy.context, rig).performer
    assert (performer.settings.after_fall == "GET_UP", performer.get_up is not None) == (can, can)
    assert not can or controller_class(name).can_take_over


def test_an_action_without_keys_for_the_rig_is_refused_while_it_is_used(rig):
    rig.surefoot.get_up_action = bpy.data.actions.new("Door")
    sentence = refusal(bpy.ops.surefoot.simulate)
    assert "get-up action 'Door' keys no bone of 'Mannequin'" in sentence and "clear Get-up Action" in sentence
    rig.surefoot.after_fall = "STAY_DOWN"
    assert read_rig(bpy.context, rig).performer.get_up is None


def test_a_copy_of_the_rig_has_the_settings_and_removing_them_keeps_the_action(rig):
    action, twin = rig.surefoot.get_up_action, rig.copy()
    assert (twin.surefoot.after_fall, twin.surefoot.get_up_action) == ("GET_UP", action)
    action.use_fake_user = False
    bpy.ops.surefoot.remove_all_data()
    assert (rig.surefoot.after_fall, rig.surefoot.get_up_action, action.use_fake_user) == ("STAY_DOWN", None, True)


def knocked_down(rig):
    """Bakes a performance that pitches onto its face, and is up again 3 m away and turned by 150 degrees."""
    reading, frames = read_rig(bpy.context, rig), np.arange(1.0, LAST + 1)
    upright = bent(reading, source_frames=frames - (frames - FALL).clip(0, UP - FALL), metres=0.04)
    share = ((frames - FALL) / (UP - FALL)).clip(0, 1)[:, None]
    hips, dip = upright.matrices[:, 0, :3, 3], np.sin(np.pi * share)
    moved = shifts(hips + share * (2.4, 1.8, 0) - dip * (0, 0, 0.7))
    moved[:, :3, :3] = exp(share * (0, 0, 2.6)) @ exp(dip * (0, 1.5, 0))
    performance = dataclasses.replace(
        upright,
        matrices=(moved @ shifts(-hips))[:, None] @ upright.matrices,
        report=GOT_UP,
        contacts=tuple(ContactOverride("foot.L", first, first + 8, True) for first in (5, 30)),
    )
    action = bake(bpy.context, rig, reading, performance)
    overlay_data.store(action, reading, performance, read_scene(bpy.context, [rig])[1])
    return reading, performance


@pytest.mark.parametrize("carrier", ["root", "object"])
def test_what_carried_the_travel_follows_the_body_and_riders_wait_for_it(scene, carrier):
    rig = add_mannequin("walk_on_the_spot", 2.0)
    add_root(rig)
    scene.render.fps, rig.pose.bones["hand.L"]["curl"] = 30, 0.0
    key_values(rig, 'pose.bones["root"].location' if carrier == "root" else "location", (1, (0, 0, 0)), (61, (2, 0, 0)))
    key_values(rig, 'pose.bones["hand.L"]["curl"]', (1, 0.0), (61, 1.0))
    curl = curves(rig)['pose.bones["hand.L"]["curl"]', 0]
    curls = np.array([curl.evaluate(frame) for frame in range(LAST + 1)])
    reading, performance = knocked_down(rig)
    assert_follows(rig, reading, performance)
    root, hips = played(rig, ["root", "hips"], range(1, LAST + 1)).swapaxes(0, 1)
    assert np.linalg.norm((root - hips)[:, :2, 3], axis=1).max() < 0.6
    assert np.abs(root[:, 2, 3]).max() < 0.2
    baked = key_points(curves(rig)['pose.bones["hand.L"]["curl"]', 0])[:, 1]
    np.testing.assert_allclose(baked, curls[performance.source_frames.astype(int)], atol=1e-5)


@pytest.mark.parametrize("pole", [True, False])
def test_ik_legs_follow_it_down_and_round(scene, pole):
    rig = ik_mannequin(pole=pole, seconds=2.5)
    assert_follows(rig, *knocked_down(rig), metres=2e-3, degrees=0.6)
    assert warnings_of(rig) == list(GOT_UP.warnings)


def test_keep_steps_does_not_hold_one_pose_from_the_fall_to_the_rise(scene):
    scene.render.fps = 30
    rig = add_mannequin("walk", 2.0)
    for curve in action_curves(rig.animation_data.action):
        for key in reversed(curve.keyframe_points[:]):
            key.interpolation = "CONSTANT"
            if key.co.x % 4 != 1:
                curve.keyframe_points.remove(key)
    rig.surefoot.keep_steps = True
    knocked_down(rig)
    assert np.diff(key_points(curves(rig)['pose.bones["hips"].location', 0])[:, 0]).max() <= 4


def test_the_overlays_mark_it_as_down_only_until_it_is_up(scene):
    rig = add_mannequin("walk", 2.5)
    knocked_down(rig)
    rig.surefoot.show_contacts, data = True, overlay_data.load(rig)
    assert shapes.troubled_bands(rig) == [shapes.Band(FALL, UP, shapes.FALL)]
    assert shapes.contact_bands(rig, data) == [shapes.Band(5, FALL, shapes.CONTACT, "foot.L")]
    np.testing.assert_array_equal(data.ghost[data.row(FALL)], data.ghost[data.row(UP)])


def test_the_outcome_tells_of_each_fall_and_rise():
    assert reports.summary(GOT_UP) == "Fell on frame 11 and got up by frame 41; no assist"
    assert not reports.stays_down(GOT_UP)
    assert [frame for _, frame, _ in reports.warning_lines(GOT_UP)] == [FALL]
    again = GOT_UP.with_messages(message("falls", "Rig", 50, advice=""))
    assert reports.outcome(again) == "Fell on frame 11 and got up by frame 41, then fell on frame 50"
    assert reports.stays_down(again)
    strays = message("strays_in_pose", "Rig", 45, 60, spans="frames 45 to 60", mm=140, advice="")
    assert reports.outcome(GOT_UP.with_messages(strays)).endswith("by frame 41, but strays at frame 45")
    assert reports.outcome(Report(True, FALL).with_messages(strays)) == "Fell on frame 11"
