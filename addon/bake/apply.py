"""Applies a solver Result to the scene: every character and prop is baked, or none is."""

import dataclasses

import bpy

from ...solvers.body.size import standing_height
from ...solvers.job import Performance, Result
from ..animation.curves import active_action
from ..overlays import body_preview, overlay_data
from ..read.rig.reader import RigReading
from ..read.scene.reader import SceneReading
from ..session.run import Run
from ..session.selection import find_object
from ..settings import part_rows
from .baking import bake
from .props import bake_prop
from .report import PROPERTY as REPORT
from .revert import all_or_nothing, bake_of, props_of

_DIGEST = "surefoot_job"
PROPERTIES = (REPORT, _DIGEST, overlay_data.PROPERTY)  # of a baked action


def is_baked_from(rig: bpy.types.Object, reading: SceneReading) -> bool:
    """Whether simulating again would give the bake that is playing."""
    action = active_action(rig)
    return action is not None and action.get(_DIGEST) == reading.digest


def bake_result(context: bpy.types.Context, run: Run, result: Result) -> list[bpy.types.Object]:
    """Returns the rigs that play the bakes, which for a linked rig is its override. The first owns the props."""
    found, rigs = run.rigs(context.scene), []
    props = {find_object(context.scene, run.reading.props[prop.name], prop.name): prop for prop in result.props}
    retired = [thing for rig, _ in found for thing in props_of(rig) if thing not in props]  # `bake` reverts them
    with all_or_nothing([*(rig for rig, _ in found), *props, *retired]):
        for (rig, reading), performance, warnings in zip(found, result.performances, run.reading.warnings, strict=True):
            report = performance.report.with_messages(*warnings)
            action = bake(context, rig, reading, dataclasses.replace(performance, report=report))
            action[_DIGEST] = run.reading.digest
            overlay_data.store(action, reading, performance, run.reading)
            rigs.append(next(thing for thing in context.scene.objects if bake_of(thing) == action))
        lead = found[0][1]
        for thing, motion in props.items():
            bake_prop(context, rigs[0], thing, motion, lead.first_frame, lead.metres_per_unit)
    for rig, (_, reading), performance in zip(rigs, found, result.performances, strict=True):
        show_fit(rig, reading, performance)
        if performance.learned:
            rig.surefoot.learned = performance.learned
        for row in (*rig.surefoot.grips, *rig.surefoot.cues):
            row.name = row.target.name if row.target else row.name  # it may have been renamed
    return rigs


def show_fit(rig: bpy.types.Object, reading: RigReading, performance: Performance) -> None:
    """Show in the panel, and in a preview that is on, what the solver worked with."""
    performer = reading.performer
    for part, row in part_rows(rig).items():
        row.fitted_mass = performance.part_masses.get(part, 0.0)
        if not (row.bone or row.unused):
            row.guess = performer.bone_map.get(part, "")
    if not rig.surefoot.height:
        rig.surefoot.detected_height = standing_height(
            performer.skeleton, performer.matrices, performer.bone_map, performer.skin
        )
    if body_preview.is_shown(rig):
        body_preview.show(rig, performance.shapes, reading.metres_per_unit)
