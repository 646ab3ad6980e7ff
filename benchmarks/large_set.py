"""What a large set, mostly far from the path or all near it, adds to one press of Simulate. Linux only."""

import contextlib
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import surefoot
from surefoot import sample_scenes
from surefoot.addon import worker_pool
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


def grid(triangles: int, size: float) -> None:
    """One mesh, `size` [m] across, just under the floor."""
    side = round((triangles / 2) ** 0.5)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=side, y_subdivisions=side, size=size, location=(0, 0, -0.01))


def scattered_rocks() -> None:
    """25,000 instances of 80 triangles."""
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, radius=0.3, location=(0, 260, 0))
    rock = bpy.context.object
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=249, y_subdivisions=99, size=500, location=(0, 260, 0))
    rock.parent, rock.location, bpy.context.object.instance_type = bpy.context.object, (0, 0, 0), "VERTS"


def separate_objects() -> None:
    """2,000 objects of 960 triangles, each with a mesh of its own."""
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.3, location=(0, 5, 0))
    for number in range(1, 2000):
        thing = bpy.data.objects.new("Ball", bpy.context.object.data.copy())
        thing.location = (number % 50 * 5, 5 + number // 50 * 5, 0)
        bpy.context.scene.collection.objects.link(thing)


SETS: dict[str, Callable[[], None]] = {
    "floor alone": lambda: None,
    "200,000 triangles, one mesh": partial(grid, 200_000, 500),
    "2 million, one mesh": partial(grid, 2_000_000, 500),
    "2 million, instances": scattered_rocks,
    "2 million, separate objects": separate_objects,
    "200,000, all near the path": partial(grid, 200_000, 10),
    "2 million, all near the path": partial(grid, 2_000_000, 10),
}


def main() -> None:
    for label, furnish in SETS.items():
        worker_pool.close()  # so that each has a new worker, and its own peak
        bpy.ops.wm.read_homefile(use_empty=True)
        rig = sample_scenes.build("flat")
        furnish()
        measure(label, rig)


if __name__ == "__main__":
    surefoot.register()
    try:
        main()
    finally:
        surefoot.unregister()
