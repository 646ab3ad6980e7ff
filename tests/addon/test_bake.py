"""Baking onto plain rigs."""

import dataclasses
import json

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from support.baking import (
    assert_follows,
    bake_bent,
    bent,
    curves,
    cycle_on_the_spot,
    key_values,
    keys,
    played,
    remove_curves,
    shifts,
    warnings_of,
    whole_pose,
)
from support.control_rigs import edit_bones
from surefoot.addon.animation.curves import key_points
from surefoot.addon.bake.baking import bake
from surefoot.addon.bake.revert import is_baked, revert
from surefoot.addon.read.rig import read_rig
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Report
from surefoot.solvers.maths import rotations


@pytest.fixture
def rig(scene):
    return add_mannequin("walk", 0.6)


def repeated(rig, count, pace=(0.04, 0, 0), **options):
    """Bakes `count` frames of the rig's cycle, moving by `pace` on each."""
    bpy.context.scene.frame_end, rig.surefoot.frame_range = count, "SCENE"
    reading = read_rig(bpy.context, rig)
    start, end = reading.performer.frames[[0, -1]]
    elapsed = np.arange(count, dtype=float)
    performance = bent(
        reading, source_frames=start + elapsed % (end - start), travel=shifts(np.outer(elapsed, pace)), **options
    )
    bake(bpy.context, rig, reading, performance)
    return reading, performance


def test_the_rig_follows_and_the_source_is_untouched(rig):
    source, before = rig.animation_data.action, keys(rig)
    reading = read_rig(bpy.context, rig)
    performance = dataclasses.replace(bent(reading), report=Report(True, np.int64(4), (2, 3), ("Mind the gap.",)))
    action = bake(bpy.context, rig, reading, performance)
    assert action == rig.animation_data.action != source
    assert is_baked(rig)
    assert_follows(rig, reading, performance)
    report = json.loads(action["surefoot_report"])
    assert (report["fell"], report["assisted_frames"], report["warnings"]) == (True, [2, 3], ["Mind the gap."])
    revert(rig)
    assert (rig.animation_data.action, keys(rig)) == (source, before)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE", "QUATERNION"])
def test_a_somersault_is_continuous_in_each_rotation_mode(rig, mode):
    hips = rig.pose.bones["hips"]
    hips.rotation_mode = mode
    reading = read_rig(bpy.context, rig)
    flips = shifts(np.zeros((reading.frame_count, 3)))
    flips[:, :3, :3] = rotations.exp(np.linspace(0, 7, len(flips))[:, None] * [0, 1, 0])
    performance = bent(reading, radians=0)
    performance = dataclasses.replace(performance, matrices=flips[:, None] @ performance.matrices)
    bake(bpy.context, rig, reading, performance)
    assert hips.rotation_mode == mode
    assert_follows(rig, reading, performance)
    turns = played(rig, ["hips"], np.arange(1, len(flips), 0.5))[:, 0, :3, :3]
    assert rotations.length(rotations.log(rotations.transposed(turns[:-1]) @ turns[1:])).max() < 0.4


@pytest.mark.parametrize("scale", [(0.01,) * 3, (100,) * 3, (-1, 1, 1)])
def test_any_object_scale_under_a_turned_parent(scene, rig, scale):
    rig.parent = bpy.data.objects.new("Holder", None)
    scene.collection.objects.link(rig.parent)
    rig.parent.rotation_euler, rig.scale = (0, 0, 1), scale
    assert_follows(rig, *bake_bent(rig))


def test_a_stretchy_leg_is_frozen(rig):
    reading = read_rig(bpy.context, rig)
    rigid = bent(reading)
    key_values(rig, 'pose.bones["thigh.L"].scale', (1, (1, 1, 1)), (10, (1.2, 1.2, 1.2)))
    key_values(rig, 'pose.bones["thigh.R"].location', (1, (0, 0, 0)), (10, (0, 0.05, 0)))
    bake(bpy.context, rig, read_rig(bpy.context, rig), rigid)
    np.testing.assert_allclose(played(rig, rigid.bones, rigid.source_frames), rigid.matrices, atol=1e-5)


