"""Start a plan from the state that a body is really in: first its contacts, then its poses."""

from dataclasses import replace

import numpy as np

from ..body.dynamics import Dynamics
from ..body.kinematics import Pose, State, difference, displaced, place
from ..body.leg_ik import Feet, with_feet
from ..contacts.contact import Contact
from ..job import Array
from ..maths.rotations import exp, length, log, transposed
from ..maths.signals import run_times
from ..motion.reference import Reference
from .contact_paths import follow_contacts
from .footsteps.footholds import set_down
from .terrain import Terrain

_ALOFT = 0.04  # [m] over its surface, from which a patch has not landed
_SETTING_DOWN = 1.0  # [m/s]


def with_actual_contacts(reference: Reference, state: State, terrain: Terrain) -> Reference:
    """The reference with the contacts of its first sample where `state` has them. Later ones move with those.

    One that has not been made yet is put off, or dropped if there is no time left for it.
    """
    schedule, support = reference.schedule, follow_contacts(reference, terrain)[1]
    offsets = place(reference.character, state.pose).points(*reference.character.patch_origins) - support.origins[0]
    heights, present = (offsets * support.normals[0]).sum(axis=1), (schedule.index[0] >= 0) & (support.payloads[0] == 0)
    usual = (offsets[present].mean(axis=0) if present.any() else state.pose.root - reference.poses.root[0]) * [1, 1, 0]
    contacts: list[Contact] = []
    for contact in schedule:
        if contact.grip is not None:  # the object is where it is
            contacts.append(contact)
        elif contact.start > 0:
            contacts.append(set_down(contact.moved(usual), reference, terrain.at(reference.time(contact.start))))
        elif (height := heights[contact.patch]) < _ALOFT:
            gap = max(height, 0.0) * support.normals[0, contact.patch]
            contacts.append(contact.moved(offsets[contact.patch] - gap))
        elif (lands := 1 + round(height / _SETTING_DOWN / reference.dt)) < contact.end:
            landed = contact.part(lands, contact.end).moved(offsets[contact.patch] * [1, 1, 0])
            contacts.append(set_down(landed, reference, terrain.at(reference.time(lands))))
    return replace(reference, schedule=schedule.with_contacts(contacts))


def joined_from(state: State, reference: Reference, poses: Pose, feet: Feet, seconds: float) -> tuple[Pose, Feet]:
    """Poses and feet that set off from `state`, and join these within `seconds`; a foot does so before it lands."""
    character, dt, times = reference.character, reference.dt, np.arange(len(poses)) * reference.dt
    now, links = Dynamics(character, state, np.zeros(3)), character.feet
    velocity = difference(character, poses[0], poses[1]) / dt
    offsets = [difference(character, poses[0], state.pose), state.velocity - velocity]
    poses = displaced(character, poses, fading(times, seconds) @ offsets)
    ankles, rotations = now.placement.origins[links], now.placement.rotations[links]
    places = np.hstack([ankles - feet.ankles[0], log(rotations @ transposed(feet.rotations[0]))])
    steps = np.hstack([feet.ankles[1] - feet.ankles[0], log(feet.rotations[1] @ transposed(feet.rotations[0]))])
    speeds = np.hstack([now.point_motion(links, ankles)[0], now.twists[links, :3]]) - steps / dt
    changes, toes = np.zeros((len(poses), len(links), 6)), feet.toes.copy()
    for leg, standing in enumerate(reference.schedule.standing.T):
        # What is left under a foot that is down is only its tilt, which is soon mended.
        left = np.clip(run_times(~standing, dt)[1][0] + dt, 3 * dt + length(places[leg, 3:]) / 3, seconds)
        changes[:, leg] = fading(times, left) @ [places[leg], speeds[leg]]
        if (toe := character.legs[leg].toe) is not None:
            toes[:, leg] += (log(state.pose.joints[toe])[1] - toes[0, leg]) * fading(times, left)[:, 0]
    feet = Feet(feet.ankles + changes[..., :3], exp(changes[..., 3:]) @ feet.rotations, toes)
    return with_feet(character, poses, feet), feet


def fading(times: Array, seconds: float) -> Array:
    """(N, 2) what is left of an offset, and of its velocity, as it coasts a sample and then fades along a cubic."""
    dt = times[1]
    x = np.clip((times - dt) / (seconds - dt), 0.0, 1.0)
    left = 1 - x * x * (3 - 2 * x)
    return np.column_stack([left, np.minimum(times, dt) * left + (seconds - dt) * x * (1 - x) ** 2])
