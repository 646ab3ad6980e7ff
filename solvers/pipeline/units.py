"""Dynamic similarity: any job as one with a body of the standard size, so that one set of gains fits all.

Lengths are multiplied by `scale` and times by its square root. Accelerations, masses and forces stay
as they are, so the motion is exactly the one that the original job's physics would give.
"""

from dataclasses import replace

import numpy as np

from ..body.anatomy import STANDARD_LEG, kind_of
from ..body.bones import part_tracks
from ..job import Array, Collider, Job, Performer
from ..maths.rotations import length


def standard_scale(performers: tuple[Performer, ...]) -> float:
    """The factor on lengths that gives the performers, on average, the standard leg."""
    legs = []
    for performer in performers:
        tracks = part_tracks(performer, performer.matrices[:: max(1, len(performer.matrices) // 30)])
        parts = [part for part in tracks.heads if kind_of(part) in ("thigh", "shin")]
        legs.append(sum(np.median(length(tracks.end(part) - tracks.heads[part])) for part in parts) / 2)
    return round(float(STANDARD_LEG / np.exp(np.log(np.array(legs)).mean())), 5)


def scaled_job(job: Job, scale: float) -> Job:
    """The job's scene, frame rate and pushes at that scale. Its performers' motion is left to `scaled_bones`."""
    slower = float(np.sqrt(scale))
    performers = tuple(
        replace(performer, pushes=tuple(replace(push, duration=push.duration * slower) for push in performer.pushes))
        for performer in job.performers
    )
    colliders = tuple(_scaled_collider(collider, scale) for collider in job.colliders)
    return replace(job, performers=performers, fps=job.fps / slower, colliders=colliders)


def scaled_bones(matrices: Array, scale: float) -> Array:
    """Bone matrices (..., 4, 4) in a world `scale` times as large."""
    return matrices * np.array([scale, scale, scale, 1.0])[:, None]


def scaled_motion(transforms: Array, scale: float) -> Array:
    """Rigid transforms (..., 4, 4) in a world `scale` times as large."""
    scaled = transforms.astype(float)
    scaled[..., :3, 3] *= scale
    return scaled


def _scaled_collider(collider: Collider, scale: float) -> Collider:
    hinge = collider.hinge
    if hinge is not None:
        x, y, z = hinge.point
        hinge = replace(hinge, point=(x * scale, y * scale, z * scale))
    motion = None if collider.motion is None else scaled_motion(collider.motion, scale)
    deformed = None if collider.deformed is None else collider.deformed * float(scale)  # large, so in its own precision
    vertices = collider.vertices.astype(float) * scale
    return replace(collider, vertices=vertices, motion=motion, deformed=deformed, hinge=hinge)
