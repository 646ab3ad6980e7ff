"""The mannequin's body by itself."""

import numpy as np
from surefoot.solvers.body.fit import fit_character
from surefoot.solvers.body.kinematics import Pose

from .performers import FPS


def character_of(performer):
    """Its links pass through each other."""
    return fit_character(performer, performer.matrices, FPS).character


def midway(character):
    """The pose in which every joint is midway between its stops."""
    return Pose(np.zeros(3), np.array([np.eye(3), *(link.joint.stop_frame for link in character.links[1:])]))
