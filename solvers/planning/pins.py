"""The holds in a plan: where each is pinned, what force it can give, and how far the body may go from it."""

from dataclasses import dataclass

import numpy as np

from ..body.anatomy import kind_of
from ..body.kinematics import Pose, contact_centres, place
from ..job import ARM_PARTS, Array
from ..maths.rotations import UP, length, unit
from ..maths.signals import smooth, smoothstep
from ..motion.reference import Reference
from .centroidal import Contacts, Reach
from .terrain import MOST_FRICTION, Terrain, ground_under

_MOST_LOAD = 18.0  # [m/s^2] on one hold, for each kilogram of the body


@dataclass(frozen=True)
class Pins:
    """For the H contact points after the feet's, at N samples."""

    points: Array  # (H,) indices among the character's contact points
    positions: Array  # (N, H, 3) [m] of their centres
    firmness: Array  # (N, H) 1 during a hold, fading to 0 around it
    normals: Array  # (N, H, 3) of the ground; zero unless the point leans on it
    frictions: Array  # (N, H)
    hanging: Array  # (N, H) bool: a grip on something fixed
    loads: Array  # (N, H) [kg] carried


def pin_holds(reference: Reference, poses: Pose, terrain: Terrain) -> Pins:
    """Pin each hold near where `poses` have it: on the ground, on what it grips, or carried along with the hand."""
    character, count = reference.character, len(reference)
    points = np.flatnonzero(character.point_sides < 0)
    own = contact_centres(character, place(character, poses))[:, points] if len(points) else np.zeros((count, 0, 3))
    shape = own.shape[:2]
    pins = Pins(
        points, own.copy(), np.zeros(shape), np.zeros_like(own), np.ones(shape), np.zeros(shape, bool), np.zeros(shape)
    )
    samples = np.arange(count)
    for hold in reference.holds:
        h = hold.point - points[0]
        at, path = (hold.span, h), own[hold.span, h]
        if hold.anchor is None:
            terrain.seek(reference.time(hold.start))
            middle, radius = path.mean(axis=0), character.points.radii[hold.point]
            height, normal, collider = ground_under(terrain, middle - radius * UP, 0.25, 0.25)
            if collider < 0:
                continue
            path = np.tile([*middle[:2], height + radius / normal[2]], (len(path), 1))
            pins.normals[at], pins.frictions[at] = normal, terrain.frictions[collider]
        elif hold.load:
            path = path + np.outer(
                1 - smoothstep((samples[hold.span] - hold.start) * reference.dt / 0.6), hold.anchor - path[0]
            )
            pins.loads[at] = hold.load
        else:
            times = reference.time(samples[hold.span])
            path, pins.hanging[at] = terrain.carried(hold.collider, hold.anchor[None], times[0], times)[:, 0], True
        nearest = np.clip(samples, hold.start, hold.end - 1)
        firmness = 1 - smoothstep(np.abs(samples - nearest) * reference.dt / 0.25)
        wanted = own[:, h] + firmness[:, None] * (path[nearest - hold.start] - own[nearest, h])
        nearer = firmness > pins.firmness[:, h]
        pins.positions[nearer, h], pins.firmness[nearer, h] = wanted[nearer], firmness[nearer]
    return pins


def pin_contacts(reference: Reference, pins: Pins, friction_share: float) -> Contacts:
    """The forces that the holds can give. A grip is two opposite, wide cones: it pushes and pulls every way."""
    leaning = pins.normals.any(axis=-1)
    pieces = []
    for mask, normals in ((leaning, pins.normals), (pins.hanging, UP), (pins.hanging, -UP)):
        samples, which = np.nonzero(mask[1:-1])
        at = samples + 1, which
        normal = np.broadcast_to(normals, pins.positions.shape)[at]
        positions = pins.positions[at] - reference.character.points.radii[pins.points[which], None] * normal
        frictions = np.where(leaning[at], friction_share * np.minimum(pins.frictions[at], MOST_FRICTION), 3.0)
        pieces.append((at[0], positions, normal, frictions, np.where(normal[:, 2] < 0, 8.0, 0.5), which))
    samples, positions, normal, frictions, prices, limbs = map(np.concatenate, zip(*pieces, strict=True))
    return Contacts(samples, positions, normal, frictions, prices, limbs, np.full(leaning.shape, _MOST_LOAD))


def pin_reach(reference: Reference, poses: Pose, pins: Pins) -> Reach:
    """An arm may not be overstretched, and a seat or a knee keeps the body at its height."""
    character, placement = reference.character, place(reference.character, poses)
    centres, pieces = contact_centres(character, placement), []
    for h, point in enumerate(pins.points):
        samples, link = np.flatnonzero(pins.firmness[:, h] == 1), int(character.points.links[point])
        if kind_of(character.links[link].part) in ARM_PARTS:
            longest = float(length(character.points.centres[point]))
            while kind_of(character.links[character.parents[link]].part) in ARM_PARTS:
                longest, link = longest + float(length(character.offsets[link])), int(character.parents[link])
            spans = placement.origins[samples, link] - pins.positions[samples, h]
            pieces.append((samples, unit(spans), 0.985 * longest - length(spans)))
        else:
            gaps = (pins.positions[:, h] - centres[:, point])[samples]
            for way in np.vstack([np.eye(3), -np.eye(3)]):
                pieces.append((samples, np.tile(way, (len(samples), 1)), gaps @ way + (0.005 if way[2] else 0.05)))
    return Reach(*map(np.concatenate, zip(*pieces, strict=True)))


def carried_wrench(pins: Pins, com: Array, gravity: Array, dt: float, mass: float) -> Array:
    """(N, 6) torque about `com` (N, 3) and force, per kilogram of the body, of the carried props on the hands."""
    accelerations = np.gradient(np.gradient(smooth(pins.positions, 0.05 / dt), dt, axis=0), dt, axis=0)
    forces = pins.loads[..., None] / mass * (gravity - accelerations)
    return np.concatenate([np.cross(pins.positions - com[:, None], forces), forces], axis=-1).sum(axis=1)
