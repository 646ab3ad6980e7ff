"""What AUTO's ladder costs, and how much assist it needs, on the hard clips that ship with pybullet.

Run it with a Python in which Surefoot is installed. Name sample motions to run only those.
"""

import sys
import time
from pathlib import Path

from surefoot.solvers.pipeline import solve

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import FPS, job, performer

CLIPS = ("mocap_backflip", "mocap_cartwheel", "mocap_spinkick", "mocap_jump", "mocap_run", "mocap_crawl")

for motion in sys.argv[1:] or CLIPS:
    task, started = job(performer(motion, assist=True)), time.process_time()
    report = solve(task).performances[0].report
    lengths = (time.process_time() - started) * FPS / task.frame_count
    rungs = ", ".join(rung for *_, rung in report.stretches) or "none"
    assisted = len(report.assisted_frames) / task.frame_count
    print(f"{motion}: fell: {report.fell}; assisted {assisted:.0%}; rungs: {rungs}; {lengths:.1f} x its length")
