"""Blocking on stepped keys, read as the motion that it implies: what a spline pass would give.

Channels are (S, n). Where they are measured, rotations are in radians and lengths in leg lengths.
"""

from itertools import pairwise

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length
from ...animation.bone_graph import bones_in
from ...animation.curves import curves_of, frame_rate, movers, playing_curves, playing_strips, time_stretch
from ...animation.private_scene import private_scene
from ...animation.samples import TRANSFORM_WIDTHS, Channels, Samples, Steps, keyed_channels, rotation_modes, sample
from ...animation.transforms import continuous, hermite
from ...bake.keys.writer import CONSTANT, read_keys

_SHORT_HOLD = 0.26  # [s] sixes at 24 frames a second
_FEWEST_SHORT_HOLDS = 3  # in one channel of a rig that otherwise moves smoothly; fewer are snaps
_BLOCKED = 0.6  # the share of all motion that is in stepped channels
_MOST_GROWTH = 2.0  # a greater step in scale shows or hides something
_ROUNDING = 1e-6
_SMALLEST_STEP = 0.01  # below it, a capture's rounding passes for steps
_STEPPED = 0.6  # the share of a channel's motion that comes straight after a hold
_FASTEST = 6.0  # [leg lengths / s] beyond which a step that is also out of line with the others is a teleport
_OUT_OF_LINE = 3.0


def splined_channels(
    like: bpy.types.Scene, rig: bpy.types.Object, samples: Samples, body: set[str], hips: Array, leg: float
) -> tuple[dict[bpy.types.Object, Channels], Steps] | None:
    """All keyed channels of the rig and each mover that holds its poses, splined; and the steps. None if none does.

    `body` names the bones that can move the body: a mouth may go on stepping. `hips` (S, 3) and `leg` are in the
    world's Blender units.
    """
    frames = samples.frames
    if len(frames) < 3:
        return None
    tracks = {rig: keyed_channels(rig, samples.channels), **_movers_channels(like, rig, frames)}
    size = leg / float(np.cbrt(abs(np.linalg.det(samples.world[0]))))
    measured = {
        (thing, path): values / (1.0 if not path.endswith("location") else size if bones_in(path) else leg)
        for thing, channels in tracks.items()
        for path, values in _transforms(thing, channels).items()
        if thing != rig or body.issuperset(bones_in(path))
    }
    stepped = {key: step_rows(values) for key, values in measured.items() if is_held_and_changed(values)}
    if not stepped:
        return None
    travel = {key: length(np.diff(values, axis=0)).sum() for key, values in measured.items() if bones_in(key[1])}
    is_blocked = sum(travel.get(key, 0.0) for key in stepped) > _BLOCKED * sum(travel.values())
    rate = frame_rate(like) / (frames[1] - frames[0])
    rows = np.unique(np.concatenate([*stepped.values()]))
    # Across a switch of space or of IK, the controls jump to make up for it.
    switches = [values for path, values in samples.channels.items() if ".constraints[" in path]
    flips = [np.flatnonzero(np.abs(np.diff(values, axis=0)).max(axis=1) > 0.5) + 1 for values in switches]
    jumps = np.unique(np.concatenate([find_cuts(hips / leg, rows, rate), *flips]))
    changed: dict[bpy.types.Object, Channels] = {}
    for (thing, path), own in stepped.items():
        values = _transforms(thing, {path: tracks[thing][path]})[path]
        knots = np.union1d([0, *own], _hold_keys(like, thing, path, frames) if is_blocked else []).astype(int)
        holds = np.diff(knots)[np.searchsorted(knots, own) - 1]
        is_spread = (is_blocked | (holds <= _SHORT_HOLD * rate)) & (holds > 1) & ~np.isin(own, jumps)
        if path.endswith("scale"):
            small, large = np.sort(np.abs([values[own - 1], values[own]]), axis=0)
            is_spread &= (large <= _MOST_GROWTH * small).all(axis=1)
        if is_spread.sum() >= (1 if is_blocked else _FEWEST_SHORT_HOLDS):
            kept = own[((holds > 1) & ~is_spread) | np.isin(own, jumps)]
            changed.setdefault(thing, dict(tracks[thing]))[path] = splined(values, knots, kept)
    if not changed:
        return None
    moving = [path for path, values in tracks[rig].items() if not np.isin(step_rows(values), rows).all()]
    return changed, Steps(frames[np.union1d([0], rows)], frozenset(moving))


