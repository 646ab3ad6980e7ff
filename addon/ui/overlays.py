"""Draws the body preview in the viewport, and assisted and fallen frames along the timeline."""

from collections.abc import Sequence
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from .. import body_preview
from ..report import active_report, stretches
from ..selection import active_rig

BODY_COLOUR = (0.2, 0.85, 1.0, 0.85)
ASSIST_COLOUR = (1.0, 0.6, 0.1, 0.85)
FALL_COLOUR = (1.0, 0.15, 0.15, 0.85)
_RULER_HEIGHT, _BAND_HEIGHT = 23, 5  # [px] the bands hang under the row of frame numbers

_handles: list[tuple[Any, object]] = []


def timeline_bands(rig: bpy.types.Object) -> list[tuple[float, float, tuple[float, ...]]]:
    """(first frame, last frame, colour) of each band, half a frame wider at both ends."""
    report = active_report(rig)
    if report is None:
        return []
    bands = [(first, last, ASSIST_COLOUR) for first, last in stretches(report.assisted_frames)]
    if report.fell and report.fell_frame is not None:
        bands.append((report.fell_frame, rig.animation_data.action.frame_range[1], FALL_COLOUR))
    return [(first - 0.5, last + 0.5, colour) for first, last, colour in bands]


def _draw(shader: Any, primitive: str, points: Any, colour: Sequence[float]) -> None:
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, primitive, {"pos": np.ascontiguousarray(points, np.float32)}).draw(shader)
    gpu.state.blend_set("NONE")


def _draw_timeline() -> None:
    context = bpy.context
    rig, region, scale = active_rig(context), context.region, context.preferences.system.ui_scale
    top = region.height - _RULER_HEIGHT * scale
    for first, last, colour in timeline_bands(rig) if rig else ():
        left, right = (region.view2d.view_to_region(frame, 0, clip=False)[0] for frame in (first, last))
        corners = [(x, y) for x in (left, max(right, left + 1)) for y in (top - _BAND_HEIGHT * scale, top)]
        _draw(gpu.shader.from_builtin("UNIFORM_COLOR"), "TRI_STRIP", corners, colour)


def _draw_bodies() -> None:
    context = bpy.context
    for rig in body_preview.shown_rigs(context.scene) if context.space_data.overlay.show_overlays else ():
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", context.preferences.system.ui_scale)
        _draw(shader, "LINES", body_preview.lines(rig).reshape(-1, 3), BODY_COLOUR)


def register() -> None:
    for space, draw, stage in (
        (bpy.types.SpaceView3D, _draw_bodies, "POST_VIEW"),
        (bpy.types.SpaceDopeSheetEditor, _draw_timeline, "POST_PIXEL"),
    ):
        _handles.append((space, space.draw_handler_add(draw, (), "WINDOW", stage)))
    bpy.app.handlers.load_pre.append(body_preview.hide_all)


def unregister() -> None:
    bpy.app.handlers.load_pre.remove(body_preview.hide_all)
    body_preview.hide_all()
    while _handles:
        space, handle = _handles.pop()
        space.draw_handler_remove(handle, "WINDOW")
