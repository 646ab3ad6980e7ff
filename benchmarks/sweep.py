"""Simulates every action of every character in a folder with the default settings, and measures it on the skin.

    python benchmarks/sweep.py FOLDER [--characters PATTERN ...] [--actions PATTERN ...] [--every N]

The error is the mean distance of the skin's vertices from the source's, with their middles aligned, on a character
1.7 m long. A cycle that sets off is played for 4 s, and each frame is compared with the cycle's nearest.
"""

import argparse
import fnmatch
import itertools
import json
import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
import surefoot
from surefoot.addon.read.rig.cues import is_for, slot_for
from surefoot.addon.read.rig.skin import character_objects
from surefoot.addon.read.scene import read_scene
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Array
from surefoot.solvers.motion.prepare import prepare_clip

SIZE, NEAR = 1.7, 0.08  # [m]
LONGEST, GAIT = 6, 4  # [s] of any action, and of a cycle that sets off
MOST_VERTICES = 2000
IMPORTERS = {".glb": "gltf", ".gltf": "gltf", ".fbx": "fbx"}


@dataclass(frozen=True)
class Outcome:
    name: str
    refusal: str = ""  # or a fault of Surefoot's own
    error: float = math.inf  # [m]
    fell: bool = False
    frames: int = 0
    assisted: int = 0
    kinds: tuple[str, ...] = ()  # of the report's messages

    @property
    def is_near(self) -> bool:
        return self.error <= NEAR and not self.fell

    def __str__(self) -> str:
        if self.refusal:
            return f"{self.name}: REFUSED {self.refusal}"
        notes = " ".join(["FELL"] * self.fell + list(self.kinds))
        return f"{self.name}: {1e3 * self.error:.0f} mm, {self.assisted} of {self.frames} frames assisted {notes}"


def open_character(path: Path) -> bpy.types.Object | None:
    """The file's armature with the most bones, selected."""
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
    else:
        bpy.ops.wm.read_homefile(use_empty=True)
        getattr(bpy.ops.import_scene, IMPORTERS[path.suffix])(filepath=str(path))
    things = bpy.context.view_layer.objects
    things.active = max((each for each in things if each.pose), key=lambda rig: len(rig.pose.bones), default=None)
    for thing in things:
        thing.select_set(thing == things.active)
    return things.active


