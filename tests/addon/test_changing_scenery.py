"""Scenery that vanishes, appears, changes shape, or moves inside instances."""

import bpy
import numpy as np
import pytest
from support import dressing
from support.dressing import box, instancer, key, node_modifier, sheet
from support.shell import walker
from surefoot.addon.read.scene import motion
from surefoot.addon.read.scene.colliders import read_colliders, scenery
from surefoot.sample_scenes import studio

pytestmark = pytest.mark.usefixtures("scene")
FRAMES = range(1, 12)


def read():
    """The colliders, and the kinds of the warnings."""
    warnings = []
    bpy.context.view_layer.update()
    found = read_colliders(bpy.context, scenery(bpy.context, [], warnings), FRAMES, 1.0, warnings)
    return found.colliders, [each.kind for each in warnings]


def cube(name="Cube", x=0):
    return box(name, (x, 0, 0), (x + 1, 1, 1))


def collides_on(colliders, row):
    points = []
    for each in colliders:
        if each.present is None or each.present[row]:
            motion = np.eye(4) if each.motion is None else each.motion[row]
            rigid = each.vertices @ motion[:3, :3].T + motion[:3, 3]
            points.append(rigid if each.deformed is None else each.deformed[row])
    return np.concatenate([np.empty((0, 3)), *points])


def shown_on(frame):
    """Every vertex of a face that Blender shows."""
    bpy.context.scene.frame_set(frame)
    return np.reshape(
        [
            each.matrix_world @ each.object.data.vertices[corner.vertex_index].co
            for each in bpy.context.evaluated_depsgraph_get().object_instances
            if each.object.type == "MESH" and each.show_self
            for corner in each.object.data.loops
        ],
        (-1, 3),
    )


def assert_collides_as_shown(colliders):
    for row, frame in enumerate(FRAMES):
        ours, shown = collides_on(colliders, row), shown_on(frame)
        assert bool(len(ours)) == bool(len(shown))
        if len(ours):
            gaps = np.linalg.norm(ours[:, None] - shown, axis=-1)
            assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-4, frame


def ground():
    return sheet("Ground", (-2, 2), (-2, 2), 0, cuts=6)


def shape_key(thing=None, count=20):
    thing = thing or ground()
    thing.shape_key_add()
    swell = thing.shape_key_add()
    for point in swell.data[:count]:
        point.co.z += 0.5
    key(swell, "value", {1: 0, 11: 1})
    return thing


def wave():
    ground().modifiers.new("Wave", "WAVE")


def displace():
    modifier = ground().modifiers.new("Bumps", "DISPLACE")
    modifier.texture = bpy.data.textures.new("Bumps", "CLOUDS")
    return modifier


def keyed_strength():
    key(displace(), "strength", {1: 0, 11: 1})


def keyed_texture():
    key(displace().texture, "noise_scale", {1: 0.3, 11: 1})


def displaced_by_a_moving_empty():
    modifier = displace()
    modifier.texture_coords, modifier.texture_coords_object = "OBJECT", studio.add_object("Empty", None)
    key(modifier.texture_coords_object, "location", {1: (0, 0, 0), 11: (1, 0, 0)})


def bent_by_a_bone():
    thing = ground()
    bpy.ops.object.armature_add()
    thing.modifiers.new("Bend", "ARMATURE").object = bpy.context.object
    thing.vertex_groups.new(name="Bone").add(list(range(14)), 1, "REPLACE")
    key(bpy.context.object.pose.bones[0], "location", {1: (0, 0, 0), 11: (0, 1, 0)})


def nodes_that_read_the_time():
    tree, start, end = node_modifier(ground())
    time, move = tree.nodes.new("GeometryNodeInputSceneTime"), tree.nodes.new("GeometryNodeTransform")
    for output, socket in ((start, move.inputs[0]), (time.outputs[1], move.inputs["Scale"]), (move.outputs[0], end)):
        tree.links.new(output, socket)


def keyed_scale():
    key(cube(), "scale", {1: (1, 1, 1), 11: (1, 2, 0.5)})


