"""Rigs that are built in unusual ways go through Simulate whole."""

import dataclasses

import bpy
import numpy as np
import pytest
from support.baking import assert_follows, bake_bent, bent, curves, key_values, played, shifts, warnings_of
from support.control_rigs import edit_bones, ik_mannequin
from support.jobs import LIFT
from support.shell import heads, refusal, walker
from surefoot.addon.bake.baking import bake
from surefoot.addon.read.rig import read_rig
from surefoot.addon.read.scene import read_scene
from surefoot.addon.session import run

pytestmark = pytest.mark.usefixtures("quick_solver")


@pytest.fixture
def rig(scene):
    return walker(0.2)


def assert_is_lifted(rig, watched=None):
    names = ["hips", "foot.L", "hand.R"]
    before = heads(watched or rig, 3, names)
    bpy.ops.surefoot.simulate()
    np.testing.assert_allclose(heads(watched or rig, 3, names) - before, [[0, 0, LIFT]] * 3, atol=1e-4)


def add_chain(bones, count, parent=None, name="link"):
    for number in range(count):
        bone = bones.new(f"{name} {number}")
        bone.head = parent.tail if parent else (0, 0, 0)
        bone.tail, bone.parent, parent = bone.head.copy(), parent, bone
        bone.tail.z += 0.001
    return parent


def test_markers_without_a_parent_beside_the_pelvis(rig):
    bpy.data.objects.remove(rig.children[0])
    edit_bones(rig, lambda bones: add_chain(bones, 3))
    assert read_rig(bpy.context, rig).performer.skeleton.names[0] == rig.name
    assert_is_lifted(rig)


@pytest.mark.parametrize("place", ["above the hips", "on the head"])
def test_a_chain_of_1200_bones(rig, place):
    bpy.data.objects.remove(rig.children[0])
    if place == "on the head":
        edit_bones(rig, lambda bones: add_chain(bones, 1200, bones["head"]))
    else:
        edit_bones(rig, lambda bones: setattr(bones["hips"], "parent", add_chain(bones, 1200)))
    assert_is_lifted(rig)


@pytest.mark.parametrize("both_selected", [False, True])
def test_skin_on_a_second_armature(scene, rig, both_selected):
    own, skin, follower = read_rig(bpy.context, rig).performer.skin, rig.children[0], rig.copy()
    scene.collection.objects.link(follower)
    follower.animation_data_clear()
    follower.select_set(both_selected)
    for bone in follower.pose.bones:
        copy = bone.constraints.new("COPY_TRANSFORMS")
        copy.target, copy.subtarget = rig, bone.name
    skin.parent = skin.modifiers[0].object = follower
    job, _ = read_scene(bpy.context, [rig])
    assert not job.colliders
    np.testing.assert_array_equal(job.performers[0].skin.bones, own.bones)
    np.testing.assert_allclose(job.performers[0].skin.points, own.points, atol=1e-5)
    assert_is_lifted(rig, watched=follower)
    assert follower.animation_data is None


def test_a_root_takes_connected_hips_down_in_a_fall(scene):
    def connect(bones):
        root = bones.new("root")
        root.tail, root.use_deform = bones["hips"].head, False
        bones["hips"].parent, bones["hips"].use_connect = root, True

    edit_bones(rig := walker(0.2), connect)
    reading = read_rig(bpy.context, rig)
    performance = bent(reading)
    fall = shifts(np.linspace(0, 1, reading.frame_count)[:, None] * [0.8, 0.2, -0.7])
    performance = dataclasses.replace(performance, matrices=fall[:, None] @ performance.matrices)
    bake(bpy.context, rig, reading, performance)
    assert_follows(rig, reading, performance)
    assert warnings_of(rig) == []


@pytest.mark.parametrize("switch", ["mute", "influence"])
def test_no_swerve_between_the_frames_on_which_ik_is_switched(scene, switch):
    rig = ik_mannequin()
    for side in "LR":
        on, off = (False, True) if switch == "mute" else (1.0, 0.0)
        key_values(rig, f'pose.bones["shin.{side}"].constraints[0].{switch}', (1, on), (7, on), (8, off))
    bake_bent(rig, metres=0.3)
    before, between, after = played(rig, ["foot.L", "foot.R"], [7, 7.5, 8])[..., :3, 3]
    assert np.abs(between - (before + after) / 2).max() < 0.02


def test_an_ik_chain_within_another(scene):
    rig = ik_mannequin()
    for side in "LR":
        rig.pose.bones[f"target.{side}"].custom_shape = rig.children[0]  # so that the legs' own bones are no controls
        inner = rig.pose.bones[f"thigh.{side}"].constraints.new("IK")
        inner.target, inner.subtarget, inner.chain_count = rig, f"pole.{side}", 1
        rig.pose.bones[f"thigh.{side}"].constraints.new("COPY_ROTATION").target = rig
        rig.pose.bones[f"thigh.{side}"].constraints[-1].subtarget = f"shin.{side}"
        rig.pose.bones[f"thigh.{side}"].constraints[-1].influence = 0.2
    for (path, _), curve in curves(rig).items():
        curve.mute = "thigh" in path or "shin" in path
    assert_follows(rig, *bake_bent(rig), metres=0.03, degrees=20)


def test_a_fault_of_surefoots_own_is_one_sentence(rig, monkeypatch):
    monkeypatch.setattr(run, "read_scene", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in refusal(bpy.ops.surefoot.simulate)
