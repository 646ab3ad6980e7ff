"""Which way is up in a BVH. The format does not say: most have Y up, but Blender and 3ds Max write Z."""

import numpy as np

from .bvh_motion import positions
from .bvh_text import Capture

_MOST_FRAMES = 200
_CLEAR = 0.45  # by which one axis must be the likelier; for someone who only lies there, neither is


def guess_up(capture: Capture) -> str | None:
    """'Y' or 'Z'; None if the motion does not tell."""
    evidence = _evidence(capture)
    lead = evidence[2] - evidence[1]
    return "Z" if lead > _CLEAR else "Y" if lead < 0 else None


def _evidence(capture: Capture) -> np.ndarray:
    """(3,) for each axis, in body sizes. No one sign is enough: a body may lie, crawl, climb or stay on the spot."""
    joints = positions(capture.joints, capture.rows[:: 1 + len(capture.rows) // _MOST_FRAMES])
    rest = positions([joint._replace(channels=()) for joint in capture.joints], np.empty((1, 0)))[0]
    spans = np.ptp(joints, axis=1)
    size = max(float(np.linalg.norm(spans, axis=1).mean()), 1e-9)
    low, high = np.percentile(joints.min(axis=1), (10, 90), axis=0) / size
    # The lowest joint stays near a floor at zero, and bodies are mostly upright, in the clip and at rest.
    off_the_floor = np.minimum(high - low, 0.5) + 3 * np.minimum(np.abs(low), 0.4)
    extent = spans.mean(axis=0)
    return (0.5 * extent + 1.5 * np.minimum(extent, np.ptp(rest, axis=0))) / size - off_the_floor