def _transforms(thing: bpy.types.Object, channels: Channels) -> Channels:
    """Those that place a bone or the object, or an object along a path, and that change."""
    modes, ends = rotation_modes(thing), (*TRANSFORM_WIDTHS, ".offset", ".offset_factor")
    changing = {path: rows for path, rows in channels.items() if path.endswith(ends) and (rows != rows[0]).any()}
    return {path: continuous(values, modes[path]) if path in modes else values for path, values in changing.items()}


def _movers_channels(like: bpy.types.Scene, rig: bpy.types.Object, frames: Array) -> dict[bpy.types.Object, Channels]:
    found = {}
    for thing in movers(rig):
        paths = [curve.data_path for curve in playing_curves(thing.animation_data)]
        if isinstance(thing, bpy.types.Object) and paths and not (thing.library or thing.animation_data.use_tweak_mode):
            with private_scene(like, thing) as scene:
                found[thing] = keyed_channels(thing, sample(scene, thing, (), frames, paths).channels)
    return found


def _hold_keys(like: bpy.types.Scene, thing: bpy.types.Object, path: str, frames: Array) -> Array:
    """The rows of the channel's stepped keys. One that repeats the last pose ends a hold, but no sample shows it."""
    animation, times = thing.animation_data, [np.empty(0)]
    plain = [strip for strip in playing_strips(animation) if not (strip.use_reverse or strip.use_animated_time)]
    for player in (animation, *plain):
        for curve in (curve for curve in curves_of(player) if curve.data_path == path and len(curve.keyframe_points)):
            keys = read_keys(curve)
            is_sparse = len(keys.frames) < 0.75 * (np.ptp(keys.frames) + 1)
            if is_sparse and all(modifier.type != "STEPPED" for modifier in curve.modifiers):
                own = keys.frames[1:][keys.columns["interpolation"][:-1] == CONSTANT]
                own = np.append(keys.frames[0], own) if len(own) else own
                if player != animation:
                    own = player.frame_start + (own - player.action_frame_start) * player.scale
                times.append(own * time_stretch(like))
    rows = np.searchsorted(frames, np.concatenate(times) - 1e-3)
    return rows[rows < len(frames)]


def step_rows(values: Array) -> Array:
    """The rows that differ from the one before."""
    return np.flatnonzero(length(np.diff(values, axis=0)) > _ROUNDING * (1 + np.abs(values).max())) + 1


def is_held_and_changed(values: Array) -> bool:
    rows = step_rows(values)
    sizes = length(values[rows] - values[rows - 1])
    after_a_hold = sizes[np.diff(rows, prepend=0) > 1]
    return bool(after_a_hold.max(initial=0) > _SMALLEST_STEP and after_a_hold.sum() > _STEPPED * sizes.sum())


def find_cuts(hips: Array, rows: Array, rate: float) -> Array:
    """Those of the steps `rows` that take the hips (S, 3) further than any motion would. `rate` is samples a second."""
    speeds = length(hips[rows] - hips[rows - 1]) * rate / np.diff(rows, prepend=0)
    padded = np.pad(speeds, 1)
    return rows[(speeds > _FASTEST) & (speeds > _OUT_OF_LINE * np.maximum(padded[:-2], padded[2:]))]


def splined(values: Array, knots: Array, jumps: Array) -> Array:
    """Cubics through the values on the rows `knots`, which never overshoot. The steps on the rows `jumps` stay."""
    result = values.astype(float)
    is_cycle = not len(jumps) and knots[-1] == len(values) - 1 and np.allclose(values[0], values[-1], atol=1e-4)
    for start, end in pairwise([0, *jumps, len(values)]):
        own = knots[(knots >= start) & (knots < end)]
        if len(own) > 1:
            secants = np.diff(result[own], axis=0) / np.diff(own)[:, None]
            # It sets off from a hold, and comes to one, at rest; but a clip may begin and end in full stride.
            first, last = (secants[-1:], secants[:1]) if is_cycle else (secants[:1], secants[-1:])
            padded = np.concatenate([first, secants, last * (end - own[-1] <= own[-1] - own[-2])])
            before, after = padded[:-1], padded[1:]
            limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
            slopes = ((before + after) / 2).clip(-limit, limit)
            result[own[0] : own[-1] + 1] = hermite(own, result[own], slopes)
            if end < len(values):  # on up to a cut
                result[own[-1] : end] += np.arange(end - own[-1])[:, None] * slopes[-1]
    return result
