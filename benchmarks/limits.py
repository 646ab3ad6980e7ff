"""The hardest slopes, steps, hurdles and pushes that a method gets through on the mannequin's walk, with assist off.

Run it with a Python in which Surefoot is installed: `limits.py [terrain] [pushes]` for AUTO's table, or
`limits.py methods [NAME ...]` to compare the methods.
Each figure is the last level passed, by bisection over the levels listed here.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from parts import run_parts
from surefoot.solvers.body.kinematics import place
from surefoot.solvers.job import Job
from surefoot.solvers.methods.registry import METHODS

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import box, floor, job, performer, ramp, stairs
from support.rollouts import Record, record
from support.trials import is_steady, shove

SECONDS = 3.6
NEWTONS = range(100, 900, 100)


def walk(
    method: str = "AUTO", pushes: Sequence[object] = (), colliders: Sequence[object] = (), seconds: float = SECONDS
) -> Job:
    cycle = performer("walk", pushes=pushes, method=method, effort="DRAFT", planar=method == "LEARNED")
    return job(cycle, colliders=colliders, seconds=seconds)


def hardest(levels: Sequence[float], build: Callable[[float], Job], past: float = -np.inf) -> str:
    """The last level at which the walker stays up and gets `past` that x [m]."""
    passed, failed = -1, len(levels)
    while failed - passed > 1:
        middle = (passed + failed) // 2
        recorded = record(build(levels[middle]))
        if is_steady(recorded) and recorded.poses().root[-1, 0] > past:
            passed = middle
        else:
            failed = middle
    return f"under {levels[0]:g}" if passed < 0 else f"{levels[passed]:g}" + " or more" * (failed == len(levels))


def auto_terrain() -> None:
    heights = np.arange(0.15, 0.64, 0.08).round(2).tolist()
    for way, name in ((1, "up"), (-1, "down")):
        print(
            f"slope {name} [deg]",
            hardest(range(10, 45, 5), lambda d, w=way: walk(colliders=[ramp(w * d)]), 1.8),
            flush=True,
        )
        print(
            f"step {name} [m]",
            hardest(heights, lambda h, w=way: walk(colliders=[stairs(w * h, 1, 1, 1.2)]), 2),
            flush=True,
        )
    print(
        "hurdle [m]",
        hardest(heights, lambda h: walk(colliders=[floor(), box((1.4, -3, 0), (1.5, 3, h))]), 2),
        flush=True,
    )


def auto_pushes() -> None:
    for degrees in range(0, 360, 45):
        force = hardest(NEWTONS[1:], lambda n, d=degrees: walk(pushes=[shove(n, d, 0.2)], seconds=5.0))
        print(f"push for 0.2 s towards {degrees} deg [N]", force, flush=True)


def style_error(recorded: Record) -> float:
    """[mm] mean distance of the joints, seen from the pelvis, from the clip's nearest pose."""
    actor = recorded.actors[0]
    result, clip = (
        place(actor.multibody.character, poses).origins
        for poses in (recorded.poses(), actor.controller.setup.route.reference.poses)
    )
    gaps = (result - result[:, :1])[:, None] - (clip - clip[:, :1])
    return 1e3 * float(np.linalg.norm(gaps, axis=-1).mean(axis=-1).min(axis=1).mean())


def compare(method: str) -> None:
    started = time.process_time()
    level = record(walk(method))
    speed = SECONDS / (time.process_time() - started)
    push = hardest(NEWTONS[:-1], lambda n: walk(method, pushes=[shove(n, 0, 0.2)]))
    slope = hardest((3, 5, 10, 15, 20, 25, 30), lambda d: walk(method, colliders=[ramp(d)]), 1.8)
    error = "falls" if level.fell else f"{style_error(level):.0f} mm"
    print(
        f"{method}: error {error}; push from behind {push} N; slope up {slope} deg; {speed:.2f} x real time", flush=True
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["methods"]:
        for name in sys.argv[2:] or [name for name in METHODS if name != "RAGDOLL"]:
            compare(name)
    else:
        run_parts(terrain=auto_terrain, pushes=auto_pushes)
