"""The correction for Coulomb contact: the torques whose modal accelerations are nearest the planned ones.

The paper solves an LCP, since its correction is also its simulator. Here pybullet solves that LCP in every
step, so the controller has only to choose among its solutions. It takes those in which the feet stick, and
there the complementarity conditions are linear: no motion at the contact, and a force inside the cone.
"""

import numpy as np

from ...body.character import Character
from ...job import Array
from ...rotations import log, transposed
from ..footwork import Situation
from ..posture_tasks import Posture
from ..qp import Tasks
from .modes import RIGID, Modes
from .tuning import ModalTuning


class Correction:
    """For one character."""

    def __init__(self, character: Character, posture: Posture) -> None:
        self._character, self._posture = character, posture
        self._centres = transposed(np.array([link.centre for link in character.links]))

    def tasks(self, now: Situation, modes: Modes, accelerations: Array, is_unaware: bool, tuning: ModalTuning) -> Tasks:
        """The cost of departing from the modes' `accelerations` (n,), and of passing a joint's limit."""
        dynamics, character = now.dynamics, self._character
        stops, goals = np.zeros(character.dof_count), modes.shapes @ accelerations
        angles = character.per_dof(log(self._centres @ dynamics.pose.joints))[3:]
        self._posture.hold_limits(stops[RIGID:], goals[RIGID:], angles, dynamics.velocity[RIGID:])
        tasks = Tasks(stops, goals)
        weights = np.where(modes.stiffness < tuning.low_limit, tuning.low_firmness, tuning.high_firmness)
        weights[:RIGID] = tuning.unaware_firmness if is_unaware else tuning.rigid_firmness
        tasks.add(weights, modes.inverse, accelerations)
        return tasks
