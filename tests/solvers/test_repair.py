"""Clips that physics cannot do: flights are retimed first, and planned assist gives the rest."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import FPS, job, performer
from support.rollouts import assert_replays, record
from support.trials import planning
from surefoot.sample_scenes.motions import standing
from surefoot.solvers.body.hull import bottoms_of
from surefoot.solvers.body.kinematics import centre_of_mass, place
from surefoot.solvers.maths.signals import runs
from surefoot.solvers.pipeline.report import build_report
from surefoot.solvers.planning.assist import AssistOffer
from surefoot.solvers.planning.path.pacing import retimed_flights
from surefoot.solvers.planning.plan import build_plan

TAKE_OFF, FLIGHT = 1.1, 0.36  # [s] of the sample jump


def jump(flight=FLIGHT, higher=0.0, **settings):
    """The sample jump, with its flight keyed to last so long [s] and to go so much higher [m]."""
    times = np.arange(round((2.5 + flight - FLIGHT) * FPS) + 1) / FPS
    matrices = standing.jump(np.interp(times, [0, TAKE_OFF, TAKE_OFF + flight, 9], [0, 1.1, 1.46, 9.36 - flight]))
    matrices, phase = matrices.matrices(), np.clip((times - TAKE_OFF) / flight, 0, 1)
    matrices[..., 2, 3] += higher * np.sin(np.pi * phase)[:, None]
    return job(replace(performer("stand", times[-1], **settings), matrices=matrices))


def reported(task):
    recorded = record(task)
    report = build_report(recorded.actors[0], [])
    assert not report.fell
    return recorded, report, {each.kind for each in report.messages}


def test_a_clip_that_physics_can_do_is_left_alone():
    alone, helped = (record(jump(assist=assist)) for assist in (False, True))
    np.testing.assert_array_equal(alone.poses().root, helped.poses().root)


@pytest.mark.parametrize(("flight", "higher"), [(0.9, 0.0), (0.36, 0.35)])
def test_a_flight_is_retimed_towards_a_free_fall_along_its_own_arc(flight, higher):
    with planning(jump(flight, higher)) as (_, reference):
        at = retimed_flights(reference, 9.81, np.ones(len(reference), bool), 1.0)
        heights = centre_of_mass(reference.character, place(reference.character, reference.poses))[:, 2]
        (start, end), (first, last) = (
            runs(~each.schedule.standing.any(axis=1))[0] for each in (reference, reference.retimed(at))
        )
    true = np.sqrt(2 * (heights.max() - heights[[start - 1, end]]) / 9.81).sum()
    assert (last - first) * reference.dt == pytest.approx(true, abs=0.07)
    assert (np.diff(at) > 0).all() and at[0] == 0 and at[-1] == len(at) - 1


def test_a_floaty_jump_gets_a_shorter_flight_and_not_a_squat_to_the_heels():
    recorded, report, kinds = reported(jump(0.9))
    keyed = recorded.actors[0].controller.setup.fit.poses.root[:, 2]
    assert "flights_retimed" in kinds and "retimed" not in kinds and not report.assisted_frames
    assert recorded.poses().root[:, 2].min() > keyed.min() - 0.15


def test_assist_is_planned_only_around_what_needs_it_and_is_smooth():
    _, alone, _ = reported(jump(1.4, 0.4))
    recorded, report, kinds = reported(jump(1.4, 0.4, assist=True, assist_strength=0.9))
    wrenches = np.array(
        [np.zeros(6) if c.pelvis_wrench is None else c.pelvis_wrench for c in recorded.actors[0].commands]
    )
    lifts = wrenches[:, 5] / (70 * 9.81)
    assert "assisted" in kinds and not recorded.stretches, "no retry was to be needed"
    assert report.figures["error_mm"] < 0.7 * alone.figures["error_mm"]
    assert min(report.assisted_frames) > 0.7 * FPS and max(report.assisted_frames) < 3 * FPS
    assert lifts.max() <= 0.9 + 1e-3 and np.abs(np.diff(lifts)).max() < 0.4
    assert_replays(recorded)


def test_free_assist_is_the_weight_that_a_floating_arc_lacks():
    """At its top the arc is keyed to fall at 3 m/s^2."""
    with planning(jump(1.4, 0.4)) as (world, reference):
        offer = AssistOffer(np.full(len(reference), 0.01), 20.0, reference.character.assist_shape)
        assist = build_plan(reference, world.terrain, offer=offer).reference.assist
    assert assist[round((TAKE_OFF + 0.7) / reference.dt)] == pytest.approx([0, 0, 0, 0, 0, 6.8], abs=0.6)


def test_dear_assist_is_exactly_zero():
    with planning(jump()) as (world, reference):
        offer = AssistOffer(np.full(len(reference), 100.0), 20.0, reference.character.assist_shape)
        assert not build_plan(reference, world.terrain, offer=offer).reference.assist.any()


def test_feet_go_down_with_an_arc_that_is_lowered_but_stay_above_the_ground():
    with planning(jump(0.36, 0.8)) as (world, reference):
        plan, character = build_plan(reference, world.terrain), reference.character
    top = round((TAKE_OFF + 0.18) / reference.dt)
    lowered, feet = (
        (reference.poses.root - plan.poses.root)[top, 2],
        (reference.feet.ankles - plan.feet.ankles)[top, :, 2],
    )
    assert lowered > 0.6 and (feet > 0.7 * lowered).all()
    assert bottoms_of(character.points, place(character, plan.poses)).min() > -0.005
