"""MOMENTUM under the pushes of Ye and Liu's paper, on the mannequin with assist off.

Run it with a Python in which Surefoot is installed. Name parts to run only those: time, walk, squat.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from parts import run_parts
from surefoot.solvers.methods.momentum.controller import TUNING, MomentumController

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import job, performer
from support.rollouts import record
from support.trials import shove, trial


def final_time() -> None:
    print("Backward push of 0.3 s on a walk, with the footsteps fixed and no retries")
    for free_time in (True, False):
        make = partial(MomentumController, tuning=replace(TUNING, stepping=False), free_time=free_time)
        outcomes = []
        for newtons in (70, 110, 150):
            recorded = trial(job(performer("walk", 4.5, pushes=[shove(newtons, 180, frame=27)])), make, 3.2)
            delay = max(frame - moment.clip_frame for frame, moment in enumerate(recorded.actors[0].moments))
            outcomes.append(f"{newtons} N: " + (f"up, {delay:.0f} frames late" if not recorded.fell else "falls"))
        print(f"  {'free' if free_time else 'fixed'} time  " + "; ".join(outcomes), flush=True)


def pushes(motion: str, newtons: float, seconds: float, frame: int, every: int) -> None:
    outcomes, wall, cpu = [], time.perf_counter(), time.process_time()
    for degrees in range(0, 360, every):
        recorded = record(
            job(performer(motion, 4.0, pushes=[shove(newtons, degrees, seconds, frame)], method="MOMENTUM"))
        )
        outcomes.append(f"{degrees}: {'up' + '*' * bool(recorded.stretches) if not recorded.fell else 'FALLS'}")
    wall, cpu = (time.perf_counter() - wall) / len(outcomes), (time.process_time() - cpu) / len(outcomes)
    print(
        f"{motion} of 4 s, {newtons} N for {seconds} s, by degrees (* retried); {wall:.1f} s each, {cpu:.1f} s of CPU"
    )
    print("  " + "  ".join(outcomes), flush=True)


def walk() -> None:
    pushes("walk", 200, 0.3, 22, 45)
    pushes("walk", 40, 1.0, 22, 90)


def squat() -> None:
    pushes("squat", 80, 0.3, 35, 90)
    pushes("squat", 200, 0.3, 35, 90)


if __name__ == "__main__":
    run_parts(time=final_time, walk=walk, squat=squat)
