"""Renders frames of a .blend from the side, as one PNG, for judging motion by eye.

The camera follows the character. A rig with no mesh is drawn as a stick figure, blue on its left.
"""

import argparse
import math
import sys
from pathlib import Path

import environment


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("blend", type=Path)
    parser.add_argument("-o", "--output", type=Path, help="default: beside the .blend, as .png")
    parser.add_argument("--frames", type=int, nargs=2, metavar=("FIRST", "LAST"), help="default: the scene's range")
    parser.add_argument("--count", type=positive, default=16, help="frames to draw; default: 16")
    parser.add_argument("--columns", type=positive, default=8, help="default: 8")
    parser.add_argument("--height", type=positive, default=340, help="of one frame, in pixels; default: 340")
    parser.add_argument("--turn", type=float, default=0.0, help="degrees round from the side; 90 is from the front")
    parser.add_argument("--rig", help="the armature to follow; default: the active or the first one")
    options = parser.parse_args()
    options.output = options.output or options.blend.with_suffix(".png")
    if not options.blend.is_file():
        parser.error(f"there is no file {options.blend}")
    if options.output.suffix.lower() != ".png":
        parser.error("the output's name must end in .png")
    return options


def draw(options: argparse.Namespace) -> None:
    import bpy
    import pictures
    import stick_figure
    from surefoot.addon.read.rig import guess_rig
    from surefoot.sample_scenes import studio

    try:
        bpy.ops.wm.open_mainfile(filepath=str(options.blend.resolve()), use_scripts=False)
    except RuntimeError as error:
        sys.exit(str(error).strip())
    scene = bpy.context.scene
    rigs = [thing for thing in scene.objects if thing.type == "ARMATURE" and thing.pose.bones]
    chosen = [rig for rig in rigs if options.rig in (None, rig.name)]
    if not chosen:
        sys.exit(f"{options.blend} has no such armature. It has: {', '.join(rig.name for rig in rigs) or 'none'}.")
    followed = bpy.context.object if bpy.context.object in chosen else chosen[0]
    bone_maps = {rig: guess_rig(bpy.context, rig)[0] for rig in rigs}
    for rig in rigs:
        if not pictures.skins(rig):
            stick_figure.add(rig, bone_maps[rig])
    if not any(thing.type == "LIGHT" for thing in scene.objects):
        studio.add_daylight()
    checks = studio.tiles("Ground", (0.42, 0.43, 0.45))
    for thing in scene.objects:
        if thing.type == "MESH" and not thing.data.materials and not thing.find_armature():
            thing.data.materials.append(checks)

    frames = pictures.spread(*(options.frames or (scene.frame_start, scene.frame_end)), options.count)
    bones = list(bone_maps[followed].values()) or followed.pose.bones.keys()
    tiles = pictures.strip(followed, bones, frames, options.height, math.radians(options.turn), profile=True)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    pictures.grid(tiles, options.columns).save(options.output)
    print(f"Wrote {options.output}")


def main() -> None:
    options = parse()
    environment.require("bpy", "PIL", "surefoot")
    import surefoot

    surefoot.register()
    try:
        draw(options)
    finally:
        surefoot.unregister()


if __name__ == "__main__":
    main()
