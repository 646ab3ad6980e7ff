"""Baking onto rigs whose bones are moved by constraints."""

import bpy
import numpy as np
import pytest
from support.baking import (
    assert_follows,
    bake_bent,
    bent,
    curves,
    key_values,
    played,
    shifts,
    warnings_of,
    whole_pose,
)
from support.control_rigs import PERIOD, edit_bones, generate_rigify, ik_mannequin, key_rigify_walk, open_rigify
from surefoot.addon.animation import stand_in
from surefoot.addon.animation.bone_graph import bones_in
from surefoot.addon.animation.curves import key_points
from surefoot.addon.bake.baking import bake
from surefoot.addon.bake.revert import revert
from surefoot.addon.read.rig import read_rig
from surefoot.sample_scenes.mannequin import add_mannequin


@pytest.fixture(scope="module")
def rigify_file(addon, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("rigify") / "human.blend")
    generate_rigify(path)
    return path


@pytest.fixture
def rigify(rigify_file):
    return open_rigify(rigify_file)


def build(rig):
    return [(bone.name, bone.rotation_mode, [each.type for each in bone.constraints]) for bone in rig.pose.bones]


def densely_keyed(rig):
    return {bones_in(path)[0] for (path, _), curve in curves(rig).items() if len(curve.keyframe_points) > 12}


@pytest.mark.parametrize(
    ("fk", "pole", "controls", "idle"),
    [
        ((), False, {"foot_ik.L", "thigh_ik.L", "hand_ik.R", "toe_ik.R"}, {"thigh_fk.L", "thigh_ik_target.L"}),
        (("arm",), True, {"foot_ik.L", "thigh_ik_target.L", "forearm_fk.R"}, {"hand_ik.R"}),
        (("leg", "arm"), False, {"thigh_fk.L", "shin_fk.L", "foot_fk.L", "hand_fk.R"}, {"foot_ik.L", "shin_tweak.L"}),
    ],
)
def test_rigify_keys_land_on_the_controls(rigify, fk, pole, controls, idle):
    key_rigify_walk(rigify, 17, fk, stride=1.0)
    for side in "LR":
        rigify.pose.bones[f"thigh_parent.{side}"]["pole_vector"] = pole
    before, pose = build(rigify), whole_pose(rigify, [3, 9])
    reading, performance = bake_bent(rigify, metres=0.04)
    assert all(bone.startswith("DEF-") for bone in performance.bones)
    assert_follows(rigify, reading, performance, metres=2e-3, degrees=0.6)
    keyed = densely_keyed(rigify)
    assert keyed >= {"torso", "head", *controls}
    assert not keyed & idle
    assert not [bone for bone in keyed if bone.startswith(("DEF-", "MCH-", "ORG-"))]
    assert (build(rigify), warnings_of(rigify)) == (before, [])
    for bone in keyed & {"shin_tweak.L", "foot_tweak.L"}:
        offsets = [key_points(curve) for (path, _), curve in curves(rigify).items() if f'"{bone}"].location' in path]
        assert all(np.abs(each[:, 1]).max() < 0.02 for each in offsets)
    revert(rigify)
    np.testing.assert_array_equal(whole_pose(rigify, [3, 9]), pose)


def test_rigify_ik_with_legs_that_keep_one_length(rigify):
    """Rigify's IK squashes a bent leg a little, and the simulation's legs are rigid."""
    key_rigify_walk(rigify, 17)
    legs = [rigify.pose.bones[f"{name}.{side}"] for name in ("thigh_ik", "MCH-shin_ik") for side in "LR"]
    for bone in legs:
        bone.ik_stretch = 0.0
    rigid = bent(read_rig(bpy.context, rigify), metres=0.04)
    for bone in legs:
        bone.ik_stretch = 0.1
    reading = read_rig(bpy.context, rigify)
    bake(bpy.context, rigify, reading, rigid)
    assert_follows(rigify, reading, rigid, metres=2e-3, degrees=0.6)


def test_rigify_switching_from_ik_to_fk(rigify):
    key_rigify_walk(rigify, 17)
    key_values(rigify, 'pose.bones["thigh_parent.L"]["IK_FK"]', (6, 0.0), (10, 1.0))
    assert_follows(rigify, *bake_bent(rigify, metres=0.04), metres=3e-3, degrees=1)
    assert densely_keyed(rigify) >= {"foot_ik.L", "thigh_fk.L"}


@pytest.mark.parametrize("overridden", [False, True])
def test_rigify_read_and_baked_through_a_stand_in(rigify, rigify_file, monkeypatch, overridden):
    if overridden:
        bpy.ops.wm.read_homefile(use_empty=True)
        with bpy.data.libraries.load(rigify_file, link=True) as (_, taken):
            taken.objects = ["rig"]
        bpy.context.scene.collection.objects.link(taken.objects[0])
        rigify = taken.objects[0].override_create(remap_local_usages=True)
        rigify.data = rigify.data.override_create()
    monkeypatch.setattr(stand_in, "_WORTH_A_COPY", 0)
    key_rigify_walk(rigify)
    key_values(rigify, 'pose.bones["f_index.01.L"].location', (1, (0, 0, 0)), (2, (0.01, 0, 0)), (3, (0, 0, 0)))
    bpy.context.view_layer.objects.active = rigify
    bpy.ops.object.mode_set(mode="POSE")
    counts = len(bpy.data.objects), len(bpy.data.armatures), len(bpy.data.scenes)
    reading = read_rig(bpy.context, rigify)
    performer = reading.performer
    seen = played(rigify, performer.skeleton.names, performer.frames)
    assert not np.array(performer.skeleton.names)[np.abs(performer.matrices - seen).max(axis=(0, 2, 3)) > 1e-3].tolist()
    elapsed = np.arange(45.0)
    travel = shifts(np.outer(elapsed, [0, -0.03, 0]))
    performance = bent(reading, metres=0.04, source_frames=1 + elapsed % PERIOD, travel=travel)
    bake(bpy.context, rigify, reading, performance)
    assert_follows(rigify, reading, performance, metres=2e-3, degrees=0.6)
    np.testing.assert_allclose(played(rigify, ["root"], [45])[0, 0, :3, 3], travel[-1, :3, 3], atol=1e-4)
    assert (len(bpy.data.objects), len(bpy.data.armatures), len(bpy.data.scenes)) == counts
    assert (rigify.mode, bpy.context.object) == ("POSE", rigify)


