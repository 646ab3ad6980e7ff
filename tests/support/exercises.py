"""Jobs in which the mannequin grips something: it lifts a barbell, and swings from a bar."""

from dataclasses import replace

import numpy as np
from surefoot.sample_scenes.motions.keys import keyed
from surefoot.sample_scenes.motions.pose import turn, vectors
from surefoot.sample_scenes.motions.standing import MID_FOOT, UPRIGHT, _balanced
from surefoot.sample_scenes.skeleton import NAMES, SKELETON
from surefoot.solvers.job import Grip

from .performers import FPS, box, floor, job, performer

_HAND = NAMES.index("hand.L")


def _palm(matrices):
    """(3,) between the hands, for one frame's bone matrices."""
    return (matrices[_HAND] @ [0, SKELETON.lengths[_HAND] / 2, 0, 1])[:3] * [1, 0, 1]


def _gripping(matrices, name, first_frame, **settings):
    frames = 1.0 + np.arange(len(matrices))
    grips = tuple(Grip(f"hand.{side}", name, first_frame, frames[-1]) for side in "LR")
    return replace(performer("stand", 0.1, **settings), frames=frames, matrices=matrices, grips=grips)


def barbell_lift(mass=30.0, forward=0.06, seconds=3.0, **settings):
    """Squats to a barbell on two stands, takes it at 1 s and stands up, keyed as if it weighed nothing.

    The body comes `forward` [m] to reach it, which puts the barbell 0.66 m more than that ahead of the ankles.
    """
    times = np.arange(round(seconds * FPS) + 1) / FPS
    depth = keyed({0.0: 0, 0.9: 1, 1.0: 1, 2.0: 0}, times)
    centre = vectors(MID_FOOT + forward * depth, 0.0, UPRIGHT - 0.25 * depth)
    matrices = _balanced(centre, 2 + 38 * depth, 40 + 50 * depth, 20.0, np.zeros_like(times)).matrices()
    x, _, z = _palm(matrices[round(FPS)])
    barbell = box((x - 0.02, -0.7, z - 0.02), (x + 0.02, 0.7, z + 0.02), name="Barbell", mass=mass)
    stands = [
        box((x - 0.15, y - 0.05, 0), (x + 0.15, y + 0.05, z - 0.02), name=f"Stand {y}", friction=0.3)
        for y in (-0.6, 0.6)
    ]
    return job(_gripping(matrices, "Barbell", 1 + FPS, **settings), colliders=[floor(), barbell, *stands])


def bar_swing(seconds=3.0, degrees=25.0, **settings):
    """Hangs from a high bar and swings under it, with the legs leading."""
    times = np.arange(round(seconds * FPS) + 1) / FPS
    phases, none = 2 * np.pi * times / 2.3, np.zeros_like(times)
    pose = _balanced(vectors(MID_FOOT, 0.0, UPRIGHT + none), none, 168.0, 20.0, none)
    for name in [name for name in pose.turns if name.startswith(("thigh", "shin", "foot", "toe"))]:
        pose.turns[name] = turn(12 * np.cos(phases) - 5) @ pose.turns[name]
    matrices = pose.matrices()
    bar, swing = _palm(matrices[0]), np.tile(np.eye(4), (len(times), 1, 1))
    swing[:, :3, :3] = turn(degrees * np.cos(phases))
    swing[:, :3, 3] = bar - swing[:, :3, :3] @ bar
    half = np.array([0.02, 0.8, 0.02])
    scenery = [floor(-0.5), box(bar - half, bar + half, name="Bar")]
    return job(_gripping(swing[:, None] @ matrices, "Bar", 1, **settings), colliders=scenery)
