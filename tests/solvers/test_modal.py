"""MODAL in pybullet."""

import math

import numpy as np
import pytest
from support.exercises import far_barbell_job
from support.grips import swing_job
from support.modal_runs import first_try, is_steady, modal_job, planned_com, pushed, reference_of
from support.performers import box, floor
from support.rollouts import assert_replays, record
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.methods.modal.edits import Stride, TimeWarp, Transition


def torques(recorded):
    return np.array([command.torques for command in recorded.actors[0].commands])


@pytest.fixture(scope="module")
def walked():
    return record(modal_job("walk", 2.0))


def test_it_walks_on_its_own_torques_with_no_edit(walked):
    assert not walked.stretches
    assert np.abs(walked.com() - planned_com(walked)).max() < 0.025
    assert_replays(walked)


def test_the_window_is_what_keeps_a_pushed_walk_up():
    short, long = (first_try(pushed(modal_job("walk", 1.7, anticipation=w), 150, 180, 8, 1 / 12)) for w in (0.01, 0.5))
    assert is_steady(long)
    assert not is_steady(short)


def test_a_push_is_not_foreseen_and_is_answered_after_the_delay():
    calm = first_try(modal_job("stand", 0.6))
    quick, slow = (
        torques(first_try(pushed(modal_job("stand", 0.6, reaction_delay=delay), 100, 0, 4, 0.1)))
        for delay in (0.0, 0.2)
    )
    start = 3 * len(quick) // 18
    np.testing.assert_allclose(quick[: start + 1], torques(calm)[: start + 1], atol=1e-4)
    jumps = np.abs(np.diff(slow, axis=0)).max(axis=1)[start:]
    assert (jumps.argmax() + 1) * calm.actors[0].controller.world.dt == pytest.approx(0.2, abs=0.03)
    early = slice(start, start + 12)
    assert np.abs(quick - torques(calm))[early].sum() > 1.2 * np.abs(slow - torques(calm))[early].sum()


def test_a_knock_from_a_prop_is_a_surprise_too():
    crate = box((-0.1, -0.1, 1.9), (0.1, 0.1, 2.1), name="Crate", mass=4.0)
    reaction = first_try(modal_job("stand", 0.5, [floor(), crate])).actors[0].controller.reaction
    assert 0.1 < reaction.noticed_at - reaction.delay < 0.3


def test_assist_holds_up_a_hard_push():
    def help_at_once(controller, state):
        *_, strongest = controller.remedies()
        controller.apply(strongest)

    recorded = first_try(pushed(modal_job("stand", 1.3, assist=True), 400, 180, 3, 1 / 6), help_at_once, 3)
    assert is_steady(recorded)
    assert any(command.pelvis_wrench is not None for command in recorded.actors[0].commands)


def test_a_time_warp_saves_a_walk_that_a_push_from_the_front_fells():
    chosen = pushed(modal_job("walk", 2.4), 230, 180, 12, 1 / 12)
    assert not is_steady(first_try(chosen))
    warped = first_try(chosen, lambda controller, state: controller.warp_time(TimeWarp()), 12)
    assert is_steady(warped)
    behind = [frame - moment.clip_frame for frame, moment in enumerate(warped.actors[0].moments)]
    assert behind[17] < 0.01 < 5 < max(behind)


def test_a_push_beyond_the_feet_gets_an_edit_and_replays():
    recorded = record(pushed(modal_job("squat", 1.6), 200, 0, 6, 1 / 6))
    assert is_steady(recorded)
    assert {stretch.remedy for stretch in recorded.stretches} == {"steps"}
    assert_replays(recorded)


def test_the_stride_changes_on_the_way(walked):
    edited = first_try(modal_job("walk", 2.0), lambda controller, state: controller.edit(Stride(-0.15), state), 10)
    assert is_steady(edited)
    np.testing.assert_allclose(edited.com()[:11], walked.com()[:11], atol=1e-8)
    for foot in ("foot.L", "foot.R"):
        assert 0.2 < (walked.joint(foot) - edited.joint(foot))[-1, 0] < 0.5


def test_a_stride_off_an_edge_is_refused():
    chosen = modal_job("walk", 2.0, [box((-2, -2, -0.5), (3.4, 2, 0), name="Pier")])
    with pytest.raises(SurefootError, match="no foothold at frame"):
        first_try(chosen, lambda controller, state: controller.edit(Stride(0.4), state))


def test_a_squat_goes_over_to_a_jump():
    jump = Transition(reference_of("jump"), entry=(0.3, 0.7))
    recorded = first_try(modal_job("squat", 2.2), lambda controller, state: controller.edit(jump, state), 15)
    assert is_steady(recorded)
    assert recorded.joint("toe.L")[:, 2].max() > 0.12
    assert np.abs(np.diff(recorded.joint("hand.L")[12:20], 2, axis=0)).max() < 0.03
    assert_replays(recorded)


def test_it_jumps_to_a_bar_and_swings():
    recorded = record(swing_job(2.2, method="MODAL"))
    assert is_steady(recorded)
    assert np.ptp(recorded.joint("hand.L")[45:], axis=0).max() < 0.1
    assert np.ptp(recorded.joint("foot.L")[45:, 0]) > 0.5
    assert_replays(recorded)


def test_a_long_window_leans_back_and_lifts_what_a_short_one_topples_with():
    short, long = (first_try(far_barbell_job(seconds=2.5, anticipation=window)) for window in (0.1, 0.5))
    leans = [(planned_com(each) - each.com())[29, 0] for each in (short, long)]
    assert leans[0] < 0.02 < 0.04 < leans[1]
    assert not is_steady(short)
    assert is_steady(long)
    assert next(iter(long.props[-1].values()))[2, 3] > 0.15


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        *(({"anticipation": value}, "Anticipation") for value in (0.0, -1.0, 60.0, math.nan)),
        *(({"reaction_delay": value}, "Reaction Delay") for value in (-0.1, math.inf, math.nan)),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, name):
    with pytest.raises(SurefootError, match=name):
        record(modal_job("stand", 0.2, **settings))
