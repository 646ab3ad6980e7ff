"""Roll MODAL out once, with no remedies, and edit its reference on the way."""

from dataclasses import replace

import numpy as np
from surefoot.solvers.methods.modal.controller import Modal
from surefoot.solvers.motion.reference import build_reference
from surefoot.solvers.pipeline.prepare import prepare_job

from . import trials
from .performers import job, performer


def modal_job(motion, seconds, colliders=(), **fields):
    return job(performer(motion, seconds, method="MODAL", **fields), colliders=colliders)


def pushed(chosen, newtons, degrees, frame, seconds):
    """The job with a level push: 0 degrees is forwards, and 90 to the left."""
    push = trials.shove(newtons, degrees, seconds, frame)
    return replace(chosen, performers=(replace(chosen.performers[0], pushes=(push,)),))


def reference_of(motion, seconds=None):
    prepared = prepare_job(modal_job(motion, seconds))
    return build_reference(prepared.fitted[0].fit, prepared.job.fps)


def first_try(chosen, edit=None, frame=0):
    """`edit(controller, state)` is called at `frame`, counted from 0. The record ends at a fall."""

    def before_frame(rollout):
        if edit is not None and rollout.frame == frame:
            edit(rollout.actors[0].controller, rollout.actors[0].moments[-1].state)

    return trials.trial(chosen, Modal, before_frame=before_frame)


def is_steady(recorded):
    """Stricter than for the other methods."""
    return trials.is_steady(recorded, distress=1.0)


def planned_com(recorded):
    """(F, 3) where the plan had the centre of mass at each frame's time."""
    targets = recorded.actors[0].controller.follower.main.targets
    return np.array([targets.at(frame / recorded.job.fps, 0.0).com[0] for frame in range(len(recorded.props))])
