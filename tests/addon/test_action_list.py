"""Other actions of a rig, read as cues and baked into one sequence."""

import bpy
import numpy as np
import pytest
from support.shell import heads, obedient_solver, refusal, state, walker
from surefoot.addon.animation.curves import curves_of
from surefoot.addon.bake.baking import bake
from surefoot.addon.bake.revert import revert
from surefoot.addon.overlays import overlay_data
from surefoot.addon.read.rig import read_rig
from surefoot.addon.read.scene import read_scene
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.solvers import job

ops = bpy.ops.surefoot


@pytest.fixture
def rig(scene):
    """It walks for 13 frames, and has a 'Squat' of 10 in which a custom property is 1."""
    scene.render.fps = 30
    other = add_mannequin("squat", 0.3)
    other.pose.bones[-1]["curl"] = 1.0
    other.pose.bones[-1].keyframe_insert('["curl"]', frame=1)
    other.select_set(False)
    rig = walker()
    rig.pose.bones[-1]["curl"] = 0.0
    with obedient_solver():
        yield rig


def test_a_cue_is_read_as_the_action_would_be_and_lengthens_the_range(rig):
    alone = read_rig(bpy.context, bpy.data.objects["Mannequin"]).performer
    ops.add_cue(action="Squat", frame=20)
    before = state()
    reading = read_rig(bpy.context, rig)
    assert state() == before
    assert rig.pose.bones[-1]["curl"] == 0
    (cue,) = reading.performer.cues
    assert (cue.name, cue.frame, reading.frame_count, len(reading.performer.frames)) == ("Squat", 20, 29, 13)
    np.testing.assert_array_equal(cue.frames, alone.frames)
    np.testing.assert_allclose(cue.matrices, alone.matrices, atol=1e-6)


def test_bones_that_a_cue_does_not_key_are_at_rest_whatever_the_current_frame(rig, scene):
    curves = curves_of(bpy.data.objects["Mannequin"].animation_data)
    for curve in [curve for curve in curves if "thigh" in curve.data_path]:
        curves.remove(curve)
    ops.add_cue(action="Squat", frame=20)
    scene.frame_set(7)
    channels = read_rig(bpy.context, rig).cue_samples[0].channels
    thighs = [values for path, values in channels.items() if "thigh" in path and path.endswith("quaternion")]
    assert len(thighs) == 2
    assert (np.array(thighs) == [1, 0, 0, 0]).all()


def test_each_frame_rides_on_its_own_action(rig, scene):
    ops.add_cue(action="Squat", frame=11)
    source, reading = heads(rig, 5), read_rig(bpy.context, rig)
    performer, frames = reading.performer, np.tile(np.arange(1.0, 11), 2)
    bones = tuple(performer.bone_map.values())
    matrices = np.concatenate([performer.matrices[:10], performer.cues[0].matrices])
    matrices = matrices[:, [performer.skeleton.names.index(bone) for bone in bones]]
    travel, cues = np.tile(np.eye(4), (20, 1, 1)), np.repeat([-1, 0], 10)
    performance = job.Performance(rig.name, bones, matrices, frames, travel, source_cues=cues)
    overlay_data.store(
        bake(bpy.context, rig, reading, performance), reading, performance, read_scene(bpy.context, [rig])[1]
    )
    curls = []
    for frame in range(1, 21):
        np.testing.assert_allclose(heads(rig, frame, bones)[-4:], matrices[frame - 1, -4:, :3, 3], atol=1e-3)
        curls.append(rig.pose.bones[-1]["curl"])
    assert curls[:10] == [0] * 10 and curls[-3:] == [1] * 3
    assert 0 <= np.diff(curls).min() <= np.diff(curls).max() < 0.3
    np.testing.assert_allclose(overlay_data.load(rig).ghost[:, 0, 0], matrices[:, 0, :3, 3], atol=1e-5)
    revert(rig)
    np.testing.assert_allclose(heads(rig, 5), source, atol=1e-6)
    assert rig.pose.bones[-1]["curl"] == 0


def test_a_list_that_cannot_be_played_is_refused_by_name(rig):
    assert "'Hop'" in refusal(ops.add_cue, action="Hop", frame=5)
    bpy.data.actions.new("Hop")
    ops.add_cue(action="Hop", frame=5)
    assert "'Hop' keys no bone" in refusal(ops.simulate)
    bpy.data.actions.remove(bpy.data.actions["Hop"])
    assert "'Hop', which was deleted" in refusal(ops.simulate)
    ops.remove_cue(index=0)
    for name in ("Squat", "Walk"):
        ops.add_cue(action=name, frame=5)
    assert "'Squat' and 'Walk' both start" in refusal(ops.simulate)


def test_a_built_in_gait_needs_no_clip(rig):
    rig.animation_data_clear()
    rig.surefoot.method = "SIMBICON"
    assert "no action" in refusal(ops.simulate)
    rig.surefoot.gait, pose = "WALK", heads(rig, 1)
    for _ in range(2):
        ops.simulate()
        assert rig.animation_data.action.frame_range[:] == (1, 13)
    ops.revert()
    np.testing.assert_allclose(heads(rig, 9), pose, atol=1e-6)
