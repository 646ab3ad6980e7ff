"""A skid lasts for as long as the scene's friction takes to stop it, however long it was keyed."""

from dataclasses import replace

import numpy as np

from ...body.kinematics import Pose, centre_of_mass, place
from ...contacts.contact import Contact, Mode
from ...job import Array
from ...maths.rotations import length, unit
from ...maths.signals import runs, smooth
from ...motion.reference import Reference
from ..params import FOOTSTEPS
from ..terrain import Terrain


def fitted_skids(reference: Reference, terrain: Terrain) -> tuple[Reference, int] | None:
    """The reference, whose stances are placed, with its skids changed and all that follows them moved along.

    Returns the sample at which the first such skid begins too, or None if none needs a change.
    """
    schedule, dt, changed = reference.schedule, reference.dt, []
    slips, moves = np.zeros((*schedule.standing.shape, 3)), np.zeros((len(reference), 3))
    for stance in (each for each in schedule.stances if each.mode == Mode.SLIDE):
        own = np.diff(stance.drift, axis=0) @ stance.source.rotation.T
        slips[stance.span, stance.patch] = np.vstack([own[:1], own]) if len(own) else 0.0
    if not slips.any():
        return None
    com = centre_of_mass(reference.character, place(reference.character, reference.poses))
    feet, sliding = schedule.standing.sum(axis=1), (length(slips) > 0).sum(axis=1)
    steps = slips.sum(axis=1) / np.maximum(feet, 1)[:, None]
    for start, end in runs((sliding == feet) & (feet > 0)):
        stances = [schedule.contacts[index] for index in schedule.index[end - 1, : slips.shape[1]] if index >= 0]
        surface, way = stances[0].surface, unit(steps[start:end].sum(axis=0))
        along = surface.rotation @ stances[0].source.rotation.T @ way
        braking = -terrain.gravity @ (terrain.frictions[surface.collider] * surface.rotation[:, 2] + along)
        times = np.arange(min(each.end for each in stances) - start) * dt  # for which it can go on sliding
        own = length(steps[start : start + len(times)]) * (times < (end - start) * dt)
        speed = float(np.gradient(com, dt, axis=0)[start] @ way)
        braking = max(braking, speed / max(times[-1], dt))
        lost = own - np.maximum(speed - braking * times, 0.0) * dt
        if abs(lost.sum()) > FOOTSTEPS.skid_play * own.sum():
            moves[start : start + len(times)] -= np.outer(lost, way)
            changed.append(start)
    return (_moved(reference, np.cumsum(moves, axis=0)), changed[0]) if changed else None


def _moved(reference: Reference, shifts: Array) -> Reference:
    """As if the clip had been keyed with these level `shifts` (N, 3) [m], which change only while its feet slide."""

    def contact(each: Contact) -> Contact:
        source, path = replace(each.source, origin=each.source.origin + shifts[each.start]), each.path.copy()
        path[:, 2:] += (shifts[each.span] - shifts[each.start]) @ source.rotation * (each.mode == Mode.SLIDE)
        return each if each.grip is not None else replace(each, source=source, path=path)

    poses = Pose(reference.poses.root + smooth(shifts, 1.0), reference.poses.joints)
    feet = replace(reference.feet, ankles=reference.feet.ankles + shifts[:, None])
    schedule = reference.schedule.with_contacts(map(contact, reference.schedule))
    return replace(reference, poses=poses, feet=feet, schedule=schedule)
