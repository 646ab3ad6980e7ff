"""Falls, keyed collapses, and getting up again."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from support.bodies import character_of
from support.performers import job, performer, ramp
from support.rollouts import assert_replays, record
from support.trials import shove
from surefoot.sample_scenes import motions
from surefoot.solvers.body.hull import bottoms_of, hull_of
from surefoot.solvers.body.kinematics import Pose, centre_of_mass, place
from surefoot.solvers.control.controller import Phase
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import Cue, Muscles
from surefoot.solvers.maths.rotations import about_z, exp
from surefoot.solvers.pipeline import solve
from surefoot.solvers.pipeline.report import build_report
from surefoot.solvers.planning.get_up import get_up, lying_as

DOWN_AND_UP = [Phase.ON_FEET, Phase.FALLEN, Phase.RISING, Phase.ON_FEET]


def phases(recorded):
    return [phase for phase, _ in groupby(moment.phase for moment in recorded.actors[0].moments)]


def kinds(recorded):
    return [each.kind for each in build_report(recorded.actors[0], []).messages]


def knocked_down(motion, seconds, degrees, **settings):
    settings = {"assist": True, "after_fall": "GET_UP", "effort": "DRAFT", **settings}
    return performer(motion, seconds, pushes=[shove(1900, degrees, 0.2, 10)], **settings)


def action(motion):
    matrices = motions.sample(motion)
    return Cue("Rise", 0.0, 1.0 + np.arange(len(matrices)), matrices)


@pytest.mark.parametrize("seed", range(6))
def test_the_built_in_way_begins_where_the_body_lies_and_ends_standing_over_its_feet(seed):
    character, random = character_of(performer("stand")), np.random.default_rng(seed)
    yaw, roll = random.uniform(-3, 3, 2)
    joints = np.tile(np.eye(3), (len(character.links), 1, 1))
    joints[0] = about_z(yaw) @ exp(np.array([roll, 0, 0])) @ exp(np.array([0, np.pi / 2, 0]))
    start = Pose(np.array([*random.uniform(-5, 5, 2), 0.15]), joints)
    assert lying_as(character, start) == pytest.approx((yaw, roll), abs=0.25)
    poses = get_up(character, start, 1 / 60)
    placement = place(character, poses)
    bottoms = bottoms_of(hull_of(character), placement).min(axis=1)
    assert np.linalg.norm(poses.root[0] - start.root) < 0.15 and np.abs(bottoms).max() < 0.03
    assert np.linalg.norm(np.diff(placement.origins, axis=0), axis=-1).max() < 0.12  # no jump
    assert poses.root[-1, 2] > 0.85 and poses.joints[-1, 0, :, 0] @ about_z(yaw)[:, 0] > 0.95
    over = centre_of_mass(character, placement)[-1] - placement.origins[-1, character.feet].mean(axis=0)
    assert np.linalg.norm(over[:2]) < 0.1


@pytest.fixture(scope="module")
def walker():
    return record(
        job(replace(knocked_down("walk", 13, 0, assist=False, effort="FINAL"), pushes=(shove(1000, 10, 0.2, 10),)))
    )


def test_a_walker_that_is_knocked_down_gets_up_and_goes_back_to_its_path(walker):
    root, report = walker.poses().root, build_report(walker.actors[0], [])
    assert phases(walker) == DOWN_AND_UP and report.fell and {"falls", "gets_up"} <= set(kinds(walker))
    assert root[-1, 0] - root[-31, 0] > 1.0 and abs(root[-1, 1]) < 0.35


def test_it_replays_across_every_hand_over_and_none_shows(walker):
    assert_replays(walker)
    moments = walker.actors[0].moments
    origins = place(walker.actors[0].multibody.character, walker.poses()).origins
    jerks = np.linalg.norm(np.diff(origins, 3, axis=0), axis=-1).mean(axis=1)
    for frame in range(1, len(moments)):
        if moments[frame].phase is not moments[frame - 1].phase and moments[frame].phase is not Phase.FALLEN:
            usual = max(jerks[-60:].max(), jerks[frame - 13 : frame - 3].max())
            assert jerks[frame - 3 : frame + 2].max() < 1.5 * usual, "it jolts more than a step, or what went before"


def test_it_gets_up_from_its_back_on_a_slope_with_no_assist():
    recorded = record(
        job(
            replace(knocked_down("stand", 10, 180, assist=False), pushes=(shove(650, 180, 0.3, 10),)),
            colliders=[ramp(10, -2.0)],
        )
    )
    lying = next(moment for moment in recorded.actors[0].moments if moment.phase is Phase.RISING)
    assert phases(recorded) == DOWN_AND_UP and recorded.actors[0].moments[-1].distress < 1
    assert lying.state.pose.joints[0, 2, 0] > 0.5, "it was to be on its back"


def test_it_gets_up_by_the_animator_s_own_action():
    own = replace(knocked_down("stand", 9.5, 0), get_up=action("mocap_getup_facedown"))
    recorded = record(job(own))
    rising = [moment.state.pose for moment in recorded.actors[0].moments if moment.phase is Phase.RISING]
    keyed = recorded.actors[0].controller.setup.get_up.root[::2, 2]
    assert phases(recorded) == DOWN_AND_UP
    assert np.abs(Pose.stacked(rising).root[-len(keyed) :, 2] - keyed).mean() < 0.07


def test_an_action_that_does_not_get_up_is_refused():
    with pytest.raises(SurefootError, match=r'"Rise".*does not begin on the floor; choose one'):
        solve(job(replace(knocked_down("stand", 1, 0), get_up=action("squat"))))


@pytest.mark.parametrize("degrees", [0, 90, 180])
def test_a_body_that_is_past_saving_spares_its_head_and_then_lies_still(degrees):
    pushed = performer(
        "stand", 4.5, pushes=[shove(900, degrees, 0.2, 5)], assist=True, assist_strength=0.05, effort="DRAFT"
    )
    recorded = record(job(pushed))
    character, moments = recorded.actors[0].multibody.character, recorded.actors[0].moments
    firsts = [character.links[touch.link].kind for moment in moments for touch in moment.touches]
    on_the_head = [
        touch.force for moment in moments for touch in moment.touches if touch.link == character.index["head"]
    ]
    assert max(on_the_head, default=0) < 1.5 * 9.81 * character.mass
    assert phases(recorded) == [Phase.ON_FEET, Phase.FALLEN] and "assisted" not in kinds(recorded)
    assert firsts.index("hand") < [*firsts, "head"].index("head")
    assert np.ptp(place(character, recorded.poses()[-10:]).origins, axis=0).max() < 0.02


def test_a_range_that_ends_too_soon_says_why_it_is_still_down():
    report = solve(job(knocked_down("stand", 1.5, 0))).performances[0].report
    assert not report.assisted_frames, "assist was not to prop it up against a knock-down"
    assert any("make the range longer" in warning for warning in report.warnings)


def test_strength_keyed_to_nothing_is_a_collapse_that_nothing_fights_or_foresees():
    walker, ones = performer("walk", 3, assist=True), np.ones((91, 6))
    strength = np.where(np.arange(91)[:, None] < 30, ones, 0.0)
    limp, firm = (record(job(replace(walker, muscles=Muscles(ones[:, 0], ones, keys)))) for keys in (strength, ones))
    report = build_report(limp.actors[0], [])
    np.testing.assert_array_equal(limp.poses().root[:30], firm.poses().root[:30])
    assert limp.poses().root[-1, 2] < 0.3 and not (report.fell or report.assisted_frames or limp.stretches)
