"""The whole scene as a Job."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import bpy

from ...solvers.job import Job
from ..bake import source_scene
from .colliders import read_colliders, scenery
from .pushes import read_pushes
from .rig import RigReading, read_rig
from .scene_meshes import check_size


@dataclass(frozen=True)
class SceneReading:
    """What the bake needs. Objects are held by `session_uid`, which survives renaming and undo."""

    rigs: dict[int, RigReading]  # in the order of the job's performers
    props: dict[str, int]  # by collider name
    warnings: tuple[tuple[str, ...], ...]  # for each rig's report


def read_scene(
    context: bpy.types.Context, rigs: Sequence[bpy.types.Object], fit_only: bool = False
) -> tuple[Job, SceneReading]:
    """The first rig sets the frames and the scale for all. The scene is left as it was found."""
    scene, shared = context.scene, list[str]()
    owners = set() if fit_only else scenery(context, rigs, shared)
    check_size(context.evaluated_depsgraph_get(), owners)
    lead = read_rig(context, rigs[0])
    readings = [lead, *(read_rig(context, rig, like=lead) for rig in rigs[1:])]
    frames = range(lead.first_frame, lead.first_frame + lead.frame_count)
    performers, own = [], [list[str]() for _ in rigs]
    with source_scene(rigs):
        colliders, props = read_colliders(context, owners, frames, lead.metres_per_unit, shared)
        for rig, reading, warnings in zip(rigs, readings, own, strict=True):
            pushes = read_pushes(scene, rig, reading.performer, frames, lead.metres_per_unit, warnings)
            performers.append(dataclasses.replace(reading.performer, pushes=pushes))
    job = Job(
        performers=tuple(performers),
        first_frame=lead.first_frame,
        frame_count=lead.frame_count,
        fps=scene.render.fps / scene.render.fps_base,
        colliders=colliders,
        # Blender leaves the number at 9.81 whatever the unit scale, so it is read as m/s^2.
        gravity=tuple(scene.gravity) if scene.use_gravity else (0.0, 0.0, 0.0),
        fit_only=fit_only,
    )
    return job, SceneReading(
        rigs={rig.session_uid: reading for rig, reading in zip(rigs, readings, strict=True)},
        props={name: thing.session_uid for name, thing in props.items()},
        warnings=tuple(tuple(dict.fromkeys((*warnings, *shared))) for warnings in own),
    )
