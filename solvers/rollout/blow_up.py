"""Tell when a rollout has stopped being physics, and why. Speeds are at the standard size.

pybullet clamps every velocity at 100 m/s or rad/s, so a simulation that diverges seldom reaches NaN: it goes on with
limbs that whirl at the clamp, or a body that leaves at it.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..body.anatomy import SEGMENTS, STANDARD_GRAVITY, kind_of
from ..body.kinematics import State
from ..control.controller import Moment, Setup
from ..errors import SurefootError
from ..job import Array, Collider, Job
from ..maths.rotations import length, placed

_CLAMPED = 90.0  # [m/s] or [rad/s]
_FASTEST = 50.0  # [m/s] that a body or a prop gets by itself, without falling
_WHIRLING, _WINDOW = 0.2, 1.0  # [s] at the clamp, within so long. A hard landing touches it for a frame or two
_LEAD_UP = 1.0  # [s] before a blow-up in which its cause is sought
_VIOLENT = 20.0  # [body weights] of a push or a contact
_HARD_LANDING = 25.0  # [m/s]
_HEAVY = 3.0  # times the Earth's gravity
_LIGHT = 0.1  # of an adult's share of the body's mass


@dataclass(frozen=True)
class BlowUp:
    """The first frame, counted from 0, that is no longer physics."""

    frame: int
    actor: int | None = None
    prop: int | None = None  # the collider's index
    failure: SurefootError | None = None  # of a plan that the controller made on the way


class SpeedLimits:
    """What can be believed in one job: the usual, twice the speed of what is keyed, and what the pushes give."""

    def __init__(self, job: Job) -> None:
        self._job, self._gravity = job, np.array(job.gravity, float)
        props = {index: collider for index, collider in enumerate(job.colliders) if collider.mass}
        self._centres = {index: np.append(prop.vertices.mean(axis=0), 1.0) for index, prop in props.items()}
        self._keyed = [_keyed_speed(collider, job.fps) for collider in job.colliders]
        pushes = [(push, performer.settings.mass) for performer in job.performers for push in performer.pushes]
        pushed = sum(math.hypot(*push.force) * push.duration / mass for push, mass in pushes)
        self._limit = min(_FASTEST + 2 * max(self._keyed, default=0.0) + pushed, _CLAMPED)

    def has_blown_up(self, state: State, moments: list[Moment]) -> bool:
        """Whether a character's `state`, which follows these moments, shows it."""
        start, fps = moments[0].state if moments else state, self._job.fps
        vectors = state.velocity, state.pose.root, state.pose.joints.ravel()
        if not math.isfinite(sum(each.dot(each) for each in vectors)):
            return True
        if self._is_too_fast(state.velocity[:3], state.pose.root - start.pose.root, self._limit):
            return True
        if max(map(abs, state.velocity[3:].tolist())) < _CLAMPED:
            return False
        recent = moments[-max(round(_WINDOW * fps), 4) :]
        return 1 + sum(np.abs(each.state.velocity[3:]).max() >= _CLAMPED for each in recent) >= max(_WHIRLING * fps, 4)

    def wild_prop(self, props: list[dict[int, Array]]) -> int | None:
        """A prop that has blown up by the last of these frames' transforms."""
        for index in props[-1] if len(props) > 1 else ():
            first, before, now = (props[frame][index][:3] @ self._centres[index] for frame in (0, -2, -1))
            limit = max(self._limit, 1.1 * self._keyed[index])
            if self._is_too_fast((now - before) * self._job.fps, now - first, limit):
                return index
        return None

    def _is_too_fast(self, velocity: Array, moved: Array, limit: float) -> bool:
        """Beyond what falling so far gives. True of what is not finite."""
        return not velocity @ velocity - 2 * max(self._gravity @ moved, 0.0) <= limit**2


def _keyed_speed(collider: Collider, fps: float) -> float:
    """[m/s] of the fastest corner of its box, or vertex."""
    if collider.deformed is not None:
        places = collider.deformed
    elif collider.motion is not None:
        box = np.array([collider.vertices.min(axis=0), collider.vertices.max(axis=0)])
        places = placed(box, collider.motion)
    else:
        return 0.0
    return fps * max((float(length(after - before).max()) for before, after in pairwise(places)), default=0.0)


