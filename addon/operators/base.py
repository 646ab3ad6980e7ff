"""What the operators share: a reason for being greyed out, refusals as errors, and the modal loop."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import bpy

from ...solvers.job import Result
from ..session.run import Run, refusal_for
from ..session.selection import POSABLE_MODES, active_rig, chosen_rigs
from ..session.windows import reason_to_wait, redraw


def allowed(operator: Any, obstacle: str) -> bool:
    """For `poll`: an obstacle greys the button out and shows in its tooltip."""
    if obstacle:
        operator.poll_message_set(obstacle)
    return not obstacle


def run_obstacle() -> str:
    """Auto Update's runs are none, since they give way."""
    is_busy = Run.current is not None and not Run.current.is_automatic
    return "A simulation is running; wait for it or cancel it." if is_busy else ""


def rig_obstacle(context: bpy.types.Context) -> str:
    """Why the active rig cannot be worked on now, or ''."""
    if busy := run_obstacle():
        return busy
    if active_rig(context) is None:
        return "No armature is active; select the character's armature."
    if context.mode not in POSABLE_MODES:
        return "Surefoot cannot work in this mode; switch to Object or Pose Mode."
    return ""


def reports_refusals(method: Callable[..., set[str]]) -> Callable[..., set[str]]:
    """Makes any error from `execute` the operator's error, with no traceback."""

    @functools.wraps(method)
    def execute(self: bpy.types.Operator, context: bpy.types.Context) -> set[str]:
        try:
            return method(self, context)
        except Exception as error:
            refusal = refusal_for(error)
            if isinstance(self, SolverOperator):
                Run.refusal, Run.refused = refusal, [rig.session_uid for rig in chosen_rigs(context)]
            self.report({"ERROR"}, refusal)
            return {"CANCELLED"}

    return execute


class RigOperator:
    """Needs an active rig."""

    bl_options: ClassVar = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return allowed(cls, rig_obstacle(context))


class SolverOperator(RigOperator):
    """Runs the solver: blocking from a script, and modal from a button."""

    fit_only = False
    report: Callable[[set[str], str], None]

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        raise NotImplementedError

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        run = Run(context, chosen_rigs(context), self.fit_only)
        try:
            self.apply(context, run, run.wait())
        finally:
            run.close()
        return {"FINISHED"}

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[str]:
        return self._start(context)

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        outcome = {"CANCELLED"}
        try:
            if Run.current is not self._run or (event.type, event.value) == ("ESC", "PRESS"):
                self.report({"INFO"}, "Cancelled; nothing was changed")
            else:
                outcome = self._advance(context) if event.type == "TIMER" else {"PASS_THROUGH"}
        finally:
            if "PASS_THROUGH" not in outcome:
                self._run.close()
                redraw(context, panels_only="FINISHED" not in outcome)
        return outcome

    def cancel(self, _context: bpy.types.Context) -> None:
        """Blender calls this when the window closes or another file loads."""
        self._run.close()

    @reports_refusals
    def _start(self, context: bpy.types.Context) -> set[str]:
        self._run = Run(context, chosen_rigs(context), self.fit_only)
        self._run.start_timer(context)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    @reports_refusals
    def _advance(self, context: bpy.types.Context) -> set[str]:
        if self._run.has_news():
            redraw(context, panels_only=True)
        if (result := self._run.poll()) is None:
            return {"PASS_THROUGH"}
        self._run.waiting_for = reason_to_wait(context, self._run.scene_uid)
        if self._run.waiting_for:
            return {"PASS_THROUGH"}
        self.apply(context, self._run, result)
        return {"FINISHED"}


class JsonFileOperator:
    """Goes with Blender's ImportHelper or ExportHelper."""

    filename_ext = ".json"
    filter_glob: bpy.props.StringProperty(default="*.json", options={"HIDDEN"})

    def chosen_path(self: Any) -> Path:
        return Path(bpy.path.abspath(self.filepath))
