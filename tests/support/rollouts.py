"""Run a job as far as its recorded rollout, and replay that record in a fresh world."""

from dataclasses import dataclass

import numpy as np
from surefoot.solvers.body.anatomy import STANDARD_GRAVITY
from surefoot.solvers.body.kinematics import Pose, centre_of_mass, place
from surefoot.solvers.control.params import TrackingParams
from surefoot.solvers.pipeline import simulate
from surefoot.solvers.pipeline.prepare import prepare_job
from surefoot.solvers.pipeline.report import build_report
from surefoot.solvers.simulation.world import World

from .audit import Audit


@dataclass
class Record:
    """A finished rollout, at the standard size."""

    job: object  # with the floor that was added, if any
    actors: list
    props: list
    stretches: list

    @property
    def fell(self):
        return any(actor.fell_at is not None for actor in self.actors)

    def poses(self, actor=0):
        poses = [moment.state.pose for moment in self.actors[actor].moments]
        return Pose(np.array([pose.root for pose in poses]), np.array([pose.joints for pose in poses]))

    def joint(self, part, actor=0):
        """(F, 3) where that part's joint was."""
        character = self.actors[actor].multibody.character
        return place(character, self.poses(actor)).origins[:, character.index[part]]

    def com(self, actor=0):
        character = self.actors[actor].multibody.character
        return centre_of_mass(character, place(character, self.poses(actor)))


def record(job):
    prepared = prepare_job(job)
    with World(prepared.job) as world:
        rollout, stretches = simulate(prepared, world, lambda stage, share: None)
    return Record(world.job, rollout.actors, rollout.props, stretches)


def is_retrying(auto):
    """Whether AUTO is trying other weights, as its first remedies do."""
    return auto.params != TrackingParams()


def assert_replays(recorded, tolerance=1e-6):
    """The recorded commands alone, in a fresh world, give the recorded motion, and they and physics explain all of it.

    No torque is over its limit, and all assist is allowed and reported. See `audit` for the rest.
    """
    with World(recorded.job) as world:
        multibodies = [world.add(actor.multibody.character) for actor in recorded.actors]
        for multibody, actor in zip(multibodies, recorded.actors, strict=True):
            multibody.begin(actor.moments[0].state)
            torques = np.array([command.torques for command in actor.commands])
            assert (np.abs(torques) <= multibody.character.torque_limits + 1e-9).all(), "a torque is over its limit"
            _assert_assist_is_declared(actor, world)
        with Audit(world, recorded.job, [actor.commands for actor in recorded.actors]) as audit:
            for frame in range(1, len(recorded.props)):
                for _ in range(world.steps_a_frame):
                    world.step([actor.commands[world.step_count] for actor in recorded.actors])
                audit.assert_untouched()
                assert abs(audit.frame - recorded.job.first_frame - frame) < 1e-6, "time has passed unseen"
                for state, actor in zip(audit.states, recorded.actors, strict=True):
                    pose, expected = state.pose, actor.moments[frame].state.pose
                    np.testing.assert_allclose(pose.root, expected.root, atol=tolerance, err_msg=f"frame {frame}")
                    np.testing.assert_allclose(pose.joints, expected.joints, atol=tolerance, err_msg=f"frame {frame}")


def _assert_assist_is_declared(actor, world):
    if all(command.pelvis_wrench is None for command in actor.commands):
        return
    settings, reported = actor.controller.setup.settings, build_report(actor, []).assisted_frames
    cap = settings.assist * settings.assist_strength * STANDARD_GRAVITY * actor.multibody.character.mass
    for step, command in enumerate(actor.commands):
        assert settings.assist or command.pelvis_wrench is None, "assist is off"
        if command.pelvis_wrench is not None and command.pelvis_wrench.any():
            assert world.job.first_frame + step // world.steps_a_frame + 1 in reported, "assist is not reported"
            assert np.abs(command.pelvis_wrench[3:]).max() <= cap + 1e-6, "assist is over its cap"
