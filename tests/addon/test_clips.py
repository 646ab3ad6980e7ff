"""Choosing a clip switches all that was animated with it."""

import bpy
import pytest
from support.cast import actor
from support.shell import cube
from surefoot.addon.animation.curves import active_action, curves_of
from surefoot.addon.cli import files


def smile(frame):
    bpy.context.scene.frame_set(frame)
    return bpy.data.shape_keys[0].key_blocks["Smile"].value


def action_of(rig, clip):
    return next(each for each in bpy.data.actions if each.name in (clip, f"{clip}_{rig.name}"))


def test_the_face_and_the_prop_follow_an_imported_clip(scene, tmp_path):
    actor()
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "in.glb"), export_animation_mode="NLA_TRACKS")
    files.empty_scene()
    bpy.context.scene.render.fps = 30
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "in.glb"))
    rig = bpy.context.view_layer.objects.active = bpy.data.objects["Mannequin"]
    rig.select_set(True)
    for clip, value, height in (("Walk", 1, 3), ("Squat", 0, None), ("Walk", 1, 3)):
        bpy.ops.surefoot.choose_clip(action=action_of(rig, clip).name)
        assert smile(13) == pytest.approx(value, abs=1e-4)
        ball = bpy.data.objects["Ball"]
        assert (ball.location.z if active_action(ball) else None) == pytest.approx(height, abs=1e-4)


def test_actions_of_one_take_go_together_and_none_is_dropped_on_saving(scene, tmp_path):
    rig = actor(stashed=False)
    keys, bystander = bpy.data.objects["Face"].data.shape_keys, cube("Bystander")
    bystander.keyframe_insert("location", frame=1)
    active_action(rig).name, active_action(keys).name = "Mannequin|Walk", f"{keys.name}|Walk"
    names = set(bpy.data.actions.keys())
    assert smile(13) == 1
    bpy.ops.surefoot.choose_clip(action="Squat")
    assert smile(13) == 0 and active_action(bystander)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert set(bpy.data.actions.keys()) == names
    bpy.ops.surefoot.choose_clip(action="Mannequin|Walk")
    assert smile(13) == 1


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots")
def test_a_slot_that_nothing_has_played_finds_its_face_or_its_prop(scene):
    rig, squat = actor(stashed=False), bpy.data.actions["Squat"]
    strip = squat.layers[0].strips[0]
    for kind, name, path, value in (
        ("KEY", "Any", 'key_blocks["Smile"].value', 0.25),
        ("OBJECT", "Ball", "location", 7),
    ):
        strip.channelbags.new(squat.slots.new(kind, name)).fcurves.new(path).keyframe_points.insert(1, value)
    displaced = active_action(bpy.data.objects["Ball"])
    bpy.ops.surefoot.choose_clip(action="Squat")
    assert (smile(5), bpy.data.objects["Ball"].location.x) == (0.25, 7)
    assert displaced.use_fake_user and curves_of(rig.animation_data)
