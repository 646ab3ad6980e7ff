"""Auto Update: simulate again, in the background, whenever the animator has changed what the result depends on.

Blender's notices of change only say when to look. The scene is then read, and the job's digest decides.
It runs on a timer, as a modal operator would hold up autosave, and it is never saved with the file.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import bpy

from ...solvers.errors import SurefootError
from ..animation.curves import frame_rate, movers, time_stretch
from ..bake.apply import bake_result, is_baked_from
from ..bake.props import keep_moved_props
from ..read.rig.followers import without_followers
from ..read.rig.skin import character_objects
from ..read.scene import read_scene
from ..read.scene.reader import SceneReading
from ..read.visibility import visible_among
from ..settings.collision import collision_choices
from .run import Run, refusal_for
from .selection import is_helper
from .windows import reason_to_wait, redraw

TICK = 0.1  # [s]
QUIET = 0.3  # [s] after an edit, so that a slider is not followed through all its values
_OUTPUTS = ("rna_type", "name", "guess", "fitted_mass", "detected_height", "show_")


@dataclass
class AutoUpdateState:
    """The rigs that are kept up to date. Data-blocks are held by `session_uid`, which survives undo."""

    current: ClassVar["AutoUpdateState | None"] = None

    scene: int
    rigs: list[int]
    choices: object = None  # as `_choices` last gave them
    edited_at: float | None = 0.0  # when the last edit that has not been looked at was made
    touched: set[int] = field(default_factory=set)  # the objects that Blender has updated since `reading`
    timed: set[int] | None = None  # what every change of frame updates, edited or not; None until one has shown that
    reading: SceneReading | None = None  # the last, while its rigs may be good for the next
    run: Run | None = None
    is_working: bool = False  # so the updates are its own
    is_undone: bool = False  # and not edited since

    def end_run(self) -> None:
        if self.run:
            self.run.close()
        self.run = None


def start(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object]) -> None:
    stop()
    rigs = without_followers(rigs)
    uids = [rig.session_uid for rig in rigs]
    AutoUpdateState.current = AutoUpdateState(scene.session_uid, uids, _choices(scene, rigs))
    for handlers, handler in _handlers():
        handlers.append(handler)
    if not bpy.app.background:
        bpy.app.timers.register(tick, first_interval=TICK)


@bpy.app.handlers.persistent
def stop(*_: object) -> None:
    if state := AutoUpdateState.current:
        AutoUpdateState.current = None
        state.end_run()
        for handlers, handler in _handlers():
            handlers.remove(handler)
        if bpy.app.timers.is_registered(tick):
            bpy.app.timers.unregister(tick)


def _handlers() -> list[tuple[Any, Any]]:
    lists = bpy.app.handlers
    return [
        (lists.depsgraph_update_post, _on_update),
        (lists.frame_change_post, _on_frame),
        (lists.undo_post, _on_undo),
        (lists.redo_post, _on_undo),
    ]


def _state_for(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> AutoUpdateState | None:
    """The state, if these updates can be the animator's edits of its scene."""
    state = AutoUpdateState.current
    is_edit = state and not state.is_working and scene.session_uid == state.scene and depsgraph.mode == "VIEWPORT"
    return state if is_edit else None


def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if state := _state_for(scene, depsgraph):
        _note_edits(state, depsgraph.updates)


