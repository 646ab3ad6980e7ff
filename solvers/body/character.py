"""The physics character: a tree of rigid links, with any number of limbs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..job import Array, Settings
from .anatomy import kind_of, parent_of
from .joints import Joint


@dataclass(frozen=True)
class Capsule:
    """A collision shape in its link's frame [m]. Equal ends make a sphere."""

    start: Array
    end: Array
    radius: float


@dataclass(frozen=True)
class Link:
    """A rigid body. Its frame is anatomical, with the origin at its joint (the pelvis: at its centre of mass)."""

    part: str  # its kind in `anatomy.SEGMENTS`, then a dot and whatever tells it from its like
    parent: int  # -1 for the pelvis
    offset: Array  # (3,) [m] the joint in the parent's frame
    joint: Joint
    mass: float  # [kg]
    com: Array  # (3,) [m]
    inertia: Array  # (3,) [kg m^2] about the centre of mass, along the frame's axes
    shapes: tuple[Capsule, ...]
    torque_limit: Array  # (3,) [N m]
    wanted_torque: Array  # (3,) [N m] what the limit would be without `Character.max_strength`
    athlete_torque: Array  # (3,) [N m] the limit for an athlete of the body's mass and build; see strength.py

    @property
    def kind(self) -> str:
        return kind_of(self.part)


@dataclass(frozen=True)
class Sole:
    """Where a foot meets the ground, in the foot's frame [m]. The ankle is the origin."""

    depth: float  # of the ground under the ankle
    heel: float  # x of the heel's spheres
    ball: Array  # (3,) the point about which the heel lifts: the toe joint, or the front spheres' middle
    tip: float  # x of the frontmost spheres
    half_width: float
    radius: float  # of the spheres


@dataclass(frozen=True)
class Limb:
    """A chain of links that bears weight or reaches."""

    links: tuple[int, ...]  # from the trunk outwards
    outward: int  # 1 if it hangs on the trunk's +y side, else -1


@dataclass(frozen=True)
class Leg(Limb):
    """A limb whose last link is a foot. It has a knee for each segment after the first, so maybe none."""

    toe: int | None
    sole: Sole
    points: Array  # indices of its contact points: heel pair, ball pair, then the toe tip's pair if any

    @property
    def thigh(self) -> int:
        return self.links[0]

    @property
    def knees(self) -> tuple[int, ...]:
        return self.links[1:-1]

    @property
    def shin(self) -> int:
        """The last segment."""
        return self.links[-2]

    @property
    def foot(self) -> int:
        return self.links[-1]

    @property
    def pivots(self) -> Array:
        """(2,) the contact points on which the foot can turn: the inner ones of the heel and of the ball."""
        return self.points[[1, 3] if self.outward > 0 else [0, 2]]


@dataclass(frozen=True)
class ContactPoints:
    """The spheres with which the character may lean on the scene."""

    links: Array  # (P,)
    centres: Array  # (P, 3) [m] in the link's frame
    radii: Array  # (P,) [m]; 0 for a palm that grips, and leans on nothing

    @staticmethod
    def of(spheres: Sequence[tuple[int, Array, float]]) -> "ContactPoints":
        links, centres, radii = (np.array([sphere[i] for sphere in spheres]) for i in range(3))
        return ContactPoints(links.astype(int), centres.reshape(-1, 3), radii)

    def __iter__(self) -> Iterator[tuple[int, Array, float]]:
        return zip(self.links, self.centres, self.radii, strict=True)