@pytest.mark.parametrize("pole", [False, True])
def test_live_ik_stays_live(scene, pole):
    rig = ik_mannequin(pole=pole)
    reading, performance = bake_bent(rig)
    assert_follows(rig, reading, performance, metres=3e-4, degrees=0.1)
    assert not [path for path, _ in curves(rig) if "constraints" in path]
    ankle, target = played(rig, ["foot.L", "target.L"], range(1, 19))[..., :3, 3].swapaxes(0, 1)
    np.testing.assert_allclose(ankle, target, atol=3e-4)


@pytest.mark.parametrize("holder", ["bone", "object"])
def test_an_ik_target_that_is_the_child_of_something_else(scene, holder):
    rig = ik_mannequin()
    child_of = rig.pose.bones["target.L"].constraints.new("CHILD_OF")
    if holder == "bone":
        edit_bones(rig, lambda bones: setattr(bones.new("holder"), "tail", (0, 0.1, 0)))
        child_of.target, child_of.subtarget, path = rig, "holder", 'pose.bones["holder"].location'
    else:
        child_of.target, path = bpy.data.objects.new("Holder", None), "location"
        scene.collection.objects.link(child_of.target)
    key_values(child_of.target, path, (1, (0, 0, 0)), (19, (0, 0.02, 0.05)))
    assert_follows(rig, *bake_bent(rig), metres=3e-4, degrees=0.1)
    assert warnings_of(rig) == []


def test_a_target_that_was_out_of_reach_lets_the_knee_bend(scene):
    rig = ik_mannequin()
    rig.location.z = 0.1
    for key in curves(rig)['pose.bones["target.L"].location', 2].keyframe_points:
        key.co.y -= 0.1
    assert_follows(rig, *bake_bent(rig), metres=1e-3, degrees=0.5)
    assert warnings_of(rig) == []


def test_ik_to_other_objects_is_keyed_off_and_comes_back(scene):
    rig = ik_mannequin("EMPTIES")
    before, pose = build(rig), whole_pose(rig, range(1, 10))
    assert_follows(rig, *bake_bent(rig))
    assert build(rig) == before
    assert ["'shin.L'" in warning and "frame 1" in warning for warning in warnings_of(rig)] == [True]
    revert(rig)
    np.testing.assert_array_equal(whole_pose(rig, range(1, 10)), pose)


@pytest.mark.parametrize(
    ("kind", "space"), [("COPY_TRANSFORMS", "WORLD"), ("COPY_TRANSFORMS", "LOCAL"), ("COPY_ROTATION", "LOCAL")]
)
def test_a_second_skeleton_in_the_armature_drives_the_deforming_one(scene, kind, space):
    rig = add_mannequin("walk", 0.6)
    names = [bone.name for bone in rig.data.bones]

    def edit(bones):
        for name in names:
            old, new = bones[name], bones.new(f"ctrl_{name}")
            new.head, new.tail, new.roll, new.use_deform = old.head, old.tail, old.roll, False
            new.parent = bones[f"ctrl_{old.parent.name}"] if old.parent else None

    edit_bones(rig, edit)
    for curve in curves(rig).values():
        curve.data_path = curve.data_path.replace('["', '["ctrl_')
    for name in names:
        copy = rig.pose.bones[name].constraints.new("COPY_TRANSFORMS" if name == "hips" else kind)
        copy.target, copy.subtarget, copy.owner_space, copy.target_space = rig, f"ctrl_{name}", space, space
    reading, performance = bake_bent(rig)
    assert set(performance.bones) <= set(names)
    assert_follows(rig, reading, performance)
    assert all("ctrl_" in path for path, _ in curves(rig))


def test_a_rig_that_copies_another_armature(scene):
    leader, rig = add_mannequin("walk", 0.6, "Leader"), add_mannequin("stand", 0.1)
    rig.animation_data_clear()
    for bone in rig.pose.bones:
        copy = bone.constraints.new("COPY_TRANSFORMS")
        copy.target, copy.subtarget = leader, bone.name
    pose = whole_pose(rig, range(1, 10))
    assert_follows(rig, *bake_bent(rig))
    revert(rig)
    assert rig.animation_data is None
    np.testing.assert_array_equal(whole_pose(rig, range(1, 10)), pose)


def test_a_limit_that_is_in_the_way_is_keyed_off(scene):
    rig = add_mannequin("walk", 0.6)
    limit = rig.pose.bones["thigh.L"].constraints.new("LIMIT_ROTATION")
    limit.owner_space, limit.use_limit_z = "LOCAL", True
    assert_follows(rig, *bake_bent(rig))
    assert ["'thigh.L'" in warning for warning in warnings_of(rig)] == [True]


def test_a_bone_that_cannot_follow_is_named_with_its_frame(scene):
    rig = add_mannequin("walk", 0.6)
    head = rig.pose.bones["head"]
    head.rotation_mode = "XYZ"
    head.driver_add("rotation_euler", 0).driver.expression = "0.1"
    bake_bent(rig)
    assert ["'head'" in warning and "on frame" in warning for warning in warnings_of(rig)] == [True]
