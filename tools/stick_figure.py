"""Gives a rig that has no mesh something to render: a rod for each bone, skinned to it."""

import bmesh
import bpy
from mathutils import Matrix, Vector
from surefoot.sample_scenes import studio

COLOURS = {"middle": (0.8, 0.72, 0.55), "L": (0.05, 0.25, 0.8), "R": (0.85, 0.2, 0.04)}


def add(rig: bpy.types.Object, bone_map: dict[str, str]) -> None:
    """The left limbs are blue and the right ones orange."""
    bones = [bone for bone in rig.data.bones if bone.use_deform] or list(rig.data.bones)
    sides = {bone: part[-1] for part, bone in bone_map.items() if part[-2:] in (".L", ".R")}
    radius = 0.014 * max((a.head_local - b.head_local).length for a in bones for b in bones)
    figure = studio.add_object("Stick Figure", bpy.data.meshes.new("Stick Figure"))
    for name, colour in COLOURS.items():
        figure.data.materials.append(studio.material(name, colour))
    mesh = bmesh.new()
    weights = mesh.verts.layers.deform.verify()
    for bone in bones:
        side = next((sides[each.name] for each in (bone, *bone.parent_recursive) if each.name in sides), "middle")
        group = figure.vertex_groups.new(name=bone.name)
        children = [child for child in bone.children if child in bones]
        # A root that stays behind has no rod to the hips, and imported tails point anywhere.
        below = [child.head_local for child in children if child.name != bone_map.get("pelvis")]
        for end in below if children else [bone.tail_local]:
            for vertex in _rod(mesh, bone.head_local, end, radius):
                vertex[weights][group.index] = 1.0
                for face in vertex.link_faces:
                    face.material_index, face.smooth = list(COLOURS).index(side), True
    mesh.to_mesh(figure.data)
    mesh.free()
    figure.parent = rig
    figure.modifiers.new("Armature", "ARMATURE").object = rig


def _rod(mesh: bmesh.types.BMesh, start: Vector, end: Vector, radius: float) -> list[bmesh.types.BMVert]:
    """A capsule: a sphere, with its upper half pulled away."""
    vertices = bmesh.ops.create_uvsphere(mesh, u_segments=10, v_segments=7, radius=radius)["verts"]
    place = Matrix.Translation(start) @ (end - start).to_track_quat("Z", "Y").to_matrix().to_4x4()
    for vertex in vertices:
        vertex.co = place @ (vertex.co + Vector((0, 0, (end - start).length * (vertex.co.z > 0))))
    return vertices
