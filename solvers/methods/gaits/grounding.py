"""Make a cycle fit to be a servo's target: clean feet, and a body that sways over them as it must."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from ...body.anatomy import STANDARD_GRAVITY
from ...body.bones import heading
from ...body.dynamics import Inertia
from ...body.joints import PITCH_AXIS
from ...body.kinematics import Pose, difference
from ...body.leg_ik import Feet, hips, sole_centres, with_feet
from ...body.parts import Sole
from ...contacts.contact import Surface
from ...contacts.rolling import rolled_foot
from ...job import Array
from ...maths.rotations import about_z, exp, length, log, rotate, slerp, transposed, unit
from ...maths.signals import smoothstep
from .cycle import AFTER, BEFORE, SAMPLES, GaitCycle

_LONGEST_LEG = 0.965  # of its length: a straighter knee cannot give
_CLEARANCE = 0.035  # [m] under a swinging sole, and more for a long one, whose tip dips with any tilt
_BOB = 0.2  # body weights
_NARROWEST = 0.06  # [m] from the middle of the track to each foot
_PITCHES = np.radians([-20.0, 50.0])  # of a foot on the ground


@dataclass(frozen=True)
class Variation:
    """A variation on a cycle."""

    stride: float = 1.0  # as a multiple of the cycle's
    slope: float = 0.0  # rise of the ground for each metre forward
    crouch: float = 0.0  # [m]


def grounded(cycle: GaitCycle, shape: Variation) -> tuple[Pose, Array]:
    """The cycle's SAMPLES poses in that shape, and the joint torques [N m] that they need by a pendulum's reckoning."""
    character = cycle.character
    paths = [_foot_path(cycle, side, shape) for side in range(2)]
    ankles, rotations, toes, pressures = (np.stack(both, axis=1) for both in zip(*paths, strict=True))
    ankles[..., 2] += shape.slope * ankles[..., 0]
    feet = Feet(ankles, exp(-np.arctan(shape.slope) * PITCH_AXIS) @ rotations, toes)
    loads = _loads(cycle)
    root = cycle.poses.root.copy()
    if cycle.flies:
        bounce = np.linalg.lstsq(_second_differences(cycle), STANDARD_GRAVITY * (loads.sum(axis=1) - 1), rcond=None)[0]
        root[:, 2] = bounce + (root[:, 2] - bounce)[cycle.down.any(axis=1)].mean()
    poses = Pose(root, cycle.poses.joints)
    heights = root[:, 2].copy()
    for _ in range(3):
        root[:, 2] = heights
        root[:, 2] -= _drop(cycle, poses, feet) + shape.crouch
        if not cycle.flies:
            root[:, 2], loads = _gentle_bob(cycle, root[:, 2], loads)
        inertia = Inertia(character, with_feet(character, poses, feet))
        root[:, :2] += _sway(cycle, loads, pressures, inertia) - inertia.com[:, :2]
    poses = with_feet(character, poses, feet)
    return poses, _torques(cycle, poses, loads, np.dstack([pressures, shape.slope * pressures[..., 0]]))


def _torques(cycle: GaitCycle, poses: Pose, loads: Array, pressures: Array) -> Array:
    """(SAMPLES, n - 6) inverse dynamics, with each foot pushed from its centre of pressure at the centre of mass."""
    character, inertia = cycle.character, Inertia(cycle.character, poses)
    moves = difference(character, poses, poses[AFTER])
    accelerations = (moves - np.roll(moves, 1, axis=0)) * (SAMPLES / cycle.period) ** 2
    accelerations[:, 2] += STANDARD_GRAVITY
    legs = inertia.com[:, None] - pressures
    legs[..., :2] -= (_turning(cycle, inertia) / np.maximum(loads.sum(axis=1, keepdims=True), 0.7))[:, None]
    forces = character.mass * STANDARD_GRAVITY * loads[..., None] * legs / legs[..., 2:]
    support = rotate(transposed(inertia.point_jacobians(character.feet, pressures)), forces).sum(axis=1)
    inertial = gaussian_filter1d(rotate(inertia.mass_matrix, accelerations), 1.5, axis=0, mode="wrap")
    return (inertial - support)[:, 6:]


def _foot_path(cycle: GaitCycle, side: int, shape: Variation) -> tuple[Array, Array, Array, Array]:
    """One foot's ankle, rotation, toe angle, and centre of pressure (SAMPLES, 2)."""
    character, leg, stance = cycle.character, cycle.character.legs[side], cycle.stance(side)
    at, sole_length = stance % SAMPLES, leg.sole.tip - leg.sole.heel
    travel = [*(shape.stride * cycle.velocity), 0.0]
    ankles, rotations = cycle.feet.ankles[:, side].copy(), cycle.feet.rotations[:, side]
    ankles[:, :2] -= cycle.feet.ankles[..., :2].mean(axis=(0, 1))
    way = unit(cycle.velocity)
    ankles[:, :2] += (shape.stride - 1) * np.outer((ankles[:, :2] - ankles[:, :2].mean(axis=0)) @ way, way)
    ankles[:, 1] += leg.outward * max(_NARROWEST - leg.outward * ankles[at, 1].mean(), 0.0)
    yaws = heading(rotations[..., 1])
    forward = rotate(about_z(-yaws), rotations[..., 0])
    # A short step rolls less, and so does a long foot.
    pitches = np.arctan2(-forward[:, 2], forward[:, 0]) * min(shape.stride, 1.0) * min(0.3 / sole_length, 1.0)
    rotations = about_z(yaws) @ exp(pitches[:, None] * PITCH_AXIS)

    # The stance: one footprint, which the body passes over.
    pitch = np.clip(pitches[at] * smoothstep(np.abs(pitches[at]) / 0.2), *_PITCHES)
    if not cycle.flies:  # a walk's foot lies flat while the body passes over it, or it would spin on its ball
        shares = np.linspace(0.0, 1.0, len(at))
        pitch = np.clip(
            pitch,
            np.interp(shares, [0, 0.18], [_PITCHES[0], 0]),
            _PITCHES[1] * np.interp(shares, [0.62, 1], [0, 1]) ** 1.5,
        )
    footprint = Surface(np.zeros(3), about_z(np.median(yaws[at])))
    rolled, turned = rolled_foot(leg, footprint, pitch)
    prints = -np.outer(stance * cycle.period / SAMPLES, travel)
    prints[:, :2] += (ankles[at] - rolled - prints)[:, :2].mean(axis=0)

    def around(values: Array) -> Array:
        """From the stance to all samples, on straight lines through the swing."""
        return np.stack([np.interp(np.arange(SAMPLES), at, column, period=SAMPLES) for column in values.T], axis=1)

    ankles += around(prints + rolled - ankles[at])
    rotations = rotations @ exp(around(log(transposed(rotations[at]) @ turned)))

    # The swing: `swung` is the share of it that is done, and 0 in the stance.
    swung = np.maximum((np.arange(SAMPLES) - at[0]) % SAMPLES - len(at) + 1, 0) / (SAMPLES - len(at) + 1)
    early = (np.arange(SAMPLES) - at[0]) % SAMPLES - SAMPLES  # samples after the coming touchdown
    landing = prints[0] + rolled[0] - np.outer(early * cycle.period / SAMPLES, travel) * (1 - 0.5 * cycle.flies)
    settling = smoothstep((swung - 0.7) / 0.3)  # a foot that lands at speed is a blow to the whole body
    ankles += settling[:, None] * (landing - ankles) * (1, 1, not cycle.flies)
    rotations = slerp(rotations, turned[0], settling)
    toes = (
        -around(np.clip(pitch, 0.0, leg.sole.toe_bend)[:, None])[:, 0]
        * (1 - smoothstep(2 * swung))
        * (leg.toe is not None)
    )
    soles = sole_centres(character, leg, ankles, rotations, toes)[..., 2].min(axis=1) - leg.sole.radius
    clearance = (_CLEARANCE + 0.13 * sole_length) * smoothstep(np.minimum(4 * swung + 0.15, 2.3 * (1 - swung)))
    lacking = np.maximum(clearance - soles, 0.0) * (swung > 0)
    ankles[:, 2] += gaussian_filter1d(lacking, 1.0, mode="wrap")

    along = _pressure_along(leg.sole, pitch, shape.stride * cycle.velocity[0])
    return ankles, rotations, toes, around(prints + np.outer(along, footprint.rotation[:, 0]))[:, :2]


