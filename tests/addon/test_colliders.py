import math

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from surefoot.addon.read.scene import meshes
from surefoot.addon.read.scene.colliders import read_colliders, scenery
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Collider

pytestmark = pytest.mark.usefixtures("scene")


def read(rigs=(), metres_per_unit=1.0):
    """Frames 1 to 11 -> the colliders by name, and the warnings."""
    warnings = []
    owners = scenery(bpy.context, rigs, warnings)
    colliders = read_colliders(bpy.context, owners, range(1, 12), metres_per_unit, warnings).colliders
    return {collider.name: collider for collider in colliders}, [each.sentence for each in warnings]


def cube(name="Cube", body=None, **placement):
    bpy.ops.mesh.primitive_cube_add(size=1, **placement)
    bpy.context.object.name = name
    if body:
        bpy.ops.rigidbody.object_add(type=body)
    return bpy.context.object


def linked(name, data=None):
    thing = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(thing)
    bpy.context.view_layer.update()
    return thing


def mesh(name, vertices, faces):
    data = bpy.data.meshes.new(name)
    data.from_pydata(vertices, [], faces)
    return linked(name, data)


def key(thing, name, values):
    for frame, value in values.items():
        setattr(thing, name, value)
        thing.keyframe_insert(name, frame=frame)


def instancer(thing):
    collection = bpy.data.collections.new("Kit")
    collection.objects.link(thing)
    bpy.context.scene.collection.objects.unlink(thing)
    holder = linked("Holder")
    holder.instance_type, holder.instance_collection = "COLLECTION", collection
    return holder


def placed(collider, row):
    return collider.vertices @ collider.motion[row, :3, :3].T + collider.motion[row, :3, 3]


def volume(collider):
    return np.linalg.det(collider.vertices[collider.triangles]).sum() / 6


def test_modifiers_and_units_are_applied():
    cube(location=(0, 0, 2)).modifiers.new("Row", "ARRAY").count = 3
    colliders, warnings = read(metres_per_unit=0.5)
    assert len(colliders["Cube"].triangles) == 36
    assert colliders["Cube"].vertices.max(axis=0) == pytest.approx([1.25, 0.25, 1.25])
    assert (colliders["Cube"].motion, colliders["Cube"].mass, warnings) == (None, 0, [])


def test_instances_and_curves_collide_once_each():
    instancer(cube()).location.x = 5
    bpy.ops.mesh.primitive_plane_add()
    plane = bpy.context.object
    plane.instance_type, plane.show_instancer_for_viewport = "VERTS", False
    post = cube("Post")
    post.parent = plane
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.ops.object.text_add()
    colliders, warnings = read()
    assert {"Holder", "Plane", "Text"} <= colliders.keys() <= {"Holder", "Plane", "Text", "Post"}
    assert colliders["Holder"].vertices.mean(axis=0) == pytest.approx([5, 0, 0])
    assert volume(colliders["Plane"]) == pytest.approx(4)
    assert not warnings


def test_the_character_hidden_things_and_bone_shapes_are_not_scenery():
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    bpy.ops.object.armature_add()
    other = bpy.context.object
    other.pose.bones[0].custom_shape = cube("Shape")
    cube("Skin").modifiers.new("Skin", "ARMATURE").object = rig
    sword = cube("Sword")
    sword.parent, sword.parent_type, sword.parent_bone = rig, "BONE", "Bone"
    cube("Hidden").hide_set(True)
    cube("Disabled").hide_viewport = True
    cube("Wall")
    assert list(read([rig])[0]) == ["Wall"]

    rig.surefoot.colliders = bpy.data.collections.new("Few")
    for thing in (cube("Ramp"), bpy.data.objects["Hidden"], sword):
        rig.surefoot.colliders.objects.link(thing)
    colliders, (warning,) = read([rig])
    assert list(colliders) == ["Ramp"]
    assert "'Hidden'" in warning


def test_a_mirrored_mesh_keeps_its_inside():
    cube().scale = (-2, 1, 1)
    assert volume(read()[0]["Cube"]) == pytest.approx(2)


