"""Clips a minute of `surefoot batch`, one at a time and on all cores, from starting the command to its end.

Run it with a Python in which Surefoot is installed. The clips are the mannequin's, exported as BVH.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bpy
import numpy as np
from surefoot.addon.cli import files
from surefoot.addon.cli.arguments import count
from surefoot.addon.cli.batch.task_process import core_count
from surefoot.addon.cli.formats.source import SourceFile
from surefoot.addon.cli.formats.writing import Shot
from surefoot.sample_scenes import FPS, mannequin

MOTIONS = ("walk", "march", "run", "squat")


def export_clips(folder: Path, clips: int, seconds: int) -> None:
    folder.mkdir()
    for number, motion in zip(range(clips), itertools.cycle(MOTIONS)):
        files.empty_scene()
        scene = bpy.context.scene
        scene.render.fps, scene.frame_end = FPS, 1 + seconds * FPS
        path, rig = folder / f"{number}-{motion}.bvh", mannequin.add_mannequin(motion, seconds)
        frames = np.arange(bpy.context.scene.frame_start, bpy.context.scene.frame_end + 1.0)
        files.write_shot(path, Shot([rig], frames, 1.0), SourceFile(path))


def measure(clips: Path, output: Path, jobs: int) -> tuple[float, str]:
    """[s] for the whole batch, and its count of outcomes."""
    command = [sys.executable, "-P", "-m", "surefoot.addon.cli", "batch", clips, "-o", output, "--jobs", str(jobs)]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"Some clips were not written, so the time says nothing.\n{done.stdout}{done.stderr}")
    return time.perf_counter() - start, done.stdout.splitlines()[-1].partition(";")[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--clips", type=count, default=8, help="default: %(default)s")
    parser.add_argument("--seconds", type=count, default=5, help="of each clip; default: %(default)s")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        export_clips(clips := Path(scratch, "clips"), options.clips, options.seconds)
        print(f"{options.clips} clips of {options.seconds} s, from BVH to BVH", flush=True)
        for jobs in sorted({1, core_count()}):
            elapsed, outcomes = measure(clips, Path(scratch, f"out-{jobs}"), jobs)
            print(f"{jobs} at a time: {60 * options.clips / elapsed:.1f} clips a minute ({elapsed:.1f} s; {outcomes})")


if __name__ == "__main__":
    main()
