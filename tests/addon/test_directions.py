"""What the animator tells the solver beyond the clip: methods, muscles, contacts, grips and a learned controller."""

import json

import bpy
import numpy as np
import pytest
from support import jobs
from support.shell import cube, heads, refusal, walker
from surefoot.addon.animation.curves import curves_of
from surefoot.addon.bake.revert import is_baked
from surefoot.addon.operators.presets import PRESETS, has_preset
from surefoot.addon.read.scene import read_scene
from surefoot.addon.read.scene.muscles import muscle_holder
from surefoot.addon.settings import job_settings
from surefoot.solvers import job
from surefoot.solvers.methods.learned import saving
from surefoot.solvers.methods.registry import METHODS

ops = bpy.ops.surefoot

pytestmark = pytest.mark.usefixtures("quick_solver")


@pytest.fixture
def rig(scene):
    return walker()


def task(rig):
    return read_scene(bpy.context, [rig])[0]


def test_methods_keep_their_numbers_and_have_only_their_own_settings(rig):
    names = "AUTO LQR MOMENTUM RECTIFY MODAL SIMBICON LIMIT_CYCLE LEARNED RAGDOLL".split()  # noqa: SIM905
    assert all(method.number == names.index(name) for name, method in METHODS.items())
    chosen = rig.surefoot
    chosen.effort, chosen.anticipation, chosen.gait = "DRAFT", 0.8, "RUN"
    assert job_settings(rig) == job.Settings(effort="DRAFT")
    chosen.method = "MODAL"
    assert job_settings(rig) == job.Settings(method="MODAL", anticipation=0.8)


def test_presets_differ_and_natural_is_the_default(rig):
    assert has_preset(rig, "NATURAL")
    for preset in PRESETS:
        ops.apply_preset(preset=preset)
        assert [name for name in PRESETS if has_preset(rig, name)] == [preset]
    assert job_settings(rig) == job.Settings(assist=False, stick_to_path=False)


def test_muscles_are_none_until_one_is_changed(rig):
    assert task(rig).performers[0].muscles is None
    ops.add_muscles()
    assert task(rig).performers[0].muscles is None
    ops.set_muscles(strength=0.5)
    ops.set_muscles(region="LEG_L", strength=0.5, stiffness=2)
    muscles = task(rig).performers[0].muscles
    assert muscles.strength.tolist() == [[0.5, 0.5, 0.5, 0.5, 0.25, 0.5]] * 13
    assert muscles.stiffness[0].tolist() == [1, 1, 1, 1, 2, 1]
    assert "nothing to set" in refusal(ops.set_muscles, frame=3)


def test_looseness_is_the_rig_s_own_and_keys_add_to_it(rig):
    rig.surefoot.looseness = 0.25
    ops.set_muscles(frame=1, looseness=-0.5)
    ops.set_muscles(frame=13, looseness=0.5)
    ops.set_muscles(region="HEAD", looseness=0.25)
    (performer,) = task(rig).performers
    assert performer.settings.looseness == 0.25
    assert performer.muscles.looseness[[0, -1], :3].tolist() == [[-0.5, -0.25, -0.5], [0.5, 0.75, 0.5]]


def test_muscle_keys_stay_out_of_the_clip_and_outlive_the_bake(rig, scene):
    before, source, paths = task(rig), heads(rig, 5), len(curves_of(rig.animation_data))
    ops.set_muscles(frame=1, tone=1)
    ops.set_muscles(frame=99, tone=0)
    after = task(rig)
    assert (after.frame_count, len(curves_of(rig.animation_data))) == (before.frame_count, paths)
    np.testing.assert_array_equal(after.performers[0].matrices, before.performers[0].matrices)
    ops.simulate()
    ops.set_muscles(frame=5, tone=0.25)
    assert task(rig).performers[0].muscles.tone[[0, 4]].tolist() == [1, 0.25]
    ops.simulate()
    ops.revert()
    assert task(rig).performers[0].muscles.tone[[0, 4]].tolist() == [1, 0.25]
    np.testing.assert_allclose(heads(rig, 5), source, atol=1e-6)
    ops.select_muscles()
    ops.remove_muscles()
    assert (muscle_holder(scene, rig), len(bpy.data.actions), bpy.context.object) == (None, 1, rig)


def test_muscles_may_be_driven_but_must_be_numbers(rig, scene):
    ops.set_muscles(frame=1, stiffness=1)
    muscles = muscle_holder(scene, rig).surefoot_muscles
    muscles.driver_add("strength_head").driver.expression = "frame / 10"
    assert task(rig).performers[0].muscles.strength[:, 1] == pytest.approx(np.arange(1, 14) / 10)
    muscles.driver_remove("strength_head")
    curves_of(muscles.id_data.animation_data)[0].keyframe_points[0].co.y = np.nan
    assert "Stiffness of 'Mannequin Muscles'" in refusal(ops.simulate)


