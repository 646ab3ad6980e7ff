"""Reading plus baking 300 frames of the Rigify human, against stepping through those frames once.

    python benchmarks/rigify_bake.py [rounds]

The rig has no skin, which would slow only the stepping. Times are processor seconds, the best of the rounds.
"""

import sys
import tempfile
import time
from pathlib import Path

import bpy
import surefoot

FRAMES = 300
LIMIT = 2.0


def measure(rig: bpy.types.Object) -> tuple[float, float, float]:
    """Seconds to step, to read and to bake."""
    from support.baking import assert_follows, bent
    from surefoot.addon.bake.baking import bake
    from surefoot.addon.bake.revert import revert
    from surefoot.addon.read.rig import read_rig

    scene = bpy.context.scene
    scene.frame_set(0)
    start = time.process_time()
    for frame in range(1, FRAMES + 1):
        scene.frame_set(frame)
    stepped = time.process_time()
    reading = read_rig(bpy.context, rig)
    read = time.process_time()
    performance = bent(reading, metres=0.05)
    changed = time.process_time()
    bake(bpy.context, rig, reading, performance)
    baked = time.process_time()
    assert_follows(rig, reading, performance, metres=2e-3, degrees=0.6)
    revert(rig)
    return stepped - start, read - stepped, baked - changed


def main(rounds: int) -> int:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    from support.control_rigs import generate_rigify, key_rigify_walk, open_rigify

    with tempfile.TemporaryDirectory() as folder:
        generate_rigify(Path(folder) / "human.blend")
        rig, worst = open_rigify(Path(folder) / "human.blend"), 0.0
    for limbs, fk in (("IK", ()), ("FK", ("leg", "arm"))):
        rig.animation_data.action = None
        key_rigify_walk(rig, FRAMES, fk, stride=1.0)
        step, read, write = map(min, zip(*(measure(rig) for _ in range(rounds)), strict=True))
        ratio = (read + write) / step
        worst = max(worst, ratio)
        print(f"{limbs} limbs: step {step:.2f} s, read {read:.2f} s, bake {write:.2f} s: {ratio:.2f} times")
    return int(worst > LIMIT)


if __name__ == "__main__":
    surefoot.register()
    try:
        sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 3))
    finally:
        surefoot.unregister()
