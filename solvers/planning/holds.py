"""Find a reference's holds in the scene: what its pads lean on, and what its hands grip."""

from dataclasses import replace

import numpy as np

from ..body.kinematics import place
from ..contacts.contact import Contact, Mode, Surface
from ..contacts.pad_detection import label_pads, pad_contact, pads_of, undersides
from ..contacts.params import DETECTION
from ..contacts.schedule import Schedule
from ..contacts.seat_detection import find_seats
from ..errors import SurefootError
from ..job import Array, Grip, Job, Performer
from ..maths.rotations import UP
from ..maths.signals import runs
from ..motion.reference import Reference
from .footsteps.rests import with_rested_feet
from .terrain import Terrain, ground_under

_GRIP_REACH = 0.3  # [m] from where the clip has the hand


def with_holds(reference: Reference, performer: Performer, job: Job, terrain: Terrain, lift: float) -> Reference:
    """The reference with its holds, and its character with their pads. The scene is `lift` [m] above the clip."""
    if all(reference.character.nearest_link(each.part) not in reference.character.feet for each in performer.contacts):
        reference = with_rested_feet(reference, terrain, lift)
    character, pads = reference.character, pads_of(reference.character)
    placement = place(character, reference.poses)
    bottoms, standing = undersides(pads, placement), reference.schedule.standing.any(axis=1)

    def scene_gaps(points: Array) -> Array:
        heights, normals, _ = ground_under(terrain, points + lift * UP, 0.12, 0.2)
        return np.where(normals[:, 2] > 0.8, points[:, 2] + lift - heights, np.inf)

    down = label_pads(character, bottoms, reference.floor, standing, scene_gaps, reference.dt)
    seats = list[Contact]()
    if all(character.nearest_link(override.part) for override in performer.contacts):  # else the animator says when
        character, seats = find_seats(character, placement, reference.floor, scene_gaps, reference.dt)
    if seats:  # the pelvis's own pads are now for the floor alone
        down[:, pads.links == 0] &= bottoms[:, pads.links == 0, 2] < reference.floor + DETECTION.lowest_seat
    for override in performer.contacts:
        if (link := character.nearest_link(override.part)) not in character.feet:
            down[reference.samples_of(override.first_frame, override.last_frame), pads.links == link] = override.down
    for grip in performer.grips:
        span = reference.samples_of(grip.first_frame, grip.last_frame)
        down[span, pads.links == character.nearest_link(grip.part)] = False

    spheres: list[tuple[int, Array, float]] = []
    contacts, first = [*reference.schedule, *seats], character.patch_count
    for pad, sphere in enumerate(pads):
        contacts += [pad_contact(first + len(spheres), a, bottoms[a:b, pad]) for a, b in runs(down[:, pad])]
        spheres += [sphere] * bool(down[:, pad].any())
    for index, grip in enumerate(performer.grips):
        if (held := _grip(reference, grip, performer, job, terrain, lift)) is not None:
            contacts.append(replace(held, patch=first + len(spheres), grip=index))
            spheres.append((link := character.nearest_link(grip.part), character.palm(link), 0.0))
    # A character that hangs keeps its feet still too, which is no stance unless there is ground there.
    hanging = [each for each in contacts if each.mode == Mode.GRIP and not each.payload]
    schedule = Schedule(character.with_pads(spheres), len(reference), contacts)
    in_the_air = [
        stance
        for stance in schedule.stances
        if any(each.start < stance.end and stance.start < each.end for each in hanging)
        and ground_under(terrain, stance.source.origin, 0.15, 0.1)[2] < 0
    ]
    return replace(reference, schedule=schedule.edited(in_the_air))


def _grip(
    reference: Reference, grip: Grip, performer: Performer, job: Job, terrain: Terrain, lift: float
) -> Contact | None:
    """With no patch yet. None if it is outside the range."""
    what, link = f'{grip.part} of "{performer.name}"', reference.character.nearest_link(grip.part)
    if all(collider.name != grip.collider for collider in job.colliders):
        raise SurefootError(
            f'"{grip.collider}", which {what} grips, is missing or far away; bring it near, or remove the grip.'
        )
    span = reference.samples_of(grip.first_frame, grip.last_frame)
    if span.stop <= span.start:
        return None
    hand = place(reference.character, reference.poses[span.start]).points(link, reference.character.palm(link))
    then = terrain.at(reference.time(span.start))
    which = then.named(grip.collider)
    collider, anchor = job.colliders[which], hand + lift * UP
    handed_on = collider.mass > 0 and any(
        other.collider == grip.collider and other.first_frame < grip.first_frame for other in performer.grips
    )
    if not handed_on:
        (distance,), (normal,), (found,) = then.closest(anchor[None], np.array([_GRIP_REACH]), which)
        if found < 0:
            raise SurefootError(
                f'"{grip.collider}" is out of the reach of {what} at frame {grip.first_frame:g}; '
                "move it to the hand, or start the grip at another frame."
            )
        anchor = anchor - distance * normal
    payload = collider.mass / grip.company(performer.grips) if collider.hinge is None else 0.0
    contact = Contact.still(-1, span.start, span.stop, Surface(hand, np.eye(3)))
    return replace(contact, surface=Surface(anchor, np.eye(3), which), mode=Mode.GRIP, payload=payload)


def hangs_at_the_start(performer: Performer, job: Job) -> bool:
    """If so, the clip's height is set by what it grips, and not by the ground."""
    fixed = {collider.name for collider in job.colliders if collider.mass == 0 or collider.hinge is not None}
    return any(grip.collider in fixed and grip.first_frame <= job.first_frame for grip in performer.grips)
