"""Strength beyond an athlete's: capped by the setting, and reported as it was used."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import job, performer
from support.rollouts import record
from surefoot.solvers.body.anatomy import SEGMENTS, kind_of
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Muscles
from surefoot.solvers.pipeline import solve
from surefoot.solvers.pipeline.report import build_report


def keyed(source, strength):
    ones = np.ones((len(source.frames), 6))
    return replace(source, muscles=Muscles(np.zeros(len(ones)), ones, ones * np.reshape(strength, (-1, 1))))


def used(actor, *kinds):
    """(steps, joint axes) of these parts: the torques as multiples of an adult athlete's."""
    character = actor.multibody.character
    table = {kind: segment.torque for kind, segment in SEGMENTS.items()}
    shares = np.abs([command.torques for command in actor.commands]) / character.by_kind(table, 0) / character.mass
    return shares[:, [kind_of(character.links[link].part) in kinds for link in character.dof_links[6:]]]


@pytest.mark.parametrize("most", [1.0, 2.5])
def test_speed_load_and_keys_together_stop_at_the_cap(most):
    flip = keyed(performer("mocap_backflip", effort="DRAFT", max_strength=most), 3.0)
    (actor,) = record(job(flip)).actors
    assert used(actor, "spine", "thigh", "shin", "upper_arm").max() == pytest.approx(most, rel=0.02)
    report = build_report(actor, [])
    assert report.figures["strength"] == pytest.approx(most, rel=1e-3)
    kinds = [each.kind for each in report.messages]
    assert "strength_capped" in kinds and ("strength" in kinds) == (most > 1)


def test_the_strength_that_is_reported_is_what_was_used_and_not_what_was_allowed():
    (actor,) = record(job(keyed(performer("walk", 1, mass=120), 2.0))).actors
    report = build_report(actor, [])
    assert report.figures["adult_strength"] == pytest.approx(used(actor, *SEGMENTS).max())
    assert 0.3 < report.figures["strength"] <= report.figures["adult_strength"] < 1 and not report.warnings


def test_a_key_beyond_the_cap_does_not_weaken_the_other_frames():
    walker = performer("walk", 1)
    usual, spiked = (solve(job(keyed(walker, keys))).performances[0].report for keys in (1.0, [1.0] * 30 + [100.0]))
    assert spiked.figures["error_mm"] == pytest.approx(usual.figures["error_mm"], abs=0.5)
    assert [(each.kind, each.frames) for each in spiked.messages] == [("strength_capped", (31, 31))]


def test_a_heavy_head_gets_a_neck_to_match_and_the_report_shows_it():
    report = solve(job(performer("run", 1, part_masses={"head": 45}, max_strength=1))).performances[0].report
    assert not report.fell and report.figures["strength"] <= 1 < report.figures["adult_strength"]


@pytest.mark.parametrize("most", [0.5, float("nan")])
def test_a_cap_under_an_athlete_is_refused(most):
    with pytest.raises(SurefootError, match="Most Strength"):
        solve(job(performer("walk", 1, max_strength=most)))
