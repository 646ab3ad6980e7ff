"""Where the schedule puts each patch, sample by sample, on surfaces that may themselves move."""

from dataclasses import dataclass

import numpy as np

from ..body.kinematics import Pose, place
from ..body.leg_ik import Feet, sole_centres
from ..contacts.contact import Mode
from ..contacts.rolling import rolled_foot
from ..job import Array
from ..maths.rotations import UP, cross, length, rotate
from ..maths.signals import bridged, smoothstep
from ..motion.reference import Reference
from .params import PlanParams
from .terrain import Terrain, motion_between

_TURNING, _SLIPPING = 0.2, 0.03  # [rad/s] and [m/s] under which a patch sticks
_LIFTING = 0.6  # [s] over which a hand brings what it has picked up onto the clip's path


@dataclass(frozen=True)
class Support:
    """The schedule at N samples, for Q patches and their P points. Values mean nothing while a patch is free."""

    origins: Array  # (N, Q, 3) [m]; see `Character.patch_origins`
    normals: Array  # (N, Q, 3)
    frictions: Array  # (N, Q)
    payloads: Array  # (N, Q) [kg] carried
    shifts: Array  # (N, Q, 3) [m] of the surface from the clip's, with its own motion
    ride: Array  # (N, 3) [m] the part of the feet's shifts that is the ground's motion, added up from the first sample
    down: Array  # (N, P) bool: the points that may bear weight
    modes: Array  # (N, P)
    slips: Array  # (N, P, 3) [m/s] over the surface
    pivoting: Array  # (N, Q) bool: the feet that turn on their ball or heel
    spinning: Array  # (N,) bool: such a foot is all that touches


def follow_contacts(reference: Reference, terrain: Terrain) -> tuple[Feet, Support]:
    """The feet in their stances, and the support. In the swings the feet are still the clip's."""
    character, schedule, clip, dt = reference.character, reference.schedule, reference.feet, reference.dt
    feet = Feet(clip.ankles.copy(), clip.rotations.copy(), clip.toes.copy())
    by_patch, by_point = schedule.index.shape, (len(reference), len(character.points.links))
    origins, normals, shifts = np.zeros((3, *by_patch, 3))
    frictions, payloads, pivoting = np.ones(by_patch), np.zeros(by_patch), np.zeros(by_patch, bool)
    down, modes, slips = np.zeros(by_point, bool), np.zeros(by_point, int), np.zeros((*by_point, 3))
    for contact in schedule:
        surface, span, at = contact.surface, contact.span, (contact.span, contact.patch)
        points = np.flatnonzero(character.point_patches == contact.patch)
        times, moved = reference.time(np.arange(contact.start, contact.end)), np.eye(4)[None]
        if terrain.is_animated(surface.collider):
            moved = motion_between(terrain, surface.collider, surface.origin, times[0], times)
        turns, slides = moved[:, :3, :3], moved[:, :3, 3]
        rates = np.gradient(contact.path, dt, axis=0) if len(times) > 1 else 0 * contact.path
        own = np.repeat(rates[:, None, 2:] * (contact.mode == Mode.SLIDE), len(points), axis=1)
        if contact.patch < len(character.legs):
            leg, pitch = character.legs[contact.patch], contact.pitch[:, None]
            places, rotations = rolled_foot(leg, surface, contact.pitch, contact.path)
            feet.rotations[at], feet.toes[at] = turns @ rotations, -np.clip(contact.pitch, 0.0, leg.sole.toe_bend)
            down[span, points[:2]], down[span, points[2:]] = pitch <= 0, pitch >= 0
            down[span, points[2:4]] &= pitch <= leg.sole.toe_bend
            pivoting[at] = (np.abs(rates[:, 1]) > _TURNING) & (contact.pitch != 0)
            if pivoting[at].any():  # the pivot sticks, and the other points slide round it
                spheres = sole_centres(character, leg, places, rotations, feet.toes[at])
                pivots = spheres[np.arange(len(times)), leg.pivots[(contact.pitch > 0).astype(int)] - points[0]]
                spins = (rates[:, 1] * pivoting[at])[:, None, None] * UP
                own += cross(spins, (spheres - pivots[:, None]) @ surface.rotation)
        else:
            places = surface.origin + (contact.drift + character.points.radii[points] * UP) @ surface.rotation.T
            down[span, points], payloads[at] = not contact.payload, contact.payload
        origins[at], normals[at] = rotate(turns, places) + slides, rotate(turns, surface.rotation[:, 2])
        shifts[at] = rotate(turns, surface.origin) + slides - contact.source.origin
        frictions[at] = terrain.frictions[surface.collider]
        slipping = (length(own) > _SLIPPING) | pivoting[at][:, None] & (length(own) > 1e-9)
        slips[span, points] = slipping[..., None] * own @ (turns @ surface.rotation).swapaxes(1, 2)
        modes[span, points] = Mode.GRIP if contact.mode == Mode.GRIP else slipping * Mode.SLIDE
    legs, standing, ride = len(character.legs), schedule.standing, np.zeros((len(reference), 3))
    feet.ankles[standing] = origins[:, :legs][standing]
    stays = (np.diff(schedule.index[:, :legs], axis=0) == 0) & standing[1:]
    if stays.any() and not terrain.is_still:
        moves = (np.diff(shifts[:, :legs], axis=0) * stays[..., None]).sum(axis=1)
        ride[1:] = np.cumsum(bridged(moves / np.maximum(stays.sum(axis=1), 1)[:, None], stays.any(axis=1)), axis=0)
    spinning = pivoting.any(axis=1) & ((schedule.index >= 0).sum(axis=1) == 1)
    return feet, Support(origins, normals, frictions, payloads, shifts, ride, down, modes, slips, pivoting, spinning)


@dataclass(frozen=True)
class PadPaths:
    """What the H pads aim for: their contacts, and the poses' own paths away from those."""

    positions: Array  # (N, H, 3) [m] of their centres
    firmness: Array  # (N, H) 1 during a contact, fading to 0 around it


def pad_paths(reference: Reference, support: Support, poses: Pose, params: PlanParams) -> PadPaths:
    character, samples, legs = reference.character, np.arange(len(reference)), len(reference.character.legs)
    links, centres = (each[legs:] for each in character.patch_origins)
    own = place(character, poses).points(links, centres) if len(links) else np.zeros((len(samples), 0, 3))
    pads = PadPaths(own.copy(), np.zeros(own.shape[:2]))
    for contact in reference.schedule.holds:
        pad, path = contact.patch - legs, support.origins[contact.span, contact.patch]
        if contact.payload:  # it goes with the hand
            left = 1 - smoothstep(np.arange(len(path)) * reference.dt / _LIFTING)
            path = own[contact.span, pad] + np.outer(left, path[0] - own[contact.start, pad])
        nearest = np.clip(samples, contact.start, contact.end - 1)
        firmness = 1 - smoothstep(np.abs(samples - nearest) * reference.dt / params.reaching)
        wanted = own[:, pad] + firmness[:, None] * (path[nearest - contact.start] - own[nearest, pad])
        nearer = firmness > pads.firmness[:, pad]
        pads.positions[nearer, pad], pads.firmness[nearer, pad] = wanted[nearer], firmness[nearer]
    return pads
