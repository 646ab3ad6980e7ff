"""A report's figures, its warnings of straying, and its advice."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import box, floor, job, performer, ramp, stairs, wall
from surefoot.solvers.job import Push, Report
from surefoot.solvers.maths.rotations import about_z
from surefoot.solvers.pipeline import solve

SHOVE = Push("Shove", 12, 0.2, (0, 1200, 0), "chest")


def performed(task):
    return solve(task).performances[0]


def said(report):
    return {each.kind: each for each in report.messages}


def error_mm(performance, source):
    """From the baked bones alone, for a body of the standard size."""
    parts = [part for part in source.bone_map if part not in ("pelvis", "spine", "chest")]
    bones = [source.bone_map[part] for part in parts]
    baked = performance.matrices[:, [performance.bones.index(bone) for bone in bones]][..., :3, 3]
    clip = source.matrices[: len(baked), [source.skeleton.names.index(bone) for bone in bones]][..., :3, 3]
    gaps, leg = baked - clip, [parts.index(f"{part}.L") for part in ("thigh", "shin", "foot")]
    gaps -= gaps[:, [parts.index("thigh.L"), parts.index("thigh.R")]].mean(axis=1, keepdims=True)
    return 850 * np.linalg.norm(gaps, axis=-1).mean() / np.linalg.norm(np.diff(clip[0, leg], axis=0), axis=-1).sum()


@pytest.mark.parametrize("size", [1, 0.3])
def test_the_error_is_that_of_the_baked_joints_at_the_standard_size(size):
    walker = performer("walk", 1)
    walker = replace(walker, matrices=walker.matrices * np.array([size, size, size, 1])[:, None])
    performance = performed(job(walker))
    assert performance.report.figures["error_mm"] == pytest.approx(error_mm(performance, walker), rel=1e-3)


@pytest.mark.parametrize("ground", [ramp(30), stairs(), stairs(0.4, 1, 1, 1.2)], ids=["slope", "stairs", "ledge"])
def test_a_walk_that_adapts_to_the_ground_does_not_stray(ground):
    report = performed(job(performer("mocap_walk", 2.5), colliders=[ground])).report
    assert not report.fell and not {"strays_in_pose", "strays_from_path", "strength"} & said(report).keys()
    assert report.figures["error_mm"] > 20


def test_being_carried_is_no_straying():
    motion = np.tile(np.eye(4), (61, 1, 1))
    motion[:, 0, 3] = 0.25 * (np.arange(61) / 30) ** 2
    performance = performed(job(performer("stand", 2), colliders=[floor(motion=motion)]))
    assert performance.matrices[-1, 0, 0, 3] > 0.8 and not performance.report.warnings


def test_a_backflip_that_lands_far_from_the_clip_says_so():
    flip = performer("mocap_backflip")
    performance = performed(job(flip))
    report = performance.report
    assert not report.fell and report.figures["error_mm"] == pytest.approx(error_mm(performance, flip), rel=1e-3)
    first, last = said(report)["strays_in_pose"].frames
    assert 1 < first < 20 < last


def test_a_walk_that_gets_nowhere_on_ice_strays_from_its_path():
    performance = performed(job(performer("walk", 2, effort="DRAFT"), colliders=[floor(friction=0.02)]))
    strays = said(performance.report)["strays_from_path"]
    assert not performance.report.fell and strays.frames[1] == 61
    assert float(strays.details["metres"]) == pytest.approx(2.4 - performance.matrices[-1, 0, 0, 3], abs=0.15)


def test_planar_is_blamed_for_a_turn_that_it_takes_out():
    walker = performer("walk", 2, planar=True)
    turns = np.tile(np.eye(4), (61, 1, 1, 1))
    turns[:, 0, :3, :3] = about_z(np.linspace(0, 0.7, 61))
    report = performed(job(replace(walker, matrices=turns @ walker.matrices))).report
    assert "turn Planar off" in said(report)["strays_from_path"].sentence


def test_a_push_is_named_for_the_straying_that_it_causes():
    push = Push("Nudge", 22, 0.2, (0, 220, 0), "chest")
    report = performed(job(performer("walk", 3, pushes=[push], stick_to_path=False, effort="DRAFT"))).report
    assert not report.fell
    assert said(report)["pushed_off"].subject == "Nudge" and said(report)["pushed_off"].frames[0] > 22
    assert not {"strays_in_pose", "strays_from_path"} & said(report).keys()


def test_a_method_that_keeps_its_own_time_is_measured_from_the_nearest_pose():
    report = performed(job(performer("walk", 2, method="SIMBICON", effort="DRAFT"))).report
    assert 10 < report.figures["error_mm"] < 70 and 0.2 < report.figures["strength"] <= 1
    assert not {"strays_in_pose", "strays_from_path"} & said(report).keys()


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"assist": False}, {"turn Assist on"}),
        ({"assist": True, "assist_strength": 0.2}, {"raise Assist Strength"}),
        ({"assist": False, "method": "RAGDOLL"}, set()),
    ],
)
def test_advice_on_assist_fits_what_it_did(settings, advice):
    report = performed(job(performer("stand", 1.2, pushes=[SHOVE], effort="DRAFT", **settings))).report
    sentence = said(report)["falls"].sentence
    assert {each for each in ("turn Assist on", "raise Assist Strength") if each in sentence} == advice
    assert not report.assisted_frames, "assist that only puts off a fall is left out"


def test_more_assist_is_not_advised_when_none_acted():
    standing = performer("stand", 1.2, pushes=[SHOVE], assist=True, assist_strength=0.01, effort="DRAFT")
    report = performed(job(standing)).report
    assert report.fell and not report.assisted_frames
    assert (
        said(report)["falls"]
        .details["advice"]
        .startswith('; to keep it up, weaken "Shove", set Effort to Final, or ease')
    )


def test_a_drop_and_a_wall_have_their_own_remedies():
    edge = box((-3, -3, -1), (1.5, 3, 0))
    for colliders, remedy in (([edge], "extend the ground"), ([floor(), wall()], "clear the way")):
        assert remedy in said(performed(job(performer("walk", 2), colliders=colliders)).report)["stops"].sentence


def test_a_loop_reports_its_own_cycle_in_its_own_frames():
    late = replace(SHOVE, frame=100, force=(0, 3000, 0))
    pushed = performer("walk", loop="ON_THE_SPOT", effort="DRAFT", pushes=[late])
    performance = performed(job(pushed))
    report = performance.report
    assert type(report) is Report and not report.fell and list(said(report)) == ["loop_before_fall"]
    assert report.figures["error_mm"] == pytest.approx(error_mm(performance, pushed), abs=3)
    assert report.figures["strength"] < 0.9 and not report.stretches
