"""An FBX's textures: exposing them to Blender's exporter, and finding their files from another folder."""

import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

import bpy

from ...animation.curves import reachable
from .fbx_binary import Record
from .fbx_graph import FbxGraph, properties, set_property
from .gltf_container import relative_path

_PATHS = ("RelativeFilename", "FileName", "Filename")
_IMAGES = (".png", ".jpg", ".jpeg", ".tga", ".tif", ".tiff", ".bmp", ".dds", ".exr", ".hdr", ".psd", ".webp", ".gif")
_SOCKETS = ("Base Color", "Alpha", "Emission Color")  # others hold packed channels, which an FBX cannot unpack
_SUFFIXES = {"JPEG": ".jpg", "TARGA": ".tga", "TARGA_RAW": ".tga", "TIFF": ".tif", "OPEN_EXR": ".exr"}


def move_textures(graph: FbxGraph, folder: Path, new_folder: Path, embed: bool) -> list[str]:
    """Makes paths that held in `folder` hold in `new_folder`. Returns the names of the files that were not found."""
    videos = graph.of_kind("Video")
    inside = _embedded_names(graph)
    missing = set()

    @functools.cache
    def nearby() -> dict[str, Path]:
        """Downloads seldom keep their paths, so Blender too looks in the subfolders."""
        return {name.casefold(): Path(at, name) for at, _, names in reversed(list(os.walk(folder))) for name in names}

    embedded = set()
    for holder in (*videos, *graph.of_kind("Texture")):
        if not (name := _file_name(holder)) or name in inside:
            continue
        named = (folder / path.replace("\\", "/") for path in _paths(holder))
        if not (file := next(filter(os.path.isfile, named), None) or nearby().get(name.casefold())):
            missing.add(name)
        elif folder != new_folder:
            _point_at(holder, file, new_folder)
            if embed and holder.name == "Video" and file not in embedded and file.suffix.lower() in _IMAGES:
                embedded.add(file)
                holder.put("Content", "R", file.read_bytes())
    return sorted(missing)


def forget_folders(graph: FbxGraph) -> None:
    """Textures that are inside the file need only their names."""
    inside = _embedded_names(graph)
    for holder in (*graph.of_kind("Video"), *graph.of_kind("Texture")):
        if (name := _file_name(holder)) in inside:
            _point_at(holder, Path(name), Path())


def _embedded_names(graph: FbxGraph) -> set[str]:
    contents = ((video, video.find("Content")) for video in graph.of_kind("Video"))
    return {_file_name(video) for video, content in contents if content and content.fields and content[0]}


def _paths(holder: Record) -> list[str]:
    return [record[0] for key in _PATHS if (record := holder.find(key)) and record.fields and record[0]]


def _file_name(holder: Record) -> str:
    return next((PureWindowsPath(path).name for path in _paths(holder)), "")


def _point_at(holder: Record, file: Path, folder: Path) -> None:
    absolute, relative = os.path.normpath(file), relative_path(file, folder)
    for key in _PATHS:
        if holder.find(key):
            holder.put(key, "S", relative if key == "RelativeFilename" else absolute)
    for key, path in (("Path", absolute), ("RelPath", relative)):
        if key in properties(holder):
            set_property(holder, key, ("KString", "XRefUrl", ""), "S", path)


def expose_textures(things: Iterable[bpy.types.Object]) -> list[bpy.types.Image]:
    """Rewires materials: the exporter looks only at a Principled BSDF's sockets. Returns all images that are used."""
    materials = {slot.material for thing in things for slot in thing.material_slots if slot.material}
    images: dict[bpy.types.Image, None] = {}
    for tree in (material.node_tree for material in materials if material.node_tree):
        output = tree.get_output_node("ALL") or tree.get_output_node("CYCLES")
        nodes = _upstream(output.inputs["Surface"]) if output else []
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


def _upstream(socket: bpy.types.NodeSocket) -> list[bpy.types.Node]:
    """The nearest first."""
    linked = [link.from_node for link in socket.links]
    return reachable(linked, lambda node: (link.from_node for each in node.inputs for link in each.links))


def _give_paths(images: Iterable[bpy.types.Image]) -> None:
    """Packs each that has pixels, under a file name of its own: the exporter tells images apart by path."""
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
            suffix = _SUFFIXES.get(image.file_format, f".{image.file_format.lower()}")
            name = re.sub(r"[^\w.-]", "_", image.name) + suffix
        while name.casefold() in taken:
            name = f"_{name}"
        taken.add(name.casefold())
        image.filepath_raw = name
