"""Times a walk from pressing Simulate to its keyframes, with a new worker and a warm one, and reads its memory.

Run it with a Python in which Surefoot is installed. The memory figure needs Linux.
"""

import argparse
import contextlib
import json
import math
import re
import statistics
import time
from pathlib import Path

import bpy
import surefoot
from surefoot.addon.session import worker_pool
from surefoot.sample_scenes import FPS, mannequin, motions, scenery


def peak_megabytes(pid: int) -> float:
    """`getrusage` will not do: a child's figure there starts from its parent's, and the parent is Blender."""
    status = Path(f"/proc/{pid}/status")
    found = re.search(r"VmHWM:\s+(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else math.nan


def measure(motion: str, seconds: float) -> float:
    """[s] of one click."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = FPS
    scenery.add_floor()
    rig = mannequin.add_mannequin(motion, seconds)
    rig.surefoot.assist = "OFF"
    start = time.perf_counter()
    bpy.ops.surefoot.simulate()
    elapsed = time.perf_counter() - start
    if json.loads(rig.animation_data.action["surefoot_report"])["fell"]:
        raise SystemExit("The character fell, so the time says nothing.")
    return elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--motion", choices=motions.NAMES, default="walk", metavar="NAME")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    if not (options.runs > 0 and 0 < options.seconds < math.inf):
        parser.error("--runs and --seconds must be positive")
    surefoot.register()
    try:
        cold, *times = (measure(options.motion, options.seconds) for _ in range(1 + options.runs))
        with contextlib.closing(worker_pool.take()) as worker:
            peak = peak_megabytes(worker.process.pid)
    finally:
        surefoot.unregister()
    print(f"{options.seconds:g} s of {options.motion}, Blender {bpy.app.version_string}, {options.runs} runs")
    print(f"first click to keys: {cold:.2f} s")
    print(f"warm click to keys: median {statistics.median(times):.2f} s, from {min(times):.2f} to {max(times):.2f} s")
    print(f"worker's peak memory: {peak:.0f} MB")


if __name__ == "__main__":
    main()