def test_bones_without_a_part_and_other_channels_keep_their_own_keys(rig):
    key_values(rig, '["glow"]', (1, 0.0), (9, 1.0))
    key_values(rig, 'pose.bones["clavicle.L"].location', (1, (0, 0, 0)), (9, (0, 0.05, 0)))
    before = keys(rig)
    bake_bent(rig)
    after = keys(rig)
    riders = [channel for channel in before if any(name in channel[0] for name in ("glow", "clavicle", "neck"))]
    assert [after[channel] for channel in riders] == [before[channel] for channel in riders]
    assert not [path for path, _ in after.keys() - before.keys()]


def test_the_same_input_gives_the_same_keys_and_leaves_no_orphans(rig):
    bake_bent(rig)
    first, name = keys(rig), rig.animation_data.action.name
    bake_bent(rig, seed=1)
    bake_bent(rig)
    assert (keys(rig), rig.animation_data.action.name, len(bpy.data.actions)) == (first, name, 2)


@pytest.mark.parametrize("stack", ["strip", "solo", "layered"])
def test_an_nla_stack_is_baked_whole(rig, stack):
    key_values(rig, '["glow"]', (1, 0.0), (9, 1.0))
    animation = rig.animation_data
    track = animation.nla_tracks.new()
    track.strips.new("Walk", 1, animation.action)
    track.is_solo, animation.action = stack == "solo", None
    if stack == "layered":
        key_values(rig, 'pose.bones["neck"].location', (1, (0, 0, 0)), (9, (0, 0.05, 0)))
        animation.action_blend_type, animation.action_influence = "ADD", 0.5
    before = whole_pose(rig, range(1, 12))
    assert_follows(rig, *bake_bent(rig))
    assert curves(rig)['["glow"]', 0].evaluate(5) == pytest.approx(0.5)
    revert(rig)
    np.testing.assert_array_equal(whole_pose(rig, range(1, 12)), before)


def test_a_repeated_cycle_travels_on_the_root_and_its_riders_repeat(scene):
    rig = cycle_on_the_spot()
    key_values(rig, '["blink"]', (1, False), (5, True), (13, False))
    reading, performance = repeated(rig, 40, metres=0.02)
    assert_follows(rig, reading, performance)
    np.testing.assert_allclose(
        played(rig, ["root"], range(1, 41))[:, 0, :3, 3], performance.travel[:, :3, 3], atol=1e-5
    )
    shoulder = key_points(curves(rig)['pose.bones["clavicle.L"].rotation_quaternion', 1])[:, 1]
    assert np.ptp(shoulder) > 0.15
    np.testing.assert_allclose(shoulder[12:], shoulder[:-12], atol=1e-6)
    assert [curves(rig)['["blink"]', 0].evaluate(frame) for frame in (28, 28.9, 29)] == [0, 0, 1]


def test_a_fractional_cycle_repeats(scene):
    rig = cycle_on_the_spot(period=12.6)
    assert_follows(rig, *repeated(rig, 40), metres=1e-3, degrees=0.1)


@pytest.mark.parametrize("carrier", ["root", "object"])
def test_what_carried_the_travel_still_does_and_follows_the_body_uphill(scene, carrier):
    rig = cycle_on_the_spot()
    key_values(rig, 'pose.bones["root"].location' if carrier == "root" else "location", (1, (0, 0, 0)), (13, (1, 0, 0)))
    reading = read_rig(bpy.context, rig)
    performance, climb = bent(reading, 0, 0), np.linspace(0, 0.5, 13)
    performance = dataclasses.replace(
        performance, matrices=shifts(np.outer(climb, [0, 0, 1]))[:, None] @ performance.matrices
    )
    bake(bpy.context, rig, reading, performance)
    assert_follows(rig, reading, performance)
    np.testing.assert_allclose(played(rig, [carrier], [13])[0, 0, :3, 3], (1, 0, 0.5), atol=1e-4)
    assert ('pose.bones["hips"].location', 0) not in curves(rig)


def test_a_root_that_stayed_behind_stays_there(scene):
    rig = cycle_on_the_spot()
    key_values(rig, 'pose.bones["hips"].location', (1, (0, 0, 0)), (13, (0, 0, 1)))
    reading = read_rig(bpy.context, rig)
    stride = np.diff(played(rig, ["hips"], [1, 13])[:, 0, :3, 3], axis=0)
    laps, phases = np.divmod(np.arange(30.0), 12)
    performance = bent(reading, source_frames=1 + phases, travel=shifts(laps[:, None] * stride))
    bake(bpy.context, rig, reading, performance)
    assert_follows(rig, reading, performance)
    assert not [path for path, _ in curves(rig) if "root" in path]


