"""One press of Simulate or Preview, from reading the scene to the solver's answer. One goes at a time."""

import time
import traceback
from collections.abc import Callable, Sequence
from typing import ClassVar

import bpy

from ...solvers.errors import SurefootError
from ...solvers.job import Job, Result
from ..bake.props import keep_moved_props
from ..read.rig.followers import without_followers
from ..read.rig.reader import RigReading
from ..read.scene import read_scene
from ..read.scene.reader import SceneReading
from . import worker_pool
from .selection import find_object
from .worker_client import STARTING

POLL_INTERVAL = 0.01  # [s] half of it, on average, is added to every click


class Run:
    """Changes nothing that shows in the scene. Always `close` it."""

    current: ClassVar["Run | None"] = None
    refusal: ClassVar[str] = ""  # why the last one failed; Blender's own pop-up goes as soon as the mouse moves
    refused: ClassVar[Sequence[int]] = ()  # the `session_uid` of each rig that it was for

    def __init__(
        self,
        context: bpy.types.Context,
        rigs: Sequence[bpy.types.Object],
        fit_only: bool,
        read: tuple[Job, SceneReading] | None = None,
    ) -> None:
        """Auto Update has `read` the scene already. Its run gives way to any other."""
        stop()
        self.is_automatic = read is not None
        self.worker = worker_pool.take()  # first, so that a new one loads while the scene is read
        try:
            if read is None:
                keep_moved_props(context, rigs)
            job, self.reading = read or read_scene(context, without_followers(rigs), fit_only)
            self._unsent: Job | None = job
            self._send()
        except BaseException:
            worker_pool.give_back(self.worker)
            raise
        self.scene_uid = context.scene.session_uid
        self.result: Result | None = None
        self.waiting_for = ""  # what the animator must do before the result can be used
        self._shown = ""
        self._timer: tuple[bpy.types.WindowManager, bpy.types.Timer] | None = None
        Run.current = self

    @property
    def share(self) -> float:
        """Of the work, that is done."""
        return 1.0 if self.result else 0.0 if self._unsent else self.worker.share

    @property
    def status(self) -> str:
        stage = "Done" if self.result else STARTING if self._unsent else self.worker.stage
        return self.waiting_for or f"{stage} {self.share:.0%}"

    def has_news(self) -> bool:
        """Whether the status has changed since this was last asked. Polling is far more frequent than that."""
        shown, self._shown = self._shown, self.status
        return shown != self._shown

    def poll(self) -> Result | None:
        """The result once there is one. Raises SurefootError if there will be none."""
        self._send()
        if self.result is None and self._unsent is None:
            self.result = self.worker.poll()
        return self.result

    def _send(self) -> None:
        """The job waits until the worker has given up the one before it, or has been replaced for failing to."""
        if self._unsent and self.worker.poll_stopped():
            if self.worker.is_lost:
                self.worker = worker_pool.take()
            self.worker.submit(self._unsent)
            self._unsent = None

    def wait(self, show_status: Callable[[str], None] = lambda _: None) -> Result:
        while (result := self.poll()) is None:
            show_status(self.status)
            time.sleep(POLL_INTERVAL)
        return result

    def rigs(self, scene: bpy.types.Scene) -> list[tuple[bpy.types.Object, RigReading]]:
        """The rigs that were read, found afresh, since the animator may have worked on meanwhile."""
        found = []
        for session_uid, reading in self.reading.rigs.items():
            rig = find_object(scene, session_uid, reading.performer.name)
            if not set(reading.bones) <= set(rig.pose.bones.keys()):
                raise SurefootError(f"The bones of '{rig.name}' changed during the simulation; simulate again.")
            found.append((rig, reading))
        return found

    def start_timer(self, context: bpy.types.Context) -> None:
        """Send the window TIMER events until the run closes."""
        manager = context.window_manager
        self._timer = manager, manager.event_timer_add(POLL_INTERVAL, window=context.window)

    def close(self) -> None:
        if Run.current is self:
            Run.current = None
            worker_pool.give_back(self.worker)
        if self._timer:
            (manager, timer), self._timer = self._timer, None
            manager.event_timer_remove(timer)


def refusal_for(error: Exception) -> str:
    """The sentence for the animator. An error that was not foreseen also leaves its traceback in the console."""
    if isinstance(error, SurefootError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory; simulate a shorter range or fewer characters."
    traceback.print_exception(error)
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return f"Surefoot failed ({cause}); please report this with the console's output."


@bpy.app.handlers.persistent
def stop(*_: object) -> None:
    """End the current run, if there is one, and forget the last."""
    Run.refusal = ""
    if Run.current:
        Run.current.close()
