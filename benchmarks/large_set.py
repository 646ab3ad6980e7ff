"""What a set of two million triangles, mostly far from the path, adds to one press of Simulate. Linux only."""

import contextlib
import re
import time
from pathlib import Path

import bpy
import surefoot
from surefoot import sample_scenes
from surefoot.addon.run import Run


def megabytes(pid: int | str, figure: str) -> float:
    found = re.search(rf"{figure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def measure(label: str, rig: bpy.types.Object) -> None:
    bpy.context.view_layer.update()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start, worker_peaks = megabytes("self", "VmRSS"), time.perf_counter(), [0.0]
    with contextlib.closing(Run(bpy.context, [rig], fit_only=False)) as run:
        read = time.perf_counter() - start
        run.wait(lambda _: worker_peaks.append(megabytes(run.worker.process.pid, "VmHWM")))
    print(
        f"{label}: {time.perf_counter() - start:.2f} s, of which {read:.2f} s reading and writing the job; "
        f"Blender's peak +{megabytes('self', 'VmHWM') - before:.0f} MB, the worker's {max(worker_peaks):.0f} MB"
    )


def main() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    rig = sample_scenes.build("flat")
    measure("floor alone", rig)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=1000, y_subdivisions=1000, size=500, location=(0, 0, -0.01))
    measure("with the set", rig)


if __name__ == "__main__":
    surefoot.register()
    try:
        main()
    finally:
        surefoot.unregister()
