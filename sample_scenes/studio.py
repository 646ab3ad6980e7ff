"""Meshes, materials, light and camera for the current Blender scene."""

import math

import bpy
from mathutils import Euler, Vector

from .solids import Solid

Colour = tuple[float, float, float]  # linear RGB

SKY: Colour = (0.72, 0.8, 0.92)
CAMERA_TURN = Euler((math.radians(80), 0.0, math.radians(-8)))
LENS = 60.0  # [mm]


def add_object(name: str, data: bpy.types.ID | None) -> bpy.types.Object:
    thing = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(thing)
    return thing


def activate(thing: bpy.types.Object) -> None:
    """Makes it the active object, and the only one selected."""
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects:
        other.select_set(other == thing)
    bpy.context.view_layer.objects.active = thing


def add_mesh(name: str, solid: Solid, *materials: bpy.types.Material) -> bpy.types.Object:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(solid.vertices.tolist(), [], solid.faces)
    for each in materials:
        mesh.materials.append(each)
    return add_object(name, mesh)


def material(name: str, colour: Colour, roughness: float = 0.6) -> bpy.types.Material:
    """One colour, in the solid viewport and in renders."""
    made = bpy.data.materials.new(name)
    made.diffuse_color, made.roughness = (*colour, 1.0), roughness
    shader = _node(made, "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value = (*colour, 1.0)
    shader.inputs["Roughness"].default_value = roughness
    return made


def tiles(name: str, colour: Colour) -> bpy.types.Material:
    """Half-metre checks, against which a sliding foot shows."""
    made = material(name, colour, roughness=0.9)
    nodes, links = made.node_tree.nodes, made.node_tree.links
    place, flatten, checks = (nodes.new(f"ShaderNode{kind}") for kind in ("NewGeometry", "VectorMath", "TexChecker"))
    flatten.operation = "MULTIPLY_ADD"
    flatten.inputs[1].default_value, flatten.inputs[2].default_value = (2, 2, 0), (0.5, 0.5, 0.5)
    checks.inputs["Scale"].default_value = 1.0
    checks.inputs["Color1"].default_value = (*colour, 1.0)
    checks.inputs["Color2"].default_value = (*(0.85 * channel for channel in colour), 1.0)
    links.new(place.outputs["Position"], flatten.inputs[0])
    links.new(flatten.outputs[0], checks.inputs["Vector"])
    links.new(checks.outputs["Color"], _node(made, "BSDF_PRINCIPLED").inputs["Base Color"])
    return made


def add_daylight() -> bpy.types.Object:
    """A pale sky and a soft sun, which is returned."""
    scene = bpy.context.scene
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = SKY
    background = _node(scene.world, "BACKGROUND")
    background.inputs["Color"].default_value = (*SKY, 1.0)
    background.inputs["Strength"].default_value = 0.6
    scene.view_settings.view_transform = "Standard"
    sun = add_object("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.angle, sun.data.color = 2.6, math.radians(6), (1.0, 0.94, 0.85)
    sun.location, sun.rotation_euler = (0, -3, 5), (math.radians(36), 0.0, math.radians(-58))
    return sun


def add_camera(start: float, end: float) -> None:
    """Looks from the mannequin's right, and takes in the X axis from `start` to `end` with a margin."""
    centre, width = Vector(((start + end) / 2, 0, 1.25)), end - start + 2
    camera = add_object("Camera", bpy.data.cameras.new("Camera"))
    camera.data.lens, camera.rotation_euler = LENS, CAMERA_TURN
    camera.location = centre + CAMERA_TURN.to_matrix() @ Vector((0, 0, width * LENS / camera.data.sensor_width))
    bpy.context.scene.camera = camera


def _node(owner: bpy.types.ID, kind: str) -> bpy.types.Node:
    """By type, since a translated interface renames the default nodes."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return next(node for node in owner.node_tree.nodes if node.type == kind)
