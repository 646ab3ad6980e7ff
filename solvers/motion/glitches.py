"""Repairs bones that jump for a single frame.

A glitch is far from where its neighbours in time put it, while those neighbours agree with each
other. Fast real motion, even a sharp reversal, bends the neighbours too.
"""

import numpy as np

from ..job import MAP_PARTS, Array, Performer
from ..maths.rotations import length, transposed, unit
from ..messages import Message, message
from .landmarks import Landmarks
from .tracks import blend

_SMALLEST_JUMP = 0.08  # of a leg's length
_SMALLEST_TURN = 0.55  # [rad]
_SUDDENNESS = 4.0  # a jump as a multiple of the roughness around it
_MOST_WARNINGS = 5


def repair_glitches(
    performer: Performer, matrices: Array, landmarks: Landmarks, fps: float
) -> tuple[Array, list[Message]]:
    """The last len(matrices) samples of the performer, repaired (the same array if sound), and warnings."""
    if len(matrices) < 6:
        return matrices, []
    parts = [part for part in MAP_PARTS if part in landmarks.bones]
    jumps, roughness = _jumps(matrices[:, [landmarks.bones[part] for part in parts]], landmarks.size)
    # At a low frame rate, real motion fits between two frames.
    glitched = ((jumps > max(1.0, 30 / fps)) & (jumps > _SUDDENNESS * roughness)).any(axis=-1)
    samples = np.flatnonzero(glitched.any(axis=1))
    if not len(samples):
        return matrices, []
    repaired, warnings = matrices.copy(), []
    for sample in samples:
        near, weights = _neighbours(sample, len(matrices))
        # The bones that were carried along, such as fingers, jumped with it.
        first = max(min(sample - 2, len(matrices) - 5), 0)
        jump, rough = (each[sample - first] for each in _jumps(matrices[first : first + 5], landmarks.size))
        bones = np.flatnonzero(((jump > 0.05) & (jump > _SUDDENNESS / 2 * rough)).any(axis=-1))
        repaired[sample, bones] = blend(matrices[near][:, bones], weights)
        bone, frame = performer.bone_map[parts[glitched[sample].argmax()]], performer.frames[sample - len(matrices)]
        warnings.append(message("glitch", performer.name, frame, bone=bone, clip=performer.name))
    if len(warnings) > _MOST_WARNINGS + 1:
        frames = performer.frames[samples[_MOST_WARNINGS:] - len(matrices)]
        listed = ", ".join(f"{frame:.0f}" for frame in frames)
        summary = message("more_glitches", performer.name, frames[0], frames[-1], clip=performer.name, listed=listed)
        warnings[_MOST_WARNINGS:] = [summary]
    return repaired, warnings


def _neighbours(sample: int, count: int) -> tuple[Array, Array]:
    """The samples from which one is rebuilt, and their weights."""
    if sample in (0, count - 1):
        return sample + np.array([1, 2]) * (-1 if sample else 1), np.array([2.0, -1.0])
    if sample in (1, count - 2):
        return sample + np.array([-1, 1]), np.array([0.5, 0.5])
    return sample + np.array([-2, -1, 1, 2]), np.array([-1, 4, 4, -1]) / 6


def _jumps(matrices: Array, leg: float) -> tuple[Array, Array]:
    """Each (S, B, 2), for position and rotation, in units of the smallest glitch."""
    positions = matrices[..., :3, 3] / (_SMALLEST_JUMP * leg)
    axes = unit(transposed(matrices[..., :3, :3])).reshape(*matrices.shape[:2], 9) / (np.sqrt(2) * _SMALLEST_TURN)
    jumps, roughness = zip(_departures(positions), _departures(axes), strict=True)
    return np.stack(jumps, axis=-1), np.stack(roughness, axis=-1)


def _departures(track: Array) -> tuple[Array, Array]:
    """How far each sample of (S, B, D) is from its neighbours' line, and how much they bend without it."""
    steps, bends = np.diff(track, axis=0), length(np.diff(track, 2, axis=0))
    bridges = (track[2:] - track[:-2]) / 2
    roughness = np.zeros(track.shape[:2])
    roughness[2:-1] = length(bridges[1:] - steps[:-2])
    roughness[1:-2] = np.maximum(roughness[1:-2], length(bridges[:-1] - steps[2:]))
    # Near an end only one side can vouch for a sample, so a brisk start or finish gets more room.
    roughness[[1, -2]] += length(bridges[[0, -1]]) / 2
    roughness[0] = bends[1:3].max(axis=0) + length(steps[1])
    roughness[-1] = bends[-3:-1].max(axis=0) + length(steps[-2])
    return np.concatenate([bends[:1], bends, bends[-1:]]) / 2, roughness
