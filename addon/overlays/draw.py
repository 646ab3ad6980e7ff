"""Draws the overlays in the viewport and along the Timeline."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..bake.revert import is_baked
from ..session.selection import active_rig
from ..settings.rows import CONTACT_LABELS
from . import body_preview, overlay_data, shapes

# [px] Troubled stretches run along the foot of the frame numbers, which show in even the lowest Timeline.
_BAND_TOP, _BAND_HEIGHT = 19, 4
_LANES_TOP, _LANE_PITCH = 28, 11  # [px] of the contacts, a lane for each part

_handles: list[tuple[Any, object]] = []


def _draw(shader: Any, primitive: str, points: Any, colour: shapes.Colour) -> None:
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, primitive, {"pos": np.ascontiguousarray(points, np.float32)}).draw(shader)
    gpu.state.blend_set("NONE")


def _draw_timeline() -> None:
    context = bpy.context
    rig, region, scale = active_rig(context), context.region, context.preferences.system.ui_scale
    if rig is None:
        return
    contacts = shapes.contact_bands(rig, overlay_data.load(rig))
    parts = [part for part in CONTACT_LABELS if any(band.part == part for band in contacts)]
    depths = {"": _BAND_TOP, **{part: _LANES_TOP + lane * _LANE_PITCH for lane, part in enumerate(parts)}}
    for band in (*shapes.troubled_bands(rig), *contacts):
        left, right = (region.view2d.view_to_region(at, 0, clip=False)[0] for at in (band.first - 0.5, band.last + 0.5))
        if band.part in depths and right >= 0 and left <= region.width:
            top = region.height - depths[band.part] * scale
            corners = [(x, y) for x in (left, max(right, left + 1)) for y in (top - _BAND_HEIGHT * scale, top)]
            _draw(gpu.shader.from_builtin("UNIFORM_COLOR"), "TRI_STRIP", corners, band.colour)
    blf.size(0, 9 * scale)
    blf.color(0, 1, 1, 1, 0.9)
    for part in parts:
        blf.position(0, 4 * scale, region.height - (depths[part] + _BAND_HEIGHT + 1) * scale, 0)
        blf.draw(0, CONTACT_LABELS[part])


def _draw_viewport() -> None:
    context = bpy.context
    if not context.space_data.overlay.show_overlays:
        return
    active = active_rig(context)
    strokes = list(shapes.push_strokes(context.scene, active)) if active else []
    for rig in (thing for thing in context.visible_objects if thing.type == "ARMATURE" and thing.mode != "EDIT"):
        if rig == active or is_baked(rig) or body_preview.is_shown(rig):
            strokes += shapes.strokes(context.scene, rig)
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    for segments, colour, width in strokes:
        if len(segments):
            shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
            shader.uniform_float("lineWidth", width * context.preferences.system.ui_scale)
            _draw(shader, "LINES", segments.reshape(-1, 3), colour)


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
