"""Full poses that have a planned centre of mass and angular momentum, with the feet where they were.

Gauss-Newton over all samples at once. The unknowns are the root, the trunk and the shoulders; the
legs follow by exact IK, as far as they have knees. Neighbouring samples are coupled through momentum and
smoothness, which makes the normal equations banded.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded

from ..body.character import Character
from ..body.dynamics import Inertia
from ..body.kinematics import Pose, contact_centres, difference, displaced
from ..body.leg_ik import Feet, with_feet
from ..job import Array
from ..maths.rotations import length, rotate, transposed, unit
from ..motion.reference import Reference
from .centroidal import Centroid
from .contact_paths import PadPaths
from .params import PlanParams

# How dear a change is, per radian, for each kind of link that may change. Elbows do so only to reach a pad's contact.
_PRICES = {"pelvis": (1.0,) * 3, "spine": (0.8,) * 3, "chest": (0.8,) * 3, "upper_arm": (0.45,) * 3}
_ELBOW_PRICES = {"forearm": (2.0, 0.3, 1.0)}
_LINEAR = 0.03  # [rad or m] after so small a step, another would change nothing
_FIXED = 1e3
_PIECE = 128  # samples


def centroid_of(character: Character, poses: Pose, dt: float) -> Centroid:
    """The overall motion of N poses that are `dt` seconds apart."""
    return _centroid(character, poses, dt, *_in_pieces(character, poses, lambda inertia, _: _bulk_terms(inertia)))


def _in_pieces(character: Character, poses: Pose, terms: Callable[[Inertia, slice], list[Array]]) -> list[Array]:
    """Terms (N, ...) of the poses' inertia. Its own arrays would be most of a long clip's memory."""
    spans = (slice(first, first + _PIECE) for first in range(0, len(poses), _PIECE))
    pieces = [terms(Inertia(character, poses[span]), span) for span in spans]
    return [np.concatenate(each) for each in zip(*pieces, strict=True)]


def _bulk_terms(inertia: Inertia) -> list[Array]:
    return [inertia.com, inertia.momentum_matrix[:, :3].copy(), inertia.locked_inertia]


def _centroid(character: Character, poses: Pose, dt: float, com: Array, spin_matrix: Array, locked: Array) -> Centroid:
    speeds = difference(character, poses[:-1], poses[1:]) / dt
    return Centroid(com, rotate(_between(spin_matrix), speeds) / character.mass, _between(locked) / character.mass)


def _between(values: Array) -> Array:
    return (values[:-1] + values[1:]) / 2


def poses_for(
    reference: Reference,
    guess: Pose,
    feet: Feet,
    pads: PadPaths,
    goal: Centroid,
    spin_weights: Array,
    spinning: Array,
    params: PlanParams,
    is_pinned: bool,
) -> Pose:
    """Poses near `guess` with the centroid `goal`, and with their pads on their paths.

    `spin_weights` (N - 1,) say how much the goal's angular momentum matters, and `spinning` (N - 1,) from 0 to 1
    whether the body spins on one foot. If `is_pinned`, the first two poses stay.
    """
    character, dt, has_pads = reference.character, reference.dt, len(reference.character.pads) > 0
    rigid = np.flatnonzero(character.shortest_legs)
    table = {**_PRICES, **(_ELBOW_PRICES if has_pads else {})}
    prices = character.per_dof(np.array([table.get(link.kind, (0, 0, 0)) for link in character.links]))
    free = np.r_[:3, 3 + np.flatnonzero(prices)]
    prices = np.r_[np.zeros(3), prices][free] ** 2
    if character.plane is not None:
        prices[[3, 5]] = _FIXED**2  # the boom holds the pelvis's roll and turn

    def linearised(inertia: Inertia, span: slice) -> list[Array]:
        follow = _following_legs(inertia, free)
        momenta = inertia.momentum_matrix @ follow / character.mass
        tasks = [(params.com_weight * momenta[:, 3:], params.com_weight * (goal.com[span] - inertia.com))]
        if has_pads:
            centres = contact_centres(character, inertia.placement)[:, character.pads]
            weights = params.pad_weight * pads.firmness[span, :, None] ** 4
            jacobians = weights[..., None] * inertia.point_jacobians(character.points.links[character.pads], centres)
            misses = weights * (pads.positions[span] - centres)
            count = len(misses)
            tasks.append((jacobians.reshape(count, -1, character.dof_count) @ follow, misses.reshape(count, -1)))
        if len(rigid):  # only the trunk can put such a leg's hip at the right distance from its ankle
            hips = inertia.placement.origins[:, [character.legs[leg].thigh for leg in rigid]]
            spans, standing = hips - feet.ankles[span, rigid], reference.schedule.standing[span, rigid]
            misses = character.leg_lengths[rigid] - length(spans)
            weights = np.where(standing, params.rigid_leg_weights[0], params.rigid_leg_weights[1] * (misses > -0.002))
            jacobians = (unit(spans)[..., None, :] @ inertia.point_jacobians(character.girdles[rigid], hips))[..., 0, :]
            tasks.append((weights[..., None] * jacobians[..., free], weights * misses))
        rows, gaps = (np.concatenate(each, axis=1) for each in zip(*tasks, strict=True))
        return [rows, gaps, momenta[:, :3], *_bulk_terms(inertia)]

    poses, change = guess, np.zeros((len(guess), len(free)))
    for _ in range(4 if has_pads or len(rigid) or spinning.any() else 2):
        rows, gaps, spins, *bulk = _in_pieces(character, poses, linearised)
        now = _centroid(character, poses, dt, *bulk)
        # A lean that is held in a spinning body goes round with it, which is a motion too.
        turning = spinning[:, None, None] * np.diff(spins, axis=0) / 2
        spin_rows = spin_weights[:, None, None] * np.stack([_between(spins) - turning, _between(spins) + turning]) / dt
        spin_gaps = spin_weights[:, None] * (goal.spin - now.spin)
        step = banded_step(rows, gaps, spin_rows, spin_gaps, prices, change, params.smoothing / dt, 2 * is_pinned)
        change += step
        full = np.zeros((len(guess), character.dof_count))
        full[:, free] = change
        poses = with_feet(character, displaced(character, guess, full), feet)
        if np.abs(step).max() < _LINEAR:
            break
    return poses


def _following_legs(inertia: Inertia, free: Array) -> Array:
    """(N, n, len(free)): a change of the free coordinates -> the whole body's, with the feet held still."""
    character = inertia.character
    follow = np.zeros((len(inertia.com), character.dof_count, len(free)))
    follow[:, free, np.arange(len(free))] = 1.0
    for leg in character.legs:
        dofs = character.leg_dofs(leg)
        screws = inertia.screws[:, dofs]
        damped = transposed(screws) @ screws + 1e-3 * np.eye(6)  # a straight knee cannot lengthen the leg
        carrying = np.flatnonzero(character.moved_by[leg.foot, free])
        moves = transposed(inertia.screws[:, free[carrying]])
        follow[:, dofs[:, None], carrying] = -screws @ np.linalg.solve(damped, moves)
    return follow


