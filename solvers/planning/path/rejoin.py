"""Take up a clip again from a stand somewhere beside its path: set off, turn towards the path, and follow it."""

from dataclasses import replace

import numpy as np

from ...body.bones import heading
from ...body.kinematics import Pose
from ...body.leg_ik import Feet
from ...contacts.contact import Contact, Surface
from ...contacts.rolling import flattened
from ...job import Array
from ...maths.rotations import about_z, rotate
from ...maths.signals import smooth, smoothstep
from ...motion.level import level_motion, on_ground
from ...motion.reference import Reference

_SEARCH = 1.0  # [s] of the clip in which a moment to set off from is sought
_WAIT, _SETTING_OFF = 0.6, 0.9  # [s] on both feet, and then until the clip has its own pace
_SHORT_STEPS = 1.2  # [m] of the clip over which they grow from half their length
_LAST_STRETCH = 3.2  # [m] before the end, from which facing as the clip does comes before getting back to its path
_TIGHTEST = 1.5  # [rad/m]
_APPROACH, _STEEPEST = 0.9, 1.2  # [m] from the path at which it heads there at 45 degrees; and [rad] the most


def rejoined(reference: Reference, time: float, pose: Pose, now: float, seconds: float, to_path: bool) -> Reference:
    """The reference from its `time` [s] on, for so many `seconds` from `now`, for a body that stands in that `pose`.

    Its contacts are as in a clip: they have yet to be placed on the scene. It has no grips, since their objects are
    elsewhere. Unless it is to go back `to_path`, it only takes up the clip's heading.
    """
    dt, standing = reference.dt, reference.schedule.standing
    first = min(max(round((time - reference.begins) / dt), 0), len(reference) - 1)
    near = slice(first, first + round(_SEARCH / dt))
    ankles, forward = reference.feet.ankles[near], reference.poses.joints[near, 0, None, :, 0]
    staggered = np.ptp((ankles * forward).sum(axis=-1), axis=1) + 0.1 * ~standing[near].all(axis=1)
    entry = first + int((staggered + ~standing[near].any(axis=1) + 0.05 * dt * np.arange(len(ankles))).argmin())
    rates = smoothstep((np.arange(max(round(seconds / dt), 9) + 1) * dt - _WAIT) / _SETTING_OFF)
    rest = reference.retimed(np.minimum(entry + np.cumsum(rates), len(reference) - 1))
    contacts = [each for each in rest.schedule if each.grip is None]
    contacts = [
        each.with_pitch(flattened(each.pitch * rates[each.span])) for each in contacts
    ]  # it stands on flat feet
    for leg in np.flatnonzero(~rest.schedule.standing[0]).tolist():  # the foot that is to swing first stands too
        waits = min(
            [round((_WAIT + 0.2 * _SETTING_OFF) / dt), len(rest), *(c.start for c in contacts if c.patch == leg)]
        )
        origin = np.append(rest.feet.ankles[0, leg, :2], rest.schedule.stances[0].source.origin[2])
        contacts.append(Contact.still(leg, 0, waits, Surface(origin, about_z(_facing(rest.poses[0])))))
    motions = _steered(rest, pose, to_path)
    return replace(_moved(replace(rest, schedule=rest.schedule.with_contacts(contacts)), motions), begins=now)


def _steered(reference: Reference, pose: Pose, to_path: bool) -> Array:
    """(N, 4, 4) the level motions that take each sample to where the body is to be. Only steps can turn it."""
    path = on_ground(smooth(reference.poses.root, 0.3 / reference.dt))
    ways = np.gradient(path)
    gone = np.cumsum(np.abs(ways))
    shares, homing = 0.5 + 0.5 * smoothstep(gone / _SHORT_STEPS), to_path * (gone < gone[-1] - _LAST_STRETCH)
    yaw = _facing(pose) - _facing(reference.poses[0])
    place = complex(on_ground(pose.root) + np.exp(1j * yaw) * (path[0] - on_ground(reference.poses.root[0])))
    yaws, places, rate = np.zeros(len(path)), np.zeros(len(path), complex), 0.0
    for sample, way in enumerate(ways):
        yaws[sample], places[sample], step = yaw, place, abs(way)
        aside = ((place - path[sample]) * way.conjugate()).imag / (step + 1e-9) * homing[sample]
        turn = np.angle(np.exp(1j * (np.clip(-np.arctan(aside / _APPROACH), -_STEEPEST, _STEEPEST) - yaw)))
        rate += (np.clip(3 * turn, -_TIGHTEST, _TIGHTEST) - rate) * min(step / 0.15, 1.0)
        place, yaw = place + np.exp(1j * yaw) * way * shares[sample], yaw + rate * step
    return level_motion(yaws, places - np.exp(1j * yaws) * path)


def _moved(reference: Reference, motions: Array) -> Reference:
    """Each sample by its own level motion (N, 4, 4), and each contact by that of its middle."""
    turns, shifts, joints, old = motions[:, :3, :3], motions[:, :3, 3], reference.poses.joints.copy(), reference.feet
    joints[:, 0] = turns @ joints[:, 0]
    feet = Feet(rotate(turns[:, None], old.ankles) + shifts[:, None], turns[:, None] @ old.rotations, old.toes)
    contacts = []
    for each in reference.schedule:
        at = (each.start + each.end) // 2 if each.start else 0
        surface = Surface(turns[at] @ each.source.origin + shifts[at], turns[at] @ each.source.rotation)
        contacts.append(replace(each, source=surface, surface=surface))
    poses = Pose(rotate(turns, reference.poses.root) + shifts, joints)
    return replace(reference, schedule=reference.schedule.with_contacts(contacts), poses=poses, feet=feet)


def _facing(pose: Pose) -> float:
    return float(heading(pose.joints[:1, :, 1])[0])
