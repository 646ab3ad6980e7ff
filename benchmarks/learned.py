"""LEARNED on the mannequin: a two-minute walk, transitions, pushes and 3D.

Run it with a Python in which Surefoot is installed. Name parts to run only those: endurance, pushes, transitions,
and space, which takes minutes.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

from parts import run_parts
from surefoot.solvers.job import Job, Performer, Push
from surefoot.solvers.methods.learned.controller import TRAINING

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.errands import change_of_gait, errand
from support.performers import job, performer
from support.rollouts import record

PLANAR = {"method": "LEARNED", "planar": True}


def run(name: str, chosen: Job, **training: object) -> str:
    """Prints a row, and returns the learned controller."""
    wall, cpu = time.perf_counter(), time.process_time()
    with mock.patch.dict(TRAINING, FINAL=replace(TRAINING["FINAL"], **training)):
        recorded = record(chosen)
    wall, cpu, actor = time.perf_counter() - wall, time.process_time() - cpu, recorded.actors[0]
    frames = actor.fell_at or len(actor.moments) - 1
    outcome = f"{'falls at' if recorded.fell else 'up for'} {frames / chosen.fps:.1f} s"
    refinements = sum(known.refinements for known in actor.controller.pilot.knowledge)
    metres = recorded.com()[frames, 0] - recorded.com()[0, 0]
    print(
        f"{name:32}{outcome:18}{metres:7.1f}{refinements:13}{len(recorded.stretches):12}{wall:8.1f}{cpu:7.1f}",
        flush=True,
    )
    return actor.controller.learned


def walker(**settings: object) -> Performer:
    return performer("walk_on_the_spot", **{**PLANAR, **settings})


def endurance() -> None:
    run("walk, no roll-backs", job(walker(), seconds=120), leads=())


def pushes() -> None:
    saved = ""
    for newtons in (250, -250):
        push = Push("Push", 45, 0.2, (newtons, 0, 0), "chest")
        saved = run(f"walk, {newtons} N for 0.2 s", job(walker(learned=saved, pushes=[push]), seconds=6))


def transitions() -> None:
    run("start, six steps, stop", job(errand(**PLANAR)))
    run("cut between two gaits", job(change_of_gait(**PLANAR)))


def space() -> None:
    run("walk in 3D", job(walker(planar=False), seconds=10))


if __name__ == "__main__":
    print(f"{'case':32}{'outcome':18} metres  refinements  roll-backs  wall s  CPU s")
    run_parts(endurance=endurance, pushes=pushes, transitions=transitions, space=space)
