"""A lift that balance, and not strength, makes hard: the barbell is at arm's length."""

from dataclasses import replace

import numpy as np
from surefoot.sample_scenes.motions.keys import keyed
from surefoot.sample_scenes.motions.pose import vectors
from surefoot.sample_scenes.motions.standing import MID_FOOT, UPRIGHT, balanced
from surefoot.sample_scenes.skeleton import NAMES, SKELETON
from surefoot.solvers.job import Grip

from .performers import FPS, box, floor, job, performer

_HAND = NAMES.index("hand.L")


def far_barbell_job(mass=30.0, forward=0.06, seconds=3.0, **settings):
    """Squats to a barbell on two stands, takes it at 1 s and stands up, keyed as if it weighed nothing.

    The body comes `forward` [m] to reach it, and the barbell is 0.66 m more than that ahead of the ankles.
    """
    times = np.arange(round(seconds * FPS) + 1) / FPS
    depth = keyed({0.0: 0, 0.9: 1, 1.0: 1, 2.0: 0}, times)
    centre = vectors(MID_FOOT + forward * depth, 0.0, UPRIGHT - 0.25 * depth)
    matrices = balanced(centre, 2 + 38 * depth, 40 + 50 * depth, 20.0, np.zeros_like(times)).matrices()
    x, _, z, _ = matrices[round(FPS), _HAND] @ [0, SKELETON.lengths[_HAND] / 2, 0, 1]
    barbell = box((x - 0.02, -0.7, z - 0.02), (x + 0.02, 0.7, z + 0.02), name="Barbell", mass=mass)
    stands = [
        box((x - 0.15, y - 0.05, 0), (x + 0.15, y + 0.05, z - 0.02), name=f"Stand {y}", friction=0.3)
        for y in (-0.6, 0.6)
    ]
    grips = tuple(Grip(f"hand.{side}", "Barbell", 1 + FPS, len(times)) for side in "LR")
    lifter = replace(performer("stand", seconds, **settings), matrices=matrices, grips=grips)
    return job(lifter, colliders=[floor(), barbell, *stands])
