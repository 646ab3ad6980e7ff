import math

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from support.baking import bake_bent, curves, cycle_on_the_spot, key_values, played
from support.control_rigs import edit_bones
from surefoot.addon.overlays import body_preview
from surefoot.addon.read.rig import guess_rig, read_rig, skin
from surefoot.addon.read.rig.skin import character_objects
from surefoot.addon.settings import part_rows
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.sample_scenes.skeleton import BONE_MAP
from surefoot.solvers.errors import SurefootError


@pytest.fixture
def rig(scene):
    return add_mannequin("walk", 0.5)


def read(rig, **options):
    return read_rig(bpy.context, rig, **options)


def add_empty(name="Empty"):
    empty = bpy.data.objects.new(name, None)
    bpy.context.scene.collection.objects.link(empty)
    return empty


def world_points(performer, matrices):
    bones = matrices[performer.skin.bones]
    return (bones[:, :3, :3] @ performer.skin.points[..., None])[..., 0] + bones[:, :3, 3]


def test_the_source_is_whatever_plays(rig):
    animation = rig.animation_data
    animation.nla_tracks.new().strips.new("Walk", 3, animation.action)
    animation.action = None
    rig.parent = add_empty()
    key_values(rig.parent, "location", (1, (0, 0, 0)), (10, (0, 1, 0)))
    rig.pose.bones["head"].constraints.new("DAMPED_TRACK").target = add_empty("Look")
    rig.driver_add("rotation_euler", 2).driver.expression = "frame / 20"
    performer = read(rig).performer
    assert performer.frames[0] == 3
    np.testing.assert_allclose(performer.matrices, played(rig, performer.skeleton.names, performer.frames), atol=1e-6)


def test_reading_leaves_the_scene_as_it_was(scene, rig):
    scene.frame_set(7, subframe=0.5)
    before = np.array([bone.matrix for bone in rig.pose.bones]), len(bpy.data.scenes), len(bpy.data.objects), rig.users
    read(rig)
    guess_rig(bpy.context, rig)
    assert (scene.frame_current, scene.frame_subframe) == (7, 0.5)
    assert (len(bpy.data.scenes), len(bpy.data.objects), rig.users) == before[1:]
    np.testing.assert_array_equal([bone.matrix for bone in rig.pose.bones], before[0])


def test_a_baked_rig_is_read_from_its_source(rig):
    first, _ = bake_bent(rig)
    baked = rig.animation_data.action
    np.testing.assert_array_equal(read(rig).performer.matrices, first.performer.matrices)
    assert rig.animation_data.action == baked


@pytest.mark.parametrize(("choice", "first", "count"), [("SCENE", 2, 9), ("CUSTOM", 4, 5)])
def test_ranges(scene, rig, choice, first, count):
    scene.frame_start, scene.frame_end = 2, 10
    rig.surefoot.frame_range, rig.surefoot.frame_start, rig.surefoot.frame_end = choice, 4, 8
    reading = read(rig)
    assert (reading.first_frame, reading.frame_count) == (first, count)
    assert reading.performer.frames.tolist() == list(range(first, first + count))


@pytest.mark.parametrize(("choice", "count"), [("ACTION", 13), ("SCENE", 250)])
def test_a_fractional_cycle_is_sampled_over_its_exact_span(scene, choice, count):
    rig = cycle_on_the_spot(period=12.6)
    rig.surefoot.frame_range = choice
    reading = read(rig)
    assert (reading.first_frame, reading.frame_count) == (1, count)
    np.testing.assert_allclose(reading.performer.frames, np.linspace(1, 13.6, 14), atol=1e-5)
    np.testing.assert_allclose(reading.performer.matrices[0], reading.performer.matrices[-1], atol=1e-5)


@pytest.mark.parametrize("carrier", ["modifier", "repeat", "parent"])
def test_a_cycle_that_is_carried_on_is_sampled_over_the_range(scene, carrier):
    rig = cycle_on_the_spot()
    scene.frame_end, rig.surefoot.frame_range = 30, "SCENE"
    if carrier == "modifier":
        next(iter(curves(rig).values())).modifiers.new("CYCLES")
    elif carrier == "repeat":
        rig.animation_data.nla_tracks.new().strips.new("Walk", 1, rig.animation_data.action).repeat = 3
        rig.animation_data.action = None
    else:
        rig.parent = add_empty()
        key_values(rig.parent, "location", (1, (0, 0, 0)), (30, (1, 0, 0)))
    assert read(rig).performer.frames.tolist() == list(range(1, 31))


def test_a_second_character_takes_the_first_ones_range_and_scale(rig):
    rig.surefoot.height = 3.0
    first, second = read(rig), add_mannequin("stand", 1.0, "Other")
    reading = read(second, like=first)
    assert (reading.frame_count, reading.metres_per_unit) == (first.frame_count, first.metres_per_unit)


def test_the_guess_and_the_height_override(rig):
    guess, height = guess_rig(bpy.context, rig)
    assert guess == BONE_MAP
    assert height == pytest.approx(1.76, rel=0.1)
    rig.surefoot.height = 2 * height
    assert read(rig).metres_per_unit == pytest.approx(2, rel=0.01)


def test_the_animator_overrides_the_bone_map(rig):
    rows = part_rows(rig)
    rows["head"].bone, rows["toe.L"].unused, rows["toe.R"].unused = "neck", True, True
    bone_map = read(rig).performer.bone_map
    assert bone_map["head"] == "neck"
    assert not {"toe.L", "toe.R"} & bone_map.keys()
    rows["head"].bone = "no such bone"
    with pytest.raises(SurefootError, match="no such bone"):
        read(rig)


