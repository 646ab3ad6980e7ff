"""SIMBICON and LIMIT_CYCLE on the mannequin, with assist off.

Run it with a Python in which Surefoot is installed: `gaits.py METHOD [endurance] [pushes] [slopes] [curve]`.
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from parts import run_parts

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.gaits import circle, gait_job, off_circle
from support.performers import ramp
from support.rollouts import Record, record
from support.trials import is_steady, shove


def outcome(recorded: Record) -> str:
    return "up" + "*" * bool(recorded.stretches) if is_steady(recorded) else "FALLS"


def endurance(method: str, seconds: float = 120.0) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    recorded = record(gait_job(method, "WALK", seconds))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    travel = np.linalg.norm(recorded.com()[-1] - recorded.com()[0])
    print(f"{seconds:.0f} s: {outcome(recorded)}, {travel:.1f} m")
    print(f"  {seconds / wall:.1f} times real time by the clock, {seconds / cpu:.1f} by CPU time", flush=True)


def pushes(method: str) -> None:
    newtons = 350 if method == "SIMBICON" else 100
    print(f"{newtons} N for 0.2 s on the chest, by degrees (* retried)")
    for degrees in range(0, 360, 45):
        recorded = record(gait_job(method, "WALK", 4.0, pushes=[shove(newtons, degrees, 0.2)]))
        print(f"  {degrees}: {outcome(recorded)}", flush=True)


def slopes(method: str) -> None:
    for degrees in (5, -5, 10, -10):
        recorded = record(gait_job(method, "WALK", 6.0, colliders=[ramp(degrees)]))
        print(f"slope of {degrees} degrees: {outcome(recorded)}, {recorded.com()[-1, 0]:.1f} m in 6 s", flush=True)


def curve(method: str) -> None:
    recorded = record(gait_job(method, "WALK", 15.0, path=circle(2.5)))
    print(f"circle of radius 2.5 m: {outcome(recorded)}, at most {off_circle(recorded, 2.5):.2f} m off", flush=True)


if __name__ == "__main__":
    method = sys.argv.pop(1) if sys.argv[1:2] in (["SIMBICON"], ["LIMIT_CYCLE"]) else "SIMBICON"
    run_parts(**{part.__name__: partial(part, method) for part in (endurance, pushes, slopes, curve)})
