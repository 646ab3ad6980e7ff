"""MODAL on the paper's demonstrations, with assist off.

Run it with a Python in which Surefoot is installed. Name parts to run only those: motions, pushes, edits, barbell.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from parts import run_parts
from surefoot.solvers.methods.modal.edits import Stride, TimeWarp, Transition

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.exercises import far_barbell_job
from support.grips import chin_up_job, swing_job
from support.modal_runs import first_try, is_steady, modal_job, planned_com, pushed, reference_of
from support.performers import ramp
from support.rollouts import record

WAYS = {0: "forwards", 90: "left", 180: "backwards", 270: "right"}


def show(name: str, recorded: Any, note: str = "") -> None:
    fell_at = recorded.actors[0].fell_at
    outcome = "steady" if is_steady(recorded) else "unsteady" if fell_at is None else f"falls at frame {fell_at + 1}"
    edits = ", ".join(dict.fromkeys(stretch.remedy for stretch in recorded.stretches))
    print(f"{name:44}{outcome:19}{note}{edits and '  after: ' + edits}", flush=True)


def motions() -> None:
    for name, chosen in {
        "walk": modal_job("walk", 5.0),
        "squat": modal_job("squat", 3.0),
        "jump": modal_job("jump", 2.5),
        "jump to a bar and swing": swing_job(4.0, method="MODAL"),
        "chin-up": chin_up_job(3.0, method="MODAL"),
        "walk up 3 degrees": modal_job("walk", 3.0, [ramp(3.0)]),
        "walk down 5 degrees": modal_job("walk", 3.0, [ramp(-5.0)]),
    }.items():
        wall, cpu = time.perf_counter(), time.process_time()
        recorded = record(chosen)
        wall, cpu, seconds = time.perf_counter() - wall, time.process_time() - cpu, chosen.frame_count / chosen.fps
        error = 1000 * np.linalg.norm(recorded.com() - planned_com(recorded), axis=1).mean()
        show(name, recorded, f"{error:3.0f} mm off, {seconds / cpu:.2f} x real time ({seconds / wall:.2f} by the wall)")


def pushes() -> None:
    """At the chest, for the paper's 10 or 20 frames at 120 Hz."""
    for name, chosen, frame, seconds, forces, ways in (
        ("walk", modal_job("walk", 2.8), 12, 1 / 12, (100, 175), (0, 90, 180, 270)),
        ("squat", modal_job("squat", 3.0), 25, 1 / 6, (75, 250), (0, 90, 180)),
        ("swing", swing_job(3.5, method="MODAL"), 60, 1 / 6, (175,), (0, 90)),
    ):
        for newtons in forces:
            for way in ways:
                show(f"{name}, {newtons} N {WAYS[way]}", record(pushed(chosen, newtons, way, frame, seconds)))


def edits() -> None:
    def editing(*changes: Any) -> Callable[[Any, Any], None]:
        def edit(controller: Any, state: Any) -> None:
            for change in changes:
                controller.warp_time(change) if isinstance(change, TimeWarp) else controller.edit(change, state)

        return edit

    walk = modal_job("walk", 3.0)
    shoved = pushed(walk, 230, 180, 12, 1 / 12)
    for name, chosen, frame, changes in (
        ("stride +10 cm", walk, 10, [Stride(0.1)]),
        ("stride -15 cm", walk, 10, [Stride(-0.15)]),
        ("stride +15 cm, 10% faster", walk, 10, [Stride(0.15), TimeWarp(1.1, 1.8)]),
        ("230 N backwards", shoved, 12, []),
        ("230 N backwards, 25% slower for 1 s", shoved, 12, [TimeWarp()]),
        ("squat to jump", modal_job("squat", 3.0), 15, [Transition(reference_of("jump"), entry=(0.3, 0.7))]),
        ("walk to a captured walk", walk, 30, [Transition(reference_of("mocap_walk", 5.0))]),
        ("walk to run", walk, 30, [Transition(reference_of("run", 5.0))]),
    ):
        recorded = first_try(chosen, editing(*changes), frame)
        show(name, recorded, f"travels {recorded.com()[-1, 0] - recorded.com()[0, 0]:.2f} m")


def barbell() -> None:
    """30 kg at arm's length, with no remedies."""
    for forward, windows in ((0.04, (0.1,)), (0.06, (0.1, 0.3, 0.5))):
        for window in windows:
            recorded = first_try(far_barbell_job(forward=forward, anticipation=window))
            lean = 1000 * (planned_com(recorded) - recorded.com())[30, 0]
            show(
                f"barbell at {0.66 + forward:.2f} m, window {window} s", recorded, f"leans back {lean:.0f} mm before it"
            )


if __name__ == "__main__":
    run_parts(motions=motions, pushes=pushes, edits=edits, barbell=barbell)
