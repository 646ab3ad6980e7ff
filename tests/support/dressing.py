"""Things to dress a set with, in the current scene. The walker sets off from the origin along +X."""

import bpy
import numpy as np
from surefoot.addon.animation.curves import curves_of
from surefoot.addon.read.scene import read_scene
from surefoot.sample_scenes import solids, studio


def mesh(name, vertices, faces, *materials):
    return studio.add_mesh(name, solids.Solid(np.array(vertices, float), faces), *materials)


def box(name, low, high, *materials):
    return studio.add_mesh(name, solids.box(low, high), *materials)


def sheet(name, x, y, height, *materials, cuts=1):
    """Between two x and two y, at a `height` that is a number or a function of x and y."""
    xs, ys = np.meshgrid(np.linspace(*x, cuts + 1), np.linspace(*y, cuts + 1), indexing="ij")
    zs = height(xs, ys) if callable(height) else np.full_like(xs, height)
    return studio.add_mesh(name, solids.sheet(xs, ys, zs), *materials)


def polygons(name, corners, *materials):
    """(N, K, 3), sharing no vertex."""
    count, sides = np.shape(corners)[:2]
    return mesh(name, np.reshape(corners, (-1, 3)), np.arange(count * sides).reshape(-1, sides).tolist(), *materials)


def upright(x, y, z):
    """The corners of a rectangle across the way."""
    return [(x, y[0], z[0]), (x, y[1], z[0]), (x, y[1], z[1]), (x, y[0], z[1])]


def key(thing, name, values, interpolation="LINEAR"):
    for frame, value in values.items():
        setattr(thing, name, value)
        thing.keyframe_insert(name, frame=frame)
    for curve in curves_of(thing.id_data.animation_data):
        for point in curve.keyframe_points if curve.data_path == thing.path_from_id(name) else ():
            point.interpolation = interpolation


def instancer(name, *things):
    """An empty that instances `things`, which leave the scene."""
    collection = bpy.data.collections.new(name)
    for thing in things:
        bpy.context.scene.collection.objects.unlink(thing)
        collection.objects.link(thing)
    holder = studio.add_object(name, None)
    holder.instance_type, holder.instance_collection = "COLLECTION", collection
    return holder


def node_modifier(thing):
    """Gives it an empty Geometry Nodes tree. Returns the tree, its input socket and its output socket."""
    tree = thing.modifiers.new("Nodes", "NODES").node_group = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    return tree, tree.nodes.new("NodeGroupInput").outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0]


def material(shader="BsdfPrincipled", output="Surface", **inputs):
    """With one shader node. An input of None is fed by a texture."""
    made = studio.material("Material", (0.5, 0.5, 0.5))
    tree = made.node_tree
    tree.links.clear()
    node = tree.nodes.new(f"ShaderNode{shader}")
    tree.links.new(node.outputs[0], tree.get_output_node("ALL").inputs[output])
    for name, value in inputs.items():
        socket = node.inputs[name.replace("_", " ")]
        if value is None:
            tree.links.new(tree.nodes.new("ShaderNodeTexChecker").outputs[1], socket)
        else:
            socket.default_value = value
    return made


def read(rig):
    """The colliders by name, the reason for each name that was ignored, and the messages."""
    bpy.context.view_layer.update()
    job, reading = read_scene(bpy.context, [rig])
    ignored = {each.name: each.reason for each in reading.ignored}
    return {collider.name: collider for collider in job.colliders}, ignored, reading.warnings[0]
