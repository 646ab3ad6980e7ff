"""Roll MODAL out once, with no remedies, and edit its reference on the way."""

import math
from dataclasses import replace

import numpy as np
from surefoot.solvers.control.modal.controller import Modal
from surefoot.solvers.control.rollout import Rollout
from surefoot.solvers.job import Push
from surefoot.solvers.motion.reference import build_reference
from surefoot.solvers.simulation.world import World
from surefoot.solvers.staging import cast_job, set_up

from .performers import job, performer
from .rollouts import Record


def modal_job(motion, seconds, colliders=(), **fields):
    return job(performer(motion, seconds, method="MODAL", **fields), colliders=colliders)


def pushed(chosen, newtons, degrees, frame, seconds, part="chest"):
    """The job with a level push: 0 degrees is forwards, and 90 to the left."""
    force = (newtons * math.cos(math.radians(degrees)), newtons * math.sin(math.radians(degrees)), 0.0)
    return replace(
        chosen, performers=(replace(chosen.performers[0], pushes=(Push("Push", frame, seconds, force, part),)),)
    )


def reference_of(motion, seconds=None):
    cast = cast_job(modal_job(motion, seconds))
    return build_reference(cast.roles[0].fit, cast.job.fps)


def first_try(chosen, edit=None, frame=0):
    """`edit(controller, state)` is called at `frame`, counted from 0. The record ends at a fall."""
    cast = cast_job(chosen)
    with World(cast.job) as world:
        rollout = Rollout(world, [Modal(set_up(cast.roles[0], world))])
        (actor,) = rollout.actors
        while not rollout.finished and actor.fell_at is None:
            if edit is not None and rollout.frame == frame:
                edit(actor.controller, actor.moments[-1].state)
            rollout.advance()
    return Record(world.job, rollout.actors, rollout.props, [])


def is_steady(recorded):
    """Up, and in no trouble over the last frames."""
    return max(moment.distress for moment in recorded.actors[0].moments[-5:]) < 1


def planned_com(recorded):
    """(F, 3) where the plan had the centre of mass at each frame's time."""
    targets = recorded.actors[0].controller.footwork.main.targets
    return np.array([targets.at(frame / recorded.job.fps, 0.0).com[0] for frame in range(len(recorded.props))])
