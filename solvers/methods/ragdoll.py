"""RAGDOLL: no balance at all. The joints are drawn to the clip as firmly as the keyed muscle tone says."""

import numpy as np

from ..body.kinematics import Pose, State
from ..control.controller import Actuation, Controller, Setup
from ..control.distress import FALLEN, FALLEN_DROP
from ..control.muscles import Musculature
from ..control.servos import Gains, track_pose
from ..control.springs import Springs
from ..control.targets import Targets
from ..planning.plan import build_plan

_USUAL_TONE = 0.0
_FIRMEST = 6.0  # torque limits for each radian, at a tone of 1


class Ragdoll(Controller):
    """It starts with the clip's pose and speed, on the scene's ground or in the air above it."""

    braces = needs_ground = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        plan = build_plan(setup.route.reference, setup.terrain)
        self._targets = Targets(plan)
        self._muscles = Musculature(self.character, setup.performer.muscles, setup.world)
        self._springs = Springs(self.character, setup.world.dt)

    def start(self) -> State:
        return self._targets.start()

    def clip_frame(self) -> float:
        return self.world.time * self.world.job.fps

    def distress(self, state: State) -> float:
        planned = self._targets.plan.poses[self._targets.sample(self.world.time)]
        return FALLEN if state.pose.root[2] < planned.root[2] - FALLEN_DROP else 0.0

    def act(self, state: State) -> Actuation:
        tone, stiffness = self._muscles.tone(_USUAL_TONE), self._muscles.stiffness()
        torques, limits = self._springs.torques(state, state.pose.joints, 0.0), self.character.torque_limits
        if tone > 0:
            # Squared, so that the loose end of the slider is as wide as the firm one.
            firmness = _FIRMEST * tone**2 * (1.0 if stiffness is None else stiffness) * limits
            target = self._targets.at(self.world.time, self.world.dt)
            wanted = State(Pose(state.pose.root, target.joints), target.velocity)
            torques = (1 - min(tone, 1.0)) * torques + track_pose(
                self.world, self.character, state, Gains(firmness, 0.06 * firmness), wanted
            )
        return Actuation(np.clip(torques, -limits, limits))
