"""LEARNED in real pybullet, and its parts against known answers."""

import base64
import json
import zlib
from dataclasses import replace

import numpy as np
import pytest
from support.errands import change_of_gait, errand
from support.performers import job, performer
from support.rollouts import assert_replays, record
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Push
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.methods.learned import controller as learned
from surefoot.solvers.methods.learned.blends import time_warp
from surefoot.solvers.methods.learned.saving import dumps, recalled
from surefoot.solvers.methods.learned.skill import Skill
from surefoot.solvers.methods.learned.training import proven
from surefoot.solvers.methods.learned.training_set import lessons_for
from surefoot.solvers.methods.rectify.follower import BEAT
from surefoot.solvers.pipeline.prepare import prepare_job, set_up
from surefoot.solvers.simulation.world import World


def walk(text="", seconds=5, **fields):
    settings = {"method": "LEARNED", "planar": True, "effort": "DRAFT", "learned": text, **fields}
    return job(performer("walk_on_the_spot", **settings), seconds=seconds)


@pytest.fixture(scope="module", autouse=True)
def one_process():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SUREFOOT_PROCESSES", "1")
        yield


@pytest.fixture(scope="module")
def walked():
    return record(walk())


@pytest.fixture(scope="module")
def controller(walked):
    return walked.actors[0].controller


def test_regression_follows_the_trend_of_near_samples_and_takes_an_exact_one_alone():
    places = np.arange(0.0, 60.0, 3.0)
    skill = Skill(places[:, None], 2 * places[:, None, None], np.arange(20))
    advice = skill.advise(np.array([1.0]))
    assert (advice.action.item(), advice.distance, advice.at) == pytest.approx((2.0, 1.0, 0), abs=0.02)
    assert skill.advise(np.array([3.01])).action.item() == 6.0


def test_a_cycle_on_the_spot_sets_off_and_keeps_going(walked):
    assert not walked.fell
    assert (walked.com()[-1, 0] - walked.com()[0, 0]) / 5 == pytest.approx(1.2, rel=0.25)
    assert_replays(walked)


def test_a_saved_controller_is_reused_without_learning(walked, controller, monkeypatch):
    monkeypatch.setattr(learned, "demonstrated", None)
    again = record(walk(controller.learned))
    assert not again.fell
    if not walked.stretches:
        np.testing.assert_array_equal(again.poses().joints, walked.poses().joints)


def test_a_controller_that_was_learned_on_ball_joints_is_used_on_hinges(walked, monkeypatch):
    """As the first release saved it: three columns for every joint but the toes, and the clip's play in the elbows."""
    with monkeypatch.context() as patch:
        patch.setattr("surefoot.solvers.body.joints.HINGES", ("toe",))
        old = record(walk(seconds=3)).actors[0].controller
    monkeypatch.setattr(learned, "demonstrated", None)
    again = record(walk(old.learned, 3))
    new, data = again.actors[0].controller, json.loads(old.learned)
    assert data["version"] == 1 and data["lessons"][0]["skill"][1][0][1:] == [2, 15 * 3 + 2]
    assert new.character.dof_count == old.character.dof_count - 4
    assert np.abs(new.pilot.lesson.outline() - old.pilot.lesson.outline()).max() > 0.02
    assert not again.fell and not again.stretches and again.com()[-1, 0] - again.com()[0, 0] > 2.7


def recall(controller, text, **changes):
    lessons = [replace(lesson, **changes) for lesson in controller.pilot.lessons]
    return recalled(text, controller.character, lessons, controller.pilot.knowledge[0].skill.features.shape[1])


def test_a_saved_controller_is_dropped_when_the_clip_has_changed(controller):
    assert recall(controller, controller.learned)[0] is not None
    assert recall(controller, controller.learned, track=controller.pilot.lesson.track[9:]) == [None]


@pytest.mark.parametrize(("part", "axis"), [("head", 0), ("forearm.L", 1)])
def test_a_saved_controller_is_dropped_when_one_joint_turns_two_degrees_more(controller, part, axis):
    track, link = controller.pilot.lesson.track, controller.character.index[part]
    joints = track.poses.joints.copy()
    joints[:, link] = joints[:, link] @ exp(np.radians(2) * np.eye(3)[axis])
    assert recall(controller, controller.learned, track=replace(track, poses=replace(track.poses, joints=joints))) == [
        None
    ]


def test_a_controller_of_nearly_the_same_frame_rate_is_not_taken_for_damaged(controller):
    lesson = controller.pilot.lesson
    count = len(lesson.track)
    longer = lesson.track[np.r_[:count, count - 1]]
    same = replace(controller.pilot.knowledge[0], outline=replace(lesson, track=longer).outline())
    assert recall(controller, dumps(controller.character, lesson.dt, (same,)), track=longer) == [None]


