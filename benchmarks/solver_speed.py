"""The solve against pybullet's bare stepping of the same character, and how time and memory grow with the clip.

Run it with a Python in which Surefoot is installed, with one BLAS thread. The memory figure needs Linux or macOS.
"""

import resource
import sys
import time
from pathlib import Path

from surefoot.solvers.simulation.world import World

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import floor, job, performer
from support.rollouts import record

record(job(performer("walk", 0.5)))  # imports and caches
for seconds in map(float, sys.argv[1:] or (10, 100)):
    task, started = job(performer("walk", seconds), colliders=[floor()] if seconds <= 20 else []), time.process_time()
    recorded = record(task)
    solving, actor = time.process_time() - started, recorded.actors[0]
    with World(recorded.job) as world:
        world.add(actor.figure.character).begin(actor.moments[0].state)
        started = time.process_time()
        for command in actor.commands:
            world.step([command])
        stepping = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{seconds:g} s walk: solve {solving:.2f} s, {solving / stepping:.1f} x the stepping; peak {peak:.0f} MB; fell: {recorded.fell}"
    )
