"""`surefoot simulate`: open a file, choose the rig, simulate and write."""

import argparse
import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np

from ...solvers.body.preset import load_preset
from ...solvers.errors import SurefootError
from ...solvers.job import Report
from .. import register, unregister
from ..animation.curves import active_action
from ..bake.apply import bake_result
from ..bake.report import active_report, figure_lines, summary
from ..bake.revert import bake_of, is_baked, revert, source_of
from ..operators.body import load_bone_map
from ..read.rig import read_rig
from ..read.rig.cues import is_for
from ..session.clips import play_clip
from ..session.run import Run
from ..session.selection import chosen_rigs
from . import files
from .arguments import RIG_SETTINGS, has_own_rate
from .formats.scenery import add_set, saved_view
from .formats.source import SourceFile, restore
from .formats.writing import Shot
from .status_line import StatusLine

# The factor by which a scene's unit must be wrong. A Height that is set is seldom that far from the rig's.
_FAR_OFF = 8.0


@dataclass(frozen=True)
class Simulated:
    frame_count: int
    reports: dict[str, Report]  # by the rig's name
    notes: tuple[str, ...] = ()  # on what was guessed of the input, and what the output cannot hold


@contextlib.contextmanager
def _registered() -> Iterator[None]:
    with contextlib.ExitStack() as undo:
        if not hasattr(bpy.types.Object, "surefoot"):
            register()
            undo.callback(unregister)  # with classes still registered, bpy hangs or crashes at exit
        yield


def simulate_and_print(arguments: argparse.Namespace) -> None:
    with contextlib.closing(StatusLine()) as line:
        simulated = simulate_file(arguments, line.show)
    for name, report in simulated.reports.items():
        details = (*(text for _, text in figure_lines(report)), *(f"warning: {text}" for text in report.warnings))
        print(f"{name}: {summary(report)}", *(f"  {text}" for text in details), sep="\n")
    print(*(f"note: {text}" for text in simulated.notes), f"Wrote {arguments.output}", sep="\n")


def simulate_file(arguments: argparse.Namespace, show_status: Callable[[str], None]) -> Simulated:
    """`show_status` is called many times a second while the solver works, and may raise to stop it."""
    with _registered():
        show_status("Reading")
        source, rigs, scenery = _stage(arguments)
        context = bpy.context
        with contextlib.closing(Run(context, rigs, fit_only=False)) as run:
            result = run.wait(show_status)
            show_status("Baking")
            rigs = bake_result(context, run, result)
        reports = {rig.name: report for rig in rigs if (report := active_report(rig))}
        reading = next(iter(run.reading.rigs.values()))
        frames = reading.first_frame + np.arange(max(len(each.matrices) for each in result.performances), dtype=float)
        is_whole_clip = bool(np.abs(frames[[0, -1]] - reading.clip_span).max() < 1)
        metres_per_unit = _written_unit(source, reading.metres_per_unit, arguments.output)
        if arguments.output.suffix.lower() == ".blend" != source.path.suffix.lower():
            _set_range(context.scene, int(frames[0]), int(frames[-1]))
            context.scene.unit_settings.scale_length = metres_per_unit
        show_status("Writing")
        notes = files.write_shot(arguments.output, Shot(rigs, frames, metres_per_unit, is_whole_clip, scenery), source)
        return Simulated(len(frames), reports, (*source.notes, *notes))


def _stage(arguments: argparse.Namespace) -> tuple[SourceFile, list[bpy.types.Object], list[bpy.types.Object]]:
    """Opens the clip and the set, and applies the options. Returns the source, its rigs and the set's objects."""
    view = saved_view(arguments.set) if arguments.set else None
    if view:
        _check_libraries(arguments)
    source, context = files.open_clip(arguments.input, arguments.fps, arguments.up), bpy.context
    _check_libraries(arguments)
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    rigs = _choose_rigs(context, arguments)
    if arguments.output.suffix.lower() == ".bvh" and len(rigs) > 1:
        raise SurefootError("A BVH holds one character; choose one with --rig or write another format.")
    for rig in rigs:
        _configure(context.scene, rig, arguments)
        if arguments.bone_map:
            load_bone_map(rig, arguments.bone_map)
        _choose_clip(rig, arguments.action, source)
        if arguments.get_up_action:
            rig.surefoot.get_up_action = _named_action(rig, arguments.get_up_action, source)
            rig.surefoot.after_fall = arguments.after_fall or "GET_UP"
    if (clip := source.clip_of(active_action(rigs[0]))) is not None:
        restore(source.rest)
        if not (arguments.fps or arguments.frames):  # frame numbers mean the usual rate
            source.fit_rate(source.clips[clip], is_declared=has_own_rate(source.path))
    scenery = add_set(arguments.set, read_rig(context, rigs[0]).metres_per_unit, view) if arguments.set else []
    for rig in rigs if arguments.set else ():
        rig.surefoot.colliders = None
    return source, rigs, scenery


def _check_libraries(arguments: argparse.Namespace) -> None:
    """What the open .blend links is an input too."""
    if arguments.output.exists() and not arguments.overwrite_input:
        for path in (Path(bpy.path.abspath(library.filepath)) for library in bpy.data.libraries):
            if path.exists() and path.samefile(arguments.output):
                raise SurefootError(
                    f"'{arguments.output}' is a library of '{bpy.data.filepath}'; choose another output."
                )


