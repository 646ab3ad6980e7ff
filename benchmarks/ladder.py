"""What AUTO's ladder costs, and how much assist it needs, on the hard clips that ship with pybullet.

Run it with a Python in which Surefoot is installed. Name sample motions to run only those.
"""

import sys
import time
from pathlib import Path

import numpy as np
from surefoot.solvers.pipeline import solve

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import FPS, job, performer

CLIPS = ("mocap_backflip", "mocap_cartwheel", "mocap_spinkick", "mocap_jump", "mocap_run", "mocap_crawl")

for motion in sys.argv[1:] or CLIPS:
    task, started = job(performer(motion, assist=True)), time.process_time()
    performance = solve(task).performances[0]
    lengths, report = (time.process_time() - started) * FPS / task.frame_count, performance.report
    rungs = ", ".join(rung for *_, rung in report.stretches) or "none"
    assisted = len(report.assisted_frames) / task.frame_count
    source = task.performers[0]
    clip = source.matrices[:, [source.skeleton.names.index(bone) for bone in performance.bones]]
    gaps = (performance.matrices - clip)[..., :3, 3]
    error = 1e3 * np.linalg.norm(gaps - gaps[:, :1], axis=-1).mean()  # of the joints, seen from the pelvis
    print(
        f"{motion}: fell: {report.fell}; error {error:.0f} mm; assisted {assisted:.0%}; rungs: {rungs}; "
        f"{lengths:.1f} x its length"
    )
