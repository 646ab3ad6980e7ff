"""The one control that runs from the keys to the physics."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import FPS, job, performer
from support.rollouts import assert_replays, record
from surefoot.sample_scenes.motions import standing
from surefoot.sample_scenes.motions.keys import keyed
from surefoot.solvers.body.kinematics import place
from surefoot.solvers.job import REGIONS, Muscles
from surefoot.solvers.maths.rotations import length, log, transposed
from surefoot.solvers.pipeline.report import build_report

TIMES = np.arange(76) / FPS
STOP = 33  # the frame on which the gesture ends


def gesture(looseness=0.0, keys=None):
    """A quick bow with both arms thrown forward, and then a hold."""
    quick = keyed({0.7: 0, STOP / FPS: 1}, TIMES)
    centre = np.tile([standing.MID_FOOT, 0, standing.UPRIGHT - 0.03], (len(TIMES), 1))
    pose = standing.balanced(centre, 2 + 20 * quick, 1 + 70 * quick, 40 + 0 * quick, 0 * quick)
    ones = np.ones((len(TIMES), len(REGIONS)))
    muscles = None if keys is None else Muscles(0 * TIMES, ones, ones, keys)
    return record(job(replace(performer("stand", 2.5, looseness=looseness), matrices=pose.matrices(), muscles=muscles)))


def lead(recorded, part):
    """(F,) [rad] by which a part's pitch in the world is ahead of the clip's, the way that it is keyed to turn."""
    actor = recorded.actors[0]
    character = actor.multibody.character
    own, clip = (
        place(character, poses).rotations[:, character.index[part]]
        for poses in (recorded.poses(), actor.controller.setup.fit.poses)
    )
    return log(own @ transposed(clip))[:, 1] * np.sign(log(clip[-1] @ clip[0].T)[1])


@pytest.fixture(scope="module")
def usual():
    return gesture()


def test_at_the_loose_end_arms_and_trunk_drag_then_overshoot_and_settle(usual):
    loose = gesture(1.0)
    for part, least in (("forearm.L", 0.08), ("chest", 0.02)):
        ahead = lead(loose, part) - lead(usual, part)
        assert ahead[:STOP].min() < -least and ahead[STOP - 2 :].max() > least and abs(ahead[-1]) < 0.03
    assert np.abs(lead(loose, "head") - lead(usual, "head")).max() > 0.03 and not loose.fell
    assert_replays(loose)


def test_it_can_be_keyed_for_one_region(usual):
    keys = np.zeros((len(TIMES), len(REGIONS)))
    keys[:, REGIONS.index("arm.L")] = 1.0
    one_arm, too_late = gesture(keys=keys), gesture(keys=keys * (TIMES[:, None] > 2))
    left, right, late = (
        np.abs(lead(recorded, part) - lead(usual, part)).max()
        for recorded, part in ((one_arm, "forearm.L"), (one_arm, "forearm.R"), (too_late, "forearm.L"))
    )
    assert left > 0.15 and right < left / 3 and late < left / 3


def test_keys_add_to_the_setting(usual):
    cancelled = gesture(0.5, np.full((len(TIMES), len(REGIONS)), -0.5))
    assert length(cancelled.poses().root - usual.poses().root).max() < 0.005


def test_towards_the_keys_it_keeps_closer_with_more_assist():
    reports = [
        build_report(record(job(performer("mocap_backflip", assist=True, looseness=each))).actors[0], [])
        for each in (-1.0, 0.0, 0.8)
    ]
    errors, assisted = [each.figures["error_mm"] for each in reports], [len(each.assisted_frames) for each in reports]
    assert errors[0] < 0.7 * errors[1] and errors[1] < errors[2] and assisted[0] > assisted[1] > assisted[2]
    assert not any(each.fell for each in reports) and reports[0].figures["strength"] <= 2.5 + 1e-6
