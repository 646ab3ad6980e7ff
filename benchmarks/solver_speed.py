"""The solve against pybullet's bare stepping of the same character, how time and memory grow, and the cost of an edit.

Run it with a Python in which Surefoot is installed, with one BLAS thread. Name lengths of walk [s] to run only those.
Times are the processor's. The memory figure needs Linux or macOS.
"""

import gc
import resource
import sys
import time
from pathlib import Path
from statistics import median

from surefoot.solvers.job import Job
from surefoot.solvers.pipeline import Solver, solve
from surefoot.solvers.simulation.world import World

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import box, floor, job, performer
from support.rollouts import Record, record

ROUNDS = 11  # of the solve and the stepping in turn, so that a busy moment does not fall on one of them alone


def solving(task: Job, solver: Solver) -> float:
    """[s] from the job to its result."""
    started = time.process_time()
    assert not solver.solve(task).performances[0].report.fell
    return time.process_time() - started


def stepping(recorded: Record) -> float:
    """[s] to apply the recorded torques and step, with no controller."""
    actor = recorded.actors[0]
    with World(recorded.job) as world:
        world.add(actor.multibody.character).begin(actor.moments[0].state)
        started = time.process_time()
        for command in actor.commands:
            world.step([command])
        return time.process_time() - started


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def walk(seconds: float) -> None:
    task = job(performer("walk", seconds))
    solve(task)
    peak, recorded = peak_megabytes(), record(task)
    rounds = [(solving(task, Solver()), stepping(recorded)) for _ in range(ROUNDS)]
    ratios = [solved / stepped for solved, stepped in rounds]
    print(
        f"{seconds:g} s walk: solve {median(solved for solved, _ in rounds):.2f} s, {median(ratios):.1f} x the "
        f"stepping ({min(ratios):.1f} to {max(ratios):.1f}); peak {peak:.0f} MB"
    )


def moved_hurdle() -> None:
    shares = []
    for _ in range(ROUNDS):
        solver, times = Solver(), []
        for place in (10.0, 10.4):  # in the last quarter of a 12 m walk
            colliders = [floor(), box((place, -2, 0), (place + 0.1, 2, 0.25))]
            times.append(solving(job(performer("walk", 10), colliders=colliders, is_edit=True), solver))
        shares.append(times[1] / times[0])
    print(f"a hurdle moved: {median(shares):.0%} of the first solve ({min(shares):.0%} to {max(shares):.0%})")


if __name__ == "__main__":
    gc.freeze()  # as the worker does
    for length in sorted(map(float, sys.argv[1:] or (10, 100))):
        walk(length)
    moved_hurdle()