def _pressure_along(sole: Sole, pitch: Array, speed: float) -> Array:
    """[m] ahead of the ankle through a stance. A tipped foot presses on its edge, and a flat one rolls between."""
    shares = np.linspace(-0.6, 0.6, len(pitch)) * np.clip(speed, -1.0, 1.0)
    known = np.abs(pitch) > 0.01
    shares[known] = np.sign(pitch[known])
    known[[0, -1]] = True
    shares = np.interp(np.arange(len(pitch)), known.nonzero()[0], shares[known])
    return np.interp(gaussian_filter1d(shares, 1.0), [-1, 1], [sole.heel, sole.ball[0]])


def _loads(cycle: GaitCycle) -> Array:
    """(SAMPLES, 2) on each foot, in body weights."""
    loads = np.zeros((SAMPLES, 2))
    for side in range(2):
        stance = cycle.stance(side)
        loads[stance % SAMPLES, side] = np.sin(np.pi * (np.arange(len(stance)) + 0.5) / len(stance))
    if not cycle.flies:
        loads = gaussian_filter1d(loads, 1.0, axis=0, mode="wrap") + 1e-6
        loads /= np.maximum(loads.sum(axis=1, keepdims=True), 1e-12)
    return loads / loads.sum(axis=1).mean()


def _gentle_bob(cycle: GaitCycle, heights: Array, loads: Array) -> tuple[Array, Array]:
    """A walk's heights (SAMPLES,), lowered until their bob changes the weight only a little; and the loads then."""
    smooth = gaussian_filter1d(heights, 2.5, mode="wrap")
    lifts = _second_differences(cycle) @ smooth / STANDARD_GRAVITY
    share = min(_BOB / max(np.abs(lifts).max(), 1e-9), 1.0)
    smooth *= share
    return smooth + (heights - smooth).min(), loads * ((1 + share * lifts) / loads.sum(axis=1))[:, None]


