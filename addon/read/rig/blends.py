"""NLA blends that go the long way round, read as if they went the short way.

Blender blends rotations number by number. Where two actions write a like pose with opposite quaternions, or with
Euler angles a whole turn apart, as imported clips often do, the bone spins once on the way from one to the other.
"""

from typing import Any

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length, log, transposed
from ...animation.curves import curves_of, key_points, playing_strips
from ...animation.private_scene import private_scene
from ...animation.samples import Channels, Samples, rotation_modes, sample
from ...animation.transforms import to_matrices

_SPIN = 2.0  # [rad] of needless turning
_NOTICEABLE = 0.01  # [rad]
_Fixes = dict[tuple[str, int], tuple[float, float]]  # by data path and index: a factor and an offset for its values


def unspun_channels(like: bpy.types.Scene, rig: bpy.types.Object, samples: Samples) -> tuple[Channels, Array]:
    """The channels that a blend spins, as they would be without that; and the frames on which one does."""
    modes = rotation_modes(rig)
    fixes = _fixes(_players(rig), modes)
    if not (paths := {path for own in fixes for path, _ in own}):
        return {}, np.empty(0)
    copy = rig.copy()
    made = [copy]
    try:
        for player, own in zip(_players(copy), fixes, strict=True):
            if own:
                made.append(_fixed_action(player, own))
        with private_scene(like, copy) as scene:
            aligned = sample(scene, copy, (), samples.frames, paths).channels
    finally:
        bpy.data.batch_remove(made)
    repaired = {
        path: aligned[path]
        for path in paths
        if _turning(aligned[path], modes[path]) < _turning(samples.channels[path], modes[path]) - _SPIN
    }
    if not repaired:
        return {}, np.empty(0)
    gaps = [
        _angles(to_matrices(repaired[path], modes[path]), to_matrices(samples.channels[path], modes[path]))
        for path in repaired
    ]
    return repaired, samples.frames[np.max(gaps, axis=0) > _NOTICEABLE]


def _players(rig: bpy.types.Object) -> list[Any]:
    """The strips and the animation data whose actions replace what is under them, from the bottom up."""
    animation = rig.animation_data
    strips = [strip for strip in playing_strips(animation) if strip.action and strip.blend_type == "REPLACE"]
    return [*strips, animation] if strips and animation.action and animation.action_blend_type == "REPLACE" else strips


def _fixes(players: list[Any], modes: dict[str, str]) -> list[_Fixes]:
    """For each player, what brings its rotations' numbers nearest to those of the one before."""
    usual: dict[str, Array] = {}
    found: list[_Fixes] = []
    for player in players if len(players) > 1 else ():
        means: dict[str, Array] = {}
        for curve in curves_of(player):
            if curve.data_path in modes and len(curve.keyframe_points) and curve.array_index < 4:
                means.setdefault(curve.data_path, np.zeros(4))[curve.array_index] = key_points(curve)[:, 1].mean()
        found.append({})
        for path, mean in means.items():
            factor, offsets, before = 1.0, np.zeros(4), usual.get(path, mean)
            if modes[path] == "QUATERNION":
                factor = -1.0 if mean @ before < 0 else 1.0
            elif modes[path] != "AXIS_ANGLE":
                offsets = 2 * np.pi * np.round((before - mean) / (2 * np.pi))
            usual[path] = factor * mean + offsets
            if factor < 0 or offsets.any():
                found[-1] |= {(path, index): (factor, offset) for index, offset in enumerate(offsets)}
    return found


def _fixed_action(player: Any, fixes: _Fixes) -> bpy.types.Action:
    """Gives the player a fixed copy of its action."""
    slot = getattr(player, "action_slot", None)
    action = player.action = player.action.copy()
    if slot is not None:
        player.action_slot = action.slots[slot.identifier]
    for curve in curves_of(player):
        if fix := fixes.get((curve.data_path, curve.array_index)):
            for which in ("co", "handle_left", "handle_right"):
                points = key_points(curve, which) * (1, fix[0]) + (0, fix[1])
                curve.keyframe_points.foreach_set(which, points.astype(np.float32).ravel())
    return action


def _turning(values: Array, mode: str) -> float:
    """[rad] all told, of a rotation channel (S, n)."""
    turns = to_matrices(values, mode)
    return float(_angles(turns[:-1], turns[1:]).sum())


def _angles(turns: Array, others: Array) -> Array:
    return length(log(transposed(turns) @ others))
