"""The texture files that an FBX names, for when it is written to another folder."""

import functools
import os
from pathlib import Path, PureWindowsPath

from .fbx_binary import Record
from .fbx_graph import FbxGraph, properties, set_property
from .gltf_container import relative_path

_PATHS = ("RelativeFilename", "FileName", "Filename")
_IMAGES = (".png", ".jpg", ".jpeg", ".tga", ".tif", ".tiff", ".bmp", ".dds", ".exr", ".hdr", ".psd", ".webp", ".gif")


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
