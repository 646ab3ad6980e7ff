"""Jobs for the solver's tests, made from the sample mannequin without Blender. It sets off from the origin along +X."""

import math

import numpy as np
from surefoot.sample_scenes import motions, solids
from surefoot.sample_scenes.skeleton import BONE_MAP, SKELETON
from surefoot.solvers.job import Collider, Job, Performer, Settings

FPS = 30.0


def performer(motion="walk", seconds=None, *, name="Mannequin", pushes=(), fps=FPS, **settings):
    """The mannequin playing one of the sample motions from frame 1. Assist is off unless asked for."""
    matrices = motions.sample(motion, seconds, fps)
    frames = 1.0 + np.arange(len(matrices))
    chosen = Settings(**{"assist": False, **settings})
    return Performer(name, SKELETON, dict(BONE_MAP), frames, matrices, chosen, pushes=tuple(pushes))


def job(*performers, colliders=(), seconds=None, fps=FPS, **fields):
    """A job over the first performer's clip, or over `seconds`."""
    frame_count = len(performers[0].frames) if seconds is None else round(seconds * fps) + 1
    return Job(performers, 1, frame_count, fps, tuple(colliders), **fields)


def _collider(name, solid, fields):
    triangles = [(face[0], face[i], face[i + 1]) for face in solid.faces for i in range(1, len(face) - 1)]
    return Collider(**{"name": name, **fields}, vertices=solid.vertices, triangles=np.array(triangles))


def box(low, high, **fields):
    """Between two corners. `fields` are the Collider's, such as friction or mass."""
    return _collider("Box", solids.box(low, high), fields)


def floor(height=0.0, **fields):
    return box((-10, -10, height - 0.5), (30, 10, height), **{"name": "Floor", **fields})


def wall(start=1.5, **fields):
    return box((start, -3, 0), (start + 0.3, 3, 3), **{"name": "Wall", **fields})


def ramp(degrees=10.0, start=0.7, **fields):
    """The whole ground: level up to x = `start`, then sloping up, or down if negative."""
    top = [(-10, 0), (start, 0), (start + 20, 20 * math.tan(math.radians(degrees)))]
    return _collider("Ramp", solids.terrace(top, width=10), fields)


def stairs(rise=0.17, tread=0.3, count=8, start=0.7, **fields):
    """The whole ground: level up to x = `start`, then steps up, or down if negative, then a landing."""
    top = [(-10, 0), *solids.steps(start, rise, tread, count), (30, rise * count)]
    return _collider("Stairs", solids.terrace(top, width=10), fields)
