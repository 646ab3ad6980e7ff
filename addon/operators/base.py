"""What the operators share: a reason for being greyed out, refusals as errors, the modal loop, and helper empties."""

import functools
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, ClassVar

import bpy

from ...solvers.errors import SurefootError
from ...solvers.job import Result
from ..session.run import Run, refusal_for
from ..session.selection import POSABLE_MODES, active_rig, chosen_rigs
from ..session.windows import reason_to_wait, redraw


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


class SurefootOperator:
    """Subclasses give `perform`, and an `obstacle` if there are times at which they cannot."""

    bl_options: ClassVar = {"UNDO"}
    properties: Any
    report: Callable[[set[str], str], None]

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        """Why the button is greyed out, for its tooltip; or ''."""
        return ""

    def perform(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    @classmethod
    def poll(cls: Any, context: bpy.types.Context) -> bool:
        if obstacle := cls.obstacle(context):
            cls.poll_message_set(obstacle)
        return not obstacle

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        self.perform(context)
        return {"FINISHED"}


class RigOperator(SurefootOperator):
    """Needs an active rig."""

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return rig_obstacle(context)


class SolverOperator(RigOperator):
    """Runs the solver: blocking from a script, and modal from a button."""

    fit_only = False

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        raise NotImplementedError

    def perform(self, context: bpy.types.Context) -> None:
        with closing(Run(context, chosen_rigs(context), self.fit_only)) as run:
            self.apply(context, run, run.wait())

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


def add_helper(scene: bpy.types.Scene, rig: bpy.types.Object, name: str) -> bpy.types.Object:
    """An empty parented to the rig: a push's arrow, or the holder of its muscle settings.

    It goes in the rig's own collection if that can be edited, so that appending the character brings it along.
    """
    helper = bpy.data.objects.new(name, None)
    helper.parent = rig
    editable = (own for own in rig.users_collection if not (own.library or own.override_library))
    collection = next((own for own in editable if own in scene.collection.children_recursive), scene.collection)
    collection.objects.link(helper)
    return helper


def select_helper(context: bpy.types.Context, helper: bpy.types.Object) -> None:
    if not helper.visible_get():
        raise SurefootError(f"'{helper.name}' is hidden; show it in the Outliner to select it.")
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for thing in list(context.view_layer.objects.selected):
        thing.select_set(False)
    helper.select_set(True)
    context.view_layer.objects.active = helper


def remove_helper(context: bpy.types.Context, helper: bpy.types.Object) -> None:
    """With its action, unless something else uses that."""
    objects, action = context.view_layer.objects, getattr(helper.animation_data, "action", None)
    if objects.active == helper and helper.parent in objects.values():
        objects.active = helper.parent
    bpy.data.objects.remove(helper)
    if action is not None and action.users == 0:
        bpy.data.actions.remove(action)
