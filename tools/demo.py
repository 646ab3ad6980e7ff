"""Simulates a sample scene, and writes a .blend and a before/after picture.

The first run installs Blender and the solvers into the checkout's own environment.
"""

import argparse
import json
import sys
from pathlib import Path

import environment

PICTURE = (1200, 470)  # pixels, for each of before and after
POSES = 10
FILM_STEP, FILM_HEIGHT = 3, 260  # frames, pixels


def run(name: str, folder: Path, animated: bool) -> None:
    import bpy
    import pictures
    from surefoot import sample_scenes

    if name not in sample_scenes.SAMPLES:
        sys.exit(f"There is no sample called '{name}': choose one of {', '.join(sample_scenes.SAMPLES)}.")
    bpy.ops.wm.read_homefile(use_empty=True)
    rig, scene = sample_scenes.build(name), bpy.context.scene
    bones = rig.pose.bones.keys()
    print(f"Simulating: {sample_scenes.SAMPLES[name].description}", flush=True)
    try:
        bpy.ops.surefoot.simulate()
    except RuntimeError as error:
        sys.exit(str(error).strip())
    for warning in json.loads(rig.animation_data.action["surefoot_report"])["warnings"]:
        print(f"Warning: {warning}")
    blend, png = (folder.resolve() / f"{name}.{suffix}" for suffix in ("blend", "png"))
    blend.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend), copy=True, compress=True)

    frames = pictures.spread(scene.frame_start, scene.frame_end, POSES)
    scenery_moves = any(thing.type == "MESH" and (thing.animation_data or thing.rigid_body) for thing in scene.objects)

    def picture() -> pictures.Image.Image:
        if scenery_moves:
            return pictures.grid(pictures.strip(rig, bones, frames, height=400), columns=POSES // 2)
        return pictures.multiple_exposure(rig, frames, *PICTURE)

    print("Rendering", flush=True)
    film = range(scene.frame_start, scene.frame_end + 1, FILM_STEP) if animated else range(0)
    after = pictures.captioned(picture(), "After: simulated")
    simulated = pictures.strip(rig, bones, film, FILM_HEIGHT) if film else []
    bpy.ops.surefoot.revert()
    if film:
        pairs = zip(pictures.strip(rig, bones, film, FILM_HEIGHT), simulated, strict=True)
        stills = [
            pictures.grid([pictures.captioned(a, "Before", 16), pictures.captioned(b, "After", 16)], 2)
            for a, b in pairs
        ]
        first, *rest = (still.quantize(64) for still in stills)
        first.save(
            png.with_suffix(".gif"),
            save_all=True,
            append_images=rest,
            duration=1000 * FILM_STEP / scene.render.fps,
            loop=0,
        )
    before = pictures.captioned(picture(), "Before: the keyed clip")
    pictures.grid([before, after], columns=1).save(png)
    print(f"Wrote {blend}\nWrote {png}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sample", nargs="?", default="ramp", help="see docs/user/samples.md; default: ramp")
    parser.add_argument("-o", "--output", type=Path, default=Path("output"), help="a folder; default: output")
    parser.add_argument("--gif", action="store_true", help="also write an animated before/after")
    options = parser.parse_args()
    environment.require("bpy", "PIL", "surefoot")
    import surefoot

    surefoot.register()
    try:
        run(options.sample, options.output, options.gif)
    finally:
        surefoot.unregister()


if __name__ == "__main__":
    main()
