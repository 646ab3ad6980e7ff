"""The operators, through a real worker whose solver only lifts what it is given."""

import json
import re
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from support import jobs
from support.shell import cube, heads, obedient_solver, refusal, state, until, walker
from surefoot.addon import operators, settings
from surefoot.addon.bake import apply, report
from surefoot.addon.bake.apply import bake_result
from surefoot.addon.bake.revert import is_baked, source_of
from surefoot.addon.overlays import body_preview, shapes
from surefoot.addon.read.rig import read_rig
from surefoot.addon.read.scene import read_scene
from surefoot.addon.session import worker_pool
from surefoot.addon.session.run import Run
from surefoot.addon.session.selection import active_rig
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.solvers import job
from surefoot.solvers.errors import SurefootError


@pytest.fixture
def rig(scene):
    with obedient_solver():
        yield walker()
        assert Run.current is None


def crate():
    rig = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(location=(5, 5, 1))
    bpy.ops.rigidbody.object_add()
    thing, bpy.context.view_layer.objects.active = bpy.context.object, rig
    return thing


def pair(rig):
    other = walker()
    other.location.y = 2
    rig.select_set(True)
    bpy.context.view_layer.objects.active = rig
    return other


def test_selected_rigs_and_props_are_baked_once_and_reverted(rig, scene):
    other, prop = pair(rig), crate()
    other.select_set(True)
    scene.collection.objects.link(bpy.data.objects.new("Nothing", bpy.data.meshes.new("Nothing")))
    sources = [heads(each, 5) for each in (rig, other)]
    for _ in range(2):
        assert bpy.ops.surefoot.simulate() == {"FINISHED"}
        assert len(bpy.data.actions) == 5
        for each, source in zip((rig, other), sources, strict=True):
            assert (heads(each, 5) - source)[-1] == pytest.approx([0, 0, jobs.LIFT], abs=1e-4)
            assert "'Nothing'" in json.loads(each.animation_data.action["surefoot_report"])["warnings"][0]
        assert prop.matrix_world.translation.z == pytest.approx(1 + jobs.LIFT)
    bpy.ops.surefoot.revert()
    np.testing.assert_allclose([heads(each, 5) for each in (rig, other)], sources, atol=1e-6)
    assert prop.location.z == pytest.approx(1)
    assert "no simulation to revert" in refusal(bpy.ops.surefoot.revert)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_a_baked_prop_starts_from_where_it_is_put(rig, scene, mode):
    prop = crate()
    prop.rotation_mode = mode
    bpy.ops.surefoot.simulate()
    scene.frame_set(6)
    put = Matrix.LocRotScale((3, 4, 1), Euler((0.2, 0, 1)), None)
    lift = Matrix.Translation((0, 0, jobs.LIFT))
    prop.matrix_basis = lift @ put
    for press in (bpy.ops.surefoot.preview_body, bpy.ops.surefoot.simulate, bpy.ops.surefoot.simulate):
        press()
        scene.frame_set(scene.frame_current + 1)
        np.testing.assert_allclose(prop.matrix_world, lift @ put, atol=1e-5)
    assert len(bpy.data.actions) == 3
    bpy.ops.surefoot.revert()
    np.testing.assert_allclose(prop.matrix_basis, put, atol=1e-5)


def test_a_prop_with_keys_of_its_own_starts_where_they_say(rig):
    prop = crate()
    prop.keyframe_insert("location", frame=1)
    bpy.ops.surefoot.simulate()
    prop.location.x = 2
    bpy.ops.surefoot.simulate()
    assert prop.location[:] == pytest.approx((5, 5, 1 + jobs.LIFT))


def test_a_prop_that_takes_no_part_any_more_loses_its_bake(rig):
    prop = crate()
    bpy.ops.surefoot.simulate()
    rig.surefoot.colliders = bpy.data.collections.new("None")
    bpy.ops.surefoot.simulate()
    assert not is_baked(prop)


@pytest.mark.parametrize("baked_before", [False, True])
def test_a_bake_that_fails_halfway_changes_nothing(rig, monkeypatch, baked_before):
    crate()
    pair(rig)
    if baked_before:
        bpy.ops.surefoot.simulate()

    def fail(*_):
        raise SurefootError("The crate is locked; unlock it.")

    monkeypatch.setattr(apply, "bake_prop", fail)
    assert "locked" in refusal(bpy.ops.surefoot.simulate)
    assert is_baked(rig) == baked_before


