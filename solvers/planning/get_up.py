"""The way from lying to standing, as key poses that are fitted to the body and laid where it lies.

A body on its back first rolls over. From its front it pushes up to all fours, sits back on its toes, and stands.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..body.character import Character
from ..body.hull import bottoms_of, hull_of
from ..body.kinematics import Pose, difference, displaced, place, resampled_poses
from ..job import Array, Vector
from ..maths.rotations import about_z, exp, log, rotate, transposed
from .actual_state import fading
from .clearance import fitted_heights

Angles = dict[str, Vector]  # kind of part -> its rotation vector [degrees], for a limb on the +y side


@dataclass(frozen=True)
class Key:
    seconds: float  # from the key before
    pitch: float  # [degrees] of the pelvis: 90 is face down
    angles: Angles
    down: tuple[str, ...] = ("pelvis", "chest")  # the kinds of part that rest on the ground
    anchor: str = "shin"  # the kind whose joint stays where it is on the way here
    roll: float = 0.0  # [degrees] about the body's length: 180 is on its back
    under: Angles | None = None  # for the limbs over which it rolls, where they differ


def _pitched(**degrees: float) -> Angles:
    return {kind: (0.0, angle, 0.0) for kind, angle in degrees.items()}


_FLAT_HAND, _ASTRIDE = (70.0, 0.0, 0.0), 7.0
_TUCKED = _pitched(foot=-28, toe=-68)
_READY: Angles = {"upper_arm": (25, 35, 0), "hand": _FLAT_HAND, **_pitched(forearm=-115, foot=20, head=-20)}
_ACROSS: Angles = {"upper_arm": (-5, -70, 0), "thigh": (-12, -62, 0), **_pitched(forearm=-40, shin=62, foot=20)}
_OVERHEAD: Angles = {"upper_arm": (170, 0, 0), **_pitched(forearm=-10, thigh=-5, shin=10, foot=20)}
_ROLL = (
    Key(0.7, 90, _ACROSS, roll=165, under=_OVERHEAD, anchor="pelvis"),
    Key(0.6, 90, _ACROSS, roll=95, under=_OVERHEAD, anchor="pelvis"),
    Key(0.5, 90, _READY | {"thigh": (15, -15, 0), "shin": (0, 25, 0)}, roll=20, under=_OVERHEAD, anchor="pelvis"),
)


def _propped(arm: float, elbow: float, **degrees: float) -> Angles:
    thigh = _ASTRIDE, degrees.pop("thigh"), 0.0
    return {"upper_arm": (12, arm, 0), "hand": _FLAT_HAND, "thigh": thigh, **_pitched(forearm=elbow, **degrees)}


_KNEELING, _STANDING = ("hand", "shin", "toe"), ("foot", "toe")
_UPRIGHT: Angles = {"upper_arm": (8, 0, 0), **_pitched(forearm=-20)}
_RISE = (
    Key(0.6, 90, {**_READY, **_TUCKED, **_pitched(shin=15)}, ("pelvis", "chest", *_KNEELING), "pelvis"),
    Key(0.5, 70, _propped(-30, -70, thigh=-12, shin=47, head=-20) | _TUCKED, _KNEELING),
    Key(0.4, 82, _propped(-100, -25, thigh=-85, shin=108, head=-25) | _TUCKED, _KNEELING),
    Key(0.3, 80, _propped(-125, -5, thigh=-114, shin=139, head=-25) | _TUCKED, _KNEELING),
    Key(0.35, 52, _propped(-65, -40, thigh=-97, shin=148, spine=10, head=-20) | _TUCKED, ("shin", "toe")),
    Key(0.3, 56, _propped(-68, -10, thigh=-101, shin=148, spine=15, head=-20) | _TUCKED, _KNEELING),
    Key(
        0.5, 45, _propped(-95, -5, thigh=-128, shin=138, foot=-32, toe=-23, spine=22, chest=12), ("hand", "toe"), "toe"
    ),
    Key(0.45, 42, _propped(-70, -20, thigh=-102, shin=94, foot=-34, spine=15, chest=5), _STANDING, "toe"),
    Key(0.7, 9, _pitched(thigh=-16, shin=20, foot=-13) | _UPRIGHT, _STANDING, "toe"),
    Key(0.4, 6, _pitched(thigh=-11, shin=16, foot=-11) | _UPRIGHT, _STANDING, "toe"),
)
# A body that rests on its elbows could get its hands under its shoulders only through the floor.
_FROM_THE_ELBOWS = (
    Key(0.6, 80, _propped(-75, -85, thigh=-5, shin=30, head=-20) | _TUCKED, ("forearm", *_KNEELING), "pelvis"),
    Key(0.5, 92, _propped(-110, -70, thigh=-60, shin=80, head=-25) | _TUCKED, ("shin", "toe")),
    replace(_RISE[2], seconds=0.6),  # the hands come back on the way here
    *_RISE[3:],
)
_GIRTH = 0.12  # [m] the radius on which a trunk rolls
_SIDEWAYS = 50.0  # [degrees] of roll, up to which a body needs no turning over


def can_get_up(character: Character) -> bool:
    """The keys are a person's."""
    return len(character.legs) == 2 and all(leg.knees for leg in character.legs) and character.plane is None


def lying_as(character: Character, pose: Pose) -> tuple[float, float]:
    """[rad] the heading from the hips to the head, and how far the trunk has rolled from face down."""
    trunk = place(character, pose).rotations[character.steered[-2:]].sum(axis=0)
    heading = float(np.arctan2(*(trunk[1::-1, 2] + 0.2 * trunk[1::-1, 0])))  # one that sits up goes down forwards
    front = about_z(-heading) @ trunk[:, 0]
    return heading, float(np.arctan2(front[1], -front[2]))


