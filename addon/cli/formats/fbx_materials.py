"""Rewires materials so that Blender's FBX exporter finds their textures."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PureWindowsPath

import bpy

_SOCKETS = ("Base Color", "Alpha", "Emission Color")  # others hold packed channels, which an FBX cannot unpack
_SUFFIXES = {"JPEG": ".jpg", "TARGA": ".tga", "TARGA_RAW": ".tga", "TIFF": ".tif", "OPEN_EXR": ".exr"}


def expose_textures(things: Iterable[bpy.types.Object]) -> list[bpy.types.Image]:
    """It looks only right at a Principled BSDF's sockets, and tells images apart by path. Returns all that are used."""
    materials = {slot.material for thing in things for slot in thing.material_slots if slot.material}
    images: dict[bpy.types.Image, None] = {}
    for tree in (material.node_tree for material in materials if material.node_tree):
        output = tree.get_output_node("ALL") or tree.get_output_node("CYCLES")
        nodes = list(_upstream(output.inputs["Surface"])) if output else []
        textures = [node for node in nodes if _is_texture(node)]
        images |= dict.fromkeys(node.image for node in textures)
        if shader := next((node for node in nodes if node.type == "BSDF_PRINCIPLED"), None):
            for socket in (shader.inputs[name] for name in _SOCKETS):
                if texture := next(filter(_is_texture, _upstream(socket)), None):
                    tree.links.new(texture.outputs["Alpha" if socket.name == "Alpha" else "Color"], socket)
        elif textures:
            shader = tree.nodes.new("ShaderNodeBsdfPrincipled")
            tree.links.new(textures[0].outputs["Color"], shader.inputs["Base Color"])
        if shader and output:
            tree.links.new(shader.outputs[0], output.inputs["Surface"])
    _give_paths(images)
    return list(images)


def _is_texture(node: bpy.types.Node) -> bool:
    return node.type == "TEX_IMAGE" and node.image is not None


def _upstream(socket: bpy.types.NodeSocket) -> Iterator[bpy.types.Node]:
    """The nearest first."""
    nodes = [link.from_node for link in socket.links]
    for node in nodes:  # it grows
        yield node
        nodes += dict.fromkeys(
            link.from_node for each in node.inputs for link in each.links if link.from_node not in nodes
        )


def _give_paths(images: Iterable[bpy.types.Image]) -> None:
    """Packs each that has pixels, under a file name of its own."""
    taken: set[str] = set()
    for image in images:
        if image.source == "GENERATED" and image.size[0]:
            image.pixels[0] = image.pixels[0]  # only a changed one can be packed
        if not (image.packed_file or (image.size[0] and image.source in ("FILE", "GENERATED"))):
            continue
        if not image.packed_file:
            image.pack()
        name = PureWindowsPath(image.filepath_raw.lstrip("/")).name
        if "." not in name:
            name = re.sub(r"[^\w.-]", "_", image.name) + _SUFFIXES.get(
                image.file_format, f".{image.file_format.lower()}"
            )
        while name.casefold() in taken:
            name = f"_{name}"
        taken.add(name.casefold())
        image.filepath_raw = name
