"""A character as a game would have it: two clips, a face that smiles, a texture, and a ball that rises."""

import bpy
from surefoot.addon.session.clips import play, playing_part
from surefoot.sample_scenes.mannequin import add_mannequin

from .shell import cube, walker


def actor(stashed=True):
    """On frames 1 to 13 of 'Walk', 'Smile' goes from 0 to 1 and 'Ball' from 1 m to 3 m. 'Squat' moves only bones."""
    other = add_mannequin("squat", 0.3)
    squat = playing_part(other)
    squat.action.use_fake_user = True
    for thing in (*other.children, other):
        bpy.data.objects.remove(thing)
    rig, face, ball = walker(), cube("Face", (0, 0, 0)), cube("Ball")
    face.data.transform(rig.data.bones["head"].matrix_local)
    face.parent = face.modifiers.new("Skin", "ARMATURE").object = rig
    face.vertex_groups.new(name="head").add(range(8), 1, "REPLACE")
    face.data.uv_layers.new()
    face.data.materials.append(painted("Skin", 4))
    face.shape_key_add(name="Basis")
    smile = face.shape_key_add(name="Smile")
    smile.data[0].co.z += 0.02
    for frame, value in ((1, 0), (13, 1)):
        smile.value, ball.location.z = value, 1 + 2 * value
        smile.keyframe_insert("value", frame=frame)
        ball.keyframe_insert("location", frame=frame)
    if stashed:
        for owner in (rig, face.data.shape_keys, ball):
            _stash(owner, playing_part(owner), "Walk")
            play(owner, None)
        _stash(rig, squat, "Squat")
    bpy.context.scene.frame_set(1)
    return rig


def _stash(owner, part, name):
    track = owner.animation_data.nla_tracks.new()
    track.name, strip = name, track.strips.new(name, 1, part.action)
    if part.slot:
        strip.action_slot = part.slot


def painted(name, size):
    """A material with a packed image of size by size pixels."""
    material, image = bpy.data.materials.new(name), bpy.data.images.new(name, size, size)
    image.pixels[0] = 0.5
    image.pack()
    if material.node_tree is None:
        material.use_nodes = True
    nodes = material.node_tree.nodes
    texture = nodes.new("ShaderNodeTexImage")
    texture.image = image
    material.node_tree.links.new(texture.outputs["Color"], nodes["Principled BSDF"].inputs["Base Color"])
    return material
