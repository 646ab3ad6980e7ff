"""Which frames are simulated, and on which frames the source is sampled for that."""

import math
from collections.abc import Sequence

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array
from ....solvers.methods.registry import METHODS
from ...animation import curves
from ...animation.curves import Span, frame_rate, joined, keyed_span, movers
from ...settings import job_settings
from .cues import CuedAction

MOST_FRAMES = 100_000
LONGEST_CYCLE = 4.0  # [s]
_SLACK = 1e-3  # [frames] rounding in a key's time


def source_spans(scene: bpy.types.Scene, rig: bpy.types.Object) -> tuple[Span, Span]:
    """The frames that the rig's own clip covers, and those in which anything moves it (maybe infinite)."""
    others = [block.animation_data for block in movers(rig)]
    borrowed = joined([keyed_span(scene, animation) for animation in others])
    own = keyed_span(scene, rig.animation_data) or borrowed
    if own is None and _can_start_from_a_pose(rig):
        settings = rig.surefoot
        held = settings if settings.frame_range == "CUSTOM" else scene
        own = held.frame_start, held.frame_end
    animation = rig.animation_data
    if own is None and getattr(animation, "action_slot", True) is None and curves.action_curves(animation.action):
        raise SurefootError(
            f"'{rig.name}' has the action '{animation.action.name}' but none of its slots, so nothing plays: "
            "choose a slot in the Action Editor."
        )
    if own is None:
        raise SurefootError(
            f"'{rig.name}' has no action to simulate: assign one in the Action Editor, or unmute an NLA track."
        )
    # A parent may well travel on in a straight line, but limbs that do so only spin: the rig's own clip ends.
    if any(map(curves.never_ends, (rig.animation_data, *others))) or any(map(curves.extrapolates, others)):
        return own, (-math.inf, math.inf)
    return own, joined([own, borrowed]) or own


def _can_start_from_a_pose(rig: bpy.types.Object) -> bool:
    chosen = job_settings(rig)
    has_cues = any(cue.enabled for cue in rig.surefoot.cues)
    return chosen.gait != "CLIP" or has_cues or not METHODS[chosen.method].balances


def chosen_range(
    scene: bpy.types.Scene, rig: bpy.types.Object, own: Span, cues: Sequence[CuedAction] = ()
) -> tuple[int, int]:
    """The first frame to simulate, and how many. A sequence of actions is as long as it takes to play the last."""
    settings = rig.surefoot
    start, end = (own[0], cues[-1].frame + cues[-1].duration) if cues else _played_span(scene, rig, own)
    first, last, remedy = {
        "ACTION": (math.ceil(start - _SLACK), math.floor(end + _SLACK), "set Frames to Scene or Custom"),
        "SCENE": (scene.frame_start, scene.frame_end, "change the scene's start and end"),
        "CUSTOM": (settings.frame_start, settings.frame_end, "change Start and End"),
    }[settings.frame_range]
    if last <= first:
        raise SurefootError(f"The range of '{rig.name}', {first} to {last}, has fewer than two frames: {remedy}.")
    if last - first >= MOST_FRAMES:
        raise SurefootError(f"The range of '{rig.name}' has more than {MOST_FRAMES:,} frames: {remedy}.")
    return first, last - first + 1


def _played_span(scene: bpy.types.Scene, rig: bpy.types.Object, own: Span) -> Span:
    """A cycle that its modifiers repeat plays for as long as the scene does, unless just one turn is asked for."""
    animation = rig.animation_data
    is_repeated = rig.surefoot.loop == "OFF" and curves.repeats(animation)
    if not is_repeated or (animation.action.use_frame_range and not movers(rig)):
        return own
    start, end = scene.frame_start, scene.frame_end
    return (start, end) if own[1] < start or end < own[0] else (min(own[0], start), max(own[1], end))


def sample_frames(
    scene: bpy.types.Scene, rig: bpy.types.Object, own: Span, moving: Span, first: int, count: int
) -> Array:
    """The range's frames, or the clip's exact span where the solver may have to repeat it as a cycle."""
    last, duration = first + count - 1, own[1] - own[0]
    falls_short = own[0] - first >= 1 - _SLACK or last - own[1] >= 1 - _SLACK
    is_short = duration <= LONGEST_CYCLE * frame_rate(scene)
    is_cycle = is_short and curves.ends_as_it_starts(scene, rig.animation_data, own)
    if moving == own and 1 <= duration < MOST_FRAMES and (falls_short or is_cycle):
        return np.linspace(own[0], own[1], round(duration) + 1)
    return np.arange(first, last + 1, dtype=float)
