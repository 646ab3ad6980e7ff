"""`surefoot simulate`: open a file, choose the rig, simulate and write."""

import argparse
import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import bpy

from ...solvers.body.preset import load_preset
from ...solvers.errors import SurefootError
from ...solvers.job import Report
from .. import register, unregister
from ..bake import is_baked, revert
from ..clips import play_clip
from ..delivery import bake_result
from ..operators.bone_map import load_bone_map
from ..read.rig import read_rig
from ..report import active_report, summary
from ..run import Run
from ..selection import chosen_rigs
from . import files
from .arguments import RIG_SETTINGS
from .status_line import StatusLine


@dataclass(frozen=True)
class Simulated:
    frame_count: int
    reports: dict[str, Report]  # by the rig's name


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
        print(f"{name}: {summary(report)}", *(f"  warning: {text}" for text in report.warnings), sep="\n")
    print(f"Wrote {arguments.output}")


def simulate_file(arguments: argparse.Namespace, show_status: Callable[[str], None]) -> Simulated:
    """`show_status` is called many times a second while the solver works, and may raise to stop it."""
    with _registered():
        show_status("Reading")
        files.open_clip(arguments.input, arguments.fps)
        context = bpy.context
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        rigs = _choose_rigs(context, arguments)
        if arguments.output.suffix.lower() == ".bvh" and len(rigs) > 1:
            raise SurefootError("A BVH holds one character; choose one with --rig or write another format.")
        for rig in rigs:
            _configure(context.scene, rig, arguments)
            if arguments.bone_map:
                load_bone_map(rig, arguments.bone_map)
            if arguments.action:
                _play(rig, arguments.action)
        if arguments.set:
            files.add_set(arguments.set, read_rig(context, rigs[0]).metres_per_unit)
            for rig in rigs:
                rig.surefoot.colliders = None

        with contextlib.closing(Run(context, rigs, fit_only=False)) as run:
            result = run.wait(show_status)
            show_status("Baking")
            rigs = bake_result(context, run, result)
        frame_count = max(len(each.matrices) for each in result.performances)
        if not arguments.input.suffix.lower() == arguments.output.suffix.lower() == ".blend":
            first = next(iter(run.reading.rigs.values())).first_frame
            _set_range(context.scene, first, first + frame_count - 1)
        show_status("Writing")
        files.write(arguments.output, rigs[0])
        return Simulated(frame_count, {rig.name: report for rig in rigs if (report := active_report(rig))})


def check_options(arguments: argparse.Namespace) -> None:
    """Refuse once, in an empty scene, what would be refused for every clip of a batch."""
    with _registered():
        files.empty_scene()
        _configure(bpy.context.scene, bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig")), arguments)
        if arguments.bone_map:
            load_preset(arguments.bone_map)
        if arguments.set:
            files.add_set(arguments.set, 1.0)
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
    if arguments.frames:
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


def _play(rig: bpy.types.Object, name: str) -> None:
    if is_baked(rig):
        revert(rig)
    if name not in bpy.data.actions:
        raise SurefootError(f"There is no action '{name}'; the file has {_listed(bpy.data.actions)}.")
    animation = rig.animation_data_create()
    animation.use_tweak_mode = False
    for track in animation.nla_tracks:
        track.mute = True
    play_clip(rig, bpy.data.actions[name])
