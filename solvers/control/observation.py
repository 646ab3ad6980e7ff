"""One control step's view of the body, the plan and the scene."""

from dataclasses import dataclass

import numpy as np

from ..body.character import Character
from ..body.dynamics import Dynamics
from ..contacts.contact import Mode
from ..contacts.friction import HELD_AXES, Cones
from ..job import Array
from ..planning.plan import Plan
from ..simulation.world import Touch
from .sensing import Ground
from .targets import Target


class ContactSet:
    """Which of the P points are to be down, and how. All that follows from that is worked out once for each set."""

    def __init__(self, character: Character, down: Array, modes: Array, friction_share: float) -> None:
        members = character.point_patches == np.arange(character.patch_count)[:, None]
        counts = (members & down).sum(axis=1, keepdims=True)
        self.down, self.sliding, self.is_empty = down, modes == Mode.SLIDE, not down.any()
        self.cones, self.has_slide = Cones(modes, friction_share), bool(self.sliding.any())
        self.held_axes = HELD_AXES[np.where(down, modes, Mode.SLIDE)]  # a free point may move along the surface
        self.free = (counts == 0).astype(float)  # (Q, 1)
        self.means = (members & down) / np.maximum(counts, 1)  # (Q, P) over each patch's points that are down
        self.planting = (members & ~self.sliding).T  # (P, Q) the points whose touch holds their patch in place


@dataclass(slots=True)
class Observation:
    dynamics: Dynamics
    plan: Plan
    sample: int  # of the plan
    target: Target
    ground: Ground
    touches: list[Touch]  # that `ground` does not show
    push: Array  # (3,) [m/s^2] that is being felt
    contacts: ContactSet
    bearing: Array  # (P,) the points that are to be down and do touch, and so may bear weight
    dt: float  # [s] until the controller looks again
    hold: float  # [s] of that, beyond the first physics step

    @property
    def down(self) -> Array:
        return self.contacts.down

    @property
    def standing(self) -> Array:
        """(K,) the feet that the plan has down."""
        return self.plan.schedule.standing[self.sample]

    @property
    def is_braced(self) -> bool:
        return bool(self.plan.braced[self.sample])
