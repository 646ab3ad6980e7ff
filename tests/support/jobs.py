"""A small Job in which every field is set, and stand-ins for the solver that misbehave on request."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

LIFT = 0.25  # [m]
LEARNED = '{"format": "surefoot learned controller", "lessons": ["gö"]}'


def full_job(job, order="echo"):
    """`job` is the module solvers.job. The performer's name is the order that `obey` follows."""
    random = np.random.default_rng(1).normal
    skeleton = job.Skeleton(('骨 "1"', "b"), np.array([-1, 0]), random(size=(2, 4, 4)), np.ones(2), np.ones(2, bool))
    performer = job.Performer(
        order,
        skeleton,
        {"pelvis": "b"},
        np.arange(3.0),
        random(size=(3, 2, 4, 4)),
        job.Settings(assist=False, part_masses={"head": 9.5}),
        job.Skin(random(size=(5, 3)).astype(np.float32), np.zeros(5, np.int32)),
        pushes=(job.Push("Push", 2.5, 0.2, (1.0, 2.0, 3.0), "chest"),),
    )
    hinge = job.Hinge((0.0, 0.0, 1.0), (0.0, 1.0, 0.0), (-0.5, 0.5))
    collider = job.Collider("Plank", random(size=(3, 3)), np.array([[0, 1, 2]]), mass=2.0, hinge=hinge)
    return job.Job((performer,), 1, 3, 30.0, (collider,))


def obey(task, progress):
    from solvers import errors, job

    order = task.performers[0].name
    print("noise, as pybullet makes", flush=True)
    if order == "refuse":
        raise errors.SurefootError("No; do otherwise.")
    if order == "raise":
        raise ZeroDivisionError("two\nlines")
    if order == "die":
        os.kill(os.getpid(), 9)
    if order == "hang":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
        progress(f"child {child.pid}", 0.5)
        time.sleep(120)
    while order == "work":
        progress("Working", 0.25)
        time.sleep(0.01)
    if order == "echo":
        return job.Result((), (job.PropMotion(os.environ["OPENBLAS_NUM_THREADS"], task.performers[0].matrices),))
    return lifted(job, task)


def lifted(job, task):
    """Every character and prop as it was, but LIFT higher: an answer that is quick and easy to recognise."""
    lift = np.eye(4)
    lift[2, 3] = LIFT
    count, performances = 0 if task.fit_only else task.frame_count, []
    frames, still = task.first_frame + np.arange(count), np.tile(np.eye(4), (count, 1, 1))
    for performer in task.performers:
        bones = tuple(performer.bone_map.values())
        rows = np.searchsorted(performer.frames, frames).clip(max=len(performer.frames) - 1)
        matrices = lift @ performer.matrices[rows][:, [performer.skeleton.names.index(bone) for bone in bones]]
        report = job.Report(True, 8, (2, 3, 4, 6), stretches=((1, 7, "retry"),))
        shapes = (job.Shape("head", performer.bone_map.get("head", bones[0]), (0, 0, 0), (0, 0, 0), 0.125),)
        footprint, force = (np.eye(4, 3)[None], np.array([[1, 3]])), (np.array([2]), np.ones((1, 3)), np.eye(3)[2:])
        traces = job.Traces(matrices[:, 0, :3, 3], *footprint, *force)
        performances.append(
            job.Performance(
                *(performer.name, bones, matrices, frames, still, report, shapes, {"head": 5}),
                contacts=(job.ContactOverride("foot.L", 1, 3, True),),
                learned=LEARNED if performer.settings.method == "LEARNED" else "",
                traces=traces,
            )
        )
    props = [job.PropMotion(collider.name, lift @ still) for collider in task.colliders if collider.mass]
    return job.Result(tuple(performances), tuple(props))


def entry():
    """Python's arguments for a real worker that has `obey` for its solver."""
    return [
        "-c",
        "import pathlib, runpy, sys; from solvers.worker import serve; "
        f"serve(pathlib.Path(sys.argv[1]), lambda: runpy.run_path({str(Path(__file__))!r})['obey'])",
    ]
