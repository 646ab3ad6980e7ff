"""Jobs and curves for the methods that keep a gait going."""

from dataclasses import replace

import numpy as np

from .performers import job, performer


def gait_job(method, gait, seconds, *, path=None, colliders=(), **settings):
    """`gait` is WALK or RUN for a mannequin that only stands in its clip, or else the name of a sample motion."""
    if gait in ("WALK", "RUN"):
        actor = performer("stand", 0.2, method=method, gait=gait, **settings)
    else:
        actor = performer(gait, method=method, **settings)
    return job(replace(actor, path=path), seconds=seconds, colliders=colliders)


def circle(radius):
    """(P, 3) from the origin along +X, turning left."""
    angles = np.linspace(0.0, 2 * np.pi, 100)
    return radius * np.stack([np.sin(angles), 1 - np.cos(angles), 0 * angles], axis=1)


def off_circle(recorded, radius):
    """[m] the furthest that the centre of mass got from `circle(radius)`."""
    return np.abs(np.linalg.norm(recorded.com()[:, :2] - (0.0, radius), axis=1) - radius).max()
