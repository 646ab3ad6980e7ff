"""Make training data: rectified runs along a lesson, recorded as states and the servos' targets in them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...body.kinematics import Pose, State
from ...control.distress import distress
from ...control.servos import joint_errors
from ...job import Array
from ...maths.displacement_map import Bases
from ...maths.rotations import exp, length
from ..rectify.balance import at_rest
from ..rectify.follower import BEAT, ServoState, ServoTracker
from ..rectify.track import Track, leg_channels
from ..rectify.windows import Effort, Rectifier
from .features import Features
from .lessons import Lesson
from .skill import Knowledge, Skill

_ASTRAY = 0.6  # [m/s] of the pelvis from the lesson's, at which a run is no example to follow
_UPRIGHT = 0.7  # the most distress at the end of a run that is one
_WARP = 0.4  # [s] over which a warped run blends back into its lesson


@dataclass(frozen=True)
class Demonstration:
    """One demonstration."""

    samples: Skill
    track: Track  # as rectified
    moments: list[ServoState]  # one for each control step, and the last
    worst: float  # its greatest distress
    is_sound: bool  # it reached its end upright, and at about the right speed


class Teacher:
    """Its servos have balance feedback. That is recorded as part of their targets, so plain servos repeat a run."""

    def __init__(self, rectifier: Rectifier, features: Features, effort: Effort) -> None:
        self.rectifier, self.features, self.effort = rectifier, features, effort
        self.character, self._dt = rectifier.trials.character, rectifier.trials.dt
        self._centres, self._channels = self.character.joint_limits[0], leg_channels(self.character)

    def rectified(self, lesson: Lesson, known: Knowledge) -> Track:
        """The lesson's track with the displacement that was found for it."""
        offsets = lesson.track.offsets.copy()
        offsets[..., self._channels] = known.displacement
        return replace(lesson.track, offsets=offsets)

    def show(
        self, lesson: Lesson, track: Track, at: int, start: ServoState, steps: int, effort: Effort | None
    ) -> Demonstration:
        """Follow `track`, which is the lesson's from sample `at` on, rectifying it first unless `effort` is None."""
        steps, moments = min(steps, len(track) - 1) // BEAT * BEAT, [start]
        windows = {} if effort is None else self.rectifier.windows(track)
        rows: list[tuple[Array, Array, int]] = []
        for first, last in pairwise([*(sample for sample in sorted({0, *windows}) if sample < steps), steps]):
            if effort is not None and first in windows:
                track = self.rectifier.improved(track, first, windows[first], moments[-1], effort)
            moments += self._follow(lesson, track[first : last + 1], at + first, moments[-1], rows)[1:]
            if len(moments) <= last:
                break
        features, actions, places = zip(*rows, strict=True)
        samples = Skill(np.array(features, np.float16), np.array(actions, np.float16), np.array(places, np.int32))
        end = moments[-1].state
        astray = length(end.velocity[:3] - track.velocities[steps, :3])
        is_upright = len(moments) > steps and distress(end.pose, track.poses[steps]) < _UPRIGHT
        worst = max(distress(moment.state.pose, track.poses[i]) for i, moment in enumerate(moments))
        return Demonstration(samples, track, moments, worst, bool(is_upright and astray < _ASTRAY))

    def _follow(
        self, lesson: Lesson, track: Track, at: int, start: ServoState, rows: list[tuple[Array, Array, int]]
    ) -> list[ServoState]:
        """Adds a row to `rows` on each beat: the features, the action, and the lesson's sample."""

        def note(follower: ServoTracker, sample: int) -> None:
            timing = lesson.timing((at + sample) * self._dt)
            angles, speeds = track.offsets[:, sample] + follower.feedback
            targets = track.poses.joints[sample] @ exp(self.character.per_link(np.r_[0, 0, 0, angles]))
            action = [joint_errors(self.character, self._centres, targets), speeds + track.velocities[sample + 1, 6:]]
            features = self.features.of(follower.joints.dynamics, follower.joints.ground, timing)
            rows.append((features, np.array(action), at + sample))

        self.rectifier.progress()
        return self.rectifier.trials.follow(start, track, self.rectifier.balance(track), note)

    def warped(self, track: Track, state: State, rise: float) -> Track:
        """The track moved to the body, on ground `rise` [m] above its own, and starting in the body's pose."""
        shift = np.append((state.pose.root - track.poses.root[0])[:2], rise)
        gaps = joint_errors(self.character, track.poses.joints[0], state.pose.joints) - track.offsets[0, 0]
        moved = replace(track, poses=Pose(track.poses.root + shift, track.poses.joints))
        return moved.displaced(Bases(np.array([-_WARP, 0.0, _WARP])), self._channels, gaps[self._channels], self._dt)


def setting_off(track: Track, state: State, step: int = 0) -> ServoState:
    """The start of a run along `track`, at that control step of the world."""
    return ServoState(state, step, at_rest(track.standing[0]))
