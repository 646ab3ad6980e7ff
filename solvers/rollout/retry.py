"""Run a rollout to its end, going back over each troubled stretch with the mildest remedy that gets through it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..control.controller import ASSIST, Moment, Phase, Remedy
from ..control.distress import FALLEN
from ..planning.plan import PlanError
from ..simulation.timeline import is_fixed
from .params import RETRIES
from .rollout import Actor, Checkpoint, Rollout


@dataclass(frozen=True)
class Stretch:
    """Frames, counted from 0, over which one character needed a remedy."""

    actor: int
    first: int
    last: int
    remedy: str


@dataclass(frozen=True)
class _Trouble:
    actor: int
    frame: int
    until: int
    earliest: int  # from which it may be tried again
    gives_up: float = math.inf  # the frame on which a body that is past saving lets itself fall


_Way = tuple[float, Remedy | None]  # with its score


def _is_a_fall(score: float) -> bool:
    return 2 * FALLEN <= score < RETRIES.blown_up


class Retrier:
    """A rollout that meets no trouble pays only for its checkpoints."""

    def __init__(self, rollout: Rollout, progress: Callable[[float], None]) -> None:
        self._rollout, self._progress, self._job = rollout, progress, rollout.world.job
        self._checkpoints: list[Checkpoint] = []
        self._furthest = self._simulated = rollout.frame
        self._settled = rollout.frame  # what went before this frame is final
        self._judged = 0  # trouble up to this frame has been dealt with
        # A push is not foreseen, so no retry may begin before it can have been felt.
        pushes = [push for actor in rollout.actors for push in actor.pushes]
        self._surprises = {int(np.ceil(push.frame)) - self._job.first_frame + 1 for push in pushes}
        self._strayed = self._job.frame_count  # the frame from which the last attempt left the first run
        self.stretches: list[Stretch] = []

    def run(self) -> None:
        """Raises SurefootError if the rollout blows up, and no remedy prevents it."""
        rollout = self._rollout
        while not rollout.finished:
            self._advance()
            for index, actor in enumerate(rollout.actors):
                before, now = (moment.distress for moment in actor.moments[-2:])
                is_new = rollout.frame > self._judged and before < FALLEN and actor.moments[-1].phase is Phase.ON_FEET
                is_new &= not self._is_relieved(actor)
                if is_new and now >= (1 if before < 1 else 1.5):  # what is left of the last trouble is no new one
                    self._get_through(index)
            while len(self._checkpoints) > RETRIES.kept_checkpoints:
                rollout.discard(self._checkpoints.pop(0))
        rollout.check()

    def _checkpoint(self, needed: bool) -> None:
        rollout, checkpoints = self._rollout, self._checkpoints
        if not checkpoints or rollout.frame >= checkpoints[-1].frame + (
            1 if needed else RETRIES.checkpoint_every * self._job.fps
        ):
            checkpoints.append(rollout.checkpoint())

    def _advance(self) -> None:
        rollout = self._rollout
        if any(actor.has_just_stood for actor in rollout.actors):
            self._settled = rollout.frame  # a controller that has just taken over cannot mend what went before
        self._checkpoint(rollout.frame == self._settled or rollout.frame in self._surprises)
        rollout.advance()
        self._furthest, self._simulated = max(self._furthest, rollout.frame), self._simulated + 1
        self._progress(self._furthest / self._job.frame_count)

    def _get_through(self, index: int) -> None:
        """Leave the rollout just past the trouble that has begun, on the best way found."""
        rollout, controller = self._rollout, self._rollout.actors[index].controller
        earliest = max([self._settled, self._checkpoints[0].frame, *(f for f in self._surprises if f <= rollout.frame)])
        until = rollout.frame + round(controller.settling_time * self._job.fps)
        trouble = _Trouble(index, rollout.frame, until, earliest)
        best: _Way = self._play(trouble), None
        remedies = list(controller.remedies()) if earliest < rollout.frame else []
        if best[0] >= 1 and remedies:
            self._strayed, is_chronic = self._job.frame_count, self._is_chronic(trouble)
            if not is_chronic:
                best = self._best(trouble, [each for each in remedies if each.rung != ASSIST], best, 1.0)
            enough = 1.0 if is_chronic or controller.leans_on_assist else RETRIES.unusable
            if not rollout.actors[index].is_knocked_down(trouble.frame):
                best = self._best(trouble, [each for each in remedies if each.rung == ASSIST], best, enough)
            if _is_a_fall(best[0]):
                falls = trouble.until - round((best[0] - 2 * FALLEN + RETRIES.bracing) * self._job.fps)
                self._attempt(replace(trouble, gives_up=max(falls, trouble.frame)), best[1])
            if best[1] is not None:
                self.stretches.append(Stretch(index, self._start(trouble, best[1]), rollout.frame, best[1].rung))
            self._settled = rollout.frame
        self._judged = rollout.frame

    def _best(self, trouble: _Trouble, remedies: list[Remedy], best: _Way, enough: float) -> _Way:
        """Try remedies until one scores under `enough`, and leave the rollout on the best way.

        Its score is that of its last run: contacts are not restored to the bit, so a way may not go the same twice.
        """
        actor, last = self._rollout.actors[trouble.actor], best[1]
        is_draft = actor.controller.setup.settings.effort == "DRAFT"
        allowance = self._job.frame_count * (RETRIES.draft_allowance if is_draft else RETRIES.final_allowance)
        for remedy in remedies:
            spare = allowance - (self._simulated - self._furthest)
            tries = int(spare // (trouble.until - self._start(trouble, remedy)))
            if best[0] < (RETRIES.unusable if remedy.search else enough):
                continue
            if remedy.rung != ASSIST and tries < (RETRIES.fewest_for_a_search if remedy.search else 1):
                continue
            last = self._searched(trouble, remedy, min(tries // 2, RETRIES.most_for_a_search))
            score = self._attempt(trouble, last)
            if score >= best[0] - 0.05:
                continue
            if remedy.rung == ASSIST and _is_a_fall(score):  # it only puts the fall off
                actor.short_of_assist.append(trouble.frame)
            else:
                best = score, last
        return best if last is best[1] else (self._attempt(trouble, best[1]), best[1])

    def _is_chronic(self, trouble: _Trouble) -> bool:
        """Whether it follows on one that took assist, with only the clip to blame. Nothing milder will do now."""
        last = next((each for each in reversed(self.stretches) if each.actor == trouble.actor), None)
        if last is None or last.remedy != ASSIST or not self._rollout.actors[trouble.actor].controller.blames_the_clip:
            return False
        return trouble.frame - last.last < RETRIES.chronic * self._job.fps

    def _start(self, trouble: _Trouble, remedy: Remedy) -> int:
        return max(round(trouble.frame - remedy.lead * self._job.fps), trouble.earliest)

    def _searched(self, trouble: _Trouble, remedy: Remedy, tries: int) -> Remedy:
        """The remedy with the change that its own search finds, if it has one."""
        if remedy.search is None:
            return remedy
        first, actor = self._start(trouble, remedy), self._rollout.actors[trouble.actor]

        def trial(change: Any) -> list[Moment]:
            self._attempt(trouble, replace(remedy, change=change))
            return actor.moments[first : trouble.until + 1]  # an attempt that is toppling goes on beyond that

        return replace(remedy, change=remedy.search(trial, first, min(trouble.until, self._job.frame_count - 1), tries))

    def _attempt(self, trouble: _Trouble, remedy: Remedy | None) -> float:
        rollout, controller = self._rollout, self._rollout.actors[trouble.actor].controller
        start = min(self._strayed, trouble.frame) if remedy is None else self._start(trouble, remedy)
        # Checkpoints are dropped from where an attempt strays from the first run, so the last one left is on it.
        while self._checkpoints[-1].frame > min(start, self._strayed):
            rollout.discard(self._checkpoints.pop())
        rollout.roll_back(self._checkpoints[-1])
        while rollout.frame < start and not rollout.finished:
            self._advance()
        self._checkpoint(True)  # for the next remedy with the same lead
        try:
            controller.apply(remedy)
        except PlanError:  # the remedy's own plan, so the others are still to be tried
            score = math.inf
        else:
            score = self._play(trouble)
        controller.apply(None)
        self._strayed = self._job.frame_count if remedy is None else start
        return score

    def _play(self, trouble: _Trouble) -> float:
        """Go on past the trouble. The score is under 1 if all is well by then, and higher the sooner a fall comes.

        A remedy is not judged, or let go of, while the body is still in such trouble that it may fall after all.
        """
        rollout, actor = self._rollout, self._rollout.actors[trouble.actor]
        while not rollout.finished and not actor.has_fallen and not self._is_relieved(actor):
            is_toppling = actor.moments[-1].distress > RETRIES.toppling
            if rollout.frame >= trouble.until + is_toppling * RETRIES.longest_topple * self._job.fps:
                break
            if rollout.frame + 1 >= trouble.gives_up and not rollout.world.felt_push(actor.multibody.character).any():
                actor.supervisor.give_up()
            self._advance()
        if rollout.blow_up is not None:
            return RETRIES.blown_up + (trouble.until - rollout.frame) / self._job.fps
        if actor.has_fallen:
            return 2 * FALLEN + max(trouble.until - rollout.frame, 0) / self._job.fps
        distress = [moment.distress for moment in actor.moments[min(trouble.frame, rollout.frame) :]]
        score, colliders = max(distress[-3:]) * 1.2 + 0.2 * max(distress), self._job.colliders
        knocks = (touch.collider for moment in actor.moments[trouble.frame - 1 :] for touch in actor.knocks(moment))
        # A way that also keeps clear of the scenery is worth looking for.
        return max(score, 1 + score / 10) if any(each >= 0 and is_fixed(colliders[each]) for each in knocks) else score

    def _is_relieved(self, actor: Actor) -> bool:
        """Whether the next frame may begin a floor span, which is too dear to optimise for every attempt."""
        return actor.supervisor.time_on_feet() < 3 / self._job.fps
