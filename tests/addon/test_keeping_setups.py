"""What is the animator's stays theirs: on props, in the NLA, through renames, and on library overrides."""

from contextlib import contextmanager

import bpy
import numpy as np
import pytest
from support.baking import bake_bent, curves, cycle_on_the_spot, key_values, reloaded, whole_pose
from support.edits import NOD, kinds, new_action, push_down
from support.jobs import LIFT
from support.shell import cube, heads, walker
from surefoot.addon.animation.curves import action_curves
from surefoot.addon.bake.apply import bake_result
from surefoot.addon.bake.revert import is_baked
from surefoot.addon.bake.snapshot import assign
from surefoot.addon.session.run import Run
from surefoot.solvers.errors import SurefootError

pytestmark = pytest.mark.usefixtures("quick_solver")
ops = bpy.ops.surefoot
FRAMES = (1, 3, 6)


@pytest.fixture
def rig(scene):
    return walker(0.2)


def crate():
    thing = cube("Crate")
    with bpy.context.temp_override(object=thing, active_object=thing):
        bpy.ops.rigidbody.object_add()
    return thing


def bakes():
    return [action.name for action in bpy.data.actions if "surefoot_source" in action]


@contextmanager
def editor(kind="NLA_EDITOR"):
    window = bpy.context.window_manager.windows[0]
    area = max(window.screen.areas, key=lambda each: each.width * each.height)
    area.type = kind
    if kind == "DOPESHEET_EDITOR":
        area.spaces.active.mode = "ACTION"
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        yield


def assert_lifted(rig, before):
    np.testing.assert_allclose(whole_pose(rig, FRAMES)[..., :3, 3], before[..., :3, 3] + (0, 0, LIFT), atol=1e-4)


def place(thing, frame):
    bpy.context.scene.frame_set(frame)
    return thing.matrix_world.translation[:]


@pytest.mark.parametrize("still_a_prop", [True, False])
def test_an_action_given_to_a_baked_prop_outlasts_simulate(rig, still_a_prop):
    prop = crate()
    ops.simulate()
    prop.animation_data.action = bpy.data.actions.new("Mine")
    key_values(prop, "location", (1, (2, 2, 1)), (7, (2, 2, 1)))
    if not still_a_prop:
        with bpy.context.temp_override(object=prop, active_object=prop):
            bpy.ops.rigidbody.object_remove()
    ops.simulate()
    assert place(prop, 1)[:2] == pytest.approx((2, 2))


def test_a_prop_that_was_freed_of_its_bake_and_moved_stays_there(rig):
    prop = crate()
    ops.simulate()
    prop.animation_data_clear()
    prop.location = (2, 2, 1)
    ops.simulate()
    assert place(prop, 1)[:2] == pytest.approx((2, 2))


def test_setting_a_props_edited_bake_aside_is_said(rig):
    prop = crate()
    ops.simulate()
    key_values(prop, "location", (1, (2, 2, 1)))
    ops.simulate()
    assert "bake_kept" in kinds(rig)


def test_going_back_to_the_source_leaves_no_litter(rig):
    source = rig.animation_data.action
    ops.simulate()
    for frame in (2, 3, 4):
        assign(rig, source, None)
        key_values(rig, NOD, (frame, (0.9, 0.3, 0, 0)))
        ops.simulate()
    assert len(bakes()) == 1, bakes()


def test_a_renamed_bone_does_not_make_the_bake_edited(rig):
    ops.simulate()
    rig.data.bones["head"].name = "skull"
    ops.simulate()
    assert (len(bakes()), kinds(rig)) == (1, [])


def test_editing_the_top_layer_of_an_nla_source(rig):
    push_down(rig)
    rig.animation_data.action_blend_type = "COMBINE"
    new_action(rig)
    layer, before = rig.animation_data.action, whole_pose(rig, FRAMES)
    ops.simulate()
    assign(rig, layer, None)
    ops.simulate()
    ops.revert()
    assert (rig.animation_data.use_nla, rig.animation_data.action_blend_type) == (True, "COMBINE")
    np.testing.assert_allclose(whole_pose(rig, FRAMES), before, atol=1e-5)


def test_a_layer_over_the_pushed_down_bake_of_an_nla_source(rig):
    push_down(rig)
    ops.simulate()
    travel = heads(rig, 6, ["hips"]) - heads(rig, 1, ["hips"])
    with editor("DOPESHEET_EDITOR"):
        bpy.ops.action.push_down()
    assert rig.animation_data.action is None
    new_action(rig)
    ops.simulate()
    np.testing.assert_allclose(heads(rig, 6, ["hips"]) - heads(rig, 1, ["hips"]), travel, atol=1e-4)


@pytest.mark.parametrize("edit", ["cut", "faded"])
def test_a_strip_of_a_bake_that_was_cut_or_faded(rig, edit):
    ops.simulate()
    strip, rig.surefoot.frame_range = push_down(rig), "SCENE"
    if edit == "cut":
        strip.frame_end_ui = 4
    else:
        strip.blend_out = 4
    before = whole_pose(rig, FRAMES)
    ops.simulate()
    assert_lifted(rig, before)