@pytest.mark.parametrize(("order", "words"), [("refuse", "do otherwise"), ("raise", "ZeroDivision"), ("die", "solver")])
def test_a_failed_solver_changes_nothing(rig, order, words):
    rig.name = order
    assert words in refusal(bpy.ops.surefoot.simulate)
    assert words in Run.refusal
    assert Run.refused == [rig.session_uid]


def test_another_clip_takes_the_place_of_the_bake_and_the_first_is_kept(rig):
    walk = rig.animation_data.action
    other = add_mannequin("jump", 0.4)
    jump, jumping = other.animation_data.action, heads(other, 9)
    bpy.data.objects.remove(other)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.surefoot.simulate()
    assert source_of(rig) == walk
    bpy.data.actions.new("Idle")
    for name, words in (("Gone", "no source"), ("Walk.Surefoot", "no source"), ("Idle", "keys no bone")):
        assert words in refusal(bpy.ops.surefoot.choose_clip, action=name)
    bpy.ops.surefoot.choose_clip(action=jump.name)
    np.testing.assert_allclose(heads(rig, 9), jumping, atol=1e-6)
    assert (source_of(rig), is_baked(rig), walk.users) == (jump, False, 1)


def test_what_hangs_from_a_rig_stands_for_it(rig):
    sword, tassel = cube("Sword"), cube("Tassel")
    sword.parent, sword.parent_type, sword.parent_bone, tassel.parent = rig, "BONE", "hand.R", sword
    bpy.context.view_layer.objects.active = tassel
    assert active_rig(bpy.context) == rig


def test_a_greyed_out_button_says_why(rig):
    bpy.ops.object.mode_set(mode="EDIT")
    assert "Object or Pose Mode" in refusal(bpy.ops.surefoot.simulate)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.object.empty_add()
    assert "No armature" in refusal(bpy.ops.surefoot.simulate)


@pytest.mark.parametrize("ending", ["cancel", "load", "unregister"])
def test_ending_a_run_leaves_nothing_at_work(rig, addon, ending):
    rig.name = "work"
    run = Run(bpy.context, [rig], fit_only=False)
    assert "is running" in refusal(bpy.ops.surefoot.simulate)
    if ending == "cancel":
        bpy.ops.surefoot.cancel()
    elif ending == "load":
        bpy.ops.wm.read_homefile(use_empty=True)
    else:
        addon.unregister()
        addon.register()
    assert Run.current is None
    if ending == "unregister":
        assert run.worker.process.poll() is not None
        assert not run.worker.folder.exists()
    else:
        until(lambda: worker_pool.tend() is None)
        assert run.worker.is_ready


def test_a_rig_may_be_renamed_during_a_run_but_not_deleted_or_rebuilt(rig):
    run = Run(bpy.context, [rig], fit_only=False)
    result = run.wait()
    run.close()
    rig.name = "Renamed"
    assert bake_result(bpy.context, run, result) == [rig]
    rig.data.bones[0].name = "Another"
    with pytest.raises(SurefootError, match="bones of 'Renamed' changed"):
        bake_result(bpy.context, run, result)
    bpy.data.objects.remove(rig)
    with pytest.raises(SurefootError, match="left the scene"):
        bake_result(bpy.context, run, result)


@pytest.mark.parametrize("overridden", [False, True])
def test_a_linked_rig_keeps_its_settings_and_its_bake_when_saved(rig, tmp_path, overridden):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Mannequin"]
    (linked,) = wanted.objects
    bpy.context.scene.collection.objects.link(linked)
    if overridden:
        linked = linked.override_create(remap_local_usages=True)
    bpy.context.view_layer.objects.active = linked
    bpy.ops.surefoot.simulate()
    bpy.context.object.surefoot.mass, bpy.context.object.surefoot.parts["head"].mass = 50, 9
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert is_baked(bpy.context.object)
    assert settings.job_settings(bpy.context.object) == job.Settings(mass=50, part_masses={"head": 9})


def test_the_report_reaches_the_panel_and_the_timeline(rig, scene):
    bpy.ops.surefoot.simulate()
    assert report.summary(report.active_report(rig)) == "Fell on frame 8; assisted on frames 2-4, 6"
    assert report.remedies(report.active_report(rig)) == ["Retry on frames 1-7"]
    assert [band[:2] for band in shapes.troubled_bands(rig)] == [(1, 7), (8, scene.frame_end), (2, 4), (6, 6)]
    rig.animation_data.action["surefoot_report"] = "[edited"
    assert shapes.troubled_bands(rig) == []


