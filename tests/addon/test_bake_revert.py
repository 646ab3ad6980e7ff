"""The way back to the source, wherever the rig has gone since."""

import bpy
import numpy as np
import pytest
from support.baking import (
    assert_follows,
    bake_bent,
    bent,
    curves,
    cycle_on_the_spot,
    key_values,
    keys,
    played,
    reloaded,
    shifts,
    warnings_of,
    whole_pose,
)
from surefoot.addon.bake.baking import bake
from surefoot.addon.bake.props import bake_prop, keep_moved_props
from surefoot.addon.bake.revert import is_baked, revert, source_scene
from surefoot.addon.read.rig import read_rig
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import PropMotion
from surefoot.solvers.maths import rotations

FRAMES = range(1, 14, 3)


@pytest.fixture
def rig(scene):
    """Most of its channels have no keys, and one of those is posed."""
    rig = cycle_on_the_spot()
    rig.pose.bones["forearm.L"].rotation_quaternion = (0.9, 0.3, 0, 0)
    return rig


def assert_reverts(rig, pose):
    assert is_baked(rig)
    assert not np.allclose(whole_pose(rig, FRAMES), pose, atol=1e-3)
    revert(rig)
    assert not is_baked(rig)
    np.testing.assert_allclose(whole_pose(rig, FRAMES), pose, atol=1e-6)


def test_revert_after_two_bakes_leaves_no_trace(rig):
    pose, properties = whole_pose(rig, FRAMES), set(rig.keys())
    bake_bent(rig)
    whole_pose(rig, FRAMES)
    bake_bent(rig, seed=1)
    assert_reverts(rig, pose)
    assert [action.use_fake_user for action in bpy.data.actions] == [False]
    assert set(rig.keys()) - {"surefoot"} == properties - {"surefoot"}
    revert(rig)


def test_revert_after_renaming_saving_and_reloading(rig, tmp_path):
    pose, source = whole_pose(rig, FRAMES), rig.animation_data.action
    bake_bent(rig)
    rig.name, source.name, rig.animation_data.action.name = "Hero", "Old", "New"
    rig.data.bones["thigh.L"].name, rig.data.bones["forearm.L"].name = 'thigh.L "x"', "forearm.L2"
    for _ in range(2):
        (rig,) = reloaded(tmp_path / "scene.blend", "Hero")
    assert_follows(rig, *bake_bent(rig))
    assert_reverts(rig, pose)
    assert rig.animation_data.action.name == "Old"


@pytest.mark.parametrize("linked", [False, True])
def test_a_duplicate_that_was_moved_is_on_its_own(rig, linked):
    pose = whole_pose(rig, FRAMES)
    original = bake_bent(rig)
    bpy.ops.object.duplicate(linked=linked)
    twin = bpy.context.object
    twin.location.y = 3
    assert_follows(twin, *bake_bent(twin, seed=1))
    assert_reverts(twin, shifts([[0, 3, 0]]) @ pose)
    assert_follows(rig, *original)
    assert_reverts(rig, pose)


def test_a_rig_that_is_moved_while_it_simulates_lands_where_the_simulation_did(rig):
    reading = read_rig(bpy.context, rig)
    performance, rig.location.y = bent(reading), 2
    bake(bpy.context, rig, reading, performance)
    assert_follows(rig, reading, performance)


def test_another_action_becomes_the_source_and_the_earlier_bake_is_kept(rig):
    other = rig.animation_data.action.copy()
    expected = read_rig(bpy.context, rig).performer.matrices
    bake_bent(rig)
    earlier = rig.animation_data.action
    whole_pose(rig, FRAMES)
    rig.animation_data.action = other
    reading, _ = bake_bent(rig, seed=1)
    np.testing.assert_array_equal(reading.performer.matrices, expected)
    revert(rig)
    assert rig.animation_data.action == other
    assert earlier.use_fake_user


def test_a_bake_that_was_pushed_down_is_not_simulated_again(rig):
    pose, (first, _) = whole_pose(rig, FRAMES), bake_bent(rig)
    strip = rig.animation_data.nla_tracks.new().strips.new("Bake", 1, rig.animation_data.action)
    rig.animation_data.action = None
    np.testing.assert_array_equal(read_rig(bpy.context, rig).performer.matrices, first.performer.matrices)
    assert not strip.mute
    assert_reverts(rig, pose)


def test_a_pose_made_since_the_bake_is_part_of_the_next_source(rig):
    bake_bent(rig)
    rig.pose.bones["neck"].scale = (2, 2, 2)
    bake_bent(rig)
    assert rig.pose.bones["neck"].scale[:] == (2, 2, 2)


@pytest.mark.parametrize(("field", "value", "cause"), [("format", 99, "newer"), ("setup", "{", "lost the record")])
def test_an_unreadable_record_is_refused(rig, field, value, cause):
    bake_bent(rig)
    rig.animation_data.action["surefoot_source"][field] = value
    with pytest.raises(SurefootError, match=cause):
        revert(rig)
    assert is_baked(rig)


