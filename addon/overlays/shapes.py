"""Builds the lines and bands that the overlays show on a frame."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy
import numpy as np

from ...solvers.job import PARTS, Array
from ...solvers.maths.rotations import placed
from ..bake.report import active_report, down_spans, stretches
from ..read.scene.meshes import own_box
from ..read.scene.pushes import push_arrows
from ..settings.rows import CONTACT_PARTS
from . import body_preview, overlay_data
from .overlay_data import OverlayData

Colour = tuple[float, float, float, float]

BODY = (0.2, 0.85, 1.0, 0.85)
GHOST = (1.0, 1.0, 1.0, 0.6)
PUSH = (1.0, 0.3, 0.8, 0.9)
PATH = (1.0, 0.95, 0.5, 0.9)
FORCE = (0.75, 0.5, 1.0, 1.0)
IGNORED = (0.55, 0.75, 1.0, 0.8)
FOOTPRINT = (0.9, 0.9, 0.9, 0.55)
CONTACT = (0.3, 1.0, 0.4, 0.9)
HELD_DOWN, HELD_UP = (0.2, 0.55, 1.0, 1.0), (1.0, 0.45, 0.65, 1.0)
RETRY, ASSIST, FALL = (0.3, 0.75, 0.8, 0.85), (1.0, 0.6, 0.1, 0.85), (1.0, 0.15, 0.15, 0.85)

_ARROW_TAILS = [(0, 0, 0), (0.07, 0, 0.75), (-0.07, 0, 0.75), (0, 0.07, 0.75), (0, -0.07, 0.75)]
_ARROW = np.array([(tail, (0, 0, 1)) for tail in _ARROW_TAILS])
_CORNERS = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
_CROSS = np.stack([-np.eye(3), np.eye(3)], axis=1)
_BOX_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
_DASHES = np.linspace(0, 1, 16).reshape(8, 2, 1)  # shares of an edge
_CROSS_SIZE = 0.08  # [leg lengths]
_DIAMOND_SIZE = 0.35  # [thigh lengths]


class Stroke(NamedTuple):
    segments: Array  # (N, 2, 3) in the world
    colour: Colour
    width: float  # [px]


class Band(NamedTuple):
    """Frames along the Timeline."""

    first: float
    last: float
    colour: Colour
    part: str = ""  # whose contact it is; "" for a troubled stretch


def troubled_bands(rig: bpy.types.Object) -> list[Band]:
    """Each is drawn over those before it."""
    report = active_report(rig)
    if report is None or not rig.surefoot.show_stretches:
        return []
    bands = [Band(first, last, RETRY) for first, last, _ in report.stretches]
    end = rig.animation_data.action.frame_range[1]
    bands += [Band(fall, end if up is None else up, FALL) for fall, up in down_spans(report)]
    return bands + [Band(first, last, ASSIST) for first, last in stretches(report.assisted_frames)]


def contact_bands(rig: bpy.types.Object, data: OverlayData | None) -> list[Band]:
    """The contacts that the bake used, then the animator's overrides."""
    if not rig.surefoot.show_contacts:
        return []
    used = data.contacts.tolist() if data else ()
    return [Band(first, last, CONTACT, PARTS[int(part)]) for part, first, last in used] + [
        Band(row.first_frame, row.last_frame, HELD_DOWN if row.down else HELD_UP, CONTACT_PARTS[row.part])
        for row in rig.surefoot.contacts
        if row.enabled
    ]


