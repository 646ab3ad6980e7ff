"""The precomputation: for each single-support phase, a model, its reference torques and its Riccati gains."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...body.bones import heading
from ...job import Array
from ...maths.ddp import Problem, optimise
from ...maths.riccati import regulator
from ...maths.rotations import about_z
from ...maths.signals import runs
from ...motion.reference import Reference
from .params import Weights
from .segments import Segments, from_ankle
from .three_link import CONTROLS, SIZE, ThreeLink

_SHORTEST = 4  # samples
_TRACKING = np.repeat([100.0, 1.0], 6)  # the costs of angles and of speeds, in finding the reference torques
_STRAYING = 1.0  # [rad] from the clip, beyond which the model's own motion says nothing about it


@dataclass(frozen=True)
class Phase:
    """N samples of the reference, from `first`, on one foot."""

    first: int
    side: int
    facing: Array  # (3, 3) the model's axes in the world
    model: ThreeLink
    states: Array  # (N, 12) the nearest motion to the clip's that the model can make
    torques: Array  # (N, 4) that make it
    gains: Array  # (N, 4, 12)

    def response(self, sample: int, error: Array, sole: Array, firmness: float) -> Array:
        """(3, 3) [m/s^2] how a state `error` (12,) and its feedback change the centres' accelerations in the world.

        A real foot is no point. It moves the model's pivot `firmness` times as far as the capture point is off, within
        `sole` (2, 2) [m], the least and the most along the model's axes. The gains answer what that leaves.
        """
        step, model = sample - self.first, self.model
        shift = np.clip(firmness * model.capture @ error, *sole / model.height)
        lean = np.append(np.tile(shift, 3), np.zeros(6))  # to the model, a pivot moved forwards is a lean backwards
        states = self.states[step] + [error - lean, np.zeros(SIZE)]
        torques = self.torques[step] + [self.gains[step] @ (error - lean / firmness), np.zeros(CONTROLS)]
        disturbed, nominal = model.accelerations(states, torques)
        return (disturbed - nominal) @ self.facing.T


def find_phases(
    reference: Reference, gravity: Array, weights: Weights, progress: Callable[[], None]
) -> list[Phase | None]:
    """The phase that each of the reference's samples is in, if any. Of the scene, only gravity matters."""
    segments, standing = Segments(reference.character), reference.schedule.standing.T
    times = np.arange(len(reference)) * reference.dt
    path, phases = segments.path(reference.poses, times), list[Phase | None]([None] * len(reference))
    for side in range(2):
        for start, end in runs(standing[side] & ~standing[1 - side]):
            if end - start >= _SHORTEST:
                poses = reference.poses[start:end]
                facing = about_z(heading(poses.joints[:, 0, :, 1]).mean())
                model = segments.model(poses, side, gravity @ facing, reference.dt)
                at = times[start] + np.arange(end - start + 1) * reference.dt
                goals = model.state_of(*(from_ankle(path(at, order), side, facing) for order in (0, 1)))
                goals[:, :6] = np.unwrap(goals[:, :6], axis=0)
                phase = Phase(start, side, facing, model, *_solve_phase(model, goals, weights))
                phases[start:end] = [phase] * (end - start)
                progress()
    return phases


def _solve_phase(model: ThreeLink, goals: Array, weights: Weights) -> list[Array]:
    """A Phase's states, torques and gains, for the clip's mapped states (N + 1, 12)."""
    count = len(goals) - 1
    prices, rest = np.ones((count, CONTROLS)), np.zeros((count, CONTROLS))
    tracking = np.tile(_TRACKING, (count + 1, 1))
    found = optimise(Problem(model, goals, tracking, prices, rest), rest, iterations=8, tolerance=1e-2)
    states, torques = found.states[:-1], found.controls
    if not np.abs(found.states - goals)[:, :6].max() < _STRAYING:  # the clip leans on its ankle too hard
        states, torques = goals[:-1], rest
    toppling = model.capture.T @ model.capture
    costs = np.tile(np.diag(weights.diagonal) + weights.capture * toppling, (count, 1, 1))
    final = costs[0] + weights.final * toppling
    return [states, torques, regulator(model.linearised(states, torques)[1:], costs, prices, final).gains]
