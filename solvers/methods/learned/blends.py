"""A transition for two gaits that the clip only cuts or fades between: a stride of each, time-warped and blended."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ...body.fit import Fit
from ...body.kinematics import Pose, place, resampled_poses
from ...job import Array
from ...maths.rotations import slerp
from ...maths.signals import smooth
from ...motion.reference import Reference, build_reference
from .stretches import GAIT, ClipSection


def time_warp(first: Array, second: Array) -> Array:
    """(K, 2) the pairs of samples, from both starts to both ends, that match sequences (N, D) and (M, D) best."""
    totals = np.full((len(first) + 1, len(second) + 1), np.inf)
    totals[0, 0] = 0.0
    for (i, j), cost in np.ndenumerate(cdist(first, second)):
        totals[i + 1, j + 1] = cost + min(totals[i, j], totals[i, j + 1], totals[i + 1, j])
    path = [(len(first), len(second))]
    while path[-1] != (1, 1):
        i, j = path[-1]
        path.append(min([(i - 1, j - 1), (i - 1, j), (i, j - 1)], key=lambda cell: totals[cell]))
    return np.array(path[::-1]) - 1


def with_blends(reference: Reference, stretches: list[ClipSection]) -> Reference:
    """The reference with a blend wherever one gait follows another with less than a stride between them."""
    for before, after in list(zip(stretches, stretches[2:], strict=False))[::-1]:
        if before.kind == after.kind == GAIT and after.begins - before.ends < max(before.period, after.period):
            reference = _blended(reference, before, after)
    return reference


def _blended(reference: Reference, before: ClipSection, after: ClipSection) -> Reference:
    """The last whole stride of `before`, and all up to `after`, become one stride that fades from one to the other."""
    dt, character = reference.dt, reference.character
    arrival = min(reference.schedule.stances, key=lambda stance: abs(stance.start * dt - after.begins))
    starts = [stance.start for stance in reference.schedule.stances if stance.patch == arrival.patch]
    early = [start for start in starts if before.begins - dt <= start * dt <= before.ends - 0.8 * before.period]
    if not early:
        return reference
    leaves, arrives = early[-1], arrival.start
    strides = [
        reference.poses[start : start + round(each.period / dt) + 1]
        for start, each in ((leaves, before), (arrives, after))
    ]
    ankles = [
        (place(character, poses).origins[:, character.feet] - poses.root[:, None]).reshape(-1, 6) for poses in strides
    ]
    path = time_warp(*ankles).astype(float)
    path = smooth(path, len(path) / 12)
    fade = (1 - np.cos(np.linspace(0, np.pi, len(path)))) / 2
    clock = np.r_[0, np.cumsum((np.diff(path, axis=0) * np.column_stack([1 - fade, fade])[1:]).sum(axis=1))]
    at = np.linspace(0, clock[-1], round(clock[-1]) + 1)
    old, new = (resampled_poses(poses, np.interp(at, clock, path[:, i])) for i, poses in enumerate(strides))
    fade = np.interp(at, clock, fade)[:, None]
    steps = (1 - fade[1:]) * np.diff(old.root, axis=0) + fade[1:] * np.diff(new.root, axis=0)
    root = old.root[0] + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    root[:, 2:] = (1 - fade) * old.root[:, 2:] + fade * new.root[:, 2:]

    head, tail = reference.poses[:leaves], reference.poses[arrives:]
    onward = tail.root + (root[-1] - tail.root[0]) * [1, 1, 0]
    joints = np.concatenate([head.joints, slerp(old.joints, new.joints, fade)[:-1], tail.joints])
    poses = Pose(np.concatenate([head.root, root[:-1], onward]), joints)
    frames = reference.frames
    frames = np.r_[frames[:leaves], np.linspace(frames[leaves], frames[arrives], len(at))[:-1], frames[arrives:]]
    # Labelling the contacts afresh gives each stance one footprint, which takes out the blend's sliding.
    fit = Fit(character, poses, place(character, poses).origins[:, character.feet], np.zeros(0), np.zeros(0))
    cleaned = build_reference(fit, 1 / dt)
    frames = np.interp(cleaned.frames, np.arange(len(frames)), frames)
    return replace(cleaned.with_character(character), frames=frames, floor=reference.floor)