def get_up(character: Character, start: Pose, dt: float, action: Pose | None = None) -> Pose:
    """Poses `dt` [s] apart, on a level floor at height 0, that begin with `start` where it lies.

    An `action` has such poses of the animator's, which take the place of the built-in ones from where it can.
    """
    heading, roll = lying_as(character, start)
    own = 0.0 if action is None else lying_as(character, action[0])[1]
    left = float(np.degrees(np.angle(np.exp(1j * (roll - own)))))  # to roll
    keys = [key for key in _ROLL if abs(left) > max(_SIDEWAYS, key.roll - 20)]
    if action is None:
        rise = _FROM_THE_ELBOWS if not keys and _is_on_its_elbows(character, start) else _RISE
        return _keyed(character, start, [*keys, *rise], np.sign(roll), 0.0, dt)
    rolled = _keyed(character, start, keys, np.sign(left), np.degrees(own), dt) if keys else Pose.stacked([start])
    turn = about_z(heading - lying_as(character, action[0])[0])
    joints, lead = action.joints.copy(), np.zeros(round(_RISE[0].seconds / dt), int)
    joints[:, 0] = turn @ joints[:, 0]
    root = rotate(turn, action.root - action.root[0] * [1, 1, 0]) + rolled.root[-1] * [1, 1, 0]
    laid = Pose(root, joints)[np.r_[lead, : len(root)]]
    offset = [difference(character, laid[0], rolled[-1]), np.zeros(character.dof_count)]
    laid = displaced(character, laid, fading(np.arange(len(laid)) * dt, len(lead) * dt) @ offset)
    return Pose(np.vstack([rolled.root[:-1], laid.root]), np.vstack([rolled.joints[:-1], laid.joints]))


def _is_on_its_elbows(character: Character, pose: Pose) -> bool:
    """Whether, lying face down, it has its upper arms pointing at the floor or ahead, rather than back."""
    ahead, arms = about_z(lying_as(character, pose)[0])[:, 0], [arm.links[0] for arm in character.arms]
    pointing = -place(character, pose).rotations[arms, :, 2]
    return bool(arms) and bool((pointing @ ahead - pointing[:, 2]).mean() > 0.3)


def _keyed(character: Character, start: Pose, keys: Sequence[Key], way: float, last_roll: float, dt: float) -> Pose:
    """From `start` through the keys. They roll the `way` that is +1 or -1, towards `last_roll` [degrees]."""
    heading, hull = lying_as(character, start)[0], hull_of(character)
    times = np.cumsum([0.0, *(key.seconds for key in keys)])
    at = PchipInterpolator(np.r_[-1, times], np.r_[0, : len(times)])(np.arange(0, times[-1], dt))  # from rest
    centres, rolls = character.joint_limits[0], np.radians([way * key.roll + last_roll for key in keys])
    joints = np.array([start.joints, *(_joints(character, key, way * np.cos(np.radians(last_roll))) for key in keys)])
    joints[1:, 0] = about_z(heading) @ exp(np.outer(rolls, [1, 0, 0])) @ joints[1:, 0]
    curves = PchipInterpolator(np.arange(len(times)), log(transposed(centres) @ joints))(at)
    poses = resampled_poses(Pose(np.zeros((len(times), 3)), joints), at)  # for the pelvis, which has no usual angle
    poses.joints[:, 1:] = (centres @ exp(curves))[:, 1:]

    kinds, segments = np.array([link.kind for link in character.links]), np.ceil(at).astype(int).clip(1, len(keys)) - 1
    bottoms = bottoms_of(hull, place(character, poses))
    down = np.array([np.isin(kinds[hull.links], key.down) for key in (keys[0], *keys)])
    before, after = down[segments], down[segments + 1]
    levels = [
        np.where(each | ~each.any(axis=1, keepdims=True), bottoms, np.inf).min(axis=1) for each in (before, after)
    ]
    poses.root[:, 2] = -levels[0] - (at - segments) * (levels[1] - levels[0])
    lowest = bottoms <= np.array([bottoms[:, hull.links == link].min(axis=1) for link in hull.links]).T + 0.02
    pulls = 5.0 * (before & after & lowest)

    moves = np.diff(place(character, poses).origins, axis=0)
    anchors = np.array([kinds == (key.anchor if key.anchor in kinds else "foot") for key in keys])[segments[1:]]
    steps = -(moves * anchors[..., None]).sum(axis=1) / anchors.sum(axis=1, keepdims=True)
    turned = np.diff(np.interp(at, np.arange(len(times)), np.append(rolls[0], rolls)))
    steps += _GIRTH * np.outer(turned, about_z(heading)[:, 1] * -1)
    travel = np.cumsum(np.vstack([start.root - poses.root[0], steps]), axis=0)
    poses, planted = Pose(poses.root + travel * [1, 1, 0], poses.joints), pulls * np.isin(kinds[hull.links], _KNEELING)
    return fitted_heights(character, poses, np.tile(hull.radii, (len(at), 1)), pulls, 0.1 / dt, 5.0 * planted)


def _joints(character: Character, key: Key, way: float) -> Array:
    """(L, 3, 3). A limb is the one underneath if it hangs on the side that a roll of that `way` has down."""
    angles = np.array([key.angles.get(link.kind, (0, 0, 0)) for link in character.links], float)
    for limb in (*character.legs, *character.arms):
        for link in np.flatnonzero(character.ancestry[:, limb.links[0]]):
            if key.under is not None and limb.outward * way < 0:
                angles[link] = key.under.get(character.links[link].kind, (0, 0, 0))
            angles[link, ::2] *= limb.outward
    angles[0, 1] = key.pitch
    return np.array(
        [link.joint.allowed(turn) for link, turn in zip(character.links, exp(np.radians(angles)), strict=True)]
    )
