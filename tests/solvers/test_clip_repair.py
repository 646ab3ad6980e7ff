"""A clip that is no cycle: pass-through, held ends, stray T-poses and glitches."""

from dataclasses import replace

import numpy as np
import pytest
from support.puppet import Gait, about
from support.skeletons import LEG, build, placed, prepared, travelling, walk
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.maths.rotations import exp, length
from surefoot.solvers.motion.tracks import change, changed


def error(clip, specimen):
    return length(clip.matrices[..., :3, 3] - specimen.matrices[..., :3, 3]).max()


def test_sound_samples_pass_through_exactly():
    clip = prepared(walk(), 70)
    assert np.array_equal(clip.matrices, walk().matrices)
    assert np.array_equal(clip.source_frames, np.arange(1, 71))
    assert np.array_equal(clip.travel, np.tile(np.eye(4), (70, 1, 1)))
    assert (clip.period, clip.warnings) == (None, ())


def test_the_ends_are_held():
    clip = prepared(walk(), 90, first_frame=-9)
    held = np.clip(np.arange(-10, 80), 0, 69)
    assert np.array_equal(clip.matrices, walk().matrices[held])
    assert np.array_equal(clip.source_frames, held + 1)


@pytest.mark.parametrize("samples", [1, 2, 3, 5])
def test_a_clip_of_few_samples_is_held(samples):
    assert np.array_equal(prepared(walk(samples), 9).matrices[-1], walk(samples).matrices[-1])


def test_samples_between_frames_are_interpolated_with_their_scale():
    frames = np.linspace(0.6, 70.3, 71)
    source = travelling(build(phases=(frames - 1) / 30), (0, -LEG / 30 * (frames[1] - frames[0])))
    source.matrices[..., 1, 3] += 0.4 * LEG / 30
    clip = prepared(placed(source, -2), 70, frames=frames)
    assert error(clip, placed(walk(), -2)) < 0.025  # at twice the size, and at a footfall's corner
    assert np.linalg.det(clip.matrices[..., :3, :3]) == pytest.approx(-8, rel=1e-3)


@pytest.mark.parametrize("droop", [0.0, 0.7], ids=["T", "A"])
@pytest.mark.parametrize("at_origin", [True, False])
@pytest.mark.parametrize(("count", "eased"), [(1, False), (3, False), (5, False), (5, True)])
def test_a_stray_t_pose_is_replaced(count, eased, at_origin, droop):
    sound = placed(walk(), move=(3 * at_origin, 0, 0), rest_too=False)
    shares = 1 - np.arange(count) / count
    shares = shares * shares * (3 - 2 * shares) if eased else shares
    matrices = sound.matrices.copy()
    pull = change(matrices[:count], build(droop=droop).skeleton.rest)
    matrices[:count] = changed(matrices[:count], shares[:, None, None] * pull)
    clip = prepared(replace(sound, matrices=matrices), 70)
    assert error(clip, sound) < 0.02
    assert np.array_equal(clip.matrices[count:], sound.matrices[count:])
    assert clip.source_frames[0] == count + 1
    (warning,) = clip.warnings
    assert "T-pose" in warning.sentence
    assert ("frame 1," if count == 1 else f"frames 1 to {count}") in warning.sentence


def test_a_t_pose_that_is_held_or_left_at_leisure_is_kept():
    sound = walk()
    shares = np.clip(1 - np.arange(70) / 25, 0, 1)[:, None, None]
    matrices = changed(sound.matrices, shares * change(sound.matrices, sound.skeleton.rest))
    assert prepared(replace(sound, matrices=matrices), 70).warnings == ()


def test_a_cycle_behind_a_t_pose_is_still_a_cycle():
    cycle = build()
    clip = prepared(replace(cycle, matrices=np.concatenate([cycle.skeleton.rest[None], cycle.matrices])), 90)
    assert clip.period == 30
    assert clip.matrices[0, :, 2, 3] == pytest.approx(clip.matrices[30, :, 2, 3])


@pytest.mark.parametrize("sample", [0, 1, 2, 33, 68, 69])
@pytest.mark.parametrize("kind", ["jump", "flip"])
def test_a_one_frame_glitch_is_repaired_and_named(sample, kind):
    sound = walk()
    matrices, hand = sound.matrices.copy(), sound.skeleton.names.index("RightHand")
    matrices[sample, hand] = changed(
        matrices[sample, hand], np.array([0.3, 0, 0, 0, 0, 0] if kind == "jump" else [0, 0, 0, 0, 2, 0])
    )
    clip = prepared(replace(sound, matrices=matrices), 70)
    assert clip.matrices == pytest.approx(sound.matrices, abs=0.03)
    assert np.array_equal(np.delete(clip.matrices, hand, axis=1), np.delete(sound.matrices, hand, axis=1))
    (warning,) = clip.warnings
    assert (warning.kind, warning.details["bone"], warning.frames) == ("glitch", "RightHand", (sample + 1, sample + 1))


def test_a_glitch_is_blamed_on_the_bone_that_carried_the_others():
    sound = walk(200)
    matrices = sound.matrices.copy()
    arm = [sound.skeleton.names.index(f"Left{name}") for name in ("Arm", "ForeArm", "Hand")]
    for sample in range(10, 190, 20):
        matrices[sample, arm] = (
            about(sound.heads("upper_arm.L")[sample], exp(np.array([1.5, 0, 0]))) @ matrices[sample, arm]
        )
    clip = prepared(replace(sound, matrices=matrices), 200)
    assert error(clip, sound) < 0.002
    assert '"LeftArm"' in clip.warnings[0].sentence
    assert len(clip.warnings) == 6
    assert "171" in clip.warnings[-1].sentence


def test_fast_motion_raises_no_alarm():
    sprint = build(phases=np.arange(40) / 9, gait=Gait((0, -2.5), duty=0.25, lift=0.4))
    assert prepared(travelling(sprint, (0, -2.5 * LEG / 9)), 40).warnings == ()
    jab = walk()
    jab.matrices[28:33, jab.skeleton.names.index("LeftHand"), 1, 3] -= (0.05, 0.25, 0.5, 0.25, 0.05)
    assert np.array_equal(prepared(jab, 70).matrices, jab.matrices)


@pytest.mark.parametrize("setting", [{"speed": 0}, {"stride": -1}, {"speed": float("nan")}])
def test_a_senseless_setting_is_refused(setting):
    with pytest.raises(SurefootError, match="above zero"):
        prepared(build(), 30, **setting)