def hardest_mover(job: Job, moments: list[Moment]) -> str:
    """The prop, animated collider or other character that pressed violently in these moments, or ''."""
    still = {each.name for each in job.colliders if not each.mass and each.motion is None and each.deformed is None}
    touches = [touch for moment in moments for touch in moment.touches if touch.other not in still]
    hardest = max(touches, key=lambda touch: touch.force, default=None)
    least = _VIOLENT * STANDARD_GRAVITY * min(performer.settings.mass for performer in job.performers)
    return hardest.other if hardest and hardest.force > least else ""


def refusal(blow_up: BlowUp, job: Job, setups: list[Setup], records: list[list[Moment]]) -> SurefootError:
    """With the frame, the likeliest cause and its remedy. `setups` and `records` are those of each actor."""
    frame = job.first_frame + blow_up.frame
    if blow_up.failure is not None:
        return SurefootError(f"The simulation cannot go on from frame {frame}. {blow_up.failure}")
    if blow_up.actor is not None:
        name = job.performers[blow_up.actor].name
        cause, remedy = _heavy(job) or _cause(job, setups[blow_up.actor], records[blow_up.actor])
    else:
        name = job.colliders[blow_up.prop or 0].name
        squeezed = "it is squeezed or hit too hard", "give it room, slow what hits it, or make it heavier"
        cause, remedy = _heavy(job) or squeezed
    shorter = f", or end the range before frame {frame}" if blow_up.frame > _LEAD_UP * job.fps / 2 else ""
    return SurefootError(
        f'The simulation of "{name}" blows up at frame {frame}, so nothing was baked: {cause}; {remedy}{shorter}.'
    )


def _heavy(job: Job) -> tuple[str, str] | None:
    gravity = np.array(job.gravity)
    if (times := float(length(gravity)) / STANDARD_GRAVITY) > _HEAVY:
        return f"gravity is {times:.3g} times the Earth's", "lower the scene's Gravity"
    if length(gravity[:2]) > max(-gravity[2], 0.0):
        return "gravity pulls sideways more than down", "point the scene's Gravity down"
    return None


def _cause(job: Job, setup: Setup, moments: list[Moment]) -> tuple[str, str]:
    """The cause and its remedy."""
    reference, frame = setup.route.reference, job.first_frame + len(moments) - 1
    character, recent = reference.character, moments[-round((_LEAD_UP + _WINDOW) * job.fps) :]
    for push in setup.performer.pushes:
        # A limb is flung by a push that the whole body would take.
        mass = character.masses @ character.ancestry[:, character.nearest_link(push.part)]
        if push.frame <= frame and (force := math.hypot(*push.force)) > _VIOLENT * STANDARD_GRAVITY * mass:
            return f'"{push.name}" pushes with {force:.0f} N', "weaken it, or aim it at a heavier part"
    if other := hardest_mover(job, recent):
        return f'"{other}" slams into the body or crushes it', "slow it, lighten it or leave the body room"
    for link in character.links:
        usual = SEGMENTS[kind_of(link.part)].mass_share * character.mass
        if link.part in setup.settings.part_masses and link.mass < _LIGHT * usual:
            return f"its {link.part} weighs only {link.mass:.2g} kg", "raise that under Part Masses"
    if (flight := reference.impossible_flight()) is not None:
        start, end = flight
        cause = f"no foot is on the ground in frames {start} to {end}, longer than any leap"
        return cause, "add ground or a Contact there"
    if movers := [each for each in job.colliders if _keyed_speed(each, job.fps) > _FASTEST]:
        cause = f'"{movers[0].name}" is keyed to move too fast for its contacts'
        return cause, "slow it, or leave it out of the colliders"
    if (speed := max((-float(moment.state.velocity[2]) for moment in recent), default=0.0)) > _HARD_LANDING:
        return f"it hits the ground at {speed / math.sqrt(setup.scale):.0f} m/s", "drop it from lower down"
    return "its joints move faster than can be simulated", "ease the motion or the scene there"
