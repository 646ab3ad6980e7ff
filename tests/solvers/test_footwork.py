"""Spins, kicks, drags and skids, and clips that were made on stairs or on a seat. None has any assist."""

from dataclasses import replace

import numpy as np
import pytest
from support import footwork
from support.performers import FPS, box, floor, job, performer
from support.rollouts import assert_replays, record
from support.trials import planning
from surefoot.solvers.body.bones import heading
from surefoot.solvers.body.kinematics import contact_centres, place
from surefoot.solvers.contacts.contact import Mode
from surefoot.solvers.maths.rotations import length


class Take:
    """A job's rollout beside its clip. It must stay on its feet, and replay."""

    def __init__(self, shot):
        self.recorded = record(shot)
        assert not self.recorded.fell
        assert_replays(self.recorded)
        actor = self.recorded.actors[0]
        self.character, self.route = actor.multibody.character, actor.controller.setup.route
        self.clip, self.result = (
            place(self.character, p) for p in (actor.controller.setup.fit.poses, self.recorded.poses())
        )
        self.hips, self.clip_hips = self.result.origins[:, 0], self.clip.origins[:, 0]

    @property
    def error(self):
        """[m] mean, of the joints with the hips aligned."""
        return length(self.result.origins - self.clip.origins - (self.hips - self.clip_hips)[:, None]).mean()

    def turned(self, part):
        """(F,) [deg] since the first frame."""
        yaws = np.degrees(heading(self.result.rotations[:, self.character.index[part], :, 1]))
        return yaws - yaws[0]

    def sole(self, leg):
        """(F, S, 3) [m] the undersides of its spheres."""
        leg = self.character.legs[leg]
        return contact_centres(self.character, self.result)[:, leg.points] - [0, 0, leg.sole.radius]

    def lift(self, leg):
        return self.sole(leg)[..., 2].min(axis=1)

    @property
    def warnings(self):
        return [each.kind for each in self.route.warnings]


def slides(reference):
    return sorted(stance.patch for stance in reference.schedule.stances if stance.mode == Mode.SLIDE)


@pytest.mark.parametrize("degrees", [360, 720])
def test_a_pirouette_goes_all_the_way_round_on_one_spot(degrees):
    take = Take(footwork.pirouette(degrees))
    landed = round((1.5 + degrees / 900) * FPS)
    assert take.turned("pelvis")[-1] == pytest.approx(degrees, abs=10)
    assert take.turned("foot.L")[landed] == pytest.approx(degrees, abs=35)
    assert take.lift(0)[:landed].max() < 0.005
    assert length(np.ptp(take.sole(0)[:landed, 3], axis=0)) < 0.03
    assert take.lift(1)[round(1.3 * FPS) : landed - 10].min() > 0.12
    assert take.error < 0.04


def test_a_roundhouse_kick_gets_there_and_turns_the_standing_foot():
    take, hit = Take(footwork.roundhouse()), round(1.35 * FPS)
    foot = take.character.index["foot.R"]
    assert length(take.result.origins[hit, foot] - take.clip.origins[hit, foot]) < 0.2
    assert take.result.origins[:, foot, 2].max() > 0.85
    assert take.turned("foot.L")[-1] == pytest.approx(155, abs=25)
    assert take.lift(0).max() < 0.005
    assert take.error < 0.05


@pytest.mark.parametrize("pitch", [0.0, 25.0])
def test_a_dragged_foot_never_leaves_the_floor(pitch):
    take = Take(footwork.foot_drag(pitch=pitch))
    assert take.lift(1).max() < 0.008
    assert take.sole(1)[-1, 2, 0] - take.sole(1)[0, 2, 0] == pytest.approx(0.8, abs=0.03)
    assert take.error < 0.02


def test_a_dragged_foot_is_lifted_onto_a_step():
    take = Take(footwork.foot_drag(colliders=[floor(), box((0.55, -2, 0), (3, 2, 0.1))]))
    assert take.lift(1)[-1] == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("friction", [0.4, 1.0])
def test_a_foot_slides_out_under_weight(friction):
    take = Take(footwork.slide_apart(friction))
    assert slides(take.route.reference) == [1]
    assert take.lift(1).max() < 0.005
    assert take.sole(1)[0, 2, 1] - take.sole(1)[-1, 2, 1] == pytest.approx(0.55, abs=0.03)
    assert length(take.hips - take.clip_hips).max() < 0.06


@pytest.mark.parametrize("friction", [0.25, 0.4, 1.0])
def test_a_skid_is_as_long_as_friction_makes_it(friction):
    take, landed = Take(footwork.skid(speed=3.0, friction=friction)), round(0.2 * FPS)
    assert slides(take.route.reference) == [0, 1]
    assert max(take.lift(leg)[landed:].max() for leg in (0, 1)) < 0.008
    assert take.sole(0)[-1, 2, 0] - 0.2 == pytest.approx(3.0**2 / (2 * friction * 9.81), abs=0.15)
    assert length(take.hips[-1] - take.hips[-2]) * FPS < 0.1
    assert friction == 0.4 or take.warnings == ["skid"]
    assert take.error < 0.05


@pytest.mark.parametrize("motion", ["walk", "run", "stand"])
def test_feet_that_slide_by_mistake_are_still_planted(motion):
    each = performer(motion, 2.0)
    matrices = each.matrices.copy()
    matrices[..., 0, 3] += 0.3 * np.minimum(np.arange(len(matrices)) / FPS, 1.5)[:, None]
    with planning(job(replace(each, matrices=matrices), colliders=[floor()])) as (_, reference):
        assert not slides(reference)


@pytest.mark.parametrize("rise", [0.18, -0.18])
def test_a_clip_keeps_to_the_stairs_that_it_was_made_on(rise):
    take = Take(footwork.stair_climb(rise))
    assert not take.warnings
    assert all(abs(stance.climb) < 0.01 for stance in take.route.reference.schedule.stances)
    assert take.route.reference.schedule.standing.all(axis=1).mean() > 0.3  # on two treads at once
    assert np.abs(take.hips - take.clip_hips)[:, 2].max() < 0.03
    assert length(take.hips - take.clip_hips).max() < 0.1
    assert take.error < 0.02


def test_a_foot_rests_on_the_box_that_is_there():
    take = Take(footwork.foot_on_a_box())
    assert take.lift(0)[round(1.7 * FPS) : round(3.3 * FPS)] == pytest.approx(0.3, abs=0.003)
    assert length(take.hips - take.clip_hips).max() < 0.06
    with planning(footwork.foot_on_a_box(height=0.15)) as (_, reference):
        assert not reference.schedule.standing[len(reference) // 2, 0]


@pytest.mark.parametrize(("gap", "lower"), [(0.015, 0.0), (0.07, 0.045), (-0.03, -0.04)])
def test_a_clip_sits_on_its_seat_and_gets_up(gap, lower):
    take, seated = Take(footwork.sitting(gap)), round(2.5 * FPS)
    assert (take.clip_hips - take.hips)[seated, 2] == pytest.approx(lower, abs=0.012)
    assert "Stool" in {touch.other for touch in take.recorded.actors[0].moments[seated].touches}
    assert take.recorded.com()[seated, 0] < take.sole(0)[seated, 0, 0] - 0.05  # only the seat can hold it there
    assert length(take.hips - take.clip_hips)[-1] < 0.04
    assert take.error < 0.025
