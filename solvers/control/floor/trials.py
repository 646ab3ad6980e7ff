"""Try policies out in a world of their own, which has only what the character can foresee."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...body.anatomy import STANDARD_GRAVITY
from ...body.dynamics import Inertia
from ...body.kinematics import Pose, State
from ...job import Array, Muscles
from ...simulation.world import Command, Touch, World
from ..muscles import Musculature
from .drive import Drive, Policy
from .track import Errors, Track

_WILD = 60.0  # [m/s] of the pelvis, at which a trial has blown up


@dataclass(frozen=True)
class Run:
    """What happened over K knots of a track, from knot `first` on."""

    track: Track
    first: int
    states: list[State]  # K + 1
    controls: Array  # (K, n)
    touches: list[list[Touch]]  # for each knot, with forces that add up to their mean over it
    strains: Array  # (K, n - 6) the share of each knot in which a servo was at its limit

    @staticmethod
    def ideal(track: Track) -> "Run":
        """The track itself, as if it were followed in mid air."""
        size, count = track.character.dof_count, track.knots
        states = [track.state(knot) for knot in range(count + 1)]
        return Run(track, 0, states, np.zeros((count, size)), [[]] * count, np.zeros((count, size - 6)))

    @cached_property
    def inertia(self) -> Inertia:
        return Inertia(self.track.character, Pose.stacked([state.pose for state in self.states]))

    @cached_property
    def velocities(self) -> Array:
        return np.array([state.velocity for state in self.states])

    @cached_property
    def errors(self) -> Errors:
        return self.track.errors(self.inertia, self.velocities, self.first)

    @property
    def assist(self) -> Array:
        """(K,) [body weights], with a torque as the force that has it at half a metre."""
        return np.sqrt(self.controls[:, -6:] ** 2 @ [4, 4, 4, 1, 1, 1])

    def then(self, other: "Run") -> "Run":
        controls, strains = np.vstack([self.controls, other.controls]), np.vstack([self.strains, other.strains])
        return Run(
            self.track, self.first, self.states + other.states[1:], controls, self.touches + other.touches, strains
        )


class Trials:
    """It has the scene without its props, and no pushes or other characters."""

    def __init__(self, like: World, track: Track, muscles: Muscles | None) -> None:
        scenery = tuple(collider for collider in like.job.colliders if not collider.mass)
        self.world, self.track = World(replace(like.job, performers=(), colliders=scenery), like.substeps), track
        self._multibody = self.world.add(track.character)
        self._muscles = Musculature(track.character, muscles, self.world)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.world.__exit__(*error)

    def run(self, policy: Policy, start: State, first: int, last: int) -> Run:
        """From knot `first` to knot `last`. A run that blows up stays where it did so."""
        world, track, character, multibody = self.world, self.track, self.track.character, self._multibody
        multibody.set_state(start)
        multibody.forget_contacts()
        world.step_count = track.first_step + first * track.every
        world.seek(world.time)
        drive, states, count = Drive(track, policy), [start], last - first
        controls, strains = np.zeros((count, character.dof_count)), np.zeros((count, character.dof_count - 6))
        touches: list[list[Touch]] = [[] for _ in range(count)]
        felt, state = range(track.every - 1, -1, -2), start
        for knot in range(count):
            for step in range(track.every):
                wish = drive.act(world, state)
                strains[knot] += (np.abs(wish.torques) > 0.999 * self._muscles.limits()) / track.every
                world.step([Command(self._muscles.delivered(wish.torques, state), wish.pelvis_wrench)])
                state = multibody.state()
                if not np.abs(state.velocity[:3]).max() < _WILD:
                    return Run(track, first, states + states[-1:] * (count - knot), controls, touches, strains)
                if step in felt:
                    touches[knot] += [each._replace(force=each.force / len(felt)) for each in world.touches(character)]
            controls[knot] = drive.control
            states.append(state)
        return Run(track, first, states, controls, touches, strains)

    @property
    def weight(self) -> float:
        """[N] that is one body weight of assist."""
        return STANDARD_GRAVITY * self.track.character.mass