def test_skin_points_are_the_mesh_at_rest(rig):
    rig.matrix_world = Matrix.Translation((1, 2, 0)) @ Matrix.Rotation(1, 4, "Z")
    performer, skin = read(rig).performer, rig.children[0]
    expected = [skin.matrix_world @ vertex.co for vertex in skin.data.vertices]
    np.testing.assert_allclose(world_points(performer, performer.skeleton.rest), expected, atol=1e-5)
    lowest = performer.skin.bones[np.array(expected)[:, 2] < 0.01]
    assert {performer.skeleton.names[bone].split(".")[0] for bone in lowest} == {"foot", "toe"}


def test_skin_points_are_capped(rig, monkeypatch):
    monkeypatch.setattr(skin, "MOST_POINTS", 500)
    assert 250 <= len(read(rig).performer.skin.points) <= 500


def test_a_mesh_on_a_bone_is_skin_and_a_hidden_one_is_not(scene, rig):
    rig.children[0].hide_set(True)
    assert read(rig).performer.skin is None
    bpy.ops.mesh.primitive_cube_add(size=0.2, location=(0.1, 0.2, 0), rotation=(1, 0, 0))
    hat = bpy.context.object
    hat.parent, hat.parent_type, hat.parent_bone = rig, "BONE", "head"
    performer = read(rig).performer
    scene.frame_set(1)
    expected = [hat.matrix_world @ vertex.co for vertex in hat.data.vertices]
    np.testing.assert_allclose(world_points(performer, performer.matrices[0]), expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["CHILD_OF", "COPY_TRANSFORMS"])
def test_a_mesh_that_a_constraint_ties_to_a_bone_is_skin_unless_that_is_keyed(scene, rig, kind):
    rig.children[0].hide_set(True)
    bpy.ops.mesh.primitive_cube_add(size=0.2, location=(0.1, -0.3, 0.8), rotation=(1, 0, 0))
    sword = bpy.context.object
    hold = sword.constraints.new(kind)
    hold.target, hold.subtarget = rig, "hand.R"
    scene.frame_set(7)
    performer = read(rig).performer
    scene.frame_set(1)
    expected = [sword.matrix_world @ vertex.co for vertex in sword.data.vertices]
    np.testing.assert_allclose(world_points(performer, performer.matrices[0]), expected, atol=1e-5)
    hold.keyframe_insert("influence", frame=1)
    assert read(rig).performer.skin is None


def test_the_preview_reaches_the_corners_of_a_small_prop_on_a_dense_body(scene, rig, monkeypatch):
    monkeypatch.setattr(skin, "MOST_POINTS", 1000)
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, 0.5), scale=(0.04, 0.04, 1))
    sword = bpy.context.object
    sword.parent, sword.parent_type, sword.parent_bone = rig, "BONE", "head"
    bpy.context.view_layer.objects.active = rig
    assert len(rig.children[0].data.vertices) + len(rig.children[1].data.vertices) > 2000
    bpy.ops.surefoot.preview_body()
    scene.frame_set(9)
    drawn = body_preview.lines(rig).reshape(-1, 3)
    corners = np.array([sword.matrix_world @ vertex.co for vertex in sword.data.vertices])
    assert np.linalg.norm(corners[:, None] - drawn, axis=-1).min(axis=1).max() < 0.06


def test_character_objects(rig):
    skin, (sword, gem, shield, shape, _scenery) = rig.children[0], [add_empty() for _ in range(5)]
    sword.parent, sword.parent_type, sword.parent_bone, gem.parent = rig, "BONE", "hand.R", sword
    shield.constraints.new("CHILD_OF").target = rig
    skin.parent, rig.pose.bones["hips"].custom_shape = None, shape
    assert character_objects(rig) == {skin, sword, gem, shield, shape}


def test_the_path_is_the_curves_centre_line_in_metres(rig):
    bpy.ops.curve.primitive_bezier_circle_add(radius=2, location=(5, 0, 0))
    rig.surefoot.path = bpy.context.object
    rig.surefoot.path.data.bevel_depth = 0.5
    path = read(rig).performer.path
    np.testing.assert_allclose(np.linalg.norm(path - (5, 0, 0), axis=1), 2, atol=0.01)
    np.testing.assert_array_equal(path[0], path[-1])
    assert len(bpy.data.curves) == 1


def _spoil_key(rig):
    next(iter(curves(rig).values())).keyframe_points[3].co.y = math.nan


def _empty_range(rig):
    rig.surefoot.frame_range, rig.surefoot.frame_start, rig.surefoot.frame_end = "CUSTOM", 9, 3


def _point_path(rig):
    rig.surefoot.path = bpy.data.objects.new("Path", bpy.data.curves.new("Path", "CURVE"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rig: rig.animation_data_clear(), "no action"),
        (lambda rig: setattr(rig.animation_data, "action", bpy.data.actions.new("Empty")), "no action"),
        (_spoil_key, "frame 4.*not a finite number"),
        (lambda rig: setattr(rig, "scale", (1, 1, 0)), "scale of zero"),
        (lambda rig: setattr(rig.pose.bones["thigh.L"], "scale", (0, 0, 0)), "thigh.L.*scale of zero"),
        (lambda rig: setattr(rig.data, "pose_position", "REST"), "rest position"),
        (lambda rig: bpy.ops.object.mode_set(mode="EDIT"), "Edit Mode"),
        (lambda rig: edit_bones(rig, lambda bones: [bones.remove(bone) for bone in bones[:]]), "no bones"),
        (_empty_range, "fewer than two frames"),
        (_point_path, "'Path' is not a curve with a spline"),
    ],
)
def test_refusals(rig, spoil, cause):
    spoil(rig)
    with pytest.raises(SurefootError, match=cause):
        read(rig)
    assert len(bpy.data.scenes) == 1
    assert isinstance(guess_rig(bpy.context, rig)[0], dict)
