"""Reduce Keys: removes keys for as long as no joint moves further than the tolerance."""

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length
from ...animation.bone_graph import bones_in
from ...animation.curves import frame_rate
from ...animation.samples import Samples, is_stepped
from ...animation.transforms import hermite
from ...read.rig.reader import RigReading
from ..controls.constraint_graph import OUTSIDE, ConstraintGraph
from ..controls.evaluator import PoseEvaluator, pose_evaluator
from .buffer import KeyBuffer
from .writer import CONSTANT, Keys, plain_keys, smooth_keys

_MOST_ROUNDS = 8
PLANTED_TOLERANCE = 0.0005  # [m] for a foot that is at rest
_PLANTED_SPEED = 0.1  # [m/s]


def slopes_of(values: Array, cyclic: bool) -> Array:
    """(F, n) per frame. Flat where the curve turns or rests, so that a held value stays held."""
    steps = np.diff(values, axis=0)
    steps = np.concatenate([steps[-1:], steps, steps[:1]] if cyclic else [steps[:1], steps, steps[-1:]])
    limit = 3 * np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))
    return ((steps[1:] + steps[:-1]) / 2).clip(-limit, limit)


def needed_rows(values: Array, slopes: Array, tolerance: Array) -> Array:
    """The frames to key so that cubics through them stay within `tolerance` (F,) of `values` (F, n)."""
    everywhere, rows = np.arange(len(values)), np.array([0, len(values) - 1])
    while True:
        piece = (np.searchsorted(rows, everywhere, "right") - 1).clip(max=len(rows) - 2)
        excess = length(hermite(rows, values[rows], slopes[rows]) - values) - tolerance
        excess[rows] = -1
        worst = (excess > 0) & (excess == np.maximum.reduceat(excess, rows[:-1])[piece])
        if not worst.any():
            return rows
        rows = np.union1d(rows, np.flatnonzero(worst))


def _reduced(buffer: KeyBuffer, path: str, tolerance: Array) -> list[Keys]:
    """A property's curves share their frames, so that the animator moves one key for each pose."""
    values = buffer.channels[path].astype(float)
    if is_stepped(buffer.thing, path):
        rows = np.union1d([0, len(values) - 1], np.flatnonzero(np.diff(values, axis=0).any(axis=1)) + 1)
        return [plain_keys(buffer.frames[rows], column, CONSTANT) for column in values[rows].T]
    slopes = slopes_of(values, buffer.cyclic)
    rows = needed_rows(values, slopes, tolerance)
    return [smooth_keys(buffer.frames[rows], *each) for each in zip(values[rows].T, slopes[rows].T, strict=True)]


def _ends(samples: Samples, bones: list[int], lengths: Array) -> Array:
    """(F, B, 2, 3) heads and tails in the world."""
    world = samples.world[:, None] @ samples.pose[:, bones]
    return np.stack([world[..., :3, 3], world[..., :3, 3] + world[..., :3, 1] * lengths[:, None]], axis=2)


def reduce_keys(context: bpy.types.Context, reading: RigReading, buffer: KeyBuffer) -> dict[str, list[Keys]]:
    """Writes and returns reduced keys that hold the deforming and mapped bones within the tolerance, as played back.

    Each channel starts with a generous allowance, which is cut around the frames on which a bone that it
    moves strays too far.
    """
    performer, graph = reading.performer, ConstraintGraph(buffer.thing, reading.bones, reading.animated)
    deforming = np.array(performer.skeleton.names)[performer.skeleton.deforms]
    watched = sorted(graph.numbered((*deforming, *performer.bone_map.values())))
    with pose_evaluator(context, graph, buffer.writer.action, graph.upstream(watched), 0) as evaluator:
        return _reduce(evaluator, graph, reading, buffer, watched)


def _reduce(
    evaluator: PoseEvaluator, graph: ConstraintGraph, reading: RigReading, buffer: KeyBuffer, watched: list[int]
) -> dict[str, list[Keys]]:
    metres, fps, parts = reading.metres_per_unit, frame_rate(evaluator.scene), reading.performer.bone_map
    lower = ("shin" if "shin.L" in parts else "thigh", "foot", "toe")
    feet = [graph.index[name] for part, name in parts.items() if part.startswith(lower)]
    lengths = np.array([graph[bone].length for bone in watched])
    dense = evaluator.play(buffer.frames)
    exact = _ends(dense, watched, lengths)
    tolerance = buffer.thing.surefoot.key_tolerance
    resting = length(np.gradient(exact, axis=0)) * metres * fps < _PLANTED_SPEED
    planted = resting & np.isin(watched, feet)[:, None]
    allowed = np.where(planted, min(tolerance, PLANTED_TOLERANCE), tolerance) / metres
    in_armature = tolerance / metres / np.cbrt(abs(np.linalg.det(dense.world[0])))
    allowances = {
        path: np.full(len(buffer.frames), in_armature if path.endswith("location") else in_armature / buffer.size)
        for path in buffer.keyed
    }
    owners = {path: graph.index.get(next(iter(bones_in(path)), ""), OUTSIDE) for path in buffer.keyed}
    keys, stale = {}, set(buffer.keyed)
    for remaining in range(_MOST_ROUNDS, -1, -1):
        for path in [path for path in buffer.keyed if path in stale]:
            keys[path] = _reduced(buffer, path, allowances[path])
            buffer.write_keys(path, keys[path])
        astray = (length(_ends(evaluator.play(buffer.frames), watched, lengths) - exact) > allowed).any(axis=2)
        blame: dict[int, Array] = {}
        for column in np.flatnonzero(astray.any(axis=0)):
            for bone in (OUTSIDE, *graph.upstream([watched[column]])):
                blame[bone] = blame.get(bone, False) | astray[:, column]
        stale = {path for path, bone in owners.items() if bone in blame}
        if not stale:
            break
        for path in stale:
            rows = np.convolve(blame[owners[path]], np.ones(3))[1:-1] > 0
            allowances[path][rows if remaining > 1 else slice(None)] *= 0.5 if remaining > 2 else 0.0
    return keys
