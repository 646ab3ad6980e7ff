"""Plans that set off from the state that a body is really in."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import floor, job, performer
from support.rollouts import assert_replays
from support.trials import is_steady, planning, shove, trial
from surefoot.solvers.body.dynamics import Dynamics
from surefoot.solvers.body.kinematics import Pose, State, difference, place
from surefoot.solvers.contacts.contact import Contact
from surefoot.solvers.control.tracking.detours import detour
from surefoot.solvers.control.tracking.plan_follower import PlanFollower
from surefoot.solvers.maths.rotations import length
from surefoot.solvers.methods.auto import Auto
from surefoot.solvers.planning.actual_state import with_actual_contacts
from surefoot.solvers.planning.params import PlanParams
from surefoot.solvers.planning.path.route import window_of
from surefoot.solvers.planning.plan import build_plan

FRAME = 24  # counted from 0: after the push, on one foot
TIME = FRAME / 30


def pushed_walk():
    return job(performer("walk", 3.0, pushes=[shove(150, 60, 0.2, 8)]), colliders=[floor()])


@pytest.fixture(scope="module")
def astray():
    """The terrain, the main plan, and the state of a walker that has been pushed off it."""
    state = trial(pushed_walk(), Auto, TIME + 0.01).actors[0].moments[FRAME].state
    with planning(pushed_walk()) as (world, reference):
        yield world.terrain, build_plan(reference, world.terrain), state


def rest_of(reference, state, terrain, time=TIME):
    return with_actual_contacts(window_of(reference, time, np.inf, terrain, on_time=True), state, terrain)


def assert_sets_off_from(plan, state):
    character, dt = plan.reference.character, plan.reference.dt
    now, first = Dynamics(character, state, np.zeros(3)), place(character, plan.poses[0])
    velocity = (plan.centroid.com[1] - plan.centroid.com[0]) / dt
    assert length(first.origins - now.placement.origins).max() < 0.002
    assert np.abs(difference(character, plan.poses[0], state.pose)).max() < 0.03
    assert length(plan.centroid.com[0] - now.com) < 0.001 and length(velocity - now.com_velocity) < 0.05


@pytest.fixture(scope="module", params=["plan", "detour"])
def replanned(astray, request):
    terrain, main, state = astray
    if request.param == "detour":
        return detour(main, TIME, terrain, 0.5, start=state).plan
    return build_plan(rest_of(main.reference, state, terrain), terrain, start=state)


def test_it_begins_in_the_state_and_on_the_feet_that_are_down(astray, replanned):
    _, main, state = astray
    character, down = main.reference.character, replanned.schedule.standing[0]
    ankles, sample = place(character, state.pose).origins[character.feet], round(TIME / main.reference.dt)
    assert down.any() and length(ankles - main.feet.ankles[sample])[down].min() > 0.02
    assert replanned.reference.begins == pytest.approx(TIME)
    assert length(replanned.support.origins[0] - ankles)[down].max() < 0.005
    assert_sets_off_from(replanned, state)


def test_it_rejoins_the_clip_beside_the_old_path(astray, replanned):
    _, main, _ = astray
    character, later = main.reference.character, np.arange(80, 110)
    own, old = (
        place(character, poses).origins
        for poses in (replanned.poses[later], main.poses[later + round(TIME / main.reference.dt)])
    )
    shift = (own - old).mean(axis=(0, 1))
    assert abs(shift[2]) < 0.005 and length(own - old - shift).max() < 0.02


@pytest.mark.parametrize("height", [0.1, 0.2])
def test_a_contact_that_has_not_been_made_is_put_off(height):
    with planning(job(performer("stand", 1.5))) as (world, reference):
        pose, terrain = build_plan(reference, world.terrain).poses[0], world.terrain
        state = State(
            Pose(pose.root + np.array([0.3, 0, height]), pose.joints), np.zeros(reference.character.dof_count)
        )
        plan = build_plan(with_actual_contacts(reference, state, terrain), terrain, start=state)
    assert len(plan.schedule.stances) == 2 and not plan.schedule.standing[0].any()
    for new, old in zip(plan.schedule.stances, reference.schedule.stances, strict=True):
        assert new.start * reference.dt == pytest.approx(np.sqrt(2 * height / 9.81), abs=0.05) and new.end == old.end
        assert new.surface.origin - old.surface.origin == pytest.approx([0.3, 0, 0], abs=0.005)
    assert_sets_off_from(plan, state)


def test_a_contact_with_no_time_left_to_make_it_is_dropped(astray):
    terrain, main, _ = astray
    ending = main.schedule.stances[2]
    pose, time = main.poses[ending.end - 3], main.reference.time(ending.end - 3)
    state = State(Pose(pose.root + np.array([0, 0, 0.1]), pose.joints), np.zeros(main.reference.character.dof_count))
    assert len(rest_of(main.reference, state, terrain, time).schedule.stances) == len(main.schedule.stances) - 3


def test_there_is_no_detour_from_the_last_moments(astray):
    terrain, main, state = astray
    assert detour(main, main.reference.time(len(main.reference) - 3), terrain, 0.5, start=state) is None


def test_auto_follows_a_detour_from_its_state_and_goes_back_to_the_main_plan():
    is_on_detour = []

    def before_frame(rollout):
        follower = rollout.actors[0].controller.follower
        is_on_detour.append(follower.plan is not follower.main.plan)
        if rollout.frame == 9:
            follower.replan(PlanParams(), from_state=True)

    recorded = trial(job(performer("walk", 4.0, pushes=[shove(150, 60, 0.2, 2)])), Auto, 3.0, before_frame)
    assert is_steady(recorded, 1.0) and all(is_on_detour[10:40]) and not is_on_detour[-1]
    assert_replays(recorded)


def stepping(schedule, *legs):
    """A stand in which each of these legs steps on the spot, in turn."""
    for turn, leg in enumerate(legs):
        lifts = 30 + 40 * turn
        own = schedule.covering(leg, lifts, lifts + 24)
        schedule = schedule.edited([own], [own.part(own.start, lifts), own.part(lifts + 20, own.end)])
    return schedule


def with_a_contact_added(schedule):
    return stepping(schedule, 0)


def with_a_contact_dropped(schedule):
    schedule = stepping(schedule, 0)
    return schedule.edited([schedule.stances[-1]])


def with_contacts_reordered(schedule):
    schedule = stepping(schedule, 0, 1)
    other = {each.patch: each for each in schedule.stances}
    return schedule.with_contacts(
        Contact.still(1 - each.patch, each.start, each.end, other[1 - each.patch].source) for each in schedule
    )


@pytest.mark.parametrize(
    ("edit", "lifted"),
    [(with_a_contact_added, [0]), (with_a_contact_dropped, [0]), (with_contacts_reordered, [1, 0])],
)
def test_auto_performs_an_edited_schedule_from_its_state(edit, lifted):
    plans = []

    def before_frame(rollout):
        if rollout.frame == 9:
            world, (actor,) = rollout.world, rollout.actors
            state = actor.moments[-1].state
            rest = window_of(actor.controller.follower.plan.reference, world.time, np.inf, world.terrain, on_time=True)
            rest = with_actual_contacts(replace(rest, schedule=edit(rest.schedule)), state, world.terrain)
            plans.append(build_plan(rest, world.terrain, start=state))
            assert_sets_off_from(plans[0], state)
            actor.controller.follower = PlanFollower(plans[0], world, True, world.time)

    recorded = trial(job(performer("stand", 2.4, pushes=[shove(60, 30, 0.2, 2)])), Auto, before_frame=before_frame)
    character, moments = recorded.actors[0].multibody.character, recorded.actors[0].moments[9:]
    loads = [
        [sum(each.force for each in moment.touches if each.link in (leg.foot, leg.toe)) for leg in character.legs]
        for moment in moments
    ]
    bearing, standing = np.array(loads) > 0.05 * 9.81 * character.mass, plans[0].schedule.standing[: 2 * len(loads) : 2]
    assert is_steady(recorded, 1.0)
    assert [int(standing[frame].argmin()) for frame in (20, 40)][: len(lifted)] == lifted
    assert not bearing[1:][~standing[1:] & ~standing[:-1]].any() and bearing[standing].mean() > 0.85
    assert_replays(recorded)
