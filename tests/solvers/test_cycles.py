"""Cycles: recognition, travel from the stance feet, speed, stride and paths."""

from dataclasses import replace

import numpy as np
import pytest
from support.puppet import Gait
from support.skeletons import FPS, LEG, build, placed, prepared, travelling, walk, without
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.maths.rotations import length
from surefoot.solvers.motion.level import level_motion, on_ground, repeated
from surefoot.solvers.motion.treadmill import _steady_velocity

STILL = 0.02  # [m/s]


def hips(specimen, clip):
    return on_ground(specimen.heads("thigh.L", clip.matrices) + specimen.heads("thigh.R", clip.matrices)) / 2


def advance(specimen, clip, frames=30):
    """Complex, in leg lengths."""
    return (hips(specimen, clip)[frames] - hips(specimen, clip)[0]) / LEG


def slide(specimen, clip, share=0.9):
    """[m/s] of the stiller foot."""
    speeds = [length(np.diff(specimen.heads(f"foot.{side}", clip.matrices), axis=0)) for side in "LR"]
    return np.quantile(np.min(speeds, axis=0), share) * FPS


def endless(frames, period=30.0, start=0.0):
    """What the walk on the spot stands for."""
    return travelling(build(phases=start + np.arange(frames) / period), (0, -LEG / period)).matrices[..., :3, 3]


@pytest.mark.parametrize("samples", [31, 30], ids=["closing frame", "no closing frame"])
@pytest.mark.parametrize("on_the_spot", [True, False])
def test_a_cycle_repeats_without_a_seam(samples, on_the_spot):
    clip = prepared(build(phases=np.arange(samples) / 30) if on_the_spot else walk(samples), 100)
    assert clip.period == 30
    assert clip.warnings == ()
    assert clip.source_frames == pytest.approx(1 + np.arange(100) % 30)
    assert clip.matrices[..., :3, 3] == pytest.approx(endless(100), abs=0.02)


def test_a_foot_that_pauses_at_both_ends_of_its_stroke_goes_at_the_strokes_speed():
    """Two fifths of its time on the floor are a stroke at 3 m/s."""
    speeds = np.repeat([0.5, 3.0, 0.5], [3, 4, 3]).astype(complex)
    wanted = np.column_stack([np.r_[speeds, -speeds], np.r_[-speeds, speeds]])
    steady = _steady_velocity(wanted, (wanted.real > 0) * 1.0, np.array([True, False]), LEG)
    assert steady == pytest.approx(3.0, abs=0.2)


def test_travel_times_source_is_the_clip():
    for specimen in (build(), walk(31)):
        clip = prepared(specimen, 100, first_frame=11, speed=2.0)
        source = specimen.matrices[clip.source_frames.round().astype(int) - 1]
        assert clip.travel[:, None] @ source == pytest.approx(clip.matrices, abs=1e-9)
        assert clip.matrices[0] == pytest.approx(specimen.matrices[10])


def test_a_fractional_span():
    frames = np.linspace(0.8, 25.6, 26)
    specimen = build(phases=(frames - 0.8) / 24.8)
    clip = prepared(specimen, 100, frames=frames)
    assert clip.period == pytest.approx(24.8)
    assert clip.matrices[..., :3, 3] == pytest.approx(endless(100, 24.8, 0.2 / 24.8), abs=0.03)


def test_a_travelling_cycle_within_its_range_passes_through():
    assert np.array_equal(prepared(walk(31), 31).matrices, walk(31).matrices)


def test_a_sloppy_closing_frame_is_spread_over_the_cycle():
    specimen = build()
    specimen.matrices[:, specimen.skeleton.names.index("LeftHand"), 0, 3] += np.linspace(0, 0.06, 31)
    clip = prepared(specimen, 100)
    assert clip.period == 30
    assert clip.matrices[..., :3, 3] == pytest.approx(endless(100), abs=0.02)


def test_a_turning_cycle_goes_on_turning():
    shift = level_motion(0.5, 0.2 - 0.8j)
    turning = build(phases=np.arange(91) / 30)
    expected = repeated(shift, np.arange(91) / 30)[:, None] @ turning.matrices
    assert repeated(shift, 3) == pytest.approx(shift @ shift @ shift)
    assert prepared(replace(turning, matrices=expected[:31]), 91).matrices == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "gait",
    [
        Gait(),
        Gait((0, 0.8)),
        Gait((0.3, 0)),
        Gait((0.4, -0.7)),
        Gait((0, -2.4), 0.25, 0.35),
        Gait((0, -0.4), lift=0.02),
    ],
    ids=["walk", "backwards", "sideways", "diagonal", "run", "shuffle"],
)
def test_travel_holds_the_stance_feet_still(gait):
    specimen = placed(build(gait=gait), turn=(0, 0, 2.0), move=(5, -3, 7))
    clip = prepared(specimen, 91)
    assert advance(specimen, clip) == pytest.approx(complex(*gait.advance) * np.exp(2j), rel=0.02)
    assert slide(specimen, clip, 1.4 * gait.duty) < STILL * 2


def test_a_rig_without_feet_walks_on_its_shins():
    specimen = without(build(), "Foot|Toe")
    assert advance(specimen, prepared(specimen, 61)) == pytest.approx(-1j, rel=0.06)