def test_unusable_meshes_are_skipped_by_name():
    mesh("Empty", [], [])
    mesh("Line", [(0, 0, 0), (1, 0, 0), (2, 0, 0)], [(0, 1, 2)])
    mesh("Torn", [(0, 0, 0), (1, 0, 0), (0, 1, 0), (math.nan, 0, 0), (9, 9, 9)], [(0, 1, 2), (0, 1, 3)])
    cube("Point").scale = (0, 0, 1)
    cube("Sheet").scale = (1, 1, 0)
    colliders, warnings = read()
    assert list(colliders) == ["Sheet", "Torn"]
    assert colliders["Torn"].vertices[colliders["Torn"].triangles].tolist() == [[[0, 0, 0], [1, 0, 0], [0, 1, 0]]]
    assert len(colliders["Torn"].vertices) == 3
    assert sorted(warning.split("'")[1] for warning in warnings) == ["Empty", "Line", "Point", "Torn"]


def test_too_many_triangles_are_refused_counting_instances(monkeypatch):
    holder = instancer(cube())
    linked("Copy").instance_type = "COLLECTION"
    bpy.data.objects["Copy"].instance_collection = holder.instance_collection
    monkeypatch.setattr(meshes, "TRIANGLE_LIMIT", 24)
    read()
    monkeypatch.setattr(meshes, "TRIANGLE_LIMIT", 23)
    with pytest.raises(SurefootError, match="more than 23 triangles"):
        read()


def test_friction_comes_from_rigid_body_settings():
    cube("Ice", "PASSIVE").rigid_body.friction = 0.05
    cube("Plain")
    colliders, _ = read()
    assert colliders["Ice"].friction == pytest.approx(0.05)
    assert colliders["Plain"].friction == Collider.friction


def test_a_still_scene_is_not_stepped(scene):
    cube()
    stepped = []
    bpy.app.handlers.frame_change_pre.append(lambda *_: stepped.append(1))
    read()
    bpy.app.handlers.frame_change_pre.pop()
    assert not stepped


@pytest.mark.parametrize("how", ["keyed", "parent", "constraint", "instance", "inside instance"])
def test_motion_carries_the_vertices_to_where_the_scene_has_them(scene, how):
    mover = box = cube()
    box.scale = (-2, 1, 0)
    if how == "parent":
        mover = box.parent = linked("Parent")
    elif how == "constraint":
        mover = box.constraints.new("CHILD_OF").target = linked("Target")
        bpy.context.view_layer.update()
    elif how != "keyed":
        holder = instancer(box)
        mover = holder if how == "instance" else box
    key(mover, "location", {1: (1, 0, 0), 11: (1, 2, 3)})
    key(mover, "rotation_euler", {1: (0, 0, 0), 11: (0.3, 0, 2)})
    scene.frame_set(7, subframe=0.5)
    colliders, warnings = read(metres_per_unit=2)
    (collider,) = colliders.values()
    last = np.array(Matrix.LocRotScale((1, 2, 3), Euler((0.3, 0, 2)), (-2, 1, 0)))
    expected = np.array([vertex.co for vertex in box.data.vertices]) @ last[:3, :3].T + last[:3, 3]
    np.testing.assert_allclose(placed(collider, -1), 2 * expected, atol=1e-5)
    np.testing.assert_allclose(np.linalg.det(collider.motion), 1)
    assert (scene.frame_current_final, warnings) == (7.5, [])


def test_a_crowd_of_instances_moves_with_its_owner():
    rock = cube()
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=15, y_subdivisions=15)
    grid = rock.parent = bpy.context.object
    grid.instance_type, grid.show_instancer_for_viewport = "VERTS", False
    key(grid, "location", {1: (0, 0, 1), 11: (0, 0, 3)})
    colliders, warnings = read()
    assert volume(colliders["Grid"]) == pytest.approx(256)
    assert placed(colliders["Grid"], -1).mean(axis=0) == pytest.approx([0, 0, 3], abs=1e-5)
    assert not warnings
    key(rock, "rotation_euler", {1: (0, 0, 0), 11: (0, 0, 1)})
    colliders, (warning,) = read()
    assert volume(colliders["Grid"]) == pytest.approx(256)
    assert "'Grid' has over 200 instances" in warning


