"""A simulated scene as a glTF or an FBX: the input itself with new motion, or a conversion with all of its clips."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....solvers.job import Array
from ...animation.curves import active_action, frame_rate, movers, time_stretch
from ...bake.revert import revert, source_of, source_scene
from ...read.rig.cues import is_for
from ...session.clips import animated_blocks, parts_of, play
from .document import Document
from .export_objects import shown_objects
from .exporting import changed_channels, export, listed, meshes_left_still, usual_size, write_clip
from .gltf_document import GltfDocument
from .links import NodeLink, sample, things_of
from .source import ImportedClip, Rest, SourceFile, present_values, restore


@dataclass(frozen=True)
class Shot:
    rigs: list[bpy.types.Object]
    frames: Array  # the scene's
    metres_per_unit: float  # of the scene, as it is to be written
    is_whole_clip: bool = True  # whether `frames` are just those of the rigs' clips
    scenery: list[bpy.types.Object] = field(default_factory=list)  # that was added to the source


def rewrite(path: Path, shot: Shot, source: SourceFile) -> list[str]:
    """The source's own document, with only the channels that the simulation changed. Returns notes for the user."""
    document, times = source.document, source.times(shot.frames)
    notes: list[str] = []
    assert document is not None
    clips = {rig: source.clip_of(source_of(rig)) for rig in shot.rigs}
    main = next((clip for clip in clips.values() if clip is not None), None)
    main = document.add_clip(_name(shot, source)) if main is None else main
    things, links = things_of(source.links), [link for link in source.links if not link.is_skin]
    with meshes_left_still():
        baked = sample(things, shot.frames.tolist())
        with source_scene(shot.rigs):
            original = sample(things, shot.frames.tolist())
    size = usual_size(original.of_node(link) for link in links)
    for link in links:
        if channels := changed_channels(matrices := baked.of_node(link), original.of_node(link), size):
            own = clips.get(link.place.thing)
            document.set_motion(main if own is None else own, link.node, times, matrices, channels)
    if shot.scenery:
        _add_scenery(document, main, shot, times, path.suffix, notes)
    if not shot.is_whole_clip or main >= len(source.clips):
        for clip in {main, *(clip for clip in clips.values() if clip is not None)}:
            document.set_span(clip, times)
    return notes + _save(document, path)


def _add_scenery(document: Document, clip: int, shot: Shot, times: Array, suffix: str, notes: list[str]) -> None:
    if things := _shown(shot.scenery, [], notes):
        scenery, links = export(things, suffix, int(shot.frames[0]), shot.metres_per_unit, notes)
        numbers: Mapping[Any, int] = document.merge(scenery)
        links = [replace(link, node=numbers[link.node], above=numbers.get(link.above)) for link in links]
        with meshes_left_still():
            write_clip(document, clip, links, shot.frames, times, ())


def convert(path: Path, shot: Shot, source: SourceFile) -> list[str]:
    """The simulated clip comes first, and each starts at time zero. Returns notes for the user.

    Leaves the scene in no state to be used again.
    """
    notes: list[str] = []
    things, rate = _shown(bpy.context.scene.objects[:], shot.rigs, notes), frame_rate(bpy.context.scene)
    document, links = export(things, path.suffix, int(shot.frames[0]), shot.metres_per_unit, notes)
    with meshes_left_still():
        if any(block.animation_data for block in animated_blocks()) and len(shot.frames) > 1:
            playing = {block for block in animated_blocks() if active_action(block)} | set(shot.rigs)
            times, clip = (shot.frames - shot.frames[0]) / rate, document.add_clip(_name(shot, source))
            write_clip(document, clip, links, shot.frames, times, playing)
            document.set_span(clip, times)
        revert(*shot.rigs)
        others = _other_clips(shot, source, things)
        bpy.context.scene.frame_set(int(shot.frames[0]))
        rest = source.rest or {key: value for key, value in present_values(others).items() if _has_no_rest(key[1])}
        _stop([*source.clips, *others] if others else [])
        for other in others:
            _write_other(document, links, other, rest, rate)
    if isinstance(document, GltfDocument):
        document.drop_empty_clips()
    return notes + _save(document, path)


def _has_no_rest(path: str) -> bool:
    return not path.startswith(("pose.bones[", "key_blocks[")) or path.endswith(('"]', ".influence"))


def _stop(clips: list[ImportedClip]) -> None:
    """Everything that a clip has a part for stands still."""
    for owner in {part.owner for clip in clips for part in clip.parts}:
        owner.animation_data_create().use_tweak_mode = False
        owner.animation_data.use_nla = False
        play(owner, None)


def _write_other(document: Document, links: list[NodeLink], clip: ImportedClip, rest: Rest, rate: float) -> None:
    for part in clip.parts:
        play(part.owner, part)
        part.owner.animation_data.action_influence, part.owner.animation_data.action_blend_type = 1.0, "REPLACE"
    restore(rest)
    owners = {part.owner for part in clip.parts}
    things = {owner for owner in owners if isinstance(owner, bpy.types.Object)}
    things |= {child for thing in things for child in thing.children_recursive}
    things |= {thing for thing in things_of(links) if owners & {thing.data, getattr(thing.data, "shape_keys", None)}}
    things |= {thing for thing in things_of(links) if thing.pose and things.intersection(movers(thing, animated=False))}
    first, last = (frame * time_stretch(bpy.context.scene) for frame in _span(clip))
    frames = np.linspace(first, last, max(round(last - first), last > first) + 1)
    number, times = document.add_clip(clip.name), (frames - first) / rate
    write_clip(document, number, [link for link in links if link.place.thing in things], frames, times, owners)
    document.set_span(number, times)
    for part in clip.parts:
        play(part.owner, None)


def _span(clip: ImportedClip) -> tuple[float, float]:
    action = clip.parts[0].action
    ends = np.array([action.frame_range] if action.use_frame_range else [curve.range() for curve in clip.curves])
    return float(ends.min()), float(ends.max())


def _other_clips(shot: Shot, source: SourceFile, things: list[bpy.types.Object]) -> list[ImportedClip]:
    """Those of an imported file, or else each action for an armature, that the shot does not play."""
    playing = {source_of(thing) for thing in things if thing.pose} | {active_action(rig) for rig in shot.rigs}
    if source.document is not None:
        return [clip for clip in source.clips if clip.curves and not any(part.action in playing for part in clip.parts)]
    rigs = [*shot.rigs, *(thing for thing in things if thing.pose and thing.library is None)]
    unplayed = (action for action in bpy.data.actions if action not in playing)
    owners = {action: next((rig for rig in rigs if is_for(rig, action)), None) for action in unplayed}
    return [ImportedClip(action.name, parts_of(rig, action)) for action, rig in owners.items() if rig]


def _name(shot: Shot, source: SourceFile) -> str:
    """That of the clip that was simulated."""
    action = source_of(shot.rigs[0]) if shot.rigs else None
    clip = source.clip_of(action)
    return source.clips[clip].name if clip is not None else action.name if action else source.path.stem


def _shown(among: list[bpy.types.Object], rigs: list[bpy.types.Object], notes: list[str]) -> list[bpy.types.Object]:
    things, hidden = shown_objects(among, rigs)
    if hidden:
        notes.append(f"Left out, as hidden in the viewport or in renders: {listed(thing.name for thing in hidden)}.")
    return things


def _save(document: Document, path: Path) -> list[str]:
    missing = document.save(path)
    return [f"Textures that were not found are named but not included: {listed(missing)}."] if missing else []
