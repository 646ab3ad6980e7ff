"""The clip on the character, evenly sampled, with its contacts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..body.anatomy import STANDARD_LEG
from ..body.character import Character
from ..body.fit import Fit
from ..body.kinematics import Pose, centre_of_mass, place, resampled_poses
from ..body.leg_ik import Feet, hips
from ..body.strength import able_to_bear
from ..contacts.pad_detection import pads_of, undersides
from ..contacts.schedule import Schedule
from ..contacts.slide_detection import label_slides
from ..contacts.sole_detection import heels_and_balls, label_contacts
from ..contacts.stances import find_stances, lengthened, peak_loads, within_stride
from ..errors import SurefootError
from ..job import Array, ContactOverride
from ..maths.rotations import length, log
from ..maths.signals import resampled, resampled_rotations, runs, smooth

_RATE = 60  # [Hz] about
_NOISE = 0.025  # [s] anything quicker in a clip is taken for noise
_FASTEST = 90.0  # [m/s] pybullet clamps velocities at 100
_LONGEST_LEAP = 2.0  # [s] which is a jump five metres high


@dataclass(frozen=True)
class Reference:
    """N samples, `dt` seconds apart, from the job's first frame to its last."""

    schedule: Schedule
    dt: float
    poses: Pose
    feet: Feet  # as the clip has them, sliding and all
    floor: float  # [m] the height on which the clip starts
    frames: Array  # (N,) the frame of the clip, counted from 0, that each sample shows
    begins: float = 0.0  # [s] the first sample's time, if this is a window of a longer reference
    first_frame: int = 0  # the scene's, from which `frames` count
    assist: Array | None = None  # (N, 6) torque and force on the pelvis, per kilogram, that are planned

    def __len__(self) -> int:
        return len(self.poses)

    @property
    def character(self) -> Character:
        return self.schedule.character

    def with_character(self, character: Character) -> "Reference":
        """For a body with the same links and patches."""
        return replace(self, schedule=Schedule(character, len(self), self.schedule))

    def time(self, sample: Any) -> Any:
        """[s] since the job's first frame, of one sample or an array of them."""
        return self.begins + sample * self.dt

    def frame_at(self, time: float) -> float:
        """The frame of the clip, counted from 0, that is shown at a `time` [s]."""
        at = min(max((time - self.begins) / self.dt, 0.0), len(self) - 1.0)
        before = min(int(at), len(self) - 2)
        return float(self.frames[before] + (at - before) * (self.frames[before + 1] - self.frames[before]))

    def samples_of(self, first_frame: float, last_frame: float) -> slice:
        """The samples that show these frames of the scene, both included."""
        return _samples_of(self.first_frame + self.frames, first_frame, last_frame)

    def impossible_flight(self) -> tuple[int, int] | None:
        """The scene's first and last frame of the first stretch that nothing supports for too long."""
        supported = (self.schedule.index >= 0).any(axis=1)
        flights = [(start, end) for start, end in runs(~supported) if (end - start) * self.dt > _LONGEST_LEAP]
        return (self.scene_frame(flights[0][0]), self.scene_frame(flights[0][1] - 1)) if flights else None

    def scene_frame(self, sample: int) -> int:
        return self.first_frame + round(float(self.frames[sample]))

    def retimed(self, at: Array) -> "Reference":
        """The reference read at ascending fractional samples `at`. Contacts that it never reaches are dropped."""
        old, frames = self.feet, np.interp(at, np.arange(len(self)), self.frames)
        feet = Feet(resampled(old.ankles, at), resampled_rotations(old.rotations, at), resampled(old.toes, at))
        poses, assist = resampled_poses(self.poses, at), self.assist
        if assist is not None:
            assist = assist[np.clip(np.round(at).astype(int), 0, len(self) - 1)]
        return replace(self, schedule=self.schedule.retimed(at), poses=poses, feet=feet, frames=frames, assist=assist)


def top_speed(fit: Fit, fps: float) -> float:
    """[m/s] the fastest that the clip travels."""
    return float(length(np.diff(smooth(fit.poses.root[:, :2], 0.2 * fps), axis=0)).max() * fps)


def _check_speed(fit: Fit, fps: float, first_frame: int) -> None:
    speeds = length(np.diff(fit.poses.root, axis=0)) * fps
    if smooth(speeds, 0.1 * fps).max() > _FASTEST:
        raise SurefootError(
            f'"{fit.character.name}" is keyed to travel {speeds.max() / fps / STANDARD_LEG:.3g} leg lengths from '
            f"frame {first_frame + speeds.argmax()} to the next, which is too fast to simulate; check its keys and "
            "the frame rate, or end the range before that."
        )


def _samples_of(frames: Array, first: float, last: float) -> slice:
    return slice(int(np.searchsorted(frames, first - 1e-6)), int(np.searchsorted(frames, last + 1e-6)))


def build_reference(fit: Fit, fps: float, overrides: Sequence[ContactOverride] = (), first_frame: int = 0) -> Reference:
    """Resample the clip, label its contacts and clean its stances. The clip begins at the scene's `first_frame`."""
    character, last = fit.character, len(fit.poses) - 1
    _check_speed(fit, fps, first_frame)
    frames = np.linspace(0, last, max(round(last / fps * _RATE), 8) + 1)
    dt = float(frames[1]) / fps
    poses = resampled_poses(fit.poses, frames, _NOISE / dt)
    placement = place(character, poses)
    toes = np.zeros((len(frames), len(character.legs)))
    for index, leg in enumerate(character.legs):
        toes[:, index] = 0.0 if leg.toe is None else log(poses.joints[:, leg.toe])[:, 1]
    feet = Feet(resampled(fit.ankles, frames, _NOISE / dt), placement.rotations[:, character.feet], toes)
    underside = undersides(pads_of(character), placement)[..., 2].min(axis=1)
    com = centre_of_mass(character, placement)
    down, floor = label_contacts(character, feet, com, underside, dt)
    sliding = label_slides(heels_and_balls(character, feet), down, com, dt)
    down |= sliding
    for override in overrides:
        span = _samples_of(first_frame + frames, override.first_frame, override.last_frame)
        down[span, character.feet == character.nearest_link(override.part)] = override.down
        sliding[span, character.feet == character.nearest_link(override.part)] = False
    hip = hips(character, poses)
    stances = within_stride(character, find_stances(character, feet, down, dt, sliding), feet, hip, dt)
    schedule = Schedule(character, len(frames), stances)
    load = max(peak_loads(schedule).max(initial=0.0), top_speed(fit, fps) / 1.6)
    schedule = Schedule(able_to_bear(character, load), len(frames), lengthened(schedule, hip))
    return Reference(schedule, dt, poses, feet, floor, frames, first_frame=first_frame)