class Ellipse(Gait):
    """As keyed by hand: each foot eases back and forth, and is never quite level."""

    def _step(self, phases):
        angle = 2 * np.pi * phases
        return np.column_stack([0 * angle, -0.3 * np.cos(angle), self.lift * (1 - np.sin(angle)) / 2])


@pytest.mark.parametrize("lift", [0.15, 0.0], ids=["arcs", "never lifted"])
def test_sloppy_feet_get_smooth_travel(lift):
    specimen = build(gait=Ellipse(lift=lift))
    clip = prepared(specimen, 91)
    assert 1.15 < -advance(specimen, clip).imag < 1.85  # between their mean speed and their fastest
    assert np.abs(np.diff(clip.travel[:, 1, 3], 2)).max() * FPS**2 < 3.0


@pytest.mark.parametrize(
    "gait",
    [Gait((0, 0), lift=0), Gait((0, 0), lift=0.3), Gait((0, 0), lift=0, jacks=0.25)],
    ids=["idle", "march", "jacks"],
)
def test_a_cycle_that_goes_nowhere_gets_no_travel(gait):
    clip = prepared(build(gait=gait), 91)
    assert clip.period == 30
    assert clip.travel == pytest.approx(np.tile(np.eye(4), (91, 1, 1)), abs=1e-9)


def test_feet_that_are_shoved_together_are_not_walking():
    specimen = build(gait=Gait((0, 0), lift=0))
    specimen.matrices[..., 1, 3] += np.interp(np.arange(31), (0, 5, 30), (0, 0.3, 0))[:, None]
    assert abs(advance(specimen, prepared(specimen, 61))) < 1e-9


@pytest.mark.parametrize("frame_count", [76, 150])
def test_two_and_a_half_cycles_on_the_spot_travel_too(frame_count):
    specimen = build(phases=np.arange(76) / 30)
    clip = prepared(specimen, frame_count)
    assert clip.matrices[..., :3, 3] == pytest.approx(endless(frame_count), abs=0.05)


@pytest.mark.parametrize("on_the_spot", [True, False])
@pytest.mark.parametrize(("speed", "stride"), [(1.5, 1), (1, 0.6), (0.75, 1.5)])
def test_speed_and_stride_keep_the_feet_planted_and_the_bones_whole(on_the_spot, speed, stride):
    specimen = build() if on_the_spot else walk(31)
    clip = prepared(specimen, 121, speed=speed, stride=stride)
    assert clip.period == pytest.approx(30 / speed)
    assert advance(specimen, clip, 120) == pytest.approx(-4j * speed * stride, rel=0.02)
    assert slide(specimen, clip) < 2 * STILL
    for part, end in (("thigh.L", "shin.L"), ("shin.R", "foot.R"), ("foot.L", "toe.L")):
        bone = specimen.skeleton.names.index(specimen.bone_map[part])
        tails = clip.matrices[:, bone, :3] @ (0, specimen.skeleton.lengths[bone], 0, 1)
        assert tails == pytest.approx(specimen.heads(end, clip.matrices), abs=0.003)


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 65)
    return np.column_stack([4 + radius * np.cos(angles), radius * np.sin(angles), 0 * angles])


@pytest.mark.parametrize("on_the_spot", [True, False])
def test_a_closed_path_is_followed_round_and_round_facing_along_it(on_the_spot):
    specimen = build() if on_the_spot else walk(31)
    clip = prepared(specimen, 601, path=circle(2))
    places = hips(specimen, clip) - 4
    assert np.abs(places) == pytest.approx(2, abs=0.05)
    assert np.unwrap(np.angle(places))[[0, -1]] == pytest.approx((0, 20 * LEG / 2), abs=0.15)
    left = on_ground(specimen.heads("thigh.L", clip.matrices) - specimen.heads("thigh.R", clip.matrices))
    assert np.abs(np.angle(left / -places)).max() < 0.15
    assert clip.warnings == ()


def test_an_open_path_is_rounded_and_its_end_is_reported():
    clip = prepared(build(), 241, path=np.array([(1, 1, 0), (3, 1, 0), (3, 1, 0), (3, 3, 5.0)]))
    places = hips(build(), clip)
    assert places[0] == pytest.approx(1 + 1j, abs=0.02)
    assert places[-1] == pytest.approx(3 + 6j, abs=0.15)
    assert np.abs(np.diff(places, 2)).max() * FPS**2 < 4
    assert "end of its path at frame 13" in clip.warnings[0].sentence


def test_a_path_that_cannot_be_used_is_reported():
    with pytest.raises(SurefootError, match="path has no length"):
        prepared(build(), 60, path=np.array([(1, 1, 0), (1, 1, 5.0)]))
    assert "path" in prepared(build(gait=Gait((0, 0))), 60, path=circle(2)).warnings[0].sentence
    assert "no cycle" in prepared(walk(14), 14, path=circle(2)).warnings[0].sentence


def test_a_stride_is_taken_from_a_longer_walk_when_a_cycle_is_asked_for():
    clip = prepared(walk(), 200, speed=1.2)
    assert clip.period == pytest.approx(25)
    assert "repeated as its cycle" in clip.warnings[0].sentence
    assert slide(walk(), clip) < 2 * STILL
