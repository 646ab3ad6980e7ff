"""The body that Surefoot fits to a rig: showing it, and showing what was detected."""

import bpy

from ...solvers.job import Result
from ..bake.apply import show_fit
from ..overlays import body_preview
from ..read.rig import guess_rig
from ..session.run import Run
from ..session.selection import chosen_rigs, required_rig
from ..session.windows import redraw
from ..settings import part_rows
from .base import RigOperator, SolverOperator, reports_refusals


def show_guess(context: bpy.types.Context, rig: bpy.types.Object) -> None:
    bone_map, height = guess_rig(context, rig)
    for part, row in part_rows(rig).items():
        row.guess = bone_map.get(part, "")
    rig.surefoot.detected_height = height


class DetectBones(RigOperator, bpy.types.Operator):
    """Show which bone is taken for each body part, and the inferred height. Bones that you chose are kept"""

    bl_idname = "surefoot.detect_bones"
    bl_label = "Detect Bones"

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        show_guess(context, required_rig(context))
        return {"FINISHED"}


class PreviewBody(SolverOperator, bpy.types.Operator):
    """Fit the simulated body to the rig and draw its shapes in the viewport"""

    bl_idname = "surefoot.preview_body"
    bl_label = "Preview Body"
    fit_only = True

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        for (rig, reading), performance in zip(run.rigs(context.scene), result.performances, strict=True):
            show_fit(rig, reading, performance)
            body_preview.show(rig, performance.shapes, reading.metres_per_unit)


class HideBody(bpy.types.Operator):
    """Stop drawing the simulated body's shapes"""

    bl_idname = "surefoot.hide_body"
    bl_label = "Hide Body"

    def execute(self, context: bpy.types.Context) -> set[str]:
        for rig in chosen_rigs(context):
            body_preview.hide(rig)
        redraw(context)
        return {"FINISHED"}