def test_hips_that_became_the_armature_object(rig):
    frames = range(1, 20)
    hips, rest = played(rig, ["hips"], frames)[:, 0], rig.data.bones["hips"].matrix_local.copy()
    remove_curves(rig, lambda path: "hips" in path)
    edit_bones(rig, lambda bones: bones.remove(bones["hips"]))
    rig.data.transform(rest.inverted())
    rig.data.update_tag()
    rig.children[0].data.transform(rest.inverted())
    for frame, matrix in zip(frames, hips, strict=True):
        key_values(rig, "location", (frame, matrix[:3, 3]))
        key_values(rig, "rotation_euler", (frame, Matrix(matrix).to_euler("XYZ", rig.rotation_euler)))
    before = whole_pose(rig, frames)
    reading, performance = bake_bent(rig)
    assert reading.performer.bone_map["pelvis"] == reading.performer.skeleton.names[0] == rig.name
    assert_follows(rig, reading, performance)
    revert(rig)
    np.testing.assert_array_equal(whole_pose(rig, frames), before)


def test_feet_that_hang_from_nothing(rig):
    frames = range(1, 20)
    feet = played(rig, ["foot.L", "foot.R"], frames)

    def edit(bones):
        bones["foot.L"].parent = bones["foot.R"].parent = None

    edit_bones(rig, edit)
    for name, matrices in zip(("foot.L", "foot.R"), feet.swapaxes(0, 1), strict=True):
        for frame, matrix in zip(frames, matrices, strict=True):
            location, rotation, _ = (rig.data.bones[name].matrix_local.inverted() @ Matrix(matrix)).decompose()
            key_values(rig, f'pose.bones["{name}"].location', (frame, location))
            key_values(rig, f'pose.bones["{name}"].rotation_quaternion', (frame, rotation))
    reading, performance = bake_bent(rig)
    assert (reading.performer.bone_map["pelvis"], reading.performer.bone_map["foot.L"]) == ("hips", "foot.L")
    assert_follows(rig, reading, performance)


def test_the_bake_and_the_source_show_without_a_change_of_frame(scene, rig):
    def shown():
        bpy.context.view_layer.update()
        return np.array(rig.pose.bones["hips"].matrix)

    scene.frame_set(5)
    before, (_, performance) = shown(), bake_bent(rig)
    read_rig(bpy.context, rig)
    np.testing.assert_allclose(shown(), performance.matrices[4, 0], atol=1e-5)
    revert(rig)
    np.testing.assert_array_equal(shown(), before)


@pytest.mark.parametrize("reduce_keys", [False, True])
@pytest.mark.parametrize(("loop", "pace"), [("TRAVELLING", 0.04), ("ON_THE_SPOT", 0.0)])
def test_a_loop_has_no_pop(scene, loop, pace, reduce_keys):
    rig = cycle_on_the_spot(period=24)
    key_values(rig, 'pose.bones["neck"].scale', (1, (1, 1, 1)), (25, (1.02, 1.02, 1.02)))
    rig.surefoot.loop, rig.surefoot.reduce_keys = loop, reduce_keys
    repeated(rig, 25, (pace, 0, 0))
    assert rig.animation_data.action.use_cyclic
    assert tuple(rig.animation_data.action.frame_range) == (1, 25)
    poses = whole_pose(rig, range(1, 50))
    np.testing.assert_allclose(poses[24:], shifts([[24 * pace, 0, 0]]) @ poses[:25], atol=1e-4)
    kinks = np.abs(np.diff(poses, 2, axis=0)).max(axis=(1, 2, 3))
    assert kinks[23] < 1.2 * kinks[:22].max()