@dataclass(frozen=True)
class Character:
    """Links, parents first.

    A velocity (n,) is the pelvis's linear velocity in the world, then each link's angular velocity
    relative to its parent, in its own frame: three numbers, or one about y for a hinge.

    It touches the scene with Q patches. The first K are the legs' soles, and the others are pads of one sphere each.
    A link that is in no limb belongs to the trunk, or only swings, as a head or a tail does.
    """

    name: str
    links: tuple[Link, ...]
    legs: tuple[Leg, ...]
    arms: tuple[Limb, ...]
    points: ContactPoints  # the soles', and then the pads
    plane: Array | None = None  # (3,) the level normal of the plane in which a boom keeps the pelvis
    solid_pairs: Array | None = None  # (L, L) bool, above the diagonal: the links that stop each other
    max_strength: float = Settings.max_strength  # no torque limit is beyond this multiple of an athlete's
    unkeyed_limits: Array | None = None  # (n - 6,) [N m] the torque limits at a keyed Strength of 1, if it is keyed

    def with_limits(self, limits: list[Array]) -> "Character":
        """The same character with these torque limits (3,) [N m] for its links, as far as `max_strength` allows."""
        links = [
            replace(link, wanted_torque=limit, torque_limit=np.minimum(limit, self.max_strength * link.athlete_torque))
            for link, limit in zip(self.links, limits, strict=True)
        ]
        return replace(self, links=tuple(links))

    def with_room_for(self, joints: Array) -> "Character":
        """The same character with no stop in the way of these `Pose.joints` (F, L, 3, 3)."""
        links = (replace(link, joint=link.joint.with_room_for(joints[:, i])) for i, link in enumerate(self.links))
        return replace(self, links=tuple(links))

    def with_pads(self, pads: Sequence[tuple[int, Array, float]]) -> "Character":
        """The same character with these spheres after its own, each a patch by itself."""
        return replace(self, points=ContactPoints.of([*self.points, *pads]))

    def palm(self, link: int) -> Array:
        """(3,) [m] where a hand grips, in its link's frame. An arm with no hand grips with its end."""
        shape = self.links[link].shapes[0]
        is_hand = self.links[link].kind == "hand"
        return self.coms[link] if is_hand else max(shape.start, shape.end, key=lambda end: float(end @ end))

    def in_plane(self, vectors: Array) -> Array:
        """Vectors (..., 3) without the part that the boom takes."""
        return vectors if self.plane is None else vectors - (vectors @ self.plane)[..., None] * self.plane

    @cached_property
    def boom_wrenches(self) -> Array:
        """(0 or 3, 6) the torques and the force, in world axes, that the boom can exert on the pelvis."""
        if self.plane is None:
            return np.zeros((0, 6))
        return np.array([[*np.cross(self.plane, [0, 0, 1]), 0, 0, 0], [0, 0, 1, 0, 0, 0], [0, 0, 0, *self.plane]])

    @cached_property
    def index(self) -> dict[str, int]:
        """Part -> link index."""
        return {link.part: i for i, link in enumerate(self.links)}

    def link_for(self, *parts: str) -> int:
        """The first of these parts that the character has, or else the pelvis."""
        return next((self.index[part] for part in parts if part in self.index), 0)

    def nearest_link(self, part: str) -> int:
        """The link of a part, or of the next part towards the pelvis if the character lacks it."""
        return self.link_for(part, parent_of(part, set(self.index)))

    @cached_property
    def mass(self) -> float:
        return float(self.masses.sum())

    @cached_property
    def masses(self) -> Array:
        return np.array([link.mass for link in self.links])

    @cached_property
    def parents(self) -> Array:
        return np.array([link.parent for link in self.links])

    @cached_property
    def offsets(self) -> Array:
        return np.array([link.offset for link in self.links])

    @cached_property
    def coms(self) -> Array:
        return np.array([link.com for link in self.links])

    @cached_property
    def inertias(self) -> Array:
        return np.array([link.inertia for link in self.links])

    @cached_property
    def feet(self) -> Array:
        """(K,) the foot links."""
        return np.array([leg.foot for leg in self.legs], int)

    @cached_property
    def steered(self) -> Array:
        """(K + 2,) the links whose attitude in the world is tracked: the feet, and both ends of the trunk."""
        trunk = [i for i, link in enumerate(self.links) if link.kind in ("pelvis", "spine", "chest")]
        return np.array([*self.feet, 0, trunk[-1]])

    @cached_property
    def girdles(self) -> Array:
        """(K,) the link of the trunk from which each leg hangs."""
        return self.parents[[leg.thigh for leg in self.legs]]

    @cached_property
    def partners(self) -> list[int]:
        """For each leg, the one across the trunk from it, or -1."""
        places = [(girdle, leg.outward) for girdle, leg in zip(self.girdles, self.legs, strict=True)]
        return [places.index((girdle, -way)) if (girdle, -way) in places else -1 for girdle, way in places]

    @cached_property
    def point_patches(self) -> Array:
        """(P,) the patch that each contact point is of."""
        soles = [index for index, leg in enumerate(self.legs) for _ in leg.points]
        return np.array([*soles, *(len(self.legs) + np.arange(len(self.points.links) - len(soles)))], int)

    @cached_property
    def pads(self) -> Array:
        """(Q - K,) the contact point of each patch that is no sole."""
        return np.flatnonzero(self.point_patches >= len(self.legs))

    @cached_property
    def patch_origins(self) -> tuple[Array, Array]:
        """Each patch's origin, an ankle or a pad's centre: links (Q,), and places in them (Q, 3)."""
        links = np.concatenate([self.feet, self.points.links[self.pads]])
        return links, np.vstack([np.zeros((len(self.legs), 3)), self.points.centres[self.pads]])

    @cached_property
    def free_axes(self) -> Array:
        """(n - 3,) for each angular degree of freedom, 3 * link + axis."""
        return np.array([3 * i + axis for i, link in enumerate(self.links) for axis in link.joint.type.value])

    @cached_property
    def dof_count(self) -> int:
        return len(self.free_axes) + 3

    @cached_property
    def dof_links(self) -> Array:
        """(n,) the link that each degree of freedom moves first."""
        return np.concatenate([[0, 0, 0], self.free_axes // 3])

    def dofs_of(self, *links: int) -> Array:
        """Indices into a velocity of these links' degrees of freedom."""
        return np.concatenate([np.flatnonzero(self.dof_links == link) for link in links])

    def dof(self, link: int, axis: int) -> int:
        """The index into a velocity of a link's turn about one of its free axes."""
        return 3 + int(np.searchsorted(self.free_axes, 3 * link + axis))

    def leg_dofs(self, leg: Leg) -> Array:
        """Indices into a velocity of what places a foot: the hip, each knee's bend, and the ankle."""
        return np.array([*self.dofs_of(leg.thigh), *(self.dof(knee, 1) for knee in leg.knees), *self.dofs_of(leg.foot)])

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

    @cached_property
    def torque_limits(self) -> Array:
        """(n - 6,) [N m]."""
        return self.per_dof(np.array([link.torque_limit for link in self.links]))[3:]

    @cached_property
    def athlete_torques(self) -> Array:
        """(n - 6,) [N m]."""
        return self.per_dof(np.array([link.athlete_torque for link in self.links]))[3:]

    @cached_property
    def joint_limits(self) -> tuple[Array, Array, Array]:
        """The links' centres (L, 3, 3), and the joints' lower and upper limits (n - 6,) [rad] from them."""
        joints = [link.joint for link in self.links]
        lower, upper = self.per_dof(np.array([[joint.lower for joint in joints], [joint.upper for joint in joints]]))
        return np.array([joint.centre for joint in joints]), lower[3:], upper[3:]

    @cached_property
    def ancestry(self) -> Array:
        """(L, L) 1 where the column's link is the row's or lies between it and the pelvis."""
        table = np.eye(len(self.links))
        for i, link in enumerate(self.links[1:], 1):
            table[i] += table[link.parent]
        return table

    @cached_property
    def moved_by(self) -> Array:
        """(L, n) 1 where the degree of freedom moves the link."""
        return self.ancestry[:, self.dof_links]

    @cached_property
    def carried_by(self) -> Array:
        """(n, L) its transpose."""
        return np.ascontiguousarray(self.moved_by.T)

    @cached_property
    def dof_ancestry(self) -> Array:
        """(n, n) 1 where the column moves the row's link, but a half where the reverse holds too."""
        below = self.moved_by[self.dof_links]
        return below - below * below.T / 2

    @cached_property
    def twist_sums(self) -> Array:
        """(3 L, n): the degrees of freedom's twists -> each link's W, 2 W - R and R; see `dynamics.py`."""
        own = (self.dof_links == np.arange(len(self.links))[:, None]) & (np.arange(self.dof_count) >= 3)
        return np.vstack([self.moved_by, 2 * self.moved_by - own, own])

    @cached_property
    def rest_frames(self) -> Array:
        """(L + 1, 4, 4) each link's in its parent's, not turned; then the world's."""
        frames = np.tile(np.eye(4), (len(self.links) + 1, 1, 1))
        frames[1:-1, :3, 3] = self.offsets[1:]
        return frames

    @cached_property
    def pseudo_inertias(self) -> Array:
        """(L, 4, 4) the sum of m p p^T over each link, for homogeneous points p in its frame."""
        centres = np.column_stack([self.coms, np.ones(len(self.links))])
        sums = self.masses[:, None, None] * centres[:, :, None] * centres[:, None]
        sums[:, range(3), range(3)] += self.inertias.sum(axis=1, keepdims=True) / 2 - self.inertias
        return sums

    @cached_property
    def screw_factors(self) -> Array:
        """(2, 2, n, 6) indices a, b into the flattened `link_frames`, such that the screws are a0 b0 - a1 b1."""
        one, zero, rows = 15, 12, 4 * np.arange(3)
        axes = 16 * (self.free_axes[:, None] // 3) + self.free_axes[:, None] % 3 + rows
        origins = 16 * (self.free_axes[:, None] // 3) + 3 + rows
        factors = np.full((2, 2, self.dof_count, 6), zero)
        factors[:, 0, range(3), range(3, 6)], factors[0, 0, 3:, :3], factors[1, 0, 3:, :3] = one, axes, one
        for term, (first, second) in enumerate(((-1, -2), (-2, -1))):  # origin x axis
            factors[:, term, 3:, 3:] = np.roll(origins, first, axis=1), np.roll(axes, second, axis=1)
        return factors

    @cached_property
    def tracked_points(self) -> tuple[Array, Array]:
        """The patches' origins and then the contact points: links (Q + P,), and homogeneous places in them."""
        links, places = self.patch_origins
        return np.r_[links, self.points.links], np.insert(np.vstack([places, self.points.centres]), 3, 1.0, axis=1)

    @cached_property
    def jumps(self) -> list[Array]:
        """Each link's 1st, 2nd, 4th ... ancestor, with L standing for the world. See `kinematics.link_frames`."""
        count = len(self.links)
        jump, jumps = np.append(np.where(self.parents < 0, count, self.parents), count), []
        while (jump < count).any():
            jumps.append(jump)
            jump = jump[jump]
        return jumps

    @cached_property
    def leg_lengths(self) -> Array:
        """(K,) [m] from hip to ankle, when straight."""
        return np.array([np.linalg.norm(self.offsets[list(leg.links[1:])], axis=1).sum() for leg in self.legs])

    @cached_property
    def shortest_legs(self) -> Array:
        """(K,) [m] when folded. Any knee is taken to fold as far as is ever asked of it."""
        return self.leg_lengths * [not leg.knees for leg in self.legs]
