"""Run a rollout to its end, going back over each troubled stretch with the mildest remedy that gets through it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .controller import FALLEN, Remedy
from .rollout import Bookmark, Rollout

_BOOKMARK_EVERY = 0.25  # [s]
_PROOF = 0.7  # [s] past the trouble that a remedy must get
_KEPT_BOOKMARKS = 16


@dataclass(frozen=True)
class Stretch:
    """Frames, counted from 0, over which one character needed a remedy."""

    actor: int
    first: int
    last: int
    rung: str


class Ladder:
    """A rollout that meets no trouble pays only for its bookmarks."""

    def __init__(self, rollout: Rollout, progress: Callable[[float], None]) -> None:
        self._rollout, self._progress, self._fps = rollout, progress, rollout.world.job.fps
        self._bookmarks: list[Bookmark] = []
        self._furthest = 0
        self.stretches: list[Stretch] = []

    def run(self) -> None:
        rollout, settled = self._rollout, 0
        while not rollout.finished:
            self._advance()
            for index, actor in enumerate(rollout.actors):
                if (
                    rollout.frame > settled
                    and actor.moments[-1].distress >= 1
                    and actor.fell_at in (None, rollout.frame)
                ):
                    self._get_through(index, settled)
                    settled = rollout.frame

    def _advance(self) -> None:
        rollout, bookmarks = self._rollout, self._bookmarks
        pushed = rollout.frame in self._surprises()
        if not bookmarks or rollout.frame >= bookmarks[-1].frame + (1 if pushed else _BOOKMARK_EVERY * self._fps):
            bookmarks.append(rollout.bookmark())
        rollout.advance()
        self._furthest = max(self._furthest, rollout.frame)
        self._progress(self._furthest / rollout.world.job.frame_count)

    def _surprises(self) -> list[int]:
        """The first frames at which each push can have been felt."""
        first = self._rollout.world.job.first_frame
        return [int(np.ceil(push.frame)) - first + 1 for actor in self._rollout.actors for push in actor.pushes]

    def _get_through(self, index: int, settled: int) -> None:
        """Leave the rollout just past the trouble that has begun, on the best way found."""
        rollout, trouble = self._rollout, self._rollout.frame
        until = trouble + round(_PROOF * self._fps)
        earliest = max([0, *(frame for frame in self._surprises() if frame <= trouble)])
        best: tuple[float, Remedy | None, Bookmark] = (self._play(index, trouble, until), None, self._bookmarks[0])
        remedies = [] if best[0] < 1 else list(rollout.actors[index].controller.remedies())
        if not remedies:
            return
        usable = [mark for mark in self._bookmarks if earliest <= mark.frame < trouble] or self._bookmarks[-1:]
        original = max(remedy.lead for remedy in remedies)

        def mark_for(lead: float) -> Bookmark:
            wanted = max(trouble - lead * self._fps, settled)
            return next((mark for mark in reversed(usable) if mark.frame <= wanted), usable[0])

        base = mark_for(original)
        best = (best[0], None, base)
        last: Remedy | None = None
        for last in remedies:
            if last.rung == "assist" and best[0] < 2.0:
                last = remedies[0] if best[1] is None else None
                break
            score = self._attempt(index, last, base, mark_for(last.lead).frame, trouble, until)
            if score < best[0] - 0.05:
                best = (score, last, base)
            if score < 1:
                break
        start = base.frame if best[1] is None else mark_for(best[1].lead).frame
        if best[0] >= 1:
            self._attempt(index, best[1], base, start, trouble, until)
        if best[1] is not None:
            self.stretches.append(Stretch(index, start, rollout.frame, best[1].rung))

    def _attempt(
        self, index: int, remedy: Remedy | None, base: Bookmark, start: int, trouble: int, until: int
    ) -> float:
        rollout, controller = self._rollout, self._rollout.actors[index].controller
        rollout.roll_back(base)
        self._bookmarks = [mark for mark in self._bookmarks if mark.frame <= base.frame]
        while rollout.frame < start:
            self._advance()
        controller.apply(remedy)
        score = self._play(index, trouble, until)
        controller.apply(None)
        return score

    def _play(self, index: int, trouble: int, until: int) -> float:
        """Go on to frame `until`. The score is under 1 if all is well by then, and higher the sooner a fall comes."""
        rollout, actor = self._rollout, self._rollout.actors[index]
        while rollout.frame < until and not rollout.finished and actor.fell_at is None:
            self._advance()
        if actor.fell_at is not None:
            return FALLEN + (until - actor.fell_at) / self._fps
        distress = [moment.distress for moment in actor.moments[trouble:]]
        return max(distress[-3:]) * 1.2 + 0.25 * max(distress)
