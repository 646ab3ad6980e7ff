"""How a small change of state and control carries on from one knot of a run to the next: x' = A x + B u.

With x = (dq, dv), the change obeys  M dv' + D dv + K dq = F u,  which is taken through two implicit half steps.
K and D hold the servos, the contacts that pybullet found, the turning of all forces' levers, and the Coriolis terms of
the links as point masses. A contact is a spring and a damper in proportion to its load, so that one which is barely
made barely counts.
"""

import numpy as np

from ...body.dynamics import Inertia
from ...job import Array
from ...maths.rotations import cross, skew, transposed
from ...maths.signals import smoothstep
from .drive import servo_gains
from .params import FLOOR
from .trials import Run, Trials

_CONTACT_LAG = 0.02  # [s] a contact's damping, for its stiffness
_STRAINED = 0.1  # of its stiffness that a servo at its limit is still counted on for


class LinearModel:
    """Of one run. `at` gives each knot's matrices, which are not kept."""

    def __init__(self, trials: Trials, run: Run) -> None:
        self._trials, self._run, self._h = trials, run, trials.world.dt * run.track.every
        self._character = character = run.track.character
        links, inertia, (count, size) = np.arange(len(character.links)), run.inertia, run.velocities.shape
        self._links = inertia.point_jacobians(links, inertia.placement.points(links, character.coms))
        speeds = (self._links @ run.velocities[:, None, :, None])[..., 0]
        self._forces = character.masses[:, None] * (trials.world.gravity - np.diff(speeds, axis=0) / self._h)
        # A change of a ball joint is in its own turning frame: dq' = dv - spin dq.
        spins, axes = skew(character.per_link(run.velocities[:, 3:])), character.free_axes
        self._spins = np.zeros((count, size, size))
        self._spins[:, 3:, 3:] = spins[:, axes[:, None] // 3, axes[:, None] % 3, axes % 3] * (
            axes[:, None] // 3 == axes // 3
        )
        self._flat = self._links.reshape(count, -1, size)
        self._drifts = np.gradient(self._flat, self._h, axis=0) - self._flat @ self._spins  # d(velocities) / dq

    def at(self, knot: int) -> tuple[Array, Array]:
        """A (2 n, 2 n) and B (2 n, n)."""
        character, run, h, both, size = (
            self._character,
            self._run,
            self._h,
            slice(knot, knot + 2),
            self._character.dof_count,
        )
        spin, links, drifts = (each[both].mean(axis=0) for each in (self._spins, self._links, self._drifts))
        carrying = links.reshape(-1, size).T * character.masses.repeat(3)
        damping = carrying @ ((self._flat[knot + 1] - self._flat[knot]) / h + drifts)
        stiffness = carrying @ ((self._drifts[knot + 1] - self._drifts[knot]) / h - drifts @ spin)
        levers = cross(transposed(links), self._forces[knot][:, None]).sum(axis=0)
        if run.touches[knot]:
            levers += self._add_contacts(knot, spin, stiffness, damping)
        half = levers @ run.inertia.screws[both, :, :3].mean(axis=0).T * character.dof_ancestry
        half[:3] = 0.0
        stiffness -= half + half.T
        servos, joints = (
            servo_gains(character).stiffness * (1 - (1 - _STRAINED) * run.strains[knot]),
            np.arange(6, size),
        )
        stiffness[joints, joints] += servos
        damping[joints, joints] += FLOOR.lag * servos
        driving, weight = np.zeros((size, size)), self._trials.weight
        driving[joints, joints - 6] = servos
        driving[:3, -3:], driving[3:6, -6:-3] = weight * np.eye(3), weight * run.states[knot].pose.joints[0].T
        mass, h = run.inertia.mass_matrix[both].mean(axis=0), h / 2
        speeds = np.linalg.solve(mass + h * damping + h * h * stiffness, np.hstack([-h * stiffness, mass, h * driving]))
        places = h * speeds
        places[:, :size] += np.eye(size) - h * spin
        a, b = np.hsplit(np.vstack([places, speeds]), [2 * size])
        return a @ a, a @ b + b

    def _add_contacts(self, knot: int, spin: Array, stiffness: Array, damping: Array) -> Array:
        """Returns what their forces add to the levers' turning (n, 3)."""
        run, size = self._run, self._character.dof_count
        links, colliders, points, normals, loads = (
            np.array(each) for each in list(zip(*run.touches[knot], strict=True))[:5]
        )
        before, after = (self._jacobians(run.inertia, each, links, points) for each in (knot, knot + 1))
        rows, grips = (before + after) / 2, self._trials.world.terrain.frictions[colliders] * loads
        pressing = (normals[:, None] @ rows)[:, 0]
        along = rows - normals[..., None] * pressing[:, None]
        slips = along @ run.velocities[knot : knot + 2].mean(axis=0)
        speeds = np.sqrt((slips * slips).sum(axis=1) + FLOOR.creep**2)
        drags = slips * (grips / loads / speeds * smoothstep(speeds / FLOOR.sliding - 0.5))[:, None]
        springs = ((pressing - (drags[:, None] @ along)[:, 0]).T * (loads / FLOOR.give)) @ pressing
        rubbing = along.reshape(-1, size).T * (grips / speeds).repeat(3)
        stiffness += springs + rubbing @ ((after - before) / self._h - rows @ spin).reshape(-1, size)
        damping += _CONTACT_LAG * springs + rubbing @ along.reshape(-1, size)
        # Friction is whatever the normal forces leave unexplained.
        forces, total = loads[:, None] * normals, loads.sum()
        missing = -self._forces[knot].sum(axis=0) - self._trials.weight * run.controls[knot, -3:] - forces.sum(axis=0)
        forces[:, :2] += np.outer(loads / total, missing[:2].clip(-total, total))
        return cross(transposed(rows), forces[:, None]).sum(axis=0)

    def _jacobians(self, inertia: Inertia, knot: int, links: Array, points: Array) -> Array:
        screws, arms = inertia.screws[knot].T, skew(points - inertia.pose.root[knot])
        return (screws[3:] - arms @ screws[:3]) * self._character.moved_by[links][:, None]
