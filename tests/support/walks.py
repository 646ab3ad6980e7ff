"""Walks of the mannequin that a tracking method should get through, as jobs."""

import math
from dataclasses import replace

import numpy as np
from surefoot.solvers.job import Hinge
from surefoot.solvers.maths.rotations import exp

from .performers import box, floor, job, performer, ramp, stairs


def _seesaw():
    """The plank waits with its near end on the floor, and tips when the walker has passed the pivot."""
    pivot, near, far = np.array([2.2, 0.0, 0.1]), 1.4, 1.2
    plank = box((-near, -0.6, 0), (far, 0.6, 0.03), name="Seesaw", mass=40.0, hinge=Hinge(tuple(pivot), (0, 1, 0)))
    tilt = exp(np.array([0, -math.asin(pivot[2] / near), 0]))
    return floor(), replace(plank, vertices=plank.vertices @ tilt.T + pivot)


def _turning(walker):
    angles = np.linspace(0, math.pi, 40)
    return replace(walker, path=1.5 * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles]))


def walk_job(name, seconds, **settings):
    """One of WALKS."""
    if name == "turn":
        return job(_turning(performer("walk_on_the_spot", **settings)), seconds=seconds)
    walker = performer("walk", seconds, **settings)
    if name == "backward":
        return job(replace(walker, matrices=walker.matrices[::-1]))
    grounds = {"up 5": [ramp(5)], "down 5": [ramp(-5)], "step down": [stairs(-0.15, count=1, start=1.0)]}
    return job(walker, colliders=_seesaw() if name == "seesaw" else grounds[name])


WALKS = ("up 5", "down 5", "backward", "turn", "step down", "seesaw")
