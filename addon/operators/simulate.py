"""Simulate, Cancel and Revert."""

import bpy

from ...solvers.job import Result
from .. import bake
from ..delivery import bake_result
from ..report import active_report, summary
from ..run import Run, stop
from ..selection import chosen_rigs
from .base import RigOperator, SolverOperator, allowed, redraw, reports_refusals, rig_obstacle


class Simulate(SolverOperator, bpy.types.Operator):
    """Simulate the selected characters in this scene and bake each to a new action. The source is kept"""

    bl_idname = "surefoot.simulate"
    bl_label = "Simulate"

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        for rig in bake_result(context, run, result):
            if report := active_report(rig):
                self.report({"WARNING" if report.fell else "INFO"}, f"{rig.name}: {summary(report)}")


class Cancel(bpy.types.Operator):
    """Stop the simulation and leave the scene as it was (Esc)"""

    bl_idname = "surefoot.cancel"
    bl_label = "Cancel"

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return allowed(cls, "" if Run.current else "No simulation is running.")

    def execute(self, context: bpy.types.Context) -> set[str]:
        stop()
        redraw(context)
        return {"FINISHED"}


class Revert(RigOperator, bpy.types.Operator):
    """Play the source animation again, on the selected characters and the props baked with them"""

    bl_idname = "surefoot.revert"
    bl_label = "Revert"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        baked = any(map(bake.is_baked, chosen_rigs(context)))
        return allowed(cls, rig_obstacle(context) or ("" if baked else "There is no simulation to revert."))

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        for rig in filter(bake.is_baked, chosen_rigs(context)):
            bake.revert(rig)
        redraw(context)
        return {"FINISHED"}
