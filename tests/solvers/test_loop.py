"""Cutting one seamless loop from a run of cycles."""

import numpy as np
import pytest
from support.skeletons import LEG, build, prepared, walk
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Performance, Report
from surefoot.solvers.motion.loop import RepeatsReport, cut_loop
from surefoot.solvers.motion.tracks import changed

MODES = ["TRAVELLING", "ON_THE_SPOT"]


def performed(clip, report=None, calm_at=90):
    """The clip as a controller might play it: drifting, and with a wobble that is least around one frame."""
    frames = np.arange(len(clip.matrices))[:, None, None]
    wobble = (0.002 + 0.0002 * np.abs(frames - calm_at - 15)) * np.sin(0.5 * frames + np.arange(6))
    wobble = wobble + frames * np.array([1e-4, 4e-4, 0, 0, 0, 0]) + np.zeros((*clip.matrices.shape[:2], 6))
    matrices = changed(clip.matrices, wobble)
    return Performance("Rig", (), matrices, clip.source_frames, clip.travel, report or Report())


def test_a_loop_is_laid_out_in_whole_frames_whatever_the_range():
    frames = np.linspace(0, 25.6, 27)
    clip = prepared(build(phases=frames / 25.6), 10, frames=frames, first_frame=0, loop="TRAVELLING")
    assert clip.period == 26
    assert len(clip.matrices) % 26 == 1
    assert len(clip.matrices) > 3 * 26
    assert clip.matrices[26:, :, :3, :3] == pytest.approx(clip.matrices[:-26, :, :3, :3], abs=1e-6)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("source", [build(), walk(31)], ids=["on the spot", "travelling"])
def test_a_loop_has_no_pop_in_pose_or_velocity(source, mode):
    clip = prepared(source, 31, loop=mode)
    loop = cut_loop(performed(clip), clip, mode)
    assert len(loop.matrices) == len(loop.travel) == len(loop.source_frames) == 31
    shift = loop.matrices[30, 0] @ np.linalg.inv(loop.matrices[0, 0])
    assert shift[:3, :3] == pytest.approx(np.eye(3), abs=1e-9)
    assert shift[:3, 3] == pytest.approx((0, -(LEG - 0.012) * (mode == "TRAVELLING"), 0), abs=0.015)
    assert shift @ loop.matrices[0] == pytest.approx(loop.matrices[30], abs=1e-9)
    # Against the source, so that its own sharp footfalls do not hide a pop.
    expected = loop.travel[:, None] @ source.matrices[np.arange(31) % 30]
    error = (loop.matrices - expected)[..., :3, 3]
    assert np.ptp(error, axis=0).max() < 0.02
    bends = np.abs(np.diff(np.concatenate([error[:-1], error]), 2, axis=0))
    assert bends[29].max() <= np.delete(bends, 29, axis=0).max() * 1.05
    assert 0 < loop.report.figures["loop_gap_mm"] < 15


def test_a_kink_at_the_seam_is_eased():
    clip = prepared(build(), 31, loop="ON_THE_SPOT")
    matrices = clip.matrices.copy()
    matrices[..., 0, 3] += 2e-5 * np.arange(len(matrices))[:, None] ** 2
    loop = cut_loop(Performance("Rig", (), matrices, clip.source_frames, clip.travel), clip, "ON_THE_SPOT")
    error = (loop.matrices - build().matrices)[:, 0, 0, 3]
    assert abs((error[1] - error[0]) - (error[30] - error[29])) < 0.1 * 2e-5 * 60


def test_a_source_on_the_spot_goes_back_to_its_spot():
    clip = prepared(build(), 31, loop="ON_THE_SPOT")
    assert cut_loop(performed(clip), clip, "ON_THE_SPOT").travel == pytest.approx(
        np.tile(np.eye(4), (31, 1, 1)), abs=1e-9
    )


def repeats(**fields):
    """A report whose cycle's report tells which frames it was asked for."""
    whole = Report(**fields)

    def of_frames(start, end):
        return Report(fell=whole.fell and whole.fell_frame < end, figures={"start": start, "end": end})

    return RepeatsReport(**vars(whole), of_frames=of_frames)


def test_the_calmest_cycle_is_chosen_and_reported():
    clip = prepared(build(), 31, first_frame=1001, loop="TRAVELLING")
    loop = cut_loop(performed(clip, repeats(assisted_frames=(1005, 1097)), calm_at=90), clip, "TRAVELLING", 1001)
    assert (loop.report.figures["start"], loop.report.figures["end"]) == (90, 121)


def test_a_later_fall_does_not_spoil_the_loop_but_an_early_one_is_kept():
    clip = prepared(build(), 31, loop="TRAVELLING")
    late = cut_loop(performed(clip, repeats(fell=True, fell_frame=100)), clip, "TRAVELLING").report
    assert not late.fell
    assert "fell at frame 100" in late.warnings[0]
    assert cut_loop(performed(clip, repeats(fell=True, fell_frame=20)), clip, "TRAVELLING").report.fell


def test_a_clip_that_never_returns_cannot_loop():
    with pytest.raises(SurefootError, match="cannot loop"):
        prepared(walk(14), 14, loop="TRAVELLING")
