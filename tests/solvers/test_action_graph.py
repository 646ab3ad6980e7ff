"""Cued actions, laid out as one clip and simulated."""

from dataclasses import replace

import numpy as np
import pytest
from support import skeletons
from support.performers import FPS
from support.rollouts import assert_replays, record
from support.sequences import cue, sequence_job
from surefoot.sample_scenes.skeleton import BONES, NAMES
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Cue
from surefoot.solvers.maths.rotations import length
from surefoot.solvers.maths.signals import runs
from surefoot.solvers.motion.level import level_motion
from surefoot.solvers.motion.prepare import prepare_clip
from surefoot.solvers.pipeline import solve
from surefoot.solvers.pipeline import to_bones as performance
from surefoot.solvers.pipeline.units import scaled_bones

CUES = (("walk", 15), ("run_on_the_spot", 85), ("jump", 205), ("stand", 285))


def prepared(job):
    return prepare_clip(job.performers[0], job)


def with_performer(job, **fields):
    return replace(job, performers=(replace(job.performers[0], **fields),))


def heads(clip, bone):
    return clip.matrices[:, NAMES.index(bone), :3, 3]


def starts(clip):
    return (np.flatnonzero(np.diff(clip.source_cues)) + 2).tolist()


def speeds(path):
    return length(np.diff(path[:, :2], axis=0)) * FPS


def assert_planted(clip):
    """A ball of a foot that is on the floor stays where it is, and none goes under."""
    for side in "LR":
        ball = heads(clip, f"toe.{side}") - (0, 0, BONES["toe.L"].head[2])
        assert ball[:, 2].min() > -0.012
        stays = [ball[start:end, :2] for start, end in runs(ball[:, 2] < 0.002) if end - start > 3]
        assert stays
        assert max(np.ptp(stay[1:-1], axis=0).max() for stay in stays) < 0.015


@pytest.fixture(scope="module")
def job():
    return sequence_job("stand", *CUES, seconds=10, effort="DRAFT")


@pytest.fixture(scope="module")
def clip(job):
    return prepared(job)


def test_each_action_starts_near_its_cue(clip):
    assert (len(clip.matrices), clip.period, clip.warnings) == (301, None, ())
    assert list(dict.fromkeys(clip.source_cues)) == [-1, 0, 1, 2, 3]
    assert starts(clip) == pytest.approx([frame for _, frame in CUES], abs=12)


def test_the_stance_foot_stays_planted(clip):
    assert_planted(clip)


def test_the_speed_changes_gradually_and_the_course_holds(clip):
    hips = heads(clip, "hips")
    pace = np.convolve(speeds(hips[:205]), np.ones(10) / 10, "valid")
    assert pace[52] == pytest.approx(1.2, abs=0.1)
    assert pace.max() == pytest.approx(2.8, abs=0.1)
    assert np.abs(np.diff(pace)).max() * FPS < 3
    assert np.abs(hips[:, 1]).max() < 0.1


def test_no_bone_jumps_or_changes_length(clip):
    assert length(np.diff(clip.matrices[..., :3, 3], 2, axis=0)).max() * FPS**2 < 90
    for name in ("shin.L", "foot.L", "toe.R", "forearm.R", "hand.L"):
        assert np.ptp(length(heads(clip, name) - heads(clip, BONES[name].parent))) < 2e-3


def test_each_frame_names_the_source_that_it_shows(job, clip):
    own = job.performers[0]
    sources = [(own, *own.cues)[index + 1] for index in clip.source_cues]
    rows = np.round(clip.source_frames - 1).astype(int)
    shown = clip.travel[:, None] @ np.array([source.matrices[row] for source, row in zip(sources, rows, strict=True)])
    gaps = length((shown - clip.matrices)[..., :3, 3])
    assert gaps[:, 0].max() < 0.1
    assert (gaps.max(axis=1) < 1e-6).mean() > 0.3


def test_no_frame_is_read_between_two_actions(clip):
    row = starts(clip)[1] - 1
    at, rows = np.array([row - 0.6, row - 0.4]), [row - 1, row]
    assert performance.source_cues(clip, at).tolist() == [0, 1]
    assert performance.source_frames(clip, at) == pytest.approx(clip.source_frames[rows])
    assert performance.travel(clip, at) == pytest.approx(clip.travel[rows])


def test_the_tracker_stands_walks_runs_jumps_and_stops_without_assist(job, clip):
    recorded = record(job)
    assert not recorded.fell
    pelvis = recorded.joint("pelvis")
    assert length(pelvis - heads(clip, "hips")).max() < 0.25
    assert speeds(pelvis).max() > 2.6
    assert np.minimum(*(recorded.joint(f"toe.{side}")[220:, 2] for side in "LR")).max() > 0.12
    assert speeds(pelvis)[-10:].max() < 0.1
    assert_replays(recorded)


def test_the_performance_numbers_the_cues_as_the_job_lists_them():
    (performed,) = solve(sequence_job("stand", ("stand", 24), ("squat", 10), seconds=1)).performances
    assert list(dict.fromkeys(performed.source_cues)) == [-1, 1, 0]


