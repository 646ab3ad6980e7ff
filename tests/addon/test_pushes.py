import math

import bpy
import pytest
from support.shell import heads, walker
from surefoot.addon.read.scene import read_scene
from surefoot.addon.read.scene.pushes import push_arrows


@pytest.fixture
def rig(scene):
    rig = walker()
    rig.rotation_euler.z, rig.scale = 1.0, (-1.1, 1, 1)
    bpy.ops.surefoot.add_push(frame=4, duration=0.1, force=(0, 300, 0), part="CHEST")
    return rig


def arrow_of(rig):
    return push_arrows(bpy.context.scene, rig)[0]


def read(rig):
    task, reading = read_scene(bpy.context, [rig])
    return task.performers[0].pushes, tuple(each.sentence for each in reading.warnings[0])


def test_a_push_is_read_as_it_was_given(rig, scene):
    assert (bpy.context.object, scene.frame_current) == (rig, 1)
    (push,), warnings = read(rig)
    assert (push.frame, push.duration, push.part, warnings) == (4, pytest.approx(0.1), "chest", ())
    assert push.force == pytest.approx((0, 300, 0), abs=1e-3)


@pytest.mark.parametrize("hidden", [False, True])
def test_turning_the_arrow_turns_the_force(rig, hidden):
    arrow = arrow_of(rig)
    arrow.hide_viewport = hidden
    arrow.rotation_euler, arrow.scale, arrow.surefoot_push.strength = (0, math.pi / 2, 0), (3, 3, 3), 50
    assert read(rig)[0][0].force == pytest.approx((50, 0, 0), abs=1e-3)


def test_a_turning_rig_does_not_turn_the_force_that_was_asked_for(rig):
    bpy.ops.surefoot.remove_push(arrow="Push")
    for frame in (1, 13):
        rig.rotation_euler.z = frame / 10
        rig.keyframe_insert("rotation_euler", frame=frame)
    bpy.ops.surefoot.add_push(frame=9, force=(10, 20, 30))
    (push,), _ = read(rig)
    assert push.force == pytest.approx((10, 20, 30), abs=1e-3)


def test_nearest_is_where_the_arrow_was_moved(rig):
    bpy.ops.surefoot.detect_bones()
    arrow = arrow_of(rig)
    arrow.surefoot_push.part = "NEAREST"
    arrow.location = heads(rig, 4, [rig.surefoot.parts[part].guess for part in ("shin.L", "foot.L")]).mean(axis=0)
    assert read(rig)[0][0].part == "shin.L"


def test_a_push_that_cannot_act_as_set_is_reported(rig):
    bpy.ops.surefoot.add_push(frame=500)
    bpy.ops.surefoot.add_push(frame=5, part="HAND_L")
    bpy.ops.surefoot.detect_bones()
    rig.surefoot.parts["hand.L"].unused = True
    arrow_of(rig).surefoot_push.enabled = False
    (push,), (moved, late) = read(rig)
    assert push.part != "hand.L"
    assert "no Hand L" in moved
    assert "'Push.001' on frame 500 is outside" in late
    with pytest.raises(RuntimeError, match="force other than zero"):
        bpy.ops.surefoot.add_push(force=(0, 0, 0))


def test_pushes_survive_renaming_duplicating_and_saving(rig, tmp_path):
    arrow_of(rig).select_set(True)
    bpy.ops.object.duplicate()
    rig.name, bpy.context.object.name, arrow_of(rig).name = "First", "Second", "Shove"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "two.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "two.blend"))
    (first,), (second,) = (read(bpy.data.objects[name])[0] for name in ("First", "Second"))
    assert (first.name, second.name) == ("Shove", "Push.001")
    assert first.force == second.force == pytest.approx((0, 300, 0), abs=1e-3)
