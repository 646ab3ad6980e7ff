"""An imported file's document, clips and frame rate, kept so that it can be written back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import bpy
import numpy as np

from ....solvers.job import Array
from ...animation.curves import action_curves, active_action, frame_rate, key_points, slot_curves
from ...animation.samples import channel_value
from ...bake.snapshot import set_channel
from ...session.clips import ClipPart, play
from .bvh_text import BvhFile
from .document import MARK, Document
from .links import NodeLink, Place

_COMMON_RATES = (30, 24, 25, 60, 50, 48, 120)
_SLOWEST, _FASTEST = 23.5, 240.5  # [frames a second] of a rate that is taken from a clip's keys
_ON_A_FRAME = 0.02  # [frames]
Rest = dict[tuple[bpy.types.ID, str], list[float]]


@dataclass(frozen=True)
class ImportedClip:
    name: str
    parts: list[ClipPart]

    @property
    def curves(self) -> list[bpy.types.FCurve]:
        return [curve for part in self.parts for curve in slot_curves(part.action, part.slot) if not curve.is_empty]


@dataclass
class SourceFile:
    path: Path
    document: Document | None = None  # of a glTF or an FBX
    links: list[NodeLink] = field(default_factory=list)
    clips: list[ImportedClip] = field(default_factory=list)  # in the document's order
    rest: Rest = field(default_factory=dict)  # what a channel is in a clip that does not key it
    zero_frame: float = 0.0  # on which the file's time is zero
    bvh: BvhFile | None = None  # of a BVH
    bones: list[str] = field(default_factory=list)  # Blender's name for each of its joints
    up: str = "Y"
    notes: list[str] = field(default_factory=list)

    def clip_of(self, action: bpy.types.Action | None) -> int | None:
        having = (at for at, clip in enumerate(self.clips) if any(part.action == action for part in clip.parts))
        return next(having, None)

    def times(self, frames: Array) -> Array:
        return (frames - self.zero_frame) / frame_rate(bpy.context.scene)

    def set_rate(self, rate: float, scale: float, shift: float = 0.0) -> None:
        """Gives the scene that rate, and moves each frame f of the clips to `scale` f + `shift`."""
        set_frame_rate(bpy.context.scene, rate)
        retime({part.action for clip in self.clips for part in clip.parts}, scale, shift)
        self.zero_frame = scale * self.zero_frame + shift

    def fit_rate(self, clip: ImportedClip, is_declared: bool) -> None:
        """Takes the rate at which the clip was keyed, or one at which it starts and ends on whole frames.

        A rate that the file declares stays if the ends are on its frames already.
        """
        keys = np.unique(np.concatenate([key_points(curve)[:, 0] for curve in clip.curves]).astype(float).round(3))
        present = frame_rate(bpy.context.scene)
        if not (np.isfinite(keys).all() and np.ptp(keys) >= 1) or _are_whole(keys[[0, -1]] if is_declared else keys):
            return
        seconds = (keys - keys[0]) / present
        even = round(seconds[-1] / np.diff(seconds).min()) / seconds[-1]
        rates = [present, *_COMMON_RATES, *[even * np.ceil(_SLOWEST / even)] * int(even < _FASTEST)]
        rate = next((rate for rate in rates if _are_whole(seconds * rate)), round(np.ptp(keys)) / seconds[-1])
        scale = rate / present
        first = round(scale * (keys[0] - self.zero_frame) + round(self.zero_frame))
        self.set_rate(rate, scale, first - scale * keys[0])


def _are_whole(frames: Array) -> bool:
    return bool(np.abs(frames - frames.round()).max() < _ON_A_FRAME)


def set_frame_rate(scene: bpy.types.Scene, rate: float) -> None:
    """A rate that is whole but for the rounding in a file is made whole."""
    scene.render.fps = whole = max(round(rate), 1)
    scene.render.fps_base = 1.0 if abs(whole / rate - 1) < 1e-4 else whole / rate


def retime(actions: Iterable[bpy.types.Action], scale: float, shift: float) -> None:
    """Moves each frame f of imported actions to `scale` f + `shift`, and keys that are nearly on a frame onto it."""
    if abs(scale - 1) < 1e-7 and abs(shift) < 1e-5:
        return
    actions = set(actions)
    for action in actions:
        for curve in action_curves(action):
            for which in ("co", "handle_left", "handle_right"):
                points = key_points(curve, which)
                frames = scale * points[:, 0].astype(float) + shift
                points[:, 0] = np.where(np.abs(frames - frames.round()) < _ON_A_FRAME, frames.round(), frames)
                curve.keyframe_points.foreach_set(which, points.ravel())
            curve.update()
    for owner in (*bpy.data.objects, *bpy.data.shape_keys):
        for track in owner.animation_data.nla_tracks if owner.animation_data else ():
            for strip in (strip for strip in track.strips if strip.action in actions):
                first, last = strip.action.frame_range
                strip.action_frame_end = last  # twice, as Blender keeps the start before the end
                strip.action_frame_start, strip.action_frame_end = first, last


def marked_places(things: Iterable[bpy.types.Object]) -> dict[int, Place]:
    """By the marks that an importer has made custom properties of, which are removed."""
    places = {}
    for thing in things:
        holders = [(thing, ""), *((bone, bone.name) for bone in (thing.pose.bones if thing.pose else ()))]
        for holder, bone in (*holders, *((bone, bone.name) for bone in (thing.data.bones if thing.pose else ()))):
            if (mark := holder.pop(MARK, None)) is not None:
                places[int(mark)] = Place(thing, bone)
    return places


def present_values(clips: Iterable[ImportedClip]) -> Rest:
    """Of every channel that any of them keys."""
    parts = (part for clip in clips for part in clip.parts)
    channels = {(part.owner, curve.data_path) for part in parts for curve in slot_curves(part.action, part.slot)}
    return {channel: value for channel in channels if (value := channel_value(*channel))}


def restore(rest: Rest) -> None:
    """Channels that are keyed get their keys' values again on the next update."""
    for (owner, path), value in rest.items():
        set_channel(owner, path, value)
    for owner in {owner for owner, _ in rest if isinstance(owner, bpy.types.Object) and active_action(owner)}:
        owner.update_tag(refresh={"OBJECT", "DATA", "TIME"})
    scene = bpy.context.scene
    scene.frame_set(scene.frame_current)


def start(clips: Iterable[ImportedClip]) -> None:
    """Plays each that moves nothing which an earlier one does."""
    for clip in clips:
        if not any(active_action(part.owner) for part in clip.parts):
            for part in clip.parts:
                play(part.owner, part)
