"""Poses that lie on the scene's ground: no part in it, what rests on it touching, and what moves clear of it."""

from dataclasses import dataclass

import numpy as np

from ..body.character import Character
from ..body.dynamics import Inertia
from ..body.hull import hull_of
from ..body.kinematics import Pose, displaced, place
from ..job import Array
from ..maths.rotations import UP, between, length, rotate, unit
from ..maths.signals import smooth, smoothstep
from .ik import banded_step
from .terrain import Terrain, ground_over_time, ground_under

_PROBES = 0.35 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])  # [m] around the pelvis
# How dear a turn is, for each kind of link. A hand that points into the floor bends at the wrist.
_PRICES = {"pelvis": 1.0, "spine": 0.6, "chest": 0.6, "head": 0.4, "hand": 0.04, "foot": 0.1, "toe": 0.03}


@dataclass(frozen=True)
class ClearanceParams:
    lift: float = 0.06  # [m] under a part that moves fast, or it would trip
    slow: float = 0.4  # [m/s] up to which a part needs none,
    fast: float = 1.6  # and from which it needs all
    resting: float = 0.03  # [m] over the lowest part, within which a slow one is put down too
    # Weights, for each metre
    depth_weight: float = 10.0
    rest_weight: float = 2.0
    joint_weight: float = 0.5
    smoothing: float = 0.06  # [s]
    iterations: int = 5


CLEARANCE = ClearanceParams()


def laid_on(terrain: Terrain, character: Character, poses: Pose, times: Array, floor: float, level: float) -> Pose:
    """Poses that were made on a level `floor` [m], carried onto the ground, which is near `level` [m] at first.

    The lower the body is, the more it tilts with the ground. `times` (N,) [s] are the poses'.
    """
    dt, planes = times[1] - times[0], []
    every = np.arange(0, len(times), max(round(0.1 / dt), 1))
    for sample in every:
        probes = np.append(poses.root[sample, :2], level) + _PROBES
        heights, _, colliders = ground_under(terrain.at(times[sample]), probes, 0.5, 0.6)
        level = float(np.median(heights[colliders >= 0])) if (colliders >= 0).any() else level
        heights = np.where(colliders >= 0, heights, level)
        planes.append([level, *((heights[3:] - heights[1:3]) / (2 * _PROBES[1, 0])).clip(-0.7, 0.7)])
    curves = smooth(np.column_stack([np.interp(times, times[every], each) for each in np.transpose(planes)]), 0.15 / dt)
    height = poses.root[:, 2] - floor
    lying = 1 - smoothstep((height / character.hip_height - 0.35) / 0.5)
    tilts = between(UP, unit(np.column_stack([curves[:, 1:] * lying[:, None], np.ones(len(times))])))
    joints = poses.joints.copy()
    joints[:, 0] = tilts @ joints[:, 0]
    return Pose(np.column_stack([poses.root[:, :2], curves[:, 0]]) + rotate(tilts, height[:, None] * UP), joints)


def kept_clear(terrain: Terrain, character: Character, poses: Pose, times: Array) -> tuple[Pose, Array]:
    """The nearest smooth poses that rest on the ground, and the least height (N, P) [m] for each sphere of the hull.

    That height is minus infinity while a sphere may touch.
    """
    hull, dt, params = hull_of(character), times[1] - times[0], CLEARANCE
    centres = place(character, poses).points(hull.links, hull.centres)
    heights, normals, colliders = ground_over_time(terrain, centres, times, 0.35, 0.4)
    touching = np.where(colliders >= 0, heights + hull.radii / np.maximum(normals[..., 2], 0.7), centres[..., 2] - 1)
    velocities, gaps = np.gradient(centres, dt, axis=0), centres[..., 2] - touching
    speeds = smooth(length(velocities[..., :2]), 0.02 / dt)
    lifts = params.lift * smoothstep((speeds - params.slow) / (params.fast - params.slow))
    lowest = np.maximum(gaps.min(axis=1, keepdims=True), 0.0)
    resting = (1 - smoothstep(length(velocities) / 0.5)) * (1 - smoothstep((gaps - lowest) / params.resting))
    resting *= 1 - smoothstep(lowest / 0.04 - 1)
    cleared = fitted_heights(
        character,
        poses,
        touching + lifts,
        params.rest_weight * resting,
        params.smoothing / dt,
        np.zeros_like(resting),
    )
    return cleared, np.where(lifts > 0.004, touching + 0.7 * lifts, -np.inf)


def fitted_heights(character: Character, poses: Pose, least: Array, pulls: Array, width: float, holds: Array) -> Pose:
    """Poses near these with no sphere of the hull under its `least` (N, P) [m] height, and drawn to it by `pulls`.

    `holds` (N, P) weigh against each sphere's slipping. The change is smooth over about `width` samples.
    """
    hull, links, count = hull_of(character), np.arange(len(character.links)), len(poses)
    prices = np.array([[_PRICES.get(link.kind, 0.25)] * 3 for link in character.links])
    prices[[knee for leg in character.legs for knee in leg.knees], ::2] *= 4  # a knee is nearly a hinge
    prices = 0.3 * np.r_[0.3, 0.3, 0.3, character.per_dof(prices)] ** 2
    fitted, change, homes = poses, np.zeros((count, character.dof_count)), place(character, poses).origins
    for _ in range(CLEARANCE.iterations):
        inertia = Inertia(character, fitted)
        centres, origins = inertia.placement.points(hull.links, hull.centres), inertia.placement.origins
        depths, weight = least - centres[..., 2], CLEARANCE.joint_weight
        weights = np.where(depths > -0.001, CLEARANCE.depth_weight, pulls)
        jacobians, held = inertia.point_jacobians(hull.links, centres), np.minimum(holds[:-1], holds[1:])[..., None]
        moving = weight * inertia.point_jacobians(links, origins).reshape(count, -1, character.dof_count)
        rows = np.hstack([weights[..., None] * jacobians[:, :, 2], moving])
        gaps = np.hstack([weights * depths, weight * (homes - origins).reshape(count, -1)])
        slipping = (held[..., None] * jacobians[1:, :, :2]).reshape(count - 1, -1, character.dof_count)
        slips = (held * np.diff(centres[..., :2], axis=0)).reshape(count - 1, -1)
        step = banded_step(rows, gaps, slipping, -slips, prices, change, width, 0)
        change += step / max(1.0, 2 * np.abs(step).max())
        fitted = displaced(character, poses, change)
    return fitted
