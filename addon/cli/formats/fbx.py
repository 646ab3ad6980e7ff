"""FBX through Blender's add-on."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ...animation.bone_graph import bones_in
from ...animation.curves import action_curves, frame_rate, key_points
from ...session.clips import animated_blocks, part_in, play, playing_part
from .blender_io import call, scratch_file
from .document import MARK
from .fbx_document import TRANSFORMS, FbxDocument
from .fbx_graph import name_of, rename, set_property
from .fbx_textures import forget_folders
from .links import link_nodes
from .source import ImportedClip, SourceFile, marked_places, present_values, restore, start

_ZERO_FRAME = 1  # on which the importer puts time zero
_NUMBERED = re.compile(r"(.*)\|(\d+)\|:(\d+)(?:\.\d+)?", re.DOTALL)  # owner, take and layer, in an action's name


def import_fbx(path: Path) -> SourceFile:
    """The scene takes its rate. Its first take plays, and any later one that moves only other objects."""
    with path.open("rb") as stream:
        if stream.read(5) == b"; FBX":
            raise SurefootError(f"'{path}' is an ASCII FBX, which Blender cannot read; export it as binary.")
    blocks, old_actions = set(animated_blocks()), set(bpy.data.actions)
    document, marked = FbxDocument(path), FbxDocument(path)
    nodes = _mark(marked)
    with scratch_file(path.name) as copy, _lights_mended():
        marked.save(copy, embed=False)
        call(bpy.ops.import_scene.fbx, copy, anim_offset=_ZERO_FRAME, use_image_search=False)
        _anchor_images(copy.parent, path.absolute().parent)
    added = [block for block in animated_blocks() if block not in blocks]
    things = [block for block in added if isinstance(block, bpy.types.Object)]
    places = {nodes[mark]: place for mark, place in marked_places(things).items()}

    def axes(node: int) -> np.ndarray:
        return np.linalg.inv(document.geometry(node)) @ document.node_axes(places[node].kind)

    actions = [action for action in bpy.data.actions if action not in old_actions]
    _free_bones(things, actions)
    for block in added:  # what the take of defaults does not hold
        if not isinstance(block, bpy.types.Object) and playing_part(block):
            play(block, None)
    bpy.context.view_layer.update()
    source = SourceFile(path, document, link_nodes(document, places, 1.0, axes), zero_frame=_ZERO_FRAME)
    source.clips = _takes(document, added, actions)
    for take, clip in enumerate(source.clips):
        if sum(bool(document.graph.sources(layer[0], "AnimationCurveNode")) for layer in document.layers(take)) > 1:
            source.notes.append(
                f"Blender plays only the first layer of the take '{clip.name}'; merge its layers first."
            )
    source.rest = present_values(source.clips)
    # The importer takes the rate for a whole number.
    rate, scale = frame_rate(bpy.context.scene), 1 / bpy.context.scene.render.fps_base
    source.set_rate(rate, scale, _ZERO_FRAME * (1 - scale))
    start(source.clips)
    restore(source.rest)
    return source


def _mark(document: FbxDocument) -> list[int]:
    """Numbers the nodes, takes and layers, and returns the nodes in that order.

    The importer poses the scene by the first take, so one goes before them that holds every node's defaults.
    """
    graph, nodes = document.graph, list(document.parents())
    for number, node in enumerate(nodes):
        set_property(graph.objects[node], MARK, ("int", "Integer", "U"), "I", number)
    defaults = document.add_clip(MARK)
    for node in nodes:
        if any(graph.sources(node, "AnimationCurveNode", name) for name, _ in TRANSFORMS.values()):
            values = dict(zip("XYZ", document.defaults(node)["translation"][:, None], strict=True))
            document.set_curves(defaults, node, *TRANSFORMS["translation"], np.zeros(1), values)
    stacks = graph.of_kind("AnimationStack")
    for take, stack in enumerate(stacks):
        rename(stack, str(take))
        for number, layer in enumerate(document.layers(take)):
            rename(layer, f":{number}")
    graph.root.child("Objects").children.sort(key=lambda thing: thing is not stacks[defaults])
    return nodes


def _free_bones(things: list[bpy.types.Object], actions: list[bpy.types.Action]) -> None:
    """The importer connects a bone that starts where its parent ends, and Blender then ignores its translation."""
    reaches: dict[str, float] = {}
    for curve in (curve for action in actions for curve in action_curves(action)):
        for name in bones_in(curve.data_path) if curve.data_path.endswith(".location") else ():
            reaches[name] = np.abs(key_points(curve)[:, 1]).max(initial=reaches.get(name, 0.0))
    layer = bpy.context.view_layer
    for rig in (thing for thing in things if thing.pose and thing.visible_get()):
        connected = (bone for bone in rig.data.bones if bone.use_connect)
        if names := [bone.name for bone in connected if reaches.get(bone.name, 0) > 1e-3 * bone.length]:
            active, layer.objects.active = layer.objects.active, rig
            bpy.ops.object.mode_set(mode="EDIT")
            for name in names:
                rig.data.edit_bones[name].use_connect = False
            bpy.ops.object.mode_set(mode="OBJECT")
            layer.objects.active = active


def _takes(document: FbxDocument, blocks: list[bpy.types.ID], actions: list[bpy.types.Action]) -> list[ImportedClip]:
    """Gives the actions the names that the importer would have, and removes those of the defaults."""
    clips = [ImportedClip(name, []) for name in document.clip_names()]
    for action in sorted(actions, key=lambda action: action.session_uid):
        if not (found := _NUMBERED.fullmatch(action.name)):
            continue
        name, take = found[1], int(found[2])
        if take == len(clips):
            bpy.data.actions.remove(action)
            continue
        layer = name_of(document.layers(take)[int(found[3])])
        action.name = "|".join((name, *dict.fromkeys((clips[take].name, layer))))
        playing = {part.owner for part in clips[take].parts}  # Blender plays only one layer
        parts = (part_in(action, owner) for owner in blocks if owner.name == name and owner not in playing)
        clips[take].parts.extend(filter(None, parts))
    return clips


def _anchor_images(scratch: Path, folder: Path) -> None:
    """The paths of new images no longer go through the folder of the copy."""
    for image in bpy.data.images:
        if (path := Path(image.filepath_raw)).is_relative_to(scratch):
            is_found = image.packed_file is None and path.is_file()
            image.filepath_raw = str(path.resolve() if is_found else folder / path.relative_to(scratch))


@contextlib.contextmanager
def _lights_mended() -> Iterator[None]:
    """Blender 5.0's importer sets a property of lights that Cycles no longer has."""
    settings = bpy.types.Light.bl_rna.properties.get("cycles")
    with contextlib.ExitStack() as undo:
        if settings is not None and "cast_shadow" not in settings.fixed_type.properties:
            kind = bpy.types.PropertyGroup.bl_rna_get_subclass_py(settings.fixed_type.identifier)
            kind.cast_shadow = bpy.props.BoolProperty()
            undo.callback(delattr, kind, "cast_shadow")
        yield


def export_fbx(metres_per_unit: float) -> FbxDocument:
    """The selected objects as they are now, with their textures inside and without takes."""
    units = bpy.context.scene.unit_settings
    kept, (units.system, units.scale_length) = (units.system, units.scale_length), ("METRIC", metres_per_unit)
    try:
        with scratch_file("scene.fbx") as path:
            options = {"use_selection": True, "use_custom_props": True, "add_leaf_bones": False, "bake_anim": False}
            call(bpy.ops.export_scene.fbx, path, path_mode="COPY", embed_textures=True, **options)
            forget_folders((document := FbxDocument(path)).graph)
            return document
    finally:
        units.system, units.scale_length = kept