def strokes(scene: bpy.types.Scene, rig: bpy.types.Object) -> Iterator[Stroke]:
    """For the scene's current frame. Some may have no segments."""
    chosen, frame, data = rig.surefoot, scene.frame_current, overlay_data.load(rig)
    if body_preview.is_shown(rig):
        yield Stroke(body_preview.lines(rig), BODY, 1)
    yield from _contact_marks(rig, contact_bands(rig, data), frame)
    if data is None:
        return
    if chosen.show_ignored:
        yield Stroke(_dashed(_ignored_boxes(scene, data)[:, _BOX_EDGES]), IGNORED, 2)
    if chosen.show_ghost:
        yield Stroke(data.ghost[data.row(frame)], GHOST, 3)
    if chosen.show_footprints:
        outlines = _outlines(data.footprints)
        in_use = (data.footprint_frames[:, 0] <= frame) & (frame <= data.footprint_frames[:, 1])
        yield Stroke(outlines[~in_use].reshape(-1, 2, 3), FOOTPRINT, 1.5)
        yield Stroke(outlines[in_use].reshape(-1, 2, 3), CONTACT, 2)
    if chosen.show_centre_of_mass and len(data.centre_of_mass):
        path = np.stack([data.centre_of_mass[:-1], data.centre_of_mass[1:]], axis=1)
        yield Stroke(path, PATH, 1.5)
        for band in troubled_bands(rig):
            yield Stroke(path[max(data.row(band.first) - 1, 0) : data.row(band.last)], band.colour, 4)
        yield Stroke(data.centre_of_mass[data.row(frame)] + _CROSS_SIZE * data.body_size * _CROSS, PATH, 3)
    if chosen.show_forces:
        now = data.forces[data.forces[:, 0] == frame]
        yield Stroke(np.stack([now[:, 1:4], now[:, 1:4] + data.body_size * now[:, 4:]], axis=1), FORCE, 3)


def push_strokes(scene: bpy.types.Scene, rig: bpy.types.Object) -> Iterator[Stroke]:
    """Blender's own arrow is a black hairline, which is lost against a character."""
    for arrow in push_arrows(scene, rig):
        if arrow.surefoot_push.enabled and arrow.visible_get():
            yield Stroke(placed(_ARROW * arrow.empty_display_size, np.array(arrow.matrix_world)), PUSH, 3)


def _ignored_boxes(scene: bpy.types.Scene, data: OverlayData) -> Array:
    """(I, 8, 3). A cape's goes with the cape. One whose object has been renamed stays where that started."""
    boxes = data.ignored.copy()
    wanted = set(data.ignored_names) - {""}
    things = {thing.name: thing for thing in scene.objects if thing.name in wanted} if wanted else {}
    for box, name in zip(boxes, data.ignored_names, strict=True):
        if name in things:
            box[:] = placed(own_box(things[name]), np.array(things[name].matrix_world))
    return boxes


def _dashed(lines: Array) -> Array:
    """(..., 2, 3) -> (N, 2, 3)."""
    starts, ends = lines.reshape(-1, 1, 2, 3).transpose(2, 0, 1, 3)[..., None, :]
    return np.asarray(starts + _DASHES * (ends - starts)).reshape(-1, 2, 3)


def _outlines(corners: Array) -> Array:
    """(..., N, 3) -> (..., N, 2, 3), closed."""
    return np.stack([corners, np.roll(corners, -1, axis=-2)], axis=-2)


def _contact_marks(rig: bpy.types.Object, bands: list[Band], frame: int) -> Iterator[Stroke]:
    """A level diamond about the joint of each part that has a band on this frame."""

    def joint(part: str) -> Array | None:
        row = rig.surefoot.parts.get(part)
        bone = rig.pose.bones.get(row.bone or row.guess) if row else None
        return None if bone is None else np.array(rig.matrix_world @ bone.head)

    colours = {band.part: band.colour for band in bands if band.first <= frame <= band.last}
    ends = (joint(part) for part in ("shin.L", "foot.L", "thigh.R"))  # what gives a size to a rig with no knee
    if (
        colours
        and (hip := joint("thigh.L")) is not None
        and (knee := next((end for end in ends if end is not None), None)) is not None
    ):
        for part, colour in colours.items():
            if (centre := joint(part)) is not None:
                yield Stroke(_outlines(centre + _DIAMOND_SIZE * np.linalg.norm(hip - knee) * _CORNERS), colour, 3)