def test_contact_overrides_reach_the_job(rig):
    ops.add_contact(part="SHIN_R", first_frame=3, last_frame=6, down=False)
    ops.add_contact(first_frame=50)
    read, reading = read_scene(bpy.context, [rig])
    assert read.performers[0].contacts == (job.ContactOverride("shin.R", 3, 6, False),)
    assert "Left Foot contact of 'Mannequin' from frame 50" in reading.warnings[0][0].sentence
    assert "before the first" in refusal(ops.add_contact, first_frame=5, last_frame=2)
    assert "index 2" in refusal(ops.remove_contact, index=2)
    ops.remove_contact(index=0)
    assert task(rig).performers[0].contacts == ()


def test_a_gripped_object_is_a_fixed_bar_even_outside_the_colliders(rig):
    cube("Bar")
    rig.surefoot.colliders = bpy.data.collections.new("None")
    ops.add_grip(target="Bar", first_frame=2, last_frame=9, strength=400)
    read = task(rig)
    assert read.performers[0].grips == tuple(job.Grip(f"hand.{side}", "Bar", 2, 9, 400) for side in "LR")
    assert [(collider.name, collider.mass) for collider in read.colliders] == [("Bar", 0)]


@pytest.mark.parametrize(("first_frame", "in_hand"), [(1, False), (4, False), (1, True)])
def test_a_load_waits_to_be_taken_and_is_baked_and_reverted(rig, scene, first_frame, in_hand):
    load = cube("Barbell")
    cube("Plate").parent = load
    if in_hand:
        load.parent, load.parent_type, load.parent_bone = rig, "BONE", task(rig).performers[0].bone_map["hand.R"]
    scene.frame_set(1)
    start = np.array(load.matrix_world.translation)
    ops.add_grip(hand="RIGHT", target="Barbell", first_frame=first_frame, mass=30)
    (collider,) = task(rig).colliders
    assert (collider.mass, collider.release_frame) == (30, None if first_frame == 1 else 4)
    for _ in range(2):
        ops.simulate()
        scene.frame_set(7)
        assert np.subtract(load.matrix_world.translation, start) == pytest.approx([0, 0, jobs.LIFT], abs=1e-4)
    ops.revert()
    scene.frame_set(1)
    assert load.matrix_world.translation[:] == pytest.approx(start, abs=1e-5)
    assert not is_baked(load)
    assert load.rigid_body is None


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda bar: bpy.data.objects.remove(bar), "'Bar', which was deleted"),
        (lambda bar: bar.users_collection[0].objects.unlink(bar), "'Bar', which was deleted"),
        (lambda bar: bar.hide_set(True), "'Bar', which is hidden"),
        (lambda bar: bar.data.clear_geometry(), "'Bar' has no surface"),
    ],
)
def test_a_grip_on_nothing_names_its_object(rig, spoil, words):
    assert "'Bar'" in refusal(ops.add_grip, target="Bar")
    bar = cube("Bar")
    ops.add_grip(target="Bar")
    spoil(bar)
    assert words in refusal(ops.simulate)
    rig.surefoot.grips[0].enabled = False
    assert task(rig).performers[0].grips == ()


def test_a_learned_controller_is_saved_and_reused(rig, tmp_path):
    path = tmp_path / "my gäit.json"
    assert "no controller yet" in refusal(ops.save_learned, filepath=str(path))
    rig.surefoot.method = "LEARNED"
    ops.simulate()
    assert (rig.surefoot.learned, job_settings(rig).learned) == (jobs.LEARNED, "")
    assert "Cannot write" in refusal(ops.save_learned, filepath=str(tmp_path / "no" / "a.json"))
    ops.save_learned(filepath=str(path))
    ops.forget_learned()
    ops.load_learned(filepath=str(path))
    ops.simulate()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert job_settings(bpy.context.object).learned == jobs.LEARNED


def test_any_file_is_loaded_whole_as_a_controller_or_refused(rig, tmp_path):
    path, random = tmp_path / "a.json", np.random.default_rng(0)
    sound = json.dumps({"format": saving.FORMAT, "data": list(range(100_000))}).encode()
    spoiled = [sound[:at] + random.bytes(1) + sound[at + 1 :] for at in random.integers(0, 99, 20)]
    for content in (sound, b"", b"\0", b"\xff\xfe", b"[]", b"{}", b"[" * 100_000, *spoiled):
        path.write_bytes(content)
        before = rig.surefoot.learned
        try:
            ops.load_learned(filepath=str(path))
        except RuntimeError as error:
            assert "not a learned controller" in str(error)
            assert content is not sound and rig.surefoot.learned == before
        else:
            assert rig.surefoot.learned.encode() == content