@pytest.mark.parametrize("step", ["simulate", "revert"])
def test_a_bake_in_a_meta_strip(rig, step):
    ops.simulate()
    strip, rig.surefoot.frame_range = push_down(rig), "SCENE"
    strip.select = True
    with editor():
        bpy.ops.nla.meta_add()
    meta = rig.animation_data.nla_tracks[0].strips[0]
    assert meta.type == "META"
    if step == "revert":
        ops.revert()
        assert meta.mute or rig.animation_data.nla_tracks[0].mute or meta.strips[0].mute
    else:
        with editor():
            bpy.context.scene.frame_set(3)
            bpy.ops.nla.snap(type="CFRA")
        assert meta.frame_start == 3
        before = whole_pose(rig, FRAMES)
        ops.simulate()
        assert_lifted(rig, before)


def test_a_constraint_renamed_after_the_bake_keeps_its_keys(rig):
    constraint = rig.pose.bones["head"].constraints.new("LIMIT_SCALE")
    key_values(rig, constraint.path_from_id() + ".influence", (1, 0.0), (7, 1.0))
    ops.simulate()
    constraint.name = "Hat"
    ops.revert()
    assert ('pose.bones["head"].constraints["Hat"].influence', 0) in curves(rig)


def test_a_rename_reaches_the_source_on_remove_all_data(rig):
    source = rig.animation_data.action
    ops.simulate()
    rig.data.bones["thigh.L"].name = "Leg"
    ops.remove_all_data()
    assert not [curve for curve in action_curves(source) if "thigh.L" in curve.data_path]


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots")
def test_a_renamed_slot_of_a_shared_source(rig):
    other = rig.copy()
    bpy.context.scene.collection.objects.link(other)
    other.select_set(False)
    other.location.x = 3
    slot = rig.animation_data.action_slot = rig.animation_data.action_slot.duplicate()
    key_values(rig, NOD, (3, (0.9, 0.3, 0, 0)))
    ops.simulate()
    slot.name_display = "Hero"
    ops.revert()
    assert rig.animation_data.action_slot.name_display == "Hero"


def linked(tmp_path, *names):
    path = str(tmp_path / "library.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.objects = list(names)
    scene = bpy.context.scene
    scene.render.fps, scene.frame_end = 30, 7
    for thing in wanted.objects:
        scene.collection.objects.link(thing)
    bpy.context.view_layer.objects.active = wanted.objects[0]


def reloaded_override_with_a_pushed_down_bake(name, tmp_path):
    linked(tmp_path, name)
    ops.simulate()
    push_down(bpy.context.object)
    return reloaded(tmp_path / "shot.blend", name)[0]


def test_an_override_with_a_pushed_down_bake_after_a_reload(rig, tmp_path):
    rig = reloaded_override_with_a_pushed_down_bake(rig.name, tmp_path)
    assert is_baked(rig)


def test_an_overridden_prop_after_a_reload(rig, tmp_path):
    name = rig.name
    crate()
    linked(tmp_path, name, "Crate")
    ops.simulate()
    assert is_baked(bpy.data.objects["Crate", None])
    rig, prop = reloaded(tmp_path / "shot.blend", name, "Crate")
    ops.revert()
    assert not is_baked(prop)


def test_an_override_that_is_given_another_action_meanwhile(rig, tmp_path):
    linked(tmp_path, rig.name)
    ops.simulate()
    ops.revert()
    rig = bpy.context.object
    run = Run(bpy.context, [rig], False)
    try:
        result = run.wait()
        new_action(rig)
        with pytest.raises(SurefootError, match="another action"):
            bake_result(bpy.context, run, result)
    finally:
        run.close()


def test_a_rotation_mode_changed_after_the_bake(scene):
    rig = cycle_on_the_spot()
    bpy.context.view_layer.objects.active = rig
    before = whole_pose(rig, FRAMES)
    bake_bent(rig)
    scene.frame_set(4)
    rig.pose.bones["head"].rotation_mode = "XYZ"  # The source has no keys on it.
    ops.revert()
    np.testing.assert_allclose(whole_pose(rig, FRAMES), before, atol=1e-5)


def test_a_swap_after_the_source_was_edited(rig):
    source = rig.animation_data.action
    ops.simulate()
    baked = rig.animation_data.action
    assign(rig, source, None)
    key_values(rig, 'pose.bones["head"].scale', (1, (1, 1, 1)))
    before = heads(rig, 3)
    assign(rig, baked, None)
    bones = rig.data.bones
    bones["thigh.L"].name, bones["thigh.R"].name, bones["spare"].name = "spare", "thigh.L", "thigh.R"
    ops.revert()
    np.testing.assert_allclose(heads(rig, 3), before, atol=1e-5)


def test_an_overrides_pushed_down_bake_is_not_simulated_again(rig, tmp_path):
    rig = reloaded_override_with_a_pushed_down_bake(rig.name, tmp_path)
    before = whole_pose(rig, FRAMES)
    ops.simulate()
    np.testing.assert_allclose(whole_pose(rig, FRAMES), before, atol=1e-4)  # not the bake simulated again
