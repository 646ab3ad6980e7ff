"""Draws the body preview and the pushes in the viewport, and assisted and fallen frames along the timeline."""

from collections.abc import Sequence
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from .. import body_preview
from ..read.pushes import push_arrows
from ..report import active_report, stretches
from ..selection import active_rig

BODY_COLOUR = (0.2, 0.85, 1.0, 0.85)
PUSH_COLOUR = (1.0, 0.3, 0.8, 0.9)
ASSIST_COLOUR = (1.0, 0.6, 0.1, 0.85)
FALL_COLOUR = (1.0, 0.15, 0.15, 0.85)
_BAND_TOP, _BAND_HEIGHT = 19, 4  # [px] along the foot of the frame numbers, which show in even the lowest Timeline
_ARROW_TAILS = [(0, 0, 0), (0.07, 0, 0.75), (-0.07, 0, 0.75), (0, 0.07, 0.75), (0, -0.07, 0.75)]
_ARROW = np.array([(tail, (0, 0, 1)) for tail in _ARROW_TAILS])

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
    top = region.height - _BAND_TOP * scale
    for first, last, colour in timeline_bands(rig) if rig else ():
        left, right = (region.view2d.view_to_region(frame, 0, clip=False)[0] for frame in (first, last))
        corners = [(x, y) for x in (left, max(right, left + 1)) for y in (top - _BAND_HEIGHT * scale, top)]
        _draw(gpu.shader.from_builtin("UNIFORM_COLOR"), "TRI_STRIP", corners, colour)


def _draw_lines(segments: Any, colour: Sequence[float], width: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    _draw(shader, "LINES", segments.reshape(-1, 3), colour)


def _draw_viewport() -> None:
    context = bpy.context
    if not context.space_data.overlay.show_overlays:
        return
    for rig in body_preview.shown_rigs(context.scene):
        _draw_lines(body_preview.lines(rig), BODY_COLOUR, width=1)
    # Blender's own arrow is a black hairline, which is lost against a character.
    for arrow in push_arrows(context.scene, active) if (active := active_rig(context)) else ():
        if arrow.surefoot_push.enabled and arrow.visible_get():
            matrix = np.array(arrow.matrix_world)
            _draw_lines(_ARROW * arrow.empty_display_size @ matrix[:3, :3].T + matrix[:3, 3], PUSH_COLOUR, width=3)


def register() -> None:
    for space, draw, stage in (
        (bpy.types.SpaceView3D, _draw_viewport, "POST_VIEW"),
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
