"""Simulate, Auto Update, Cancel and Revert, and the way from the report to a frame."""

from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty, IntProperty

from ...solvers.job import Result
from .. import auto_update, bake
from ..delivery import bake_result
from ..report import active_report, summary
from ..run import Run, stop
from ..selection import chosen_rigs
from ..windows import redraw
from .base import RigOperator, SolverOperator, allowed, reports_refusals, rig_obstacle


class Simulate(SolverOperator, bpy.types.Operator):
    """Simulate the selected characters in this scene and bake each to a new action. The source is kept"""

    bl_idname = "surefoot.simulate"
    bl_label = "Simulate"

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        for rig in bake_result(context, run, result):
            if report := active_report(rig):
                self.report({"WARNING" if report.fell else "INFO"}, f"{rig.name}: {summary(report)}")


class AutoUpdate(bpy.types.Operator):
    """Simulate again by itself whenever you move something in the scene, or change a setting or the clip"""

    bl_idname = "surefoot.auto_update"
    bl_label = "Auto Update"

    enable: BoolProperty(name="Enable", description="Switch it on, or off", default=True, options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return allowed(cls, "" if auto_update.Watch.current else rig_obstacle(context))

    def execute(self, context: bpy.types.Context) -> set[str]:
        if self.enable:
            auto_update.start(context.scene, chosen_rigs(context))
        else:
            auto_update.stop()
        redraw(context)
        return {"FINISHED"}


class Cancel(bpy.types.Operator):
    """Stop the simulation and leave the scene as it was (Esc)"""

    bl_idname = "surefoot.cancel"
    bl_label = "Cancel"

    @classmethod
    def poll(cls, _context: bpy.types.Context) -> bool:
        return allowed(cls, "" if Run.current else "No simulation is running.")

    def execute(self, context: bpy.types.Context) -> set[str]:
        auto_update.stop()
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
        auto_update.stop()
        for rig in filter(bake.is_baked, chosen_rigs(context)):
            bake.revert(rig)
        redraw(context)
        return {"FINISHED"}


class GoToFrame(bpy.types.Operator):
    """Go to the frame that this is about"""

    bl_idname = "surefoot.go_to_frame"
    bl_label = "Go to Frame"
    bl_options: ClassVar = {"INTERNAL"}

    frame: IntProperty(name="Frame", description="The frame to show")

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return f"Go to frame {properties.frame}"

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.frame_set(self.frame)
        return {"FINISHED"}
