"""Objects as a new glTF or FBX document, and what plays on them as its clips.

Blender's exporters write only the objects. The clips are sampled here, so that every format gets the same motion on
the same times, on frames below zero and at odd rates too.
"""

import contextlib
from collections.abc import Container, Iterable, Iterator, Sequence

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length
from ...animation.curves import constraint_targets, playing_curves
from ...animation.transforms import decomposed
from ...session.clips import animated_blocks
from .document import CHANNELS, ROTATION, SCALE, TRANSLATION, Document
from .export_objects import selected_and_marked, shapes_modified
from .fbx import export_fbx
from .fbx_graph import name_of
from .fbx_textures import expose_textures
from .gltf import export_gltf
from .links import NodeLink, exported_places, link_nodes, sample, things_of

_SAME = 2e-5  # of a rotation's entries, of a scale, and of the largest translation
_MOST_LISTED = 5
_MOVING_MODIFIERS = {"CLOTH", "SOFT_BODY", "WAVE", "OCEAN", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "FLUID"}


def listed(names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    more = f" and {len(quoted) - _MOST_LISTED} more" if len(quoted) > _MOST_LISTED else ""
    return ", ".join(quoted[:_MOST_LISTED]) + more


def export(
    things: list[bpy.types.Object], suffix: str, frame: int, metres_per_unit: float, notes: list[str]
) -> tuple[Document, list[NodeLink]]:
    """As they are on `frame`. Adds to `notes` what the format cannot hold."""
    if lost := _unwritable_animation(things, has_lens=suffix == ".fbx"):
        notes.append(f"Only transforms and shape keys stay animated; other animation of {listed(lost)} was left out.")
    with selected_and_marked(things) as marked:
        bpy.context.scene.frame_set(frame)
        document: Document
        with shapes_modified(marked, notes):
            if suffix == ".fbx":
                images = expose_textures(marked)
                document = export_fbx(metres_per_unit)
                written = {name_of(video) for video in document.graph.of_kind("Video")}
                if dropped := [image.name for image in images if image.name not in written]:
                    notes.append(f"Left out, as an FBX material has no place for them: the textures {listed(dropped)}.")
            else:
                document = export_gltf(metres_per_unit)
        bpy.context.scene.frame_set(frame)
        return document, link_nodes(document, exported_places(document, marked), metres_per_unit)


def _unwritable_animation(things: list[bpy.types.Object], has_lens: bool) -> list[str]:
    def is_lost(block: bpy.types.ID, path: str) -> bool:
        if isinstance(block, bpy.types.Object):
            return path.startswith(("hide_", "modifiers[", "color"))
        is_written = path == "eval_time" or (has_lens and path == "lens")
        return not (is_written or isinstance(block, bpy.types.Key | bpy.types.Armature))

    names, animated = [], {block for block in animated_blocks() if block.animation_data}
    for thing in things:
        materials = [slot.material for slot in thing.material_slots if slot.material]
        blocks = animated.intersection((thing, thing.data, *materials, *(each.node_tree for each in materials)))
        keyed = ((block, curve.data_path) for block in blocks for curve in playing_curves(block.animation_data))
        is_modified = any(each.show_viewport and each.type in _MOVING_MODIFIERS for each in thing.modifiers)
        if is_modified or any(is_lost(*each) for each in keyed):
            names.append(thing.name)
    return names


@contextlib.contextmanager
def meshes_left_still() -> Iterator[None]:
    """Inside, a frame is quick, since meshes that nothing follows are not deformed."""
    things = bpy.context.scene.objects
    owners = [owner for thing in things for owner in (thing, *(thing.pose.bones if thing.pose else ()))]
    followed = {target for owner in owners for each in owner.constraints for target, _ in constraint_targets(each)}
    followed |= {thing.parent for thing in things if thing.parent_type.startswith("VERTEX")}
    free = [thing for thing in things if thing.type == "MESH" and not (thing in followed or thing.rigid_body)]
    modifiers = [each for thing in free for each in thing.modifiers if each.show_viewport]
    for modifier in modifiers:
        modifier.show_viewport = False
    try:
        yield
    finally:
        for modifier in modifiers:
            modifier.show_viewport = True


def changed_channels(matrices: Array, others: Array, size: float) -> set[str]:
    """In which two series (F, 4, 4) differ. `size` is that of the largest translation among the nodes."""
    if np.abs(matrices - others).max() == 0:
        return set()
    new, old = decomposed(matrices), decomposed(others)
    limits = {TRANSLATION: _SAME * size, ROTATION: _SAME, SCALE: _SAME * np.abs(old[2]).max()}
    gaps = (np.abs(now - before).max() for now, before in zip(new, old, strict=True))
    changed = {name for name, gap in zip(CHANNELS, gaps, strict=True) if gap > limits[name]}
    # A mirror can be split between rotation and scale in several ways.
    return changed | {ROTATION, SCALE} if changed - {TRANSLATION} and (new[2] < 0).any() else changed


def usual_size(matrices: Iterable[Array]) -> float:
    """Of the translations in those series that are not zero."""
    sizes = np.array([length(each[0, :3, 3]) for each in matrices])
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def _shear(matrices: Array) -> Array | None:
    """(F, 4, 4) what is left of them after translation, rotation and scale. None if nothing is."""
    _, rotations, scales = decomposed(matrices)
    shear = np.tile(np.eye(4), (len(matrices), 1, 1))
    rows = (np.abs(scales) > 1e-9).all(axis=1)
    shear[rows, :3, :3] = (rotations[rows].swapaxes(1, 2) @ matrices[rows, :3, :3]) / scales[rows, :, None]
    return shear if np.abs(shear - np.eye(4)).max() > _SAME else None


def write_clip(
    document: Document, clip: int, links: Sequence[NodeLink], frames: Array, times: Array, whole: Container[object]
) -> None:
    """What plays now, where that is not the nodes' default.

    The armatures and shape keys in `whole` are keyed throughout, so that no pose is carried over from another clip.
    """
    objects = [link for link in links if not link.place.bone]
    shapes = {link.node: keys for link in objects if (keys := getattr(link.place.thing.data, "shape_keys", None))}
    lenses = {link.node: link.place.thing.data for link in objects if link.place.kind == "CAMERA" and document.has_lens}
    numbers: dict[int, list[list[float]]] = {node: [] for node in (*shapes, *lenses)}

    def read_numbers() -> None:
        for node, rows in numbers.items():
            keys = shapes[node].key_blocks if node in shapes else None
            rows.append([lenses[node].lens] if keys is None else [key.value * (not key.mute) for key in keys])

    poses = sample(things_of(links), frames.tolist(), read_numbers)
    motions = [(link, poses.of_node(link)) for link in links if not link.is_skin]
    size = usual_size(matrices for _, matrices in motions)
    shears: dict[int | None, Array] = {}
    for link, wanted in motions:
        # A node cannot shear. Its children make up for that, or the error would grow down a stretchy limb.
        matrices = shears[link.above] @ wanted if link.above in shears else wanted
        if (shear := _shear(matrices)) is not None:
            shears[link.node] = shear
        is_whole = link.place.bone and link.place.thing in whole
        channels = CHANNELS if is_whole else changed_channels(matrices, document.default(link.node)[None], size)
        if channels:
            document.set_motion(clip, link.node, times, matrices, channels)
    for node, rows in numbers.items():
        values = np.array(rows)
        if node in shapes and (np.ptp(values, axis=0).any() or shapes[node] in whole):
            document.set_shapes(clip, node, times, dict(zip(shapes[node].key_blocks.keys(), values.T, strict=True)))
        elif node in lenses and np.ptp(values):
            document.set_lens(clip, node, times, values[:, 0])
