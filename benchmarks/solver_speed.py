"""The solve against pybullet's bare stepping of the same character, how time and memory grow, and the cost of an edit.

Run it with a Python in which Surefoot is installed, with one BLAS thread. The memory figure needs Linux or macOS.
"""

import resource
import sys
import time
from pathlib import Path

from surefoot.solvers.pipeline import Solver
from surefoot.solvers.simulation.world import World

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import box, floor, job, performer
from support.rollouts import record

record(job(performer("walk", 0.5)))  # imports and caches
for seconds in map(float, sys.argv[1:] or (10, 100)):
    task, started = job(performer("walk", seconds), colliders=[floor()] if seconds <= 20 else []), time.process_time()
    recorded = record(task)
    solving, actor = time.process_time() - started, recorded.actors[0]
    assert not recorded.fell
    with World(recorded.job) as world:
        world.add(actor.figure.character).begin(actor.moments[0].state)
        started = time.process_time()
        for command in actor.commands:
            world.step([command])
        stepping = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{seconds:g} s walk: solve {solving:.2f} s, {solving / stepping:.1f} x the stepping; peak {peak:.0f} MB")

solver, times = Solver(), []
for place in (10.0, 10.4):  # in the last quarter of a 12 m walk
    task = job(performer("walk", 10), colliders=[floor(), box((place, -2, 0), (place + 0.1, 2, 0.25))], is_edit=True)
    started = time.process_time()
    assert not solver.solve(task).performances[0].report.fell
    times.append(time.process_time() - started)
print(f"a hurdle moved: {times[1]:.2f} s, {times[1] / times[0]:.0%} of the first solve")