def test_geometry_nodes_instances_collide():
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    kinds = "NodeGroupInput", "GeometryNodeMeshCube", "GeometryNodeInstanceOnPoints", "NodeGroupOutput"
    points, box, scatter, output = map(tree.nodes.new, kinds)
    for start, end in ((points, scatter.inputs[0]), (box, scatter.inputs[2]), (scatter, output.inputs[0])):
        tree.links.new(start.outputs[0], end)
    mesh("Stones", [(0, 0, 0), (3, 0, 0)], []).modifiers.new("Scatter", "NODES").node_group = tree
    colliders, warnings = read()
    assert (volume(colliders["Stones"]), warnings) == (pytest.approx(2), [])
    assert colliders["Stones"].vertices.max(axis=0) == pytest.approx([3.5, 0.5, 0.5])


def test_what_a_prop_cannot_do_is_reported():
    key(cube("Grows", "ACTIVE"), "scale", {5: (1, 1, 1), 6: (2, 2, 2)})
    cube("Waves", "ACTIVE").modifiers.new("Wave", "WAVE")
    key(cube("Goes", "ACTIVE"), "hide_render", {1: False, 4: True})
    key(cube("Later"), "location", {20: (0, 0, 0), 30: (1, 0, 0)})
    colliders, warnings = read()
    gone, scale, shape = sorted(warnings)
    assert colliders["Later"].motion is None
    assert bpy.data.objects["Later"].location.x == 1  # a change that is not keyed yet survives
    assert "'Goes' vanishes on frame 4" in gone
    assert "'Waves'" in shape
    assert "'Grows' changes scale from frame 6" in scale


def test_a_prop_starts_where_it_was_put_not_where_blender_dropped_it(scene):
    crate = cube("Crate", "ACTIVE", location=(0, 0, 3))
    crate.rigid_body.mass, crate.rigid_body.restitution = 12, 0.25
    cube("Label").parent = crate
    for frame in range(1, 12):
        scene.frame_set(frame)
    dropped = crate.matrix_world.copy()
    colliders, _ = read()
    (prop,) = colliders.values()
    assert (prop.mass, prop.restitution, prop.motion, prop.release_frame) == (12, 0.25, None, None)
    assert prop.vertices.mean(axis=0) == pytest.approx([0, 0, 3])
    assert scene.rigidbody_world.enabled
    assert crate.matrix_world == dropped


def test_a_thrown_body_is_released_after_its_last_animated_frame():
    ball = cube("Ball", "ACTIVE")
    key(ball, "location", {1: (0, 0, 0), 5: (2, 0, 0)})
    key(ball.rigid_body, "kinematic", {1: True, 6: False})
    cube("Held", "ACTIVE").rigid_body.kinematic = True
    colliders, _ = read()
    assert (colliders["Ball"].release_frame, colliders["Ball"].mass, colliders["Held"].mass) == (5, 1, 0)
    assert placed(colliders["Ball"], 4).mean(axis=0) == pytest.approx([2, 0, 0])


def joint(kind, first, second):
    bpy.ops.object.empty_add(location=(0, 0, 1), rotation=(-math.pi / 2, 0, 0))
    bpy.ops.rigidbody.constraint_add(type=kind)
    constraint = bpy.context.object.rigid_body_constraint
    constraint.object1, constraint.object2 = first, second
    return constraint


@pytest.mark.parametrize("order", [1, -1])
def test_a_hinge_stops_where_blender_s_own_does(scene, order):
    base, plank = cube("Base", "PASSIVE", location=(0, 9, 0)), cube("Plank", "ACTIVE", location=(1, 0, 1))
    constraint = joint("HINGE", *(base, plank)[::order])
    constraint.use_limit_ang_z, constraint.limit_ang_z_lower, constraint.limit_ang_z_upper = True, -0.2, 0.6
    for frame in range(1, 40):
        scene.frame_set(frame)
    hinge = read()[0]["Plank"].hinge
    assert hinge.point == pytest.approx((0, 0, 1))
    turn = plank.matrix_world.to_euler().y * hinge.axis[1]
    assert min(abs(turn - limit) for limit in hinge.limits) < 0.01


def test_a_fixed_body_is_scenery_and_other_joints_are_reported():
    base = cube("Base", "PASSIVE")
    joint("FIXED", base, cube("Sign", "ACTIVE"))
    joint("SLIDER", base, cube("Drawer", "ACTIVE"))
    colliders, (warning,) = read()
    assert (colliders["Sign"].mass, colliders["Drawer"].mass) == (0, 1)
    assert "'Empty.001' is ignored" in warning
