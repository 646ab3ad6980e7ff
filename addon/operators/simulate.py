"""Simulate, Auto Update, Cancel and Revert, and the way from the report to a frame."""

from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from ...solvers.job import Result
from ..animation.curves import active_action
from ..bake.apply import bake_result
from ..bake.record import has_lost_source
from ..bake.report import active_report, find_subject, stays_down, strays_from, summary
from ..bake.revert import bake_of, is_baked, revert
from ..session import auto_update
from ..session.run import Run, stop
from ..session.selection import POSABLE_MODES, active_rig, chosen_rigs, select_subject
from ..session.windows import redraw
from .base import RigOperator, SolverOperator, SurefootOperator, rig_obstacle


class Simulate(SolverOperator, bpy.types.Operator):
    """Simulate the selected characters in this scene and bake each to a new action. The source is kept"""

    bl_idname = "surefoot.simulate"
    bl_label = "Simulate"

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        for rig in bake_result(context, run, result):
            if report := active_report(rig):
                is_good = not stays_down(report) and strays_from(report) is None
                self.report({"INFO" if is_good else "WARNING"}, f"{rig.name}: {summary(report)}")


class AutoUpdate(SurefootOperator, bpy.types.Operator):
    """Simulate again by itself whenever you move something in the scene, or change a setting or the clip"""

    bl_idname = "surefoot.auto_update"
    bl_label = "Auto Update"
    bl_options: ClassVar = set[str]()

    enable: BoolProperty(name="Enable", description="Switch it on, or off", default=True, options={"SKIP_SAVE"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if auto_update.AutoUpdateState.current else rig_obstacle(context)

    def perform(self, context: bpy.types.Context) -> None:
        if self.enable:
            auto_update.start(context.scene, chosen_rigs(context))
        else:
            auto_update.stop()
        redraw(context)


class Cancel(SurefootOperator, bpy.types.Operator):
    """Stop the simulation and leave the scene as it was (Esc)"""

    bl_idname = "surefoot.cancel"
    bl_label = "Cancel"
    bl_options: ClassVar = set[str]()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if Run.current else "No simulation is running."

    def perform(self, context: bpy.types.Context) -> None:
        auto_update.stop()
        stop()
        redraw(context)


class Revert(RigOperator, bpy.types.Operator):
    """Play the source animation again, on the selected characters and the props baked with them"""

    bl_idname = "surefoot.revert"
    bl_label = "Revert"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        baked = any(map(is_baked, chosen_rigs(context)))
        return rig_obstacle(context) or ("" if baked else "There is no simulation to revert.")

    def perform(self, context: bpy.types.Context) -> None:
        auto_update.stop()
        rigs = [rig for rig in chosen_rigs(context) if is_baked(rig)]
        sourceless = [rig.name for rig in rigs if has_lost_source(bake_of(rig))]
        for action in revert(*rigs):
            self.report({"INFO"}, f"'{action.name}' is kept, with a fake user")
        for name in sourceless:
            self.report({"WARNING"}, f"The source of '{name}' was deleted, so its bake stays as an ordinary action")
        redraw(context)


class GoToFrame(SurefootOperator, bpy.types.Operator):
    """Go to the frame that this is about, and select its object"""

    bl_idname = "surefoot.go_to_frame"
    bl_label = "Go to Frame"
    bl_options: ClassVar = {"INTERNAL"}

    frame: IntProperty(name="Frame", description="The frame to show", options={"SKIP_SAVE"})
    subject: StringProperty(
        name="Subject", description="The object to select, as the active rig's report names it", options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        if not properties.subject:
            return f"Go to frame {properties.frame}"
        frame = f" and go to frame {properties.frame}" if properties.is_property_set("frame") else ""
        return f"Select '{properties.subject}'{frame}"

    def perform(self, context: bpy.types.Context) -> None:
        if self.properties.is_property_set("frame") or not self.subject:
            context.scene.frame_set(self.frame)
        if self.subject and (obstacle := self._select(context)):
            self.report({"WARNING"}, obstacle)

    def _select(self, context: bpy.types.Context) -> str:
        """Returns why the subject is not selected, or ''. Nothing is unhidden, as that would change what collides."""
        rig = active_rig(context)
        thing = find_subject(context.scene, active_action(rig) if rig else None, self.subject)
        if thing is None:
            return f"The scene has no object '{self.subject}' to select; it may have been deleted or renamed."
        if context.mode not in POSABLE_MODES:
            return f"Switch to Object Mode to select '{thing.name}'."
        if thing not in context.view_layer.objects.values():
            return f"'{thing.name}' is in a collection that is excluded from this view layer, so it cannot be selected."
        select_subject(context, thing)
        return "" if thing.select_get() else f"'{thing.name}' is hidden or not selectable; find it in the Outliner."
