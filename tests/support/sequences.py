"""Jobs in which the mannequin goes from one sample motion to the next."""

from dataclasses import replace

import numpy as np
from surefoot.sample_scenes import motions
from surefoot.solvers.job import Cue

from .performers import FPS, job, performer


def cue(motion, frame, seconds=None, fps=FPS):
    matrices = motions.sample(motion, seconds, fps)
    return Cue(motion, frame, 1.0 + np.arange(len(matrices)), matrices)


def sequence_job(first, *cues, seconds, fps=FPS, **settings):
    """Each of `cues` is a Cue, or a motion and its frame."""
    listed = tuple(each if isinstance(each, Cue) else cue(*each, fps=fps) for each in cues)
    return job(replace(performer(first, name=first, fps=fps, **settings), cues=listed), seconds=seconds, fps=fps)
