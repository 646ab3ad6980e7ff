"""Keyed clips with more than one action in them, along +X."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from surefoot.sample_scenes.motions.gaits import WALK
from surefoot.sample_scenes.motions.keys import keyed
from surefoot.sample_scenes.motions.pose import Pose, rolled_ankle, turn, vectors

from .performers import FPS, performer

STEP, BEAT, SWING, WAIT = 0.55, 0.55, 0.42, 0.8  # [m], then [s]


def errand(steps=6, **settings):
    """As in Sok, Kim and Lee: it stands, sets off, takes `steps`, brings its feet together and stands."""
    times = np.arange(round((WAIT + (steps + 1) * BEAT + 1.2) * FPS) + 1) / FPS
    places, lifts, pitches = np.zeros((3, 2, len(times)))
    for step in range(steps + 1):
        side, off = (step + 1) % 2, WAIT + step * BEAT
        on, is_first, is_last = off + SWING, step == 0, step == steps
        places[side] += keyed({off: 0, on: STEP * (1 if is_first or is_last else 2)}, times)
        lifts[side] += keyed({off: 0, off + 0.4 * SWING: 0.05, on: 0}, times)
        heel_up, toes_up = 10 if is_first else 35, 0 if is_last else -15
        pitches[side] += keyed({off - 0.25: 0, off + 0.03: heel_up, on - 0.02: toes_up, on + 0.11: 0}, times)
    ahead = gaussian_filter1d(places.mean(axis=0), 0.22 * FPS, mode="nearest")
    spread = gaussian_filter1d(np.abs(places[0] - places[1]), 0.1 * FPS, mode="nearest")
    pose = Pose(vectors(ahead + 0.03, 0.0, 0.945 - 0.06 * spread), turn(3.0))
    pose.set_trunk(turn(3.0), turn(2.0))
    for i, (side, sign) in enumerate((("L", 1), ("R", -1))):
        ankle = rolled_ankle(pitches[i]) + vectors(places[i], 0.09 * sign, lifts[i])
        pose.set_leg(side, ankle, pitches[i], np.minimum(pitches[i], 0), 0.0)
        pose.set_arm(side, 25 * (places[1 - i] - places[i]), 15.0)
    return replace(performer("stand", 0.1, **settings), frames=1.0 + np.arange(len(times)), matrices=pose.matrices())


def change_of_gait(**settings):
    """Four strides of the keyed walk, cut straight to four of a slower one with shorter steps and a stoop."""
    slower = replace(WALK, period=1.3, stride=1.1, lead=0.26, lean=14.0, arm_swing=(25, 4))
    first, second = (gait.pose(np.arange(round(4 * gait.period * FPS)) / FPS).matrices() for gait in (WALK, slower))
    second[..., 0, 3] += 4 * WALK.stride
    matrices = np.concatenate([first, second])
    return replace(performer("stand", 0.1, **settings), frames=1.0 + np.arange(len(matrices)), matrices=matrices)
