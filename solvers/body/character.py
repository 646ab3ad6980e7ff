"""The physics character: a tree of rigid links, with any number of limbs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..job import Array, Settings
from ..maths.rotations import UP, cross, length
from .anatomy import parent_of
from .link_tree import LinkTree
from .parts import ContactPoints, Leg, Limb

_LONGEST_FOOT = 0.26  # [m] ahead of a person's ankle


@dataclass(eq=False)
class Character(LinkTree):
    """It touches the scene with Q patches. The first K are the legs' soles, and the others are pads of one sphere each.

    A link that is in no limb belongs to the trunk, or only swings, as a head or a tail does.
    """

    name: str
    legs: tuple[Leg, ...]
    arms: tuple[Limb, ...]
    points: ContactPoints  # the soles', and then the pads
    plane: Array | None = None  # (3,) the level normal of the plane in which a boom keeps the pelvis
    solid_pairs: Array | None = None  # (L, L) bool, above the diagonal: the links that stop each other
    max_strength: float = Settings.max_strength  # no torque limit is beyond this multiple of an athlete's
    unkeyed_limits: Array | None = None  # (n - 6,) [N m] the torque limits at a keyed Strength of 1, if it is keyed
    assist_lever: float = 0.5  # [m] the cap on assist's torque, for each newton of that on its force
    crouch: float = 1.0  # from hip to ankle as it stands at ease, as a share of a straight leg

    def __post_init__(self) -> None:
        super().__post_init__()
        legs, points = self.legs, self.points
        #: (K,) each leg's foot, and the link of the trunk from which it hangs.
        self.feet, self.girdles = np.array([leg.foot for leg in legs], int), self.parents[[leg.thigh for leg in legs]]
        #: (K,) [m] from hip to ankle, straight and folded. Any knee is taken to fold as far as is ever asked of it.
        self.leg_lengths = np.array([length(self.offsets[list(leg.links[1:])]).sum() for leg in legs])
        #: [m] how high its hips are over its ankles when it stands.
        self.hip_height = self.crouch * float(self.leg_lengths.sum()) / max(len(legs), 1)
        self.shortest_legs = self.leg_lengths * [not leg.knees for leg in legs]
        #: The feet's length as a multiple of a person's, or 1. A cartoon's may be as long as its legs.
        self.foot_size = max([1.0, *(leg.sole.tip / _LONGEST_FOOT for leg in legs)])
        places = [(girdle, leg.outward) for girdle, leg in zip(self.girdles, legs, strict=True)]
        #: For each leg, the one across the trunk from it, or -1.
        self.partners = [places.index((girdle, -way)) if (girdle, -way) in places else -1 for girdle, way in places]
        trunk = [i for i, link in enumerate(self.links) if link.kind in ("pelvis", "spine", "chest")]
        #: (K + 2,) the links whose attitude in the world is tracked: the feet, and both ends of the trunk.
        self.steered = np.array([*self.feet, 0, trunk[-1]])

        soles = [index for index, leg in enumerate(legs) for _ in leg.points]
        #: (Q - K,) the contact point of each pad, and (P,) the patch of each contact point.
        self.pads = np.arange(len(soles), len(points.links))
        self.patch_count = len(legs) + len(self.pads)
        self.point_patches = np.array([*soles, *range(len(legs), self.patch_count)], int)
        links = np.concatenate([self.feet, points.links[self.pads], points.links])
        centres = np.vstack([np.zeros((len(legs), 3)), points.centres[self.pads], points.centres])
        #: Each patch's origin, an ankle or a pad's centre: links (Q,), and places in them (Q, 3).
        self.patch_origins = links[: self.patch_count], centres[: self.patch_count]
        #: Those and then the contact points, with homogeneous places.
        self.tracked_points = links, np.insert(centres, 3, 1.0, axis=1)
        #: (0 or 3, 6) the torques and the force, in world axes, that the boom can exert on the pelvis.
        self.boom_wrenches = np.zeros((0, 6))
        if self.plane is not None:
            self.boom_wrenches = np.array([[*cross(self.plane, UP), 0, 0, 0], [*UP, 0, 0, 0], [0, 0, 0, *self.plane]])

    @property
    def assist_shape(self) -> Array:
        """(6,) the cap on assist's torque [N m] and force [N], for each newton that is allowed."""
        return np.repeat([self.assist_lever, 1.0], 3)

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

    def link_for(self, *parts: str) -> int:
        """The first of these parts that the character has, or else the pelvis."""
        return next((self.index[part] for part in parts if part in self.index), 0)

    def nearest_link(self, part: str) -> int:
        """The link of a part, or of the next part towards the pelvis if the character lacks it."""
        return self.link_for(part, parent_of(part, set(self.index)))

    def leg_dofs(self, leg: Leg) -> Array:
        """Indices into a velocity of what places a foot: the hip, each knee's bend, and the ankle."""
        return np.array([*self.dofs_of(leg.thigh), *(self.dof(knee, 1) for knee in leg.knees), *self.dofs_of(leg.foot)])
