"""AUTO from job to result: it follows the clip, by joint torques alone, and says when it cannot."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.performers import floor, job, performer, ramp
from support.rollouts import assert_replays, record
from support.trials import shove, trial
from surefoot.solvers.control.controller import Actuation
from surefoot.solvers.control.params import TrackingParams
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Muscles, Push
from surefoot.solvers.methods.auto import Auto
from surefoot.solvers.pipeline import solve


def heads(performance, walker):
    """(F, bones, 3) simulated, and in the clip."""
    source = walker.matrices[:, [walker.skeleton.names.index(bone) for bone in performance.bones]]
    return performance.matrices[..., :3, 3], source[..., :3, 3]


def test_a_walk_comes_back_close_to_the_clip_and_the_same_each_time():
    walker = performer("walk", 2)
    first, again = (solve(job(walker)).performances[0] for _ in range(2))
    result, source = heads(first, walker)
    assert not first.report.fell and not first.report.warnings and not first.report.stretches
    assert np.linalg.norm(result - source, axis=-1).mean() < 0.025
    toes = result[:, [first.bones.index(walker.bone_map[f"toe.{side}"]) for side in "LR"]]
    assert np.median(np.linalg.norm(np.diff(toes, axis=0), axis=-1).min(axis=1)) * 30 < 0.01
    np.testing.assert_array_equal(first.matrices, again.matrices)
    np.testing.assert_allclose(first.source_frames, walker.frames, atol=1e-3)


def test_a_ramp_is_climbed_by_the_recorded_torques():
    recorded = record(job(performer("walk", 3), colliders=[ramp(12)]))
    travel = recorded.poses().root[-1] - recorded.poses().root[0]
    assert (
        not recorded.fell
        and travel[0] > 3
        and travel[2] == pytest.approx((travel[0] - 0.7) * np.tan(np.radians(12)), abs=0.1)
    )
    assert_replays(recorded)


def torques(recorded):
    return np.array([command.torques for command in recorded.actors[0].commands])


@pytest.mark.parametrize(("motion", "seconds", "fps"), [("walk", 2, 24.0), ("walk", 2, 30.0), ("jump", None, 30.0)])
def test_solving_less_often_while_all_is_calm_hardly_changes_the_motion(motion, seconds, fps):
    task = job(performer(motion, seconds, fps=fps), fps=fps)
    usual, eager = trial(task, Auto), trial(task, partial(Auto, tuning=TrackingParams(calm_steps=1, settled_error=0.0)))
    solves = [np.diff(torques(each), axis=0).any(axis=1).sum() for each in (usual, eager)]
    assert solves[0] < solves[1] and np.linalg.norm(usual.com() - eager.com(), axis=1).max() < 0.012
    assert_replays(usual)


@pytest.mark.parametrize("frame", [11.0, 11.25])
def test_a_push_is_answered_within_a_fiftieth_of_a_second(frame):
    calm, pushed = (trial(job(performer("stand", 0.6, pushes=[shove(n, 0, 0.2, frame)])), Auto) for n in (0, 150))
    answered = np.flatnonzero(np.abs(torques(pushed) - torques(calm)).max(axis=1) > 1)[0]
    assert 0 < answered * 0.6 / len(torques(calm)) - (frame - 1) / 30 < 0.02


def test_with_the_controller_off_the_character_falls(monkeypatch):
    monkeypatch.setattr(Auto, "act", lambda self, state: Actuation(np.zeros(len(state.velocity) - 6)))
    monkeypatch.setattr(Auto, "remedies", lambda self: iter(()))
    recorded = record(job(performer("stand", 1.5)))
    assert recorded.fell and recorded.poses().root[-1, 2] < 0.4


@pytest.mark.parametrize("size", [0.5, 2.0])
def test_a_character_of_another_size_walks_as_well(size):
    walker = performer("walk", 1.5)
    walker = replace(walker, matrices=walker.matrices * np.array([size, size, size, 1])[:, None])
    performance = solve(job(walker, fps=30 / np.sqrt(size))).performances[0]
    result, source = heads(performance, walker)
    assert np.linalg.norm(result - source, axis=-1).mean() < 0.025 * size


def test_a_jump_falls_at_one_g_and_lands():
    recorded = record(job(performer("jump")))
    flight = [frame for frame, moment in enumerate(recorded.actors[0].moments) if frame and not moment.touches]
    assert not recorded.fell and len(flight) >= 7
    assert -2 * np.polyfit(np.array(flight) / 30, recorded.com()[flight, 2], 2)[0] == pytest.approx(9.81, abs=0.1)


def test_a_planar_character_stays_in_its_plane_under_a_shove():
    recorded = record(job(performer("walk", 1.5, planar=True, pushes=[Push("Shove", 15, 0.2, (0, 200, 0), "chest")])))
    assert not recorded.fell and np.ptp(recorded.poses().root @ recorded.actors[0].multibody.character.plane) < 0.005
    assert_replays(recorded)


def test_assist_comes_last_is_capped_and_is_reported():
    push = Push("Shove", 12, 0.2, (0, 900, 0), "chest")
    task = job(performer("stand", 2, pushes=[push], assist=True, effort="DRAFT"), colliders=[floor(friction=0.35)])
    recorded, report = record(task), solve(task).performances[0].report
    wrenches = {
        step: command.pelvis_wrench
        for step, command in enumerate(recorded.actors[0].commands)
        if command.pelvis_wrench is not None
    }
    assert not recorded.fell and wrenches and np.abs(list(wrenches.values())).max() <= 70 * 9.81 + 1e-6
    assert set(report.assisted_frames) == {2 + step // 4 for step in wrenches} and min(report.assisted_frames) > 12
    assert "assist" in [rung for *_, rung in report.stretches] and any(
        "needs assist" in line for line in report.warnings
    )
    assert_replays(recorded)


def test_a_hopeless_blow_ends_in_a_reported_fall_that_settles():
    task = job(performer("stand", 5, pushes=[Push("Blow", 8, 0.15, (-2000, 0, 0), "chest")], effort="DRAFT"))
    performance = solve(task).performances[0]
    joints = performance.matrices[..., :3, 3]
    assert performance.report.fell and any("falls at frame" in line for line in performance.report.warnings)
    assert joints[..., 2].min() > -0.01 and joints[-1, :, 2].max() < 0.6
    assert np.linalg.norm(joints[-1] - joints[-6], axis=-1).max() < 0.03
    assert np.abs(np.diff(joints[-45:], 2, axis=0)).max() < 0.003  # a limb may still sag, but nothing shakes


def muscles(count, tone=0.0, **stiffness):
    keys = np.ones((count, 6))
    keys[:, 2] = stiffness.get("left_arm", 1.0)
    return Muscles(np.full(count, tone), keys, np.ones((count, 6)))


def test_a_ragdoll_collapses_unless_its_tone_holds_it():
    limp, firm = (
        record(job(replace(performer("stand", 1.2, method="RAGDOLL"), muscles=muscles(37, tone)))) for tone in (0, 1)
    )
    assert limp.fell and limp.poses().root[-1, 2] < 0.4
    assert not firm.fell and firm.poses().root[-1, 2] > 0.85
    assert_replays(limp)


@pytest.mark.parametrize("height", [0.6, 2.0])
def test_a_ragdoll_that_starts_in_the_air_drops_to_the_ground(height):
    recorded = record(job(performer("stand", 1.5, method="RAGDOLL"), colliders=[floor(-height)]))
    heights = recorded.com()[:, 2]
    assert heights[0] > 0.9 and heights[0] - heights[9] == pytest.approx(9.81 * 0.3**2 / 2, abs=0.02)
    assert 0 < heights[-1] + height < 0.3
    assert_replays(recorded)


def test_a_walker_high_above_the_ground_is_told_of_its_unseen_floor():
    report = solve(job(performer("stand", 0.5), colliders=[floor(-2)])).performances[0].report
    assert not report.fell and len(report.warnings) == 1 and 'high above "Floor" at frame 1' in report.warnings[0]


def test_a_retiming_is_reported_beside_a_repair_of_the_clip():
    walker = performer("walk", 2.5, pushes=[Push("Shove", 22, 0.2, (400, 0, 0), "chest")])
    glitched = walker.matrices.copy()
    glitched[10, walker.skeleton.names.index(walker.bone_map["hand.L"]), 2, 3] += 0.4
    said = " ".join(solve(job(replace(walker, matrices=glitched))).performances[0].report.warnings)
    assert "jumps for one frame" in said and "is retimed from frame" in said


def test_an_arm_without_stiffness_hangs_while_the_other_lifts():
    recorded = record(job(replace(performer("squat", 1.6), muscles=muscles(49, left_arm=0.0))))
    drops = [recorded.joint(f"upper_arm.{side}")[-1, 2] - recorded.joint(f"hand.{side}")[-1, 2] for side in "LR"]
    assert not recorded.fell and drops[0] > 0.4 and drops[1] < 0.25


def test_an_unknown_method_or_too_short_a_range_is_refused():
    with pytest.raises(SurefootError, match="choose one of AUTO"):
        solve(job(performer("walk", 1, method="MAGIC")))
    with pytest.raises(SurefootError, match="at least 3"):
        solve(job(performer("walk", 1), seconds=1 / 30))