def _written_unit(source: SourceFile, inferred: float, output: Path) -> float:
    """[m] A BVH has no unit, so the character's size tells. A .blend's own is believed unless that is far off."""
    suffix, declared = source.path.suffix.lower(), float(bpy.context.scene.unit_settings.scale_length)
    if suffix == ".bvh":
        return inferred
    if suffix == ".blend" and not 1 / _FAR_OFF < inferred / declared < _FAR_OFF:
        if output.suffix.lower() not in (".blend", ".bvh"):
            source.notes.append(
                f"One unit of the scene was written as {inferred:.3g} m, to make the character life-size."
            )
        return inferred
    return declared


def check_options(arguments: argparse.Namespace) -> None:
    """Refuse once, in an empty scene, what would be refused for every clip of a batch."""
    with _registered():
        view = saved_view(arguments.set) if arguments.set else None
        files.empty_scene()
        _configure(bpy.context.scene, bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig")), arguments)
        if arguments.bone_map:
            load_preset(arguments.bone_map)
        if arguments.set:
            add_set(arguments.set, 1.0, view)
            files.empty_scene()


def _listed(blocks: Iterable[bpy.types.ID]) -> str:
    return ", ".join(f"'{block.name}'" for block in blocks) or "none"


def _choose_rigs(context: bpy.types.Context, arguments: argparse.Namespace) -> list[bpy.types.Object]:
    """Those named, else those selected in a .blend, else the only armature or the only animated one."""
    armatures = {thing.name: thing for thing in context.view_layer.objects if thing.type == "ARMATURE"}
    if not armatures:
        raise SurefootError(f"'{arguments.input}' has no armature; give a file with a rigged character.")
    for name in arguments.rig or ():
        if name not in armatures:
            raise SurefootError(f"There is no armature '{name}'; choose from {_listed(armatures.values())}.")
    if arguments.rig:
        return [armatures[name] for name in dict.fromkeys(arguments.rig)]
    if arguments.input.suffix.lower() == ".blend" and (selected := chosen_rigs(context)):
        return selected
    animated = [rig for rig in armatures.values() if rig.animation_data]
    for candidates in (list(armatures.values()), animated):
        if len(candidates) == 1:
            return candidates
    raise SurefootError(f"There are several armatures; choose from {_listed(armatures.values())} with --rig.")


def _configure(scene: bpy.types.Scene, rig: bpy.types.Object, arguments: argparse.Namespace) -> None:
    chosen = rig.surefoot
    for name in RIG_SETTINGS:
        _assign(chosen, name, getattr(arguments, name), option=name)
    if arguments.reduce_keys is not None:
        chosen.reduce_keys = True
        _assign(chosen, "key_tolerance", arguments.reduce_keys, option="reduce_keys")
    if arguments.frames and arguments.frames[0] < 0:  # where a scene's range cannot go
        chosen.frame_range, chosen.blend_frames = "CUSTOM", 0
        chosen.frame_start, chosen.frame_end = arguments.frames
    elif arguments.frames:
        chosen.frame_range = "SCENE"
        _set_range(scene, *arguments.frames)


def _assign(chosen: bpy.types.PropertyGroup, name: str, value: object, option: str) -> None:
    """Blender would clamp a number that is out of range without a word."""
    if isinstance(value, float):
        limits = chosen.bl_rna.properties[name]
        if not limits.hard_min * (1 - 1e-6) <= value <= limits.hard_max * (1 + 1e-6):
            raise SurefootError(
                f"--{option.replace('_', '-')} {value:g} is out of range; "
                f"give a number from {limits.hard_min:g} to {limits.hard_max:g}."
            )
    if value is not None:
        setattr(chosen, name, value)


def _set_range(scene: bpy.types.Scene, first: int, last: int) -> None:
    scene.frame_end = last
    scene.frame_start = first
    if first < 0:  # only the preview range goes there
        scene.use_preview_range = True
        scene.frame_preview_end, scene.frame_preview_start = last, first


def _own_clips(rig: bpy.types.Object, source: SourceFile) -> list[tuple[str, bpy.types.Action]]:
    """The name and the action of each clip in the file that moves the rig."""
    own = [(clip.name, part.action) for clip in source.clips for part in clip.parts if part.owner == rig]
    return [(clip, action) for clip, action in own if is_for(rig, action)]


def _named_action(rig: bpy.types.Object, name: str, source: SourceFile) -> bpy.types.Action:
    """By its own name, or that of a clip in the file."""
    own = _own_clips(rig, source)
    action = next((action for clip, action in own if clip == name), None) or bpy.data.actions.get(name)
    if action is None:
        names = ", ".join(f"'{clip}'" for clip, _ in own) or _listed(bpy.data.actions)
        raise SurefootError(f"There is no action '{name}'; the file has {names}.")
    return action


def _choose_clip(rig: bpy.types.Object, name: str | None, source: SourceFile) -> None:
    """With no name, a rig that plays nothing gets its first clip."""
    if not name:
        if (own := _own_clips(rig, source)) and not (active_action(rig) and is_for(rig, active_action(rig))):
            play_clip(rig, own[0][1])
        return
    action = _named_action(rig, name, source)
    if is_baked(rig):
        action = source_of(rig) or action if action == bake_of(rig) else action  # Revert may delete the bake
        revert(rig)
    animation = rig.animation_data_create()
    animation.use_tweak_mode = False
    play_clip(rig, action)
    for track in animation.nla_tracks:
        track.is_solo, track.mute = False, True
