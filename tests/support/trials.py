"""Roll a controller out once, built as the caller likes and with no retries."""

import math
from contextlib import contextmanager

from surefoot.solvers.job import Push
from surefoot.solvers.pipeline.prepare import prepare_job, set_up
from surefoot.solvers.rollout.rollout import Rollout
from surefoot.solvers.simulation.world import World

from .rollouts import Record


def shove(newtons, degrees, seconds=0.3, frame=22):
    """At the chest. 0 degrees is the way that the mannequin faces."""
    angle = math.radians(degrees)
    return Push("Shove", frame, seconds, (newtons * math.cos(angle), newtons * math.sin(angle), 0.0), "chest")


@contextmanager
def planning(job):
    """The job's world, with no character in it yet, and the first performer's reference as it is placed there."""
    prepared = prepare_job(job)
    with World(prepared.job) as world:
        yield world, set_up(prepared.fitted[0], world).route.reference


def trial(job, make_controller, seconds=math.inf, before_frame=lambda rollout: None):
    """The record up to the job's end, a fall or `seconds`. `make_controller` takes a Setup."""
    prepared = prepare_job(job)
    with World(prepared.job) as world:
        rollout = Rollout(world, [make_controller(set_up(prepared.fitted[0], world))])
        while not rollout.finished and not rollout.actors[0].has_fallen and world.time < seconds:
            before_frame(rollout)
            rollout.advance()
    return Record(world.job, rollout.actors, rollout.props, [])


def is_steady(recorded, distress=1.5):
    """No fall, and none on its way at the end."""
    return not recorded.fell and max(moment.distress for moment in recorded.actors[0].moments[-5:]) < distress
