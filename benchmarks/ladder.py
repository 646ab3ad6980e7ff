"""What Auto's retries cost, and how much assist and strength it needs, on the hard clips that ship with pybullet.

Run it with a Python in which Surefoot is installed. Name sample motions to run only those.
"""

import itertools
import sys
import time
from pathlib import Path

from surefoot.solvers.job import Settings
from surefoot.solvers.messages.rollout import STRAYS
from surefoot.solvers.pipeline import solve

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.performers import FPS, job, performer

CLIPS = ("mocap_backflip", "mocap_cartwheel", "mocap_spinkick", "mocap_jump", "mocap_run", "mocap_crawl")


for motion, most in itertools.product(sys.argv[1:] or CLIPS, (Settings.max_strength, 1.0)):
    task, started = job(performer(motion, assist=True, max_strength=most)), time.process_time()
    report = solve(task).performances[0].report
    lengths = (time.process_time() - started) * FPS / task.frame_count
    rungs = ", ".join(rung for *_, rung in report.stretches) or "none"
    print(
        f"{motion}, Most Strength {most:g}: fell: {report.fell}; error {report.figures['error_mm']:.0f} mm; "
        f"strength {report.figures['strength']:.2f}; assisted {len(report.assisted_frames) / task.frame_count:.0%}; "
        f"remedies: {rungs}; strays: {any(each.kind in STRAYS for each in report.messages)}; {lengths:.1f} x its length"
    )
