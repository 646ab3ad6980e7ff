"""glTF through Blender's add-on."""

from pathlib import Path

import bpy

from ...animation.curves import frame_rate
from ...session.clips import animated_blocks, stashed_parts
from .blender_io import call, scratch_file
from .document import MARK
from .gltf_document import GltfDocument
from .links import link_nodes
from .source import ImportedClip, SourceFile, marked_places, present_values, restore, start

_LONGEST_NAME = 56  # [bytes] of an NLA track, with room for a number


def import_gltf(path: Path) -> SourceFile:
    """At the scene's rate. Its first animation plays."""
    scene, before = bpy.context.scene, set(animated_blocks())
    document, marked, rate = GltfDocument(path), GltfDocument(path), frame_rate(bpy.context.scene)
    for number, node in enumerate(marked.nodes):
        node["extras"] = (node["extras"] if isinstance(node.get("extras"), dict) else {}) | {MARK: number}
    tracks = _track_names(document.clip_names())
    for animation, name in zip(marked.animations, tracks, strict=True):
        animation["name"] = name
    # The importer plays the first animation, and an empty one leaves every node where it is by default.
    marked.animations.insert(0, {"name": MARK, "channels": [], "samplers": []})
    scene.render.fps_base = 1.0  # the importer multiplies by it where it should divide
    with scratch_file(f"{path.stem}.glb") as copy:
        marked.save(copy)
        call(bpy.ops.import_scene.gltf, copy)
    added = [block for block in animated_blocks() if block not in before]
    stashed = [pair for block in added for pair in stashed_parts(block)]
    clips = [
        ImportedClip(name, [part for on, part in stashed if on == track])
        for name, track in zip(document.clip_names(), tracks, strict=True)
    ]
    places = marked_places(block for block in added if isinstance(block, bpy.types.Object))
    bpy.context.view_layer.update()
    source = SourceFile(path, document, link_nodes(document, places, 1.0), clips, present_values(clips))
    source.set_rate(rate, rate / scene.render.fps)
    start(clips[:1])
    restore(source.rest)
    return source


def _track_names(names: list[str]) -> list[str]:
    """The importer names an NLA track for each animation, which is known again only by a short name of its own."""
    found: dict[str, None] = {}
    for number, name in enumerate(names):
        short = name.encode(errors="replace")[:_LONGEST_NAME].decode(errors="ignore")
        found[f"{short}.{number:03}" if short in found else short] = None
    return list(found)


def export_gltf(metres_per_unit: float) -> GltfDocument:
    """The selected objects as they are now, without clips."""
    with scratch_file("scene.glb") as path:
        call(
            bpy.ops.export_scene.gltf,
            path,
            export_format="GLB",
            use_selection=True,
            use_active_scene=True,
            export_apply=True,
            export_gn_mesh=True,
            export_cameras=True,
            export_lights=True,
            export_extras=True,
            export_animations=False,
            export_current_frame=True,
        )
        document = GltfDocument(path)
    if metres_per_unit != 1:
        document.scale(metres_per_unit)
    return document
