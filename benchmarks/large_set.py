"""What a large set adds to one press of Simulate, and whether the worker's memory grows from press to press.

Linux only. Arguments choose the sets whose label contains one of them.
"""

import contextlib
import os
import re
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import surefoot
from surefoot import sample_scenes
from surefoot.addon.session import worker_pool
from surefoot.addon.session.run import Run


def megabytes(pid: int | str, figure: str) -> float:
    found = re.search(rf"{figure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def processor_seconds(pid: int) -> float:
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13])) / os.sysconf(
        "SC_CLK_TCK"
    )


def measure(label: str, rig: bpy.types.Object) -> None:
    bpy.context.view_layer.update()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start, worker_peaks = megabytes("self", "VmRSS"), time.perf_counter(), [0.0]
    spent = time.process_time()
    with contextlib.closing(Run(bpy.context, [rig], fit_only=False)) as run:
        read = time.perf_counter() - start
        run.wait(lambda _: worker_peaks.append(megabytes(run.worker.process.pid, "VmHWM")))
        spent = time.process_time() - spent + processor_seconds(run.worker.process.pid)
    print(
        f"{label}: {time.perf_counter() - start:.2f} s, of which {read:.2f} s reading and writing the job; "
        f"{spent:.2f} s of processor time; "
        f"Blender's peak +{megabytes('self', 'VmHWM') - before:.0f} MB, the worker's {max(worker_peaks):.0f} MB"
    )


def measure_growth(rig: bpy.types.Object, presses: int = 50) -> None:
    """One worker solves a second of the clip again and again."""
    rig.surefoot.frame_range, bpy.context.scene.frame_end, sizes = "SCENE", 31, []
    for _ in range(presses):
        with contextlib.closing(Run(bpy.context, [rig], fit_only=False)) as run:
            run.wait()
            time.sleep(0.3)  # it tidies up after it has answered
            sizes.append(megabytes(run.worker.process.pid, "VmRSS"))
    shown = ", ".join(f"{sizes[count - 1]:.0f} MB after {count}" for count in (1, 2, 5, 10, 25, presses))
    print(f"{REPEATED}: the idle worker has {shown}")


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


def keyed_objects(distance: float) -> None:
    """300 cubes that bob and turn throughout, in a row `distance` [m] beside the path."""
    bpy.ops.mesh.primitive_cube_add(size=0.2, location=(0, distance, 0.3))
    first, scene = bpy.context.object, bpy.context.scene
    for number in range(300):
        thing = bpy.data.objects.new("Cube", first.data)
        scene.collection.objects.link(thing)
        for frame, height in ((scene.frame_start, 0.3), (scene.frame_end, 0.6)):
            thing.location, thing.rotation_euler.z = (number % 30 * 0.3, distance, height + number // 30 * 0.3), height
            thing.keyframe_insert("location", frame=frame)
            thing.keyframe_insert("rotation_euler", frame=frame)


def wave(triangles: int) -> None:
    """Swell 0.1 m high, in place of the floor."""
    bpy.data.objects.remove(bpy.data.objects["Floor"])
    grid(triangles, 20)
    modifier = bpy.context.object.modifiers.new("Wave", "WAVE")
    modifier.height, modifier.width, modifier.narrowness, modifier.speed = 0.1, 2.0, 1.0, 0.04


REPEATED = "50 presses, 200,000 triangles near the path"
SETS: dict[str, Callable[[], None]] = {
    "floor alone": lambda: None,
    "200,000 triangles, one mesh": partial(grid, 200_000, 500),
    "2 million, one mesh": partial(grid, 2_000_000, 500),
    "2 million, instances": scattered_rocks,
    "2 million, separate objects": separate_objects,
    "200,000, all near the path": partial(grid, 200_000, 10),
    "2 million, all near the path": partial(grid, 2_000_000, 10),
    "300 keyed objects, 20 m away": partial(keyed_objects, 20),
    "300 keyed objects, 3 m away": partial(keyed_objects, 3),
    "a wave of 20,000 triangles underfoot": partial(wave, 20_000),
    "a wave of 200,000 triangles underfoot": partial(wave, 200_000),
    REPEATED: partial(grid, 200_000, 10),
}


def main() -> None:
    for label, furnish in SETS.items():
        if not any(word in label for word in sys.argv[1:] or [""]):
            continue
        worker_pool.close()  # so that each has a new worker, and its own peak
        bpy.ops.wm.read_homefile(use_empty=True)
        rig = sample_scenes.build("flat")
        furnish()
        if label == REPEATED:
            measure_growth(rig)
        else:
            measure(label, rig)


if __name__ == "__main__":
    surefoot.register()
    try:
        main()
    finally:
        surefoot.unregister()
