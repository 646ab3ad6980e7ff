"""Samples a rig's other actions, each played alone: those in its list, and the one in which it gets up."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array
from ...animation.bone_graph import bones_in
from ...animation.curves import Span, slot_curves, time_stretch
from ...animation.private_scene import private_scene
from ...animation.samples import TRANSFORM_WIDTHS, Samples, rest_value, sample
from ...bake.revert import restoring
from ...bake.snapshot import assign, set_channel
from ...settings import job_settings
from . import checks
from .repair import SampleRepair


@dataclass(frozen=True)
class CuedAction:
    action: bpy.types.Action
    slot: str | None
    frame: int  # near which it takes over
    span: Span  # in the scene's frames
    paths: tuple[str, ...]  # that it has curves for

    @property
    def duration(self) -> float:
        """[frames]"""
        return self.span[1] - self.span[0]

    @property
    def frames(self) -> Array:
        """On which it is sampled. A single pose is held for a frame."""
        return np.linspace(self.span[0], max(self.span[1], self.span[0] + 1), max(round(self.duration), 1) + 1)


def cued_actions(scene: bpy.types.Scene, rig: bpy.types.Object) -> list[CuedAction]:
    """In the order in which they start."""
    cued: list[CuedAction] = []
    for row in sorted((row for row in rig.surefoot.cues if row.enabled), key=lambda row: row.frame):
        if row.target is None:
            what = f"is '{row.name}', which was deleted" if row.name else "is not chosen"
            raise SurefootError(
                f"The action of '{rig.name}' on frame {row.frame} {what}; choose one or remove the row."
            )
        if cued and cued[-1].frame == row.frame:
            raise SurefootError(
                f"'{cued[-1].action.name}' and '{row.target.name}' both start on frame {row.frame}; move one of them."
            )
        cued.append(_cued(rig, row.target, row.frame, time_stretch(scene)))
    return cued


def get_up_action(scene: bpy.types.Scene, rig: bpy.types.Object) -> CuedAction | None:
    """The animator's own, if the rig is to get up."""
    action = rig.surefoot.get_up_action
    if action is None or job_settings(rig).after_fall != "GET_UP":
        return None
    if not is_for(rig, action):
        raise SurefootError(
            f"The get-up action '{action.name}' keys no bone of '{rig.name}'; "
            "choose one made for this rig, or clear Get-up Action to use the built-in one."
        )
    return _cued(rig, action, 0, time_stretch(scene))


def _keyed_bones(rig: bpy.types.Object, action: bpy.types.Action, slot: Any) -> Iterator[str]:
    curves = (curve for curve in slot_curves(action, slot) if not (curve.mute or curve.is_empty))
    return (name for curve in curves for name in bones_in(curve.data_path) if name in rig.pose.bones)


def is_for(rig: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Whether the action keys any of the rig's bones."""
    return any(any(_keyed_bones(rig, action, slot)) for slot in getattr(action, "slots", [None]))


def slot_for(rig: bpy.types.Object, action: bpy.types.Action) -> Any:
    """The slot that keys most of the rig's bones; of equals, the one named for the rig. None before Blender 4.4."""
    if not is_for(rig, action):
        raise SurefootError(f"The action '{action.name}' keys no bone of '{rig.name}'; choose one made for this rig.")

    def fit(slot: Any) -> tuple[int, bool]:
        return len(set(_keyed_bones(rig, action, slot))), slot.name_display == rig.name

    return max(getattr(action, "slots", ()), key=fit, default=None)


def _cued(rig: bpy.types.Object, action: bpy.types.Action, frame: int, stretch: float) -> CuedAction:
    slot = slot_for(rig, action)
    curves = [curve for curve in slot_curves(action, slot) if not (curve.mute or curve.is_empty)]
    checks.check_keys(action.name, curves)
    ends = [frame for curve in curves for frame in curve.range()]
    start, end = (action.frame_start, action.frame_end) if action.use_frame_range else (min(ends), max(ends))
    paths = tuple(dict.fromkeys(curve.data_path for curve in curves))
    return CuedAction(action, slot.identifier if slot else None, frame, (start * stretch, end * stretch), paths)


def sample_cue(repair: SampleRepair, cue: CuedAction, own: Samples, paths: Sequence[str]) -> Samples:
    """With the channels of `own`, the rig's own clip. `paths` are all that any of its actions keys.

    Where this action has no keys for one of those, a bone is at rest, as in the NLA, and anything else is as the
    rig's own clip starts. Blender would leave it as it happened to be on the current frame.
    """
    rig, bones = repair.rig, repair.bones
    with restoring(rig, paths), private_scene(repair.scene, rig) as scene:
        assign(rig, cue.action, cue.slot)
        animation = rig.animation_data
        animation.use_nla, animation.action_influence, animation.action_blend_type = False, 1.0, "REPLACE"
        for path in paths:
            owner, _, name = path.rpartition(".")
            if owner.endswith('"]') and ".constraints[" not in owner and name in TRANSFORM_WIDTHS:
                set_channel(rig, path, rest_value(name))
            elif path in own.channels:
                set_channel(rig, path, own.channels[path][0].tolist())
        sample_it = functools.partial(sample, scene, rig, bones, cue.frames, own.channels)
        checks.check_samples(cue.action.name, bones, samples := sample_it())
        return repair.repaired(samples, sample_it)