def banded_step(
    rows: Array, gaps: Array, spin: Array, spin_gap: Array, prices: Array, so_far: Array, width: float, kept: int
) -> Array:
    """The step s (N, m), zero at the first `kept` samples, that minimises, with t = so_far + s,

    |rows s - gaps|^2 + |spin[1] s[k+1] - spin[0] s[k] - spin_gap|^2 + prices (t^2 + (width^2 t'')^2).
    """
    count, size = so_far.shape
    blocks = np.zeros((count, size, 3 * size))  # each sample's coupling with itself and the next two
    own, after = blocks[:, :, :size], blocks[:, :, size : 2 * size]
    own += transposed(rows) @ rows + np.diag(prices + 1e-6)
    squares, pulls = transposed(spin) @ spin, rotate(transposed(spin), spin_gap)
    own[:-1] += squares[0]
    own[1:] += squares[1]
    own[:kept] += _FIXED**2 * np.eye(size)
    after[:-1] -= transposed(spin[0]) @ spin[1]
    right: Array = rotate(transposed(rows), gaps) - prices * so_far
    right[:-1] -= pulls[0]
    right[1:] += pulls[1]

    stiffness, taps, axes = prices * width**4, (1.0, -2.0, 1.0), np.arange(size)
    bend = np.diff(so_far, 2, axis=0) * stiffness
    for i, tap in enumerate(taps):
        right[i : count - 2 + i] -= tap * bend
        for j in range(i, 3):
            blocks[i : count - 2 + i, axes, axes + (j - i) * size] += tap * taps[j] * stiffness
    band = blocks[:, axes[:, None], axes[:, None] + np.arange(2 * size + 1)].reshape(count * size, -1)
    return solveh_banded(band.T, right.ravel(), lower=True, check_finite=False).reshape(count, size)