def built_face_by_face():
    ground().modifiers.new("Build", "BUILD").frame_duration = 8


def cut_by_a_moving_cutter():
    cutter = box("Cutter", (-3, -0.4, -1), (-2.5, 0.4, 1))
    cutter.hide_set(True)
    key(cutter, "location", {1: (0, 0, 0), 11: (2.2, 0, 0)})
    box("Ground", (-2, -2, -0.5), (2, 2, 0)).modifiers.new("Hole", "BOOLEAN").object = cutter


def shape_key_inside_an_instance():
    instancer("Outer", instancer("Inner", shape_key())).rotation_euler.z = 1


def stones_on_a_wave():
    thing = sheet("Ground", (-2, 2), (-2, 2), 0, cuts=2)
    thing.modifiers.new("Wave", "WAVE")
    thing.instance_type, cube().parent = "VERTS", thing


def text_that_grows():
    bpy.ops.object.text_add()
    bpy.context.object.data.body = "I"
    key(bpy.context.object.data, "extrude", {1: 0.1, 11: 0.5})


@pytest.mark.parametrize(
    "build",
    [
        *(shape_key, wave, keyed_strength, keyed_texture, displaced_by_a_moving_empty, bent_by_a_bone),
        *(nodes_that_read_the_time, keyed_scale, built_face_by_face, cut_by_a_moving_cutter),
        *(shape_key_inside_an_instance, stones_on_a_wave, text_that_grows),
    ],
)
def test_it_collides_as_it_is_on_each_frame(build):
    build()
    colliders, warnings = read()
    assert not warnings
    assert not np.array_equal(shown_on(2), shown_on(9))
    assert_collides_as_shown(colliders)
    assert not any(each.deformed is not None and each.motion is not None for each in colliders)


def test_a_soft_body_is_followed_once_it_is_baked_and_reported_until_then(scene):
    thing, scene.frame_end = ground(), 11
    cache = thing.modifiers.new("Soft", "SOFT_BODY").point_cache
    assert read()[1] == ["simulation_not_baked"]
    cache.frame_end = 11
    with bpy.context.temp_override(point_cache=cache, object=thing):
        bpy.ops.ptcache.bake(bake=True)
    colliders, warnings = read()
    assert not warnings
    assert_collides_as_shown(colliders)


def test_a_shape_key_that_only_lifts_is_rigid_motion():
    shape_key(count=49)
    ((lift,), _) = read()
    assert lift.deformed is None
    np.testing.assert_allclose(lift.motion[-1, :3, 3], (0, 0, 0.5), atol=1e-6)


def test_a_riser_that_starts_with_no_height_is_kept():
    shape_key(dressing.polygons("Riser", [dressing.upright(0, (0, 2), (0, 0))]), count=2)
    ((riser,), warnings) = read()
    assert (len(riser.triangles), riser.deformed[-1, :, 2].max(), warnings) == (2, 0.5, [])


@pytest.mark.parametrize("where", ["itself", "instanced", "inner instancer", "outer instancer"])
@pytest.mark.parametrize("how", ["hide_viewport", "hide_render", "scale"])
def test_what_is_keyed_to_vanish_is_absent_on_those_frames(scene, how, where):
    chain = [cube()]
    if where != "itself":
        chain += [instancer("Inner", chain[0])]
        chain += [instancer("Outer", chain[1], cube("Stays", 5))]
    keyed = chain[{"inner instancer": 1, "outer instancer": 2}.get(where, 0)]
    gone, there = ((0, 0, 0), (1, 1, 1)) if how == "scale" else (True, False)
    key(keyed, how, {1: gone, 4: there, 8: gone}, "CONSTANT")
    scene.frame_set(10)
    colliders, warnings = read()
    stays = where in ("instanced", "inner instancer")
    for row, frame in enumerate(FRAMES):
        points = collides_on(colliders, row)
        assert (points[:, 0] < 2).sum() == 8 * (4 <= frame < 8)
        assert (points[:, 0] > 2).sum() == 8 * (stays or (where != "itself" and 4 <= frame < 8))
    assert all(each.motion is None and each.deformed is None for each in colliders)
    assert (warnings, scene.frame_current) == ([], 10)