def _second_differences(cycle: GaitCycle) -> Array:
    eye = np.eye(SAMPLES)
    return (np.roll(eye, 1, axis=0) + np.roll(eye, -1, axis=0) - 2 * eye) * (SAMPLES / cycle.period) ** 2


def _turning(cycle: GaitCycle, inertia: Inertia) -> Array:
    """(SAMPLES, 2) [m] how far behind the pendulum's own the pressure must be to swing the limbs."""
    poses, rate = inertia.pose, SAMPLES / cycle.period
    velocity = difference(cycle.character, poses[BEFORE], poses[AFTER]) * rate / 2
    spin = gaussian_filter1d(rotate(inertia.momentum_matrix[:, :2], velocity), 1.5, axis=0, mode="wrap")
    return (spin[AFTER] - spin[BEFORE])[:, ::-1] * (1, -1) * rate / (2 * cycle.character.mass * STANDARD_GRAVITY)


def _sway(cycle: GaitCycle, loads: Array, pressures: Array, inertia: Inertia) -> Array:
    """(SAMPLES, 2) the periodic path of an inverted pendulum: x'' = g / height * sum(load * (x - pressure))."""
    system = np.diag(loads.sum(axis=1)) - _second_differences(cycle) * inertia.com[:, 2].mean() / STANDARD_GRAVITY
    return np.linalg.solve(system, (loads[..., None] * pressures).sum(axis=1) + _turning(cycle, inertia))


def _drop(cycle: GaitCycle, poses: Pose, feet: Feet) -> Array:
    """(SAMPLES,) [m] by which the pelvis must come down for the stance legs to reach."""
    spans = hips(cycle.character, poses) - feet.ankles
    highest = np.sqrt(np.maximum((_LONGEST_LEG * cycle.character.leg_lengths) ** 2 - length(spans[..., :2]) ** 2, 0.2))
    room = np.where(cycle.down, np.minimum(highest - spans[..., 2], 0.0), 0.0).min(axis=1)
    if cycle.flies:
        return np.full(SAMPLES, -room.min())
    return -gaussian_filter1d(minimum_filter1d(room, 7, mode="wrap"), 2.5, mode="wrap")
