"""Skins of boxes for the mannequin, and where they are in a clip and in a rollout."""

from dataclasses import replace
from itertools import product

import numpy as np
from surefoot.sample_scenes.skeleton import NAMES, SKELETON
from surefoot.solvers.job import Skin
from surefoot.solvers.maths.rotations import rotate
from surefoot.solvers.pipeline.to_bones import baked_bones

#: Bone -> two corners [m] at rest. A left one is mirrored too.
BODY = {
    "hips": ((-0.1, -0.15, 0.87), (0.1, 0.15, 1.07)),
    "spine": ((-0.1, -0.13, 1.07), (0.1, 0.13, 1.23)),
    "chest": ((-0.11, -0.15, 1.23), (0.11, 0.15, 1.48)),
    "head": ((-0.1, -0.08, 1.55), (0.1, 0.08, 1.77)),
    "hand.L": ((-0.04, 0.25, 0.72), (0.04, 0.29, 0.88)),
    "thigh.L": ((-0.06, 0.03, 0.5), (0.07, 0.15, 0.92)),
    "foot.L": ((-0.07, 0.045, 0.0), (0.135, 0.135, 0.08)),
    "toe.L": ((0.135, 0.045, 0.0), (0.22, 0.135, 0.04)),
}
BIG_HEAD = {"head": ((-0.3, -0.3, 1.55), (0.3, 0.3, 2.15))}
LONG_TOES = {"toe.L": ((0.135, 0.045, 0.0), (0.36, 0.135, 0.04))}


def dressed(performer, boxes=(), **points):
    """With `BODY`, some of whose `boxes` are replaced, and with more points (K, 3) at rest on the named bones."""
    corners = {name: np.array(list(product(*zip(*box, strict=True)))) for name, box in (BODY | dict(boxes)).items()}
    corners |= {name[:-1] + "R": each * [1, -1, 1] for name, each in corners.items() if name.endswith(".L")}
    pieces = [*corners.items(), *((name.replace("_R", ".R"), each) for name, each in points.items())]
    bones = np.concatenate([np.full(len(each), NAMES.index(name)) for name, each in pieces])
    inverses, places = np.linalg.inv(SKELETON.rest)[bones], np.concatenate([each for _, each in pieces])
    return replace(performer, skin=Skin(rotate(inverses[:, :3, :3], places) + inverses[:, :3, 3], bones))


def blade(start, end):
    """(4, 3) the tip of a thin sword. Like many a game's, it has no vertex on the way there."""
    return np.array(end) + 0.01 * np.cross(np.subtract(end, start), [[1, 1, 0], [-1, -1, 0], [0, 1, 1], [0, -1, -1]])


def posed_skin(performer, matrices):
    """(F, K, 3) [m] for bone matrices (F, B, 4, 4)."""
    own = matrices[:, performer.skin.bones]
    return rotate(own[..., :3, :3], performer.skin.points) + own[..., :3, 3]


def simulated_skin(recorded):
    """(F, K, 3) [m] on the baked bones, at the standard size."""
    actor = recorded.actors[0]
    bones = baked_bones(actor)
    matrices = np.stack([bones.get(name, bones["hips"]) for name in NAMES], axis=1)
    return posed_skin(actor.controller.setup.performer, matrices)