def test_keys_do_not_bring_back_what_is_hidden_in_another_way(scene):
    hidden, filed = cube("Hidden"), cube("Filed")
    shelf = bpy.data.collections.new("Shelf")
    scene.collection.children.link(shelf)
    scene.collection.objects.unlink(filed)
    shelf.objects.link(filed)
    hidden.hide_set(True)
    shelf.hide_viewport = True
    for thing in (hidden, filed):
        key(thing, "hide_viewport", {4: False, 1: True})
    assert read() == ((), [])


@pytest.mark.parametrize("set_moves", [False, True])
def test_a_lift_is_followed_among_hundreds_of_instances(set_moves):
    lift = instancer("Lift", cube())
    key(lift, "location", {1: (0, 0, 0), 11: (0, 0, 2)})
    outer = instancer("Set", lift, *(cube("Wall", 2 + each) for each in range(201)))
    key(outer, "location", {1: (0, 0, 0), 11: (0, 3 * set_moves, 0)})
    colliders, warnings = read()
    assert (len(colliders), warnings) == (2, [])
    last = collides_on(colliders, -1)
    np.testing.assert_allclose(last[last[:, 0] < 1.5].min(axis=0), (0, 3 * set_moves, 2), atol=1e-5)
    np.testing.assert_allclose(last[last[:, 0] > 1.5].min(axis=0), (2, 3 * set_moves, 0), atol=1e-5)


def test_too_dense_a_mesh_is_followed_only_near_the_clip_and_says_so(monkeypatch):
    rig, thing = walker(1 / 3), sheet("Ground", (-20, 20), (-20, 20), -0.1, cuts=40)
    modifier = thing.modifiers.new("Wave", "WAVE")
    modifier.height, modifier.time_offset = 0.05, -200
    monkeypatch.setattr(motion, "MOST_POSITIONS", 11 * 100)
    colliders, _, (note,) = dressing.read(rig)
    (near,) = (each for each in colliders.values() if each.deformed is not None)
    assert (note.kind, note.subject, note.details) == ("shape_held_afar", "Ground", {"margin": "2"})
    assert sum(len(each.triangles) for each in colliders.values()) == 2 * 40 * 40
    assert 25 < len(near.vertices) <= 100
    assert np.linalg.norm(near.deformed[7][:, None] - shown_on(8), axis=-1).min(axis=1).max() < 1e-4
    monkeypatch.setattr(motion, "MOST_POSITIONS", 11)
    colliders, _, (note,) = dressing.read(rig)
    assert (note.kind, colliders["Ground"].deformed) == ("shape_too_dense", None)


def test_faces_that_change_too_often_are_held_and_it_says_so(monkeypatch):
    built_face_by_face()
    monkeypatch.setattr(motion, "MOST_POSITIONS", 300)
    colliders, warnings = read()
    assert warnings == ["faces_held"]
    assert np.sum([each.present for each in colliders], axis=0).tolist() == [0] + [1] * 10


@pytest.mark.parametrize("scripts", [False, True])
def test_drivers_that_are_dead_because_scripts_are_off_are_reported(tmp_path, scripts):
    rig, carrier = walker(), studio.add_object("Carrier", None)
    rig.parent = carrier
    swell = shape_key().data.shape_keys.key_blocks[1]
    for owner, path in ((carrier, ("location", 1)), (swell, ("value",))):
        owner.driver_add(*path).driver.expression = "bpy.context.scene.frame_current * 0.001"
    cube("Simple", 5).driver_add("location", 2).driver.expression = "frame * 0.1"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"), use_scripts=scripts)
    rig = bpy.context.object
    found = [(each.kind, each.subject) for each in dressing.read(rig)[2]]
    assert found == ([] if scripts else [("drivers_dead", rig.name), ("drivers_dead", "Ground")])