def test_a_jump_is_finished_first_and_made_only_once():
    clip = prepared(sequence_job("jump", ("walk", 15), seconds=3))
    assert starts(clip)[0] > 46
    assert [f'"walk" starts at frame {starts(clip)[0]}, not 15' in note.sentence for note in clip.warnings] == [True]
    clip = prepared(sequence_job("stand", ("jump", 12), seconds=6))
    assert len(runs(heads(clip, "toe.L")[:, 2] > 0.1)) == 1


def test_a_stand_on_other_footprints_is_stepped_into():
    stand = cue("stand", 60, seconds=0.2)
    legs = [NAMES.index(f"{part}.L") for part in ("thigh", "shin", "foot", "toe")]
    hip = complex(*stand.matrices[0, legs[0], :2, 3])
    stand.matrices[:, legs] = level_motion(0.7, hip - np.exp(0.7j) * hip) @ stand.matrices[:, legs]
    clip = prepared(sequence_job("stand", stand, seconds=2.5))
    assert_planted(clip)
    assert heads(clip, "foot.L")[:, 2].max() > 0.11


def test_an_action_carries_on_from_where_the_last_one_is():
    plain = prepared(sequence_job("walk", ("march", 40), seconds=3))
    elsewhere = level_motion(2.0, 7 - 3j)
    elsewhere[2, 3] = 0.5
    march = cue("march", 40)
    clip = prepared(sequence_job("walk", replace(march, matrices=elsewhere @ march.matrices), seconds=3))
    assert clip.matrices == pytest.approx(plain.matrices, abs=2e-3)
    assert_planted(clip)


def test_a_giant_makes_the_same_moves_in_its_own_time():
    job = sequence_job("run", ("stand", 70), seconds=3)
    own = job.performers[0]
    cues = tuple(replace(each, matrices=scaled_bones(each.matrices, 4)) for each in own.cues)
    giant = replace(with_performer(job, matrices=scaled_bones(own.matrices, 4), cues=cues), fps=FPS / 2)
    assert prepared(giant).matrices == pytest.approx(scaled_bones(prepared(job).matrices, 4), abs=1e-3)


def test_a_rig_with_loose_and_rolled_bones_keeps_its_limbs():
    def rig(specimen):
        random = np.random.default_rng(0)
        return skeletons.rerolled(skeletons.reparented(specimen, random), random)

    slow, quick = rig(skeletons.build()), rig(skeletons.build(phases=np.arange(21) / 20))
    clip = prepared(with_performer(slow.job(90), cues=(Cue("Quick", 45, np.arange(21.0), quick.matrices),)))
    assert starts(clip) == pytest.approx([45], abs=10)
    for upper, lower in (("thigh.L", "shin.L"), ("shin.R", "foot.R"), ("forearm.L", "hand.L")):
        assert np.ptp(length(slow.heads(upper, clip.matrices) - slow.heads(lower, clip.matrices))) < 2e-3


def test_a_gait_that_does_not_close_is_repeated_until_the_next_cue():
    clip = prepared(sequence_job("stand", cue("walk", 12, seconds=1.9), ("stand", 150), seconds=5.5))
    assert starts(clip) == pytest.approx([12, 150], abs=10)
    assert ["closed and repeated" in note.sentence for note in clip.warnings] == [True]


def test_an_action_with_no_steps_is_joined_where_it_matches():
    clip = prepared(sequence_job("mocap_crawl", ("mocap_crawl", 45), seconds=2.5))
    assert starts(clip) == pytest.approx([45], abs=15)
    assert speeds(heads(clip, "hips")).max() < 1.5


def test_cues_outside_the_range():
    clip = prepared(sequence_job("stand", ("squat", -9), ("walk", 1), ("run", 500), seconds=1))
    assert (clip.source_cues == 1).all()
    assert clip.matrices == pytest.approx(cue("walk", 1, seconds=1).matrices, abs=1e-6)
    assert ['"run", cued for frame 500' in note.sentence for note in clip.warnings] == [True]


def test_the_whole_sequence_follows_the_path():
    angles = np.linspace(0, 2 * np.pi, 200)
    circle = 3 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    hips = heads(prepared(with_performer(sequence_job("stand", ("walk", 12), seconds=4), path=circle)), "hips")
    assert length(hips[:, :2]) == pytest.approx(3, abs=0.1)
    assert np.arctan2(hips[-1, 1], hips[-1, 0]) > 1


def test_actions_that_cannot_be_joined_are_both_named():
    with pytest.raises(SurefootError, match='"walk" cannot be joined to "mocap_crawl" near frame 30'):
        prepared(sequence_job("walk", ("mocap_crawl", 30), seconds=2))


def test_a_sequence_cannot_loop():
    with pytest.raises(SurefootError, match="Loop"):
        prepared(sequence_job("walk", ("run", 30), seconds=2, loop="TRAVELLING"))