def test_the_preview_follows_its_bone_and_adds_nothing(rig):
    rig.scale = (10, 10, 10)
    before = state()[:4]
    bpy.ops.surefoot.preview_body()
    assert state()[:4] == before
    head = rig.surefoot.parts["head"]
    assert head.fitted_mass == 5
    radius = 0.125 / read_rig(bpy.context, rig).metres_per_unit
    centre = heads(rig, 9, [head.guess])[0]
    np.testing.assert_allclose(np.linalg.norm(body_preview.lines(rig) - centre, axis=-1), radius, rtol=1e-4)
    bpy.ops.surefoot.hide_body()
    assert not body_preview.is_shown(rig)


def test_settings_and_gravity_reach_the_job(rig, scene):
    assert settings.job_settings(rig) == job.Settings()
    bpy.ops.surefoot.detect_bones()
    assert 1.6 < rig.surefoot.detected_height < 1.9
    rig.surefoot.assist, rig.surefoot.stick_to_path, rig.surefoot.parts["head"].mass = "OFF", False, 20
    scene.gravity.z = -1.625
    task, _ = read_scene(bpy.context, [rig])
    assert task.performers[0].settings == job.Settings(assist=False, stick_to_path=False, part_masses={"head": 20})
    assert task.gravity == (0, 0, -1.625)
    scene.use_gravity = False
    assert read_scene(bpy.context, [rig])[0].gravity == (0, 0, 0)


def test_a_bone_map_preset_carries_edits_to_another_namespace(rig, tmp_path):
    path, parts = str(tmp_path / "map.json"), rig.surefoot.parts
    bpy.ops.surefoot.detect_bones()
    parts["toe.L"].unused = True
    expected = {part.name: f"rig2:{part.guess}" for part in parts if part.guess and not part.unused}
    bpy.ops.surefoot.save_bone_map(filepath=path)
    bpy.ops.surefoot.clear_bone_map()
    assert not parts["toe.L"].unused
    for bone in list(rig.data.bones):
        bone.name = f"rig2:{bone.name}"
    bpy.ops.surefoot.load_bone_map(filepath=path)
    assert read_scene(bpy.context, [rig])[0].performers[0].bone_map == expected
    rig.data.bones[expected["shin.R"]].name = "Other"
    assert "Shin R" in refusal(bpy.ops.surefoot.load_bone_map, filepath=path)
    assert "missing.json" in refusal(bpy.ops.surefoot.load_bone_map, filepath=str(tmp_path / "missing.json"))


def test_a_sample_opens_beside_unsaved_work(rig, scene):
    objects = scene.objects.keys()
    bpy.ops.surefoot.open_sample(sample="ramp")
    assert scene.objects.keys() == objects
    assert bpy.context.scene != scene
    assert bpy.context.object not in scene.objects.values()
    assert bpy.ops.surefoot.simulate.poll()


def test_every_control_has_a_tooltip_and_a_place_in_the_manual(addon):
    manual = "".join(
        page.read_text(encoding="utf-8") for page in (Path(addon.__file__).parent / "docs/user").glob("*.md")
    )
    for group in settings.CLASSES:
        for name in group.__annotations__.keys() - {"is_push", "is_muscles"}:
            setting = group.bl_rna.properties[name]
            assert all(each.description for each in (setting, *getattr(setting, "enum_items", ())))
            assert re.sub(r"^(looseness|stiffness|strength)_.*", r"\1_", name) in manual
    for operator in operators.CLASSES:
        assert operator.__doc__
        shown = getattr(bpy.ops.surefoot, operator.bl_idname.partition(".")[2]).get_rna_type().properties
        assert all(each.description for each in shown if not each.is_hidden)
        assert f"`{operator.bl_idname.removeprefix('surefoot.')}(" in manual
    assert tuple(settings.push.PUSH_PARTS.values()) == job.PARTS


def test_registering_loads_no_solver():
    script = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r}); import conftest, surefoot;"
        "surefoot.register(); surefoot.unregister();"
        "sys.exit(sorted({'scipy', 'pybullet', 'surefoot.solvers.pipeline'} & sys.modules.keys()) or 0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