def brought_in(rig, folder, how):
    """The rig, saved in a collection and then taken into an empty file."""
    collection = bpy.data.collections.new("Character")
    for thing in (rig, *rig.children):
        collection.objects.link(thing)
    bpy.data.libraries.write(str(folder / "library.blend"), {collection})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(folder / "library.blend"), link=how != "append") as (_, taken):
        taken.collections = ["Character"]
    scene, collection = bpy.context.scene, taken.collections[0]
    if how == "override":
        collection = collection.override_hierarchy_create(scene, bpy.context.view_layer)
    else:
        scene.collection.children.link(collection)
    return next(thing for thing in collection.objects if thing.type == "ARMATURE")


@pytest.mark.parametrize("baked_before", [False, True])
@pytest.mark.parametrize("how", ["append", "override", "link"])
def test_a_rig_from_another_file(rig, tmp_path, how, baked_before):
    pose, name = whole_pose(rig, FRAMES), rig.name
    if baked_before:
        bake_bent(rig, seed=1)
    reading, performance = bake_bent(brought_in(rig, tmp_path, how))
    (rig,) = reloaded(tmp_path / "shot.blend", name)
    assert [thing for thing in bpy.context.scene.objects if thing.type == "ARMATURE"] == [rig]
    assert rig.children[0].find_armature() == rig
    assert ["override" in warning for warning in warnings_of(rig)] == [True] * (how == "link")
    assert_follows(rig, reading, performance)
    assert_reverts(rig, pose)
    (rig,) = reloaded(tmp_path / "shot.blend", name)
    assert not is_baked(rig)
    np.testing.assert_allclose(whole_pose(rig, FRAMES), pose, atol=1e-6)


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots")
def test_the_right_slot_of_a_shared_action_is_read_and_restored(scene, rig):
    source, other = rig.animation_data.action, bpy.data.objects.new("Other", None)
    scene.collection.objects.link(other)
    other.animation_data_create().action = source
    other.animation_data.action_slot = source.slots.new("OBJECT", "Other")
    key_values(other, "location", (1, (0, 0, 0)), (90, (1, 0, 0)))
    slot, before = rig.animation_data.action_slot, keys(other)
    reading, performance = bake_bent(rig)
    assert (reading.frame_count, len(rig.animation_data.action.slots)) == (13, 1)
    assert_follows(rig, reading, performance)
    revert(rig)
    assert (rig.animation_data.action_slot, keys(other)) == (slot, before)


@pytest.mark.parametrize("thrown", [False, True])
def test_a_prop_follows_its_keys_and_falls_again_once_reverted(scene, rig, tmp_path, thrown):
    bpy.ops.mesh.primitive_cube_add(location=(3, 0, 5), rotation=(0.3, 0, 0), scale=(1, 1, 1))
    crate, frames = bpy.context.object, range(1, 14)
    crate.scale, crate.delta_location, crate.delta_rotation_euler = (1, 2, 0.5), (0, 1, 0), (0, 0, 0.5)
    bpy.ops.rigidbody.object_add()
    if thrown:
        key_values(crate, "rigid_body.kinematic", (1, True), (5, False))
        key_values(crate, "location", (1, (3, 0, 5)), (6, (4, 0, 5)))
    falling = played(crate, [""], frames)
    motion = shifts(np.outer(np.arange(13), [0.2, 0, 0.1]))
    motion[:, :3, :3] = rotations.about_z(np.linspace(0, 5, 13))
    for _ in range(2):
        bake_bent(rig)
        baked = bake_prop(bpy.context, rig, crate, PropMotion("Cube", motion), 1, metres_per_unit=2.0)
    for scene.frame_current, scene.frame_subframe in ((9, 0.0), (4, 0.5), (40, 0.0)):
        keep_moved_props(bpy.context, [rig])
        assert crate.animation_data.action == baked, "a change of frame passed for a move"
    rig, crate = reloaded(tmp_path / "scene.blend", rig.name, crate.name)
    motion[:, :3, 3] /= 2
    np.testing.assert_allclose(played(crate, [""], frames), motion[:, None] @ falling[0], atol=1e-4)
    with source_scene([rig]):
        bpy.context.scene.frame_set(8)
        assert not crate.rigid_body.kinematic
    assert ("location", 0) in curves(crate)
    revert(rig)
    assert (crate.animation_data is not None, len(bpy.data.actions)) == (thrown, 1 + thrown)
    np.testing.assert_allclose(played(crate, [""], frames), falling, atol=1e-4)


def test_a_prop_of_an_earlier_bake_does_not_outlast_it(rig):
    bpy.ops.mesh.primitive_cube_add()
    crate = bpy.context.object
    bake_bent(rig)
    bake_prop(bpy.context, rig, crate, PropMotion("Cube", shifts(np.ones((13, 3)))), 1, 1.0)
    bake_bent(rig)
    assert crate.animation_data is None
    np.testing.assert_array_equal(played(crate, [""], [5])[0, 0], np.eye(4))


def test_a_result_is_not_baked_over_an_action_that_was_assigned_meanwhile(rig):
    reading = read_rig(bpy.context, rig)
    other = rig.animation_data.action = rig.animation_data.action.copy()
    with pytest.raises(SurefootError, match="another action"):
        bake(bpy.context, rig, reading, bent(reading))
    assert rig.animation_data.action == other