@pytest.mark.parametrize("source", ["action", "nla", "reduced"])
def test_a_custom_range_blends_with_untouched_animation(scene, source):
    rig = cycle_on_the_spot(period=70)
    key_values(rig, 'pose.bones["thigh.L"].rotation_quaternion', (8, (1, 0.3, 0, 0)), (60, (1, 0, 0, 0)))
    if source == "nla":
        rig.animation_data.nla_tracks.new().strips.new("Walk", 1, rig.animation_data.action)
        rig.animation_data.action = None
    settings, frames = rig.surefoot, np.arange(1, 72)
    settings.frame_range, settings.frame_start, settings.frame_end, settings.blend_frames = "CUSTOM", 20, 50, 8
    settings.reduce_keys = source == "reduced"
    before = whole_pose(rig, frames)
    _, performance = bake_bent(rig)
    after, outside = whole_pose(rig, frames), (frames < 20) | (frames > 50)
    np.testing.assert_allclose(after[outside], before[outside], atol=1e-5)
    middle = played(rig, performance.bones, range(28, 43))[..., :3, 3]
    np.testing.assert_allclose(
        middle, performance.matrices[8:-8, :, :3, 3], atol=2e-3 if settings.reduce_keys else 1e-4
    )
    change = np.abs(after - before).max(axis=(1, 2, 3))
    assert max(change[19], change[49]) < 0.06 * change.max()
    if source != "nla":
        kept = key_points(curves(rig)['pose.bones["thigh.L"].rotation_quaternion', 1])[:, 0]
        assert [*kept[:2], *kept[-2:]] == [1, 8, 60, 71]


def test_a_long_way_back_to_the_surrounding_animation_is_reported(rig):
    rig.surefoot.frame_range, rig.surefoot.frame_start, rig.surefoot.frame_end = "CUSTOM", 1, 10
    bake_bent(rig, metres=1.0)
    assert ["frame 10" in warning for warning in warnings_of(rig)] == [True]


def test_reduced_keys_stay_within_the_tolerance_and_keep_feet_planted(scene):
    rig = add_mannequin("walk", 2.0)
    frames, names = range(1, 61), sorted(bone.name for bone in rig.pose.bones)
    bake_bent(rig, radians=1e-3, metres=0)
    dense, dense_count = whole_pose(rig, frames)[..., :3, 3], sum(len(each["co"]) for each in keys(rig).values())
    rig.surefoot.reduce_keys, rig.surefoot.key_tolerance = True, 0.005
    bake_bent(rig, radians=1e-3, metres=0)
    errors = rotations.length(whole_pose(rig, frames)[..., :3, 3] - dense)
    planted = (rotations.length(np.gradient(dense, axis=0)) * scene.render.fps < 0.09) & np.char.startswith(
        names, "toe"
    )
    assert 0.001 < errors.max() <= 0.005
    assert planted.sum() > 30
    assert errors[planted].max() <= 0.0005
    assert sum(len(each["co"]) for each in keys(rig).values()) < 0.6 * dense_count


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_an_exported_result_moves_the_same(scene, tmp_path, suffix):
    rig, path = cycle_on_the_spot(), str(tmp_path / f"result.{suffix}")
    _, performance = repeated(rig, 20)
    if suffix == "glb":
        bpy.ops.export_scene.gltf(
            filepath=path, export_animation_mode="ACTIVE_ACTIONS", export_anim_single_armature=False
        )
    else:
        bpy.ops.export_scene.fbx(
            filepath=path, bake_anim_use_all_actions=False, bake_anim_use_nla_strips=False, bake_anim_simplify_factor=0
        )
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.import_scene.gltf if suffix == "glb" else bpy.ops.import_scene.fbx)(filepath=path)
    rig = next(thing for thing in bpy.data.objects if thing.type == "ARMATURE")
    heads = played(rig, performance.bones, rig.animation_data.action.frame_range[0] + np.arange(20))[..., :3, 3]
    np.testing.assert_allclose(heads, performance.matrices[..., :3, 3], atol=2e-4)


@pytest.mark.parametrize("fault", ["renamed", "mode", "nan"])
def test_a_bake_that_is_refused_changes_nothing(rig, fault):
    reading, performance = bake_bent(rig)
    if fault == "renamed":
        rig.data.bones["neck"].name = "throat"
    elif fault == "mode":
        rig.pose.bones["neck"].rotation_mode = "XYZ"
    else:
        performance.matrices[3, 2] = np.nan
    before = keys(rig)
    with pytest.raises(SurefootError, match="simulate again"):
        bake(bpy.context, rig, reading, performance)
    assert (keys(rig), len(bpy.data.actions)) == (before, 2)
