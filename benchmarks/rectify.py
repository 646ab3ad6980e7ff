"""A start, six steps and a stop, and a captured walk, under PD servos, before and after rectification.

Run it with a Python in which Surefoot is installed. SUREFOOT_PROCESSES sets how many cores it uses.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from surefoot.solvers.methods.rectify.pool import process_count
from surefoot.solvers.methods.registry import METHODS

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))


def main() -> None:
    from support.errands import errand
    from support.performers import job, performer
    from support.rollouts import record

    METHODS["SERVOS"] = replace(METHODS["RECTIFY"], controller="rectify.controller.Servoed")
    print(f"{process_count()} processes; CPU time is this one's")
    print("clip                  space   method   outcome            path mm  rollouts  wall s  CPU s")
    clips = {"start, 6 steps, stop": errand, "captured walk": partial(performer, "mocap_walk", 3.0)}
    for (name, clip), planar in product(clips.items(), (True, False)):
        for method in ("SERVOS", "RECTIFY"):
            chosen, wall, cpu = job(clip(method=method, planar=planar)), time.perf_counter(), time.process_time()
            recorded = record(chosen)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            fell_at, controller = recorded.actors[0].fell_at, recorded.actors[0].controller
            wanted = controller.track.poses.root[:: controller.world.steps_a_frame]
            path = 1e3 * np.linalg.norm((recorded.poses().root - wanted)[:, :2], axis=1).mean()
            outcome = "stays up" if fell_at is None else f"falls at frame {fell_at}"
            rollouts = controller.rectifier.rollouts if method == "RECTIFY" else 0
            space = "planar" if planar else "3D"
            print(f"{name:22}{space:8}{method:9}{outcome:19}{path:7.0f}{rollouts:10}{wall:8.1f}{cpu:7.1f}", flush=True)


if __name__ == "__main__":
    main()
