"""What a character is made of: links, limbs, soles and contact points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..job import Array
from .anatomy import kind_of
from .joints import Joint


@dataclass(frozen=True)
class Capsule:
    """A collision shape in its link's frame [m]. Equal ends make a sphere."""

    start: Array
    end: Array
    radius: float

    def nearest(self, point: Array) -> Array:
        """(3,) the point of its axis that is nearest to another."""
        span = self.end - self.start
        return self.start + span * np.clip((point - self.start) @ span / max(span @ span, 1e-12), 0.0, 1.0)

    def holds(self, centre: Array, radius: float) -> bool:
        """Whether a sphere is wholly inside."""
        return bool(np.linalg.norm(centre - self.nearest(centre)) + radius <= self.radius + 1e-9)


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
    shapes: tuple[Capsule, ...]  # but for a foot or a toe, the first is its bulk; see outline.py for the others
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
    toe_bend: float = np.inf  # [rad] as the heel lifts; beyond that the foot rolls onto the tips of its toes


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