def test_a_damaged_or_newer_controller_is_refused(controller):
    data = json.loads(controller.learned)
    with pytest.raises(SurefootError, match="newer"):
        recall(controller, json.dumps({**data, "version": 2}))
    swapped = {**data, "lessons": [{**data["lessons"][0], "skill": data["lessons"][0]["skill"][::-1]}]}
    endless = {**data, "lessons": [{**data["lessons"][0], "refinements": float("inf")}]}
    known = controller.pilot.knowledge[0]
    nothing = Skill(known.skill.features[:0], known.skill.actions[:0], known.skill.at[:0])
    hollow = dumps(controller.character, controller.world.dt, (replace(known, balance=nothing),))
    for text in ("[]", "{}", "walk", controller.learned[:-99], json.dumps(swapped), json.dumps(endless), hollow):
        with pytest.raises(SurefootError, match="damaged"):
            recall(controller, text)


def packed(values, kind):
    return [values.shape, base64.b64encode(zlib.compress(np.asarray(values, kind).tobytes(), 1)).decode()]


def test_an_array_that_inflates_to_more_than_any_controller_needs_is_refused(controller):
    def with_outline(count):
        data = json.loads(controller.learned)
        data["lessons"][0]["outline"] = packed(np.zeros(count), "<f8")
        return json.dumps(data)

    assert recall(controller, with_outline(1000)) == [None]
    with pytest.raises(SurefootError, match="damaged"):
        recall(controller, with_outline(10**7))


def test_refinement_lengthens_the_time_that_it_stays_up(controller, monkeypatch):
    lesson, known = controller.pilot.lesson, controller.pilot.knowledge[0]
    part = slice(round(0.4 * lesson.stretch.period / (BEAT * lesson.dt)))  # it has never seen the rest of a stride
    samples = Skill(known.skill.features[part], known.skill.actions[part], known.skill.at[part])
    scant = replace(known, skill=samples)
    better = proven(controller.teacher_in_the_scene, lesson, scant, proof=6.0, attempts=8)
    monkeypatch.setattr(learned.Learned, "remedies", lambda self: iter(()))
    monkeypatch.setattr(learned, "demonstrated", None)  # a longer range must not be learned afresh
    texts = (dumps(controller.character, lesson.dt, (each,)) for each in (scant, better))
    before, after = (record(walk(text, 6)).actors[0].fell_at or 181 for text in texts)
    assert after > before + 30


def test_a_push_hands_control_to_the_balance_skill_and_back(controller, monkeypatch):
    recovering, act = {}, learned.Learned.act

    def watched(self, state):
        recovering[self.world.step_count] = self.pilot.is_recovering
        return act(self, state)

    monkeypatch.setattr(learned.Learned, "act", watched)
    pushed = record(walk(controller.learned, pushes=[Push("Push", 28, 0.2, (260, 0, 0), "chest")]))
    flags = np.array(list(recovering.values()))
    assert not pushed.fell
    assert flags[120:200].any()
    assert not flags[-120:].all()


def lessons_of(chosen):
    prepared = prepare_job(job(chosen))
    with World(prepared.job) as world:
        return lessons_for(set_up(prepared.fitted[0], world))


def test_a_start_and_a_stop_become_transitions():
    lessons, _ = lessons_of(errand(planar=True))
    assert [lesson.stretch.kind for lesson in lessons] == ["stand", "transition", "gait", "transition", "stand"]
    assert lessons[2].stretch.period == pytest.approx(1.1, abs=0.03)


def test_a_cut_between_two_gaits_becomes_a_blend():
    lessons, reference = lessons_of(change_of_gait(planar=True))
    assert [lesson.stretch.kind for lesson in lessons] == ["gait", "transition", "gait"]
    assert np.abs(lessons[1].track.velocities[:, 6:]).max() < 1.5 * np.abs(lessons[0].track.velocities[:, 6:]).max()
    assert (np.diff(reference.frames) > 0).all()


def test_time_warping_finds_the_matching_moments():
    path = time_warp(np.linspace(0, 1, 40)[:, None] ** 2, np.linspace(0, 1, 60)[:, None])
    np.testing.assert_allclose((path[:, 0] / 39) ** 2, path[:, 1] / 59, atol=0.03)


def test_a_clip_with_no_cycle_is_sent_to_another_method():
    whole = errand(method="LEARNED", planar=True)
    with pytest.raises(SurefootError, match=r"needs a cycle.*RECTIFY"):
        record(job(replace(whole, frames=whole.frames[:50], matrices=whole.matrices[:50])))
