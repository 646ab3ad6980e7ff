"""RECTIFY in real pybullet."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import job, performer
from support.rollouts import assert_replays, record
from surefoot.solvers.methods.rectify.controller import Servoed
from surefoot.solvers.methods.registry import METHODS


def servos_alone(monkeypatch, chosen, track=None):
    """The same servos with no optimiser, on the clip as it is or on a given track."""
    with monkeypatch.context() as patch:
        patch.setitem(METHODS, "RECTIFY", replace(METHODS["RECTIFY"], controller="rectify.controller.Servoed"))
        if track is not None:
            patch.setattr("surefoot.solvers.methods.rectify.controller.track_of", lambda plan, dt: track)
        recorded = record(chosen)
    assert type(recorded.actors[0].controller) is Servoed
    return recorded


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("SUREFOOT_PROCESSES", "1")


def test_a_planar_walk_that_falls_under_plain_servos_stays_up_once_rectified(monkeypatch):
    chosen = job(performer("mocap_walk", 2.4, method="RECTIFY", planar=True, effort="DRAFT"))
    assert servos_alone(monkeypatch, chosen).fell
    rectified = record(chosen)
    assert not rectified.fell
    assert_replays(rectified)
    controller = rectified.actors[0].controller
    assert controller.steadying is None
    assert np.abs(rectified.poses().root[-1] - controller.track.poses.root[-1]).max() < 0.25
    again = servos_alone(monkeypatch, chosen, controller.track)
    np.testing.assert_array_equal(again.poses().joints, rectified.poses().joints)


def test_a_3d_walk_is_the_same_on_any_number_of_cores(monkeypatch):
    chosen = job(performer("mocap_walk", 0.7, method="RECTIFY"))
    alone = record(chosen)
    controller = alone.actors[0].controller
    assert controller.track.offsets.any()
    assert np.abs(alone.poses().root[-1] - controller.track.poses.root[-1]).max() < 0.06
    assert_replays(alone)
    monkeypatch.setenv("SUREFOOT_PROCESSES", "3")
    shared = record(chosen)
    assert len(shared.actors[0].controller.rectifier.pool.helpers) == 2
    np.testing.assert_array_equal(shared.poses().joints, alone.poses().joints)


def test_three_frames_are_enough():
    assert not record(job(performer("stand", 2 / 30, method="RECTIFY"))).fell
