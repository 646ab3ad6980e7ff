"""A rollout that blows up, or a plan that does not converge, is retried or refused, and never returned."""

from dataclasses import replace

import numpy as np
import pytest
from support.performers import box, floor, job, performer
from support.rollouts import assert_replays, is_retrying, record
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import ContactOverride, Hinge, Push
from surefoot.solvers.methods.auto import Auto
from surefoot.solvers.pipeline import solve
from surefoot.solvers.planning import centroidal


def standing(seconds=1.0, **settings):
    return performer("stand", seconds, effort="DRAFT", **settings)


def moving(velocity, frames=31, until=None):
    motion = np.tile(np.eye(4), (frames, 1, 1))
    motion[:, :3, 3] = np.outer(np.clip(np.arange(frames) - 5, 0, until) / 30, velocity)
    return motion


def cannonball():
    ball = box((5, -0.1, 1.1), (5.2, 0.1, 1.3), name="Ball", mass=500, motion=moving((-80, 0, 0)), release_frame=7)
    return job(standing(), colliders=[floor(), ball])


def hovering():
    lifted = tuple(ContactOverride(f"foot.{side}", 10, 1000, False) for side in "LR")
    return job(replace(standing(25), contacts=lifted))


def racing():
    walker = performer("walk", 1)
    matrices = walker.matrices.copy()
    matrices[..., 0, 3] += 20 * np.arange(31)[:, None] ** 2
    return job(replace(walker, matrices=matrices))


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (lambda: job(standing(pushes=[Push("Blast", 10, 0.2, (1e9, 0, 0), "chest")])), r'frame 11.*"Blast".*weaken'),
        (
            lambda: job(standing(pushes=[Push("Slap", 5, 0.5, (5e3, 0, 0), "hand.L")])),
            r'frame \d+.*"Slap".*heavier part',
        ),
        (cannonball, r'"Mannequin" blows up at frame \d+.*"Ball" slams'),
        (lambda: job(standing(), gravity=(0, 0, -981)), r"frame 1,.*100 times the Earth's; lower"),
        (lambda: job(standing(part_masses={"pelvis": 1e-3, "spine": 1e-3})), r"pelvis weighs only.*Part Masses"),
        (hovering, r"no foot is on the ground in frames 10 to 751.*Contact"),
        (racing, r"from frame \d+ to the next, which is too fast"),
        (lambda: job(standing(), gravity=(0, 0, -1e20)), r"No balanced motion was found.*Gravity"),
    ],
)
def test_it_is_refused_with_the_frame_the_cause_and_the_remedy(task, words):
    with pytest.raises(SurefootError, match=words):
        solve(task())


def test_a_prop_that_blows_up_is_refused():
    plank = box((5.7, -0.5, 0.95), (12, 0.5, 1.05), name="Plank", mass=0.1, hinge=Hinge((6, 0, 1), (0, 1, 0)))
    safe = box((5.6, -1, 3), (5.9, 1, 4), name="Safe", mass=1e5, motion=moving((0, 0, -20)), release_frame=7)
    with pytest.raises(SurefootError, match=r'"Plank" blows up at frame 10.*make it heavier'):
        solve(job(standing(), colliders=[floor(), plank, safe]))


def test_a_long_drop_is_no_blow_up():
    crate = box((50, 0, 0), (51, 1, 1), name="Crate", mass=5)
    result = solve(job(standing(4, method="RAGDOLL"), colliders=[floor(-8), crate], gravity=(0, 0, -20)))
    assert result.performances[0].report.fell
    assert np.diff(result.props[0].motion[-2:, 2, 3]) * 30 < -75


def test_a_body_that_is_crushed_says_so():
    anvil = box((-0.5, -0.5, 2), (0.5, 0.5, 3), name="Anvil", mass=1e5)
    report = solve(job(standing(1.2), colliders=[floor(), anvil])).performances[0].report
    assert [each.subject for each in report.messages if each.kind == "crushed"] == ["Anvil"]


@pytest.mark.parametrize("is_cured", [True, False])
def test_torques_that_are_not_finite_are_retried_and_never_applied(monkeypatch, is_cured):
    def act(self, state, sound=Auto.act):
        actuation = sound(self, state)
        is_broken = self.world.step_count == 50 and not (is_cured and is_retrying(self))
        return replace(actuation, torques=actuation.torques * (np.nan if is_broken else 1), steps=1)

    monkeypatch.setattr(Auto, "act", act)
    if is_cured:
        recorded = record(job(standing()))
        assert not recorded.fell and [stretch.remedy for stretch in recorded.stretches] == ["re-plan"]
        assert_replays(recorded)
    else:
        with pytest.raises(SurefootError, match="blows up at frame 14"):
            record(job(standing()))


def starve_the_planner(monkeypatch, when):
    """Have piqp run out of iterations on the calls, counted from 0, for which `when` is true. Returns which did."""
    starved, solve_problem = [], centroidal.solve_problem

    def solve_briefly(*given, **options):
        starved.append(when(len(starved)))
        return solve_problem(*given, **options | ({"max_iter": 2} if starved[-1] else {}))

    monkeypatch.setattr(centroidal, "solve_problem", solve_briefly)
    return starved


def test_a_plan_that_runs_out_of_iterations_is_solved_again_or_refused(monkeypatch):
    starved = starve_the_planner(monkeypatch, lambda call: call == 0)
    assert solve(job(performer("walk", 1))).performances[0].report.figures["error_mm"] < 15 and any(starved)
    starve_the_planner(monkeypatch, lambda call: True)
    with pytest.raises(SurefootError, match="No balanced motion"):
        solve(job(performer("walk", 1)))


def test_a_retry_whose_plan_fails_is_passed_over(monkeypatch):
    remedies, apply = [None], Auto.apply
    monkeypatch.setattr(Auto, "apply", lambda self, remedy: remedies.append(remedy) or apply(self, remedy))
    starved = starve_the_planner(monkeypatch, lambda call: remedies[-1] is not None)
    task = job(performer("walk", 1.5, pushes=[Push("Shove", 12, 0.2, (0, 2000, 0), "chest")]))
    assert solve(task).performances[0].report.fell and any(starved)
