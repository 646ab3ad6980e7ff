"""Reads the whole scene as a Job."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import bpy

from ....solvers import job_file
from ....solvers.errors import SurefootError
from ....solvers.job import Job
from ....solvers.messages import Message
from ...animation.curves import frame_rate, time_stretch
from ...bake.revert import source_scene
from ..rig import read_rig
from ..rig.reader import RigReading
from .changes import dead_drivers
from .clip_track import read_track
from .colliders import check_meshes, read_colliders, scenery
from .contacts_and_grips import grip_rows, loads_of, read_contacts, read_grips
from .muscles import read_muscles
from .pushes import read_pushes
from .solidity.filtering import SolidityFilter
from .solidity.ignored import Ignored

_BAKE_SETTINGS = ("frame_range", "blend_frames", "keep_steps", "reduce_keys", "key_tolerance")


@dataclass(frozen=True)
class SceneReading:
    """What the bake needs. Objects are held by `session_uid`, which survives renaming and undo."""

    rigs: dict[int, RigReading]  # in the order of the job's performers
    props: dict[str, int]  # by collider name
    warnings: tuple[tuple[Message, ...], ...]  # for each rig's report
    digest: str  # the same only if the bake would be
    ignored: tuple[Ignored, ...] = ()  # what was taken not to be solid


def read_scene(
    context: bpy.types.Context,
    rigs: Sequence[bpy.types.Object],
    fit_only: bool = False,
    known: SceneReading | None = None,
) -> tuple[Job, SceneReading]:
    """The first rig sets the frames and the scale for all. The scene is left as it was found.

    `known` is an earlier reading of the same rigs, which have not changed since.
    """
    scene, shared = context.scene, list[Message]()
    owners = set() if fit_only else scenery(context, rigs, shared)
    check_meshes(context.evaluated_depsgraph_get(), owners)
    readings = list(known.rigs.values()) if known else _read_rigs(context, rigs)
    lead, performers, own = readings[0], [], [list(reading.warnings) for reading in readings]
    frames = range(lead.first_frame, lead.first_frame + lead.frame_count)
    grips = [[] if fit_only else grip_rows(context, rig, frames, said) for rig, said in zip(rigs, own, strict=True)]
    loads = loads_of([row for rows in grips for row in rows])
    # What is gripped collides wherever it is filed, even under a hand. A load's children only ride along.
    owners -= {child for thing in loads for child in thing.children_recursive}
    gripped = {row.target for rows in grips for row in rows}
    for name in sorted(thing.name for thing in gripped if thing.surefoot_collision == "IGNORE"):
        raise SurefootError(f"'{name}' is gripped, but its Collision is Ignore; set it to Auto or untick the grip.")
    if outsiders := gripped - owners:
        check_meshes(context.evaluated_depsgraph_get(), owners := owners | outsiders)
    tracks = [read_track(reading.performer, frames, frame_rate(scene)) for reading in readings if owners]
    shared += dead_drivers(thing for thing in owners if thing.surefoot_collision != "IGNORE")
    solidity = SolidityFilter(tracks, gripped, [frame / time_stretch(scene) for frame in frames])
    with source_scene(rigs):
        found = read_colliders(context, owners, frames, lead.metres_per_unit, shared, loads, solidity)
        for rig, reading, rows, warnings in zip(rigs, readings, grips, own, strict=True):
            warnings += dead_drivers(filter(None, (rig, rig.surefoot.path)))
            performer = dataclasses.replace(
                reading.performer,
                pushes=read_pushes(scene, rig, reading, frames, warnings),
                muscles=read_muscles(scene, rig, frames),
                contacts=read_contacts(rig, frames, warnings),
                grips=read_grips(rows, reading.performer, found.colliders),
            )
            performers.append(performer)
    job = Job(
        performers=tuple(performers),
        first_frame=lead.first_frame,
        frame_count=lead.frame_count,
        fps=frame_rate(scene),
        colliders=found.colliders,
        # Blender leaves the number at 9.81 whatever the unit scale, so it is read as m/s^2.
        gravity=tuple(scene.gravity) if scene.use_gravity else (0.0, 0.0, 0.0),
        fit_only=fit_only,
    )
    keying = [[getattr(rig.surefoot, name) for name in _BAKE_SETTINGS] for rig in rigs]
    return job, SceneReading(
        rigs={rig.session_uid: reading for rig, reading in zip(rigs, readings, strict=True)},
        props={name: thing.session_uid for name, thing in found.props.items()},
        warnings=tuple(tuple(dict.fromkeys((*warnings, *shared))) for warnings in own),
        digest=job_file.digest(job, keying),
        ignored=found.ignored,
    )


def _read_rigs(context: bpy.types.Context, rigs: Sequence[bpy.types.Object]) -> list[RigReading]:
    lead = read_rig(context, rigs[0])
    return [lead, *(read_rig(context, rig, like=lead) for rig in rigs[1:])]
