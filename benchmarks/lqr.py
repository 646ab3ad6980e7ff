"""LQR on the mannequin with assist off: precomputation, the model's lean, the balance term, and the paper's walks.

Run it with a Python in which Surefoot is installed. Name parts to run only those: time, lean, balance, walks.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from parts import run_parts
from surefoot.solvers.methods.lqr.controller import LqrController
from surefoot.solvers.methods.lqr.params import STANDING, TUNING, Weights
from surefoot.solvers.methods.lqr.phases import find_phases
from surefoot.solvers.methods.lqr.segments import Segments
from surefoot.solvers.methods.lqr.standing import recovery, standing_gains

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.modal_runs import reference_of
from support.performers import job, performer
from support.rollouts import record
from support.trials import is_steady, shove, trial
from support.walks import WALKS, walk_job

GRAVITY = np.array([0.0, 0.0, -9.81])


def precomputation() -> None:
    reference, started = reference_of("walk", 5.0), time.process_time()
    find_phases(reference, GRAVITY, Weights(), lambda: None)
    print(f"5 s walk: {time.process_time() - started:.2f} s")


def lean() -> None:
    reference, degrees = reference_of("stand", 0.5), np.arange(1, 21)
    model = Segments(reference.character).model(reference.poses, 0, GRAVITY, 1 / 200)
    states = np.degrees(recovery(model, standing_gains(model, STANDING), np.radians(degrees))[..., :6:2])
    most = int((np.abs(states[-1]).max(axis=1) < 5).argmin())
    for label, index in (("from a lean of", 0), ("and at most from", most - 1)):
        _, upper, swing = np.abs(states[:, index]).max(axis=0)
        print(f"The model recovers {label} {degrees[index]} degrees: trunk to {upper:.0f}, free leg to {swing:.0f}")


def balance() -> None:
    print("Backward push of 0.1 s on one foot, with no step adjustment and no retries")
    make = partial(LqrController, tuning=replace(TUNING, stepping=False, retiming=False))
    for slider in (0.0, 0.5, 1.0):
        outcomes = []
        for newtons in (120, 140, 160):
            pushed = job(performer("walk", 4.5, pushes=[shove(newtons, 180, 0.1, 31)], balance=slider))
            outcomes.append(f"{newtons} N: {'steady' if is_steady(trial(pushed, make, 4.0)) else 'topples'}")
        print(f"  balance {slider}  " + "; ".join(outcomes), flush=True)


def walks() -> None:
    for name in WALKS:
        wall, cpu = time.perf_counter(), time.process_time()
        recorded = record(walk_job(name, 4.0, method="LQR"))
        wall, cpu, moved = time.perf_counter() - wall, time.process_time() - cpu, np.ptp(recorded.com(), axis=0)
        outcome = "falls" if recorded.fell else "up, retried" if recorded.stretches else "up"
        print(f"{name:10} {outcome:12} covers {moved.round(2)} m  {wall:.1f} s, {cpu:.1f} s of CPU", flush=True)


if __name__ == "__main__":
    run_parts(time=precomputation, lean=lean, balance=balance, walks=walks)