def skin_of(rig: bpy.types.Object) -> Array:
    """(F, N, 3) its visible vertices over the scene's range, or its joints if it has none."""
    scene, frames = bpy.context.scene, []
    meshes = [each for each in character_objects(rig) if each.type == "MESH" and each.visible_get()]
    meshes = [each for each in meshes if each.data.vertices]  # one from a missing library has none
    meshes = sorted(set(meshes) - {bone.custom_shape for bone in rig.pose.bones}, key=lambda each: each.name)
    for frame in range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        pieces = []
        for thing in meshes or [rig]:
            posed = thing.evaluated_get(bpy.context.evaluated_depsgraph_get())
            items = posed.data.vertices if meshes else posed.pose.bones
            points, matrix = np.empty((len(items), 3), np.float32), np.array(posed.matrix_world)
            items.foreach_get("co" if meshes else "head", points.reshape(-1))
            pieces.append(points @ matrix[:3, :3].T + matrix[:3, 3])
        frames.append(np.concatenate(pieces)[:: sum(map(len, pieces)) // MOST_VERTICES + 1])
    return np.array(frames)


def measure(name: str, rig: bpy.types.Object, action: bpy.types.Action) -> Outcome | None:
    """None for a mere pose."""
    scene, animation = bpy.context.scene, rig.animation_data_create()
    animation.use_nla, animation.action = False, action
    if slot := slot_for(rig, action):
        animation.action_slot = slot
    first, last = max(math.ceil(action.frame_range[0] - 1e-3), 0), math.floor(action.frame_range[1] + 1e-3)
    scene.frame_end, scene.frame_start = max(min(last, first + LONGEST * scene.render.fps), first), first
    source = skin_of(rig)
    scale = SIZE / np.quantile(np.ptp(source, axis=1).max(axis=1), 0.8)
    if len(source) < 3 or scale * np.ptp(source, axis=0).max() < 1e-3:
        return None
    rig.surefoot.frame_range = "SCENE"
    try:
        job, _ = read_scene(bpy.context, [rig])
        clip = prepare_clip(job.performers[0], job)
        if sets_off := clip.period is not None and bool(clip.travel[-1, :2, 3].round(3).any()):
            scene.frame_end = max(scene.frame_end, first + GAIT * scene.render.fps)
        bpy.ops.surefoot.simulate()
    except (RuntimeError, SurefootError) as error:
        return Outcome(name, str(error).strip())
    source, result = (scale * (each - each.mean(axis=1, keepdims=True)) for each in (source, skin_of(rig)))
    errors = [
        np.linalg.norm(pose - (source if sets_off else source[frame, None]), axis=-1).mean(axis=1).min()
        for frame, pose in enumerate(result)
    ]
    report = json.loads(rig.animation_data.action["surefoot_report"])
    kinds = tuple(dict.fromkeys(each["kind"] for each in report["messages"]))
    return Outcome(name, "", float(np.mean(errors)), report["fell"], len(result), len(report["assisted_frames"]), kinds)


def matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatch.fnmatch(name.lower(), f"*{pattern.lower()}*") for pattern in patterns)


def sweep(options: argparse.Namespace, scratch: Path) -> Iterator[Outcome]:
    count = itertools.count(-options.first)
    for path in sorted(options.folder.rglob("*")):
        is_chosen = matches(path.name, options.characters) and not matches(path.name, options.without)
        if path.suffix not in (".blend", *IMPORTERS) or not is_chosen or not (rig := open_character(path)):
            continue
        names = [each.name for each in bpy.data.actions if is_for(rig, each) and matches(each.name, options.actions)]
        # Each action starts from the file as it came, since one may leave bones posed that the next does not key.
        bpy.ops.wm.save_as_mainfile(filepath=str(scratch / "character.blend"), copy=True)
        for name in (name for name in names if next(count) % options.every == 0):
            rig = open_character(scratch / "character.blend")
            if outcome := measure(f"{path.stem}/{name}", rig, bpy.data.actions[name]):
                if options.keep:
                    bpy.ops.wm.save_as_mainfile(
                        filepath=str(options.keep.resolve() / f"{path.stem}-{bpy.path.clean_name(name)}.blend"),
                        copy=True,
                    )
                yield outcome


def summary(outcomes: list[Outcome]) -> str:
    near, refused = sum(each.is_near for each in outcomes), sum(bool(each.refusal) for each in outcomes)
    assisted = sum(each.assisted for each in outcomes) / max(sum(each.frames for each in outcomes), 1)
    worst = sorted(outcomes, key=lambda each: each.error, reverse=True)[:10]
    return "\n  ".join(
        [
            f"{len(outcomes)} actions: {near / max(len(outcomes), 1):.0%} within {1e3 * NEAR:.0f} mm without a fall, "
            f"{assisted:.1%} of frames assisted, {sum(each.fell for each in outcomes)} fell, {refused} refused. Worst:",
            *map(str, worst),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="searched for .blend, .glb, .gltf and .fbx files")
    parser.add_argument("--characters", nargs="+", default=[""], help="only files whose names hold one of these")
    parser.add_argument("--without", nargs="+", default=[], help="no files whose names hold one of these")
    parser.add_argument("--actions", nargs="+", default=[""], help="only actions whose names hold one of these")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth action")
    parser.add_argument("--first", type=int, default=0, metavar="N", help="of those, counted from 0")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="save each baked scene there")
    options = parser.parse_args()
    for folder in filter(None, (options.folder, options.keep)):
        if not folder.is_dir():
            parser.error(f"there is no folder {folder}")
    if options.every < 1:
        parser.error("--every must be 1 or more")
    surefoot.register()
    outcomes, start = [], time.perf_counter()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for outcome in sweep(options, Path(scratch)):
                outcomes.append(outcome)
                print(f"[{time.perf_counter() - start:4.0f} s] {outcome}", flush=True)
    finally:
        surefoot.unregister()
    print(summary(outcomes))


if __name__ == "__main__":
    main()