def _on_frame(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    """During playback, an edit can be evaluated along with the next frame, and then has no notice of its own."""
    if state := _state_for(scene, depsgraph):
        updated = {update.id.original.session_uid for update in depsgraph.updates}
        timed = state.timed = updated if state.timed is None else state.timed & updated
        _note_edits(state, (update for update in depsgraph.updates if update.id.original.session_uid not in timed))


def _note_edits(state: AutoUpdateState, updates: Iterable[bpy.types.DepsgraphUpdate]) -> None:
    for update in updates:
        block = update.id.original
        if isinstance(block, bpy.types.Action):
            state.reading, state.edited_at = None, time.monotonic()
        elif isinstance(block, bpy.types.Material):  # which tells water and mist from what is solid
            state.edited_at = time.monotonic()
        elif isinstance(block, bpy.types.Object) and (update.is_updated_transform or update.is_updated_geometry):
            state.touched.add(block.session_uid)
            # Reading the rig would take back a pose that is not keyed yet.
            is_posing = bpy.context.mode == "POSE" and not is_helper(block)
            if not (is_posing or block.type in ("CAMERA", "LIGHT")):
                state.edited_at = time.monotonic()


def _on_undo(*_: object) -> None:
    """What an undo brings back stays: a bake on top of it would wipe out the redo, and bar the way further back."""
    if state := AutoUpdateState.current:
        state.end_run()
        state.reading, state.choices, state.timed, state.is_undone = None, None, None, True


def _values(group: bpy.types.PropertyGroup) -> list[object]:
    values: list[object] = []
    for setting in group.bl_rna.properties:
        if not setting.identifier.startswith(_OUTPUTS):
            value = getattr(group, setting.identifier)
            if setting.type == "COLLECTION":
                value = [_values(row) for row in value]
            values.append(value.session_uid if isinstance(value, bpy.types.ID) else value)
    return values


def _choices(scene: bpy.types.Scene, rigs: Sequence[bpy.types.Object]) -> object:
    """What can change without an update of any object."""
    groups = [visible_among(scene.objects, bpy.context.view_layer)]
    groups += [rig.surefoot.colliders.all_objects for rig in rigs if rig.surefoot.colliders]
    return (
        (scene.frame_start, scene.frame_end, frame_rate(scene), time_stretch(scene)),
        (scene.use_gravity, scene.gravity[:], scene.unit_settings.scale_length),
        [_values(rig.surefoot) for rig in rigs],
        collision_choices(),
        [{thing.session_uid for thing in group} for group in groups],
    )


def tick() -> float | None:
    """Returns the seconds until it is to be called again, or None once Auto Update is off."""
    state = AutoUpdateState.current
    if state is None:
        return None
    windows = [window for window in bpy.context.window_manager.windows if window.scene.session_uid == state.scene]
    if bpy.app.is_job_running("RENDER"):
        return TICK
    if windows:  # A timer has no window of its own.
        with bpy.context.temp_override(window=windows[0]):
            bpy.context.view_layer.update()  # Timers run between an edit and its update, which must not pass for ours.
            state.is_working = True
            try:
                _advance(bpy.context, state)
            except Exception as error:
                state.end_run()
                Run.refusal, Run.refused = refusal_for(error), state.rigs
                if not isinstance(error, SurefootError):  # It would only come again with every edit.
                    stop()
                redraw(bpy.context, panels_only=True)
            except BaseException:
                stop()
                raise
            finally:
                bpy.context.view_layer.update()
                state.is_working = False
    elif all(scene.session_uid != state.scene for scene in bpy.data.scenes):
        stop()
    return TICK if AutoUpdateState.current else None


def _advance(context: bpy.types.Context, state: AutoUpdateState) -> None:
    objects = {thing.session_uid: thing for thing in context.scene.objects if thing.type == "ARMATURE"}
    rigs = [objects[uid] for uid in state.rigs if uid in objects]
    if not rigs:
        stop()
        redraw(context, panels_only=True)
        return
    choices = _choices(context.scene, rigs)
    if state.choices is None:
        state.choices, state.edited_at = choices, None
        redraw(context, panels_only=True)
    elif choices != state.choices:
        state.choices, state.reading, state.edited_at = choices, None, time.monotonic()
    if state.run and Run.current is not state.run:  # a button took its place
        state.run, state.edited_at = None, time.monotonic()
    if Run.current is not state.run:
        return
    waiting_for = reason_to_wait(context, state.scene)
    if state.edited_at is not None and time.monotonic() - state.edited_at >= QUIET and not waiting_for:
        _start_if_changed(context, state, rigs)
    if run := state.run:
        if run.has_news():
            redraw(context, panels_only=True)
        if (result := run.poll()) is not None and state.edited_at is None:
            run.waiting_for = waiting_for
            if not waiting_for:
                baked = bake_result(context, run, result)
                state.end_run()
                if baked != rigs:  # a linked rig has been given an override
                    state.rigs, state.reading = [rig.session_uid for rig in baked], None
                state.choices, state.timed = _choices(context.scene, baked), None
                bpy.ops.ed.undo_push(message="Surefoot Auto Update")
                redraw(context)


def _start_if_changed(context: bpy.types.Context, state: AutoUpdateState, rigs: list[bpy.types.Object]) -> None:
    """Starts a run for the scene as it is, in place of any other, unless that is running or baked already."""
    known = state.reading if state.reading and not state.touched & _inputs_of(rigs) else None
    state.edited_at = state.reading = state.timed = None
    state.touched, state.is_undone = set(), False
    keep_moved_props(context, rigs)
    job, state.reading = read_scene(context, rigs, known=known)
    if state.run and state.run.reading.digest == state.reading.digest:
        return
    state.end_run()
    Run.refusal = ""
    if not all(is_baked_from(rig, state.reading) for rig in rigs):
        state.run = Run(context, rigs, fit_only=False, read=(replace(job, is_edit=True), state.reading))
    redraw(context, panels_only=True)


def _inputs_of(rigs: Sequence[bpy.types.Object]) -> set[int]:
    """All that the reading of the rigs themselves depends on."""
    blocks = [(rig, rig.surefoot.path, *movers(rig, animated=False), *character_objects(rig)) for rig in rigs]
    things = (block for own in blocks for block in own if isinstance(block, bpy.types.Object))
    return {thing.session_uid for thing in things if not is_helper(thing)}
