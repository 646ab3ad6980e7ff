"""A tree of links as flat tables, from which kinematics and dynamics are a few array operations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..job import Array
from .parts import Link


@dataclass(eq=False)
class LinkTree:
    """L links, parents first. It is never changed: `dataclasses.replace` makes another.

    A velocity (n,) is the pelvis's linear velocity in the world, then each link's angular velocity
    relative to its parent, in its own frame: three numbers, or one about y for a hinge.
    """

    links: tuple[Link, ...]

    def __post_init__(self) -> None:
        links, joints, count = self.links, [link.joint for link in self.links], len(self.links)
        self.parents, self.offsets, self.masses, self.coms, self.inertias = (
            np.array([getattr(link, name) for link in links]) for name in ("parent", "offset", "mass", "com", "inertia")
        )
        self.mass, self.index = float(self.masses.sum()), {link.part: i for i, link in enumerate(links)}
        #: (n - 3,) for each angular degree of freedom, 3 * link + axis; and (n,) the link that each moves first.
        self.free_axes = np.array([3 * i + axis for i, joint in enumerate(joints) for axis in joint.type.value])
        self.dof_links, self.dof_count = np.append([0, 0, 0], self.free_axes // 3), len(self.free_axes) + 3
        table = [(link.torque_limit, link.athlete_torque, link.joint.lower, link.joint.upper) for link in links]
        #: (n - 6,) [N m] each.
        self.torque_limits, self.athlete_torques, lower, upper = self.per_dof(np.swapaxes(table, 0, 1))[:, 3:]
        #: The joints' centres (L, 3, 3), and their lower and upper limits (n - 6,) [rad] from those.
        self.joint_limits = np.array([joint.centre for joint in joints]), lower, upper

        #: (L, L) 1 where the column's link is the row's or lies between it and the pelvis.
        self.ancestry = np.eye(count)
        for i, link in enumerate(links[1:], 1):
            self.ancestry[i] += self.ancestry[link.parent]
        #: (L, n) 1 where the degree of freedom moves the link, and its transpose.
        self.moved_by, self.carried_by = self.ancestry.take(self.dof_links, 1), self.ancestry.T[self.dof_links]
        below = self.moved_by[self.dof_links]
        #: (n, n) 1 where the column moves the row's link, but a half where the reverse holds too.
        self.dof_ancestry = below - below * below.T / 2
        own = (self.dof_links == np.arange(count)[:, None]) & (np.arange(self.dof_count) >= 3)
        #: (3 L, n): the degrees of freedom's twists -> each link's W, 2 W - R and R; see `dynamics.py`.
        self.twist_sums = np.vstack([self.moved_by, 2 * self.moved_by - own, own])
        #: (L + 1, 4, 4) each link's frame in its parent's, not turned; then the world's.
        self.rest_frames = np.tile(np.eye(4), (count + 1, 1, 1))
        self.rest_frames[1:-1, :3, 3] = self.offsets[1:]
        #: Each link's 1st, 2nd, 4th ... ancestor, with L standing for the world. See `kinematics.link_frames`.
        self.jumps = [np.append(np.where(self.parents < 0, count, self.parents), count)]
        while ((further := self.jumps[-1][self.jumps[-1]]) < count).any():
            self.jumps.append(further)
        centres = np.column_stack([self.coms, np.ones(count)])
        #: (L, 4, 4) the sum of m p p^T over each link, for homogeneous points p in its frame.
        self.pseudo_inertias = self.masses[:, None, None] * centres[:, :, None] * centres[:, None]
        self.pseudo_inertias[:, range(3), range(3)] += self.inertias.sum(axis=1, keepdims=True) / 2 - self.inertias
        self.screw_factors = self._screw_factors()

    def _screw_factors(self) -> Array:
        """(2, 2, n, 6) indices a, b into the flattened `link_frames`, such that the screws are a0 b0 - a1 b1."""
        one, zero, columns = 15, 12, 16 * self.dof_links[3:, None] + 4 * np.arange(3)
        axes, origins = columns + self.free_axes[:, None] % 3, columns + 3
        factors = np.full((2, 2, self.dof_count, 6), zero)
        factors[:, 0, range(3), range(3, 6)], factors[0, 0, 3:, :3], factors[1, 0, 3:, :3] = one, axes, one
        for term, (first, second) in enumerate(((-1, -2), (-2, -1))):  # origin x axis
            factors[:, term, 3:, 3:] = np.roll(origins, first, axis=1), np.roll(axes, second, axis=1)
        return factors

    def dofs_of(self, *links: int) -> Array:
        """Indices into a velocity of these links' degrees of freedom."""
        return np.concatenate([np.flatnonzero(self.dof_links == link) for link in links])

    def dof(self, link: int, axis: int) -> int:
        """The index into a velocity of a link's turn about one of its free axes."""
        return 3 + int(np.searchsorted(self.free_axes, 3 * link + axis))

    def per_dof(self, values: Array) -> Array:
        """Values for each link's axes (..., L, 3) -> for each angular degree of freedom (..., n - 3)."""
        return values.reshape(*values.shape[:-2], -1).take(self.free_axes, -1)

    def by_kind(self, table: Mapping[str, Sequence[float]], default: float) -> Array:
        """(n - 6,) for each joint axis, from three values for each kind of part that is in the table."""
        values = [table.get(link.kind, (default,) * 3) for link in self.links]
        return self.per_dof(np.array(values, float))[3:]

    def per_link(self, values: Array) -> Array:
        """The inverse of `per_dof`, with zeros on locked axes."""
        full = np.zeros((*values.shape[:-1], 3 * len(self.links)))
        full[..., self.free_axes] = values
        return full.reshape(*values.shape[:-1], -1, 3)
