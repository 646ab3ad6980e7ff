"""The same planner and controller, given only another body."""

from dataclasses import replace

import numpy as np
import pytest
from support.creatures import Part, body, kneeless, quadruped, simulated, stool, walking
from support.performers import floor, job, performer, ramp
from support.rollouts import Record, assert_replays
from support.trials import shove
from surefoot.solvers.body.kinematics import Pose, place
from surefoot.solvers.body.leg_ik import Feet, with_feet
from surefoot.solvers.body.parts import Capsule
from surefoot.solvers.contacts.contact import Contact, Mode, Surface
from surefoot.solvers.contacts.schedule import Schedule
from surefoot.solvers.control.controller import Setup
from surefoot.solvers.maths.rotations import exp, length
from surefoot.solvers.methods.auto import Auto
from surefoot.solvers.motion.reference import Reference
from surefoot.solvers.planning.path.route import Route
from surefoot.solvers.rollout.rollout import Rollout
from surefoot.solvers.simulation.world import World

GAITS = {
    "four-legged walk": (quadruped, 4, 0.8, 1.0, [0, 0.25, 0.5, 0.75], 0.7),
    "trot": (quadruped, 3, 1.2, 0.7, [0, 0.5, 0.5, 0], 0.6),
    "kneeless walk": (kneeless, 6, 0.5, 1.0, [0, 0.5], 0.62),
}


def ankles(recorded):
    character = recorded.actors[0].multibody.character
    return place(character, recorded.poses()).origins[:, character.feet]


@pytest.mark.parametrize("name", GAITS)
def test_it_walks_up_ten_degrees(name):
    parts, seconds, speed, period, phases, duty = GAITS[name]
    recorded = simulated(walking(parts(), seconds, speed, period, np.array(phases), duty), [ramp(10)])
    assert not recorded.fell and not recorded.stretches
    assert all(command.pelvis_wrench is None for command in recorded.actors[0].commands)
    feet, way = ankles(recorded), recorded.com()[-1] - recorded.com()[0]
    assert way[0] == pytest.approx(speed * seconds, abs=0.12) and abs(way[1]) < 0.1
    over_the_ramp = feet[..., 2] - np.maximum(feet[..., 0] - 0.7, 0) * np.tan(np.radians(10))
    assert way[2] > 0.35 and 0.06 < over_the_ramp.min() <= over_the_ramp.min(axis=1).max() < 0.11
    # It steps and does not shuffle: each foot is both still and well off the ground.
    assert (np.quantile(length(np.diff(feet, axis=0)), 0.3, axis=0) < 1e-3).all()
    assert (over_the_ramp.max(axis=0) > 0.1).all()
    assert_replays(recorded)


@pytest.mark.parametrize("legs", [1, 3, 4])
def test_it_stands_through_a_nudge(legs):
    recorded = simulated(walking(stool(legs), 2.5), [floor()], [shove(25 * legs, 30, 0.15, frame=15)])
    assert not recorded.fell
    moved = length(recorded.com() - recorded.com()[0])
    assert moved.max() > 0.002 and moved[-1] < 0.01
    assert length(ankles(recorded) - ankles(recorded)[0]).max() < 0.005


def test_legs_of_any_number_of_segments_reach_their_feet():
    fit, rng = walking(quadruped(), 1), np.random.default_rng(0)
    goals = fit.ankles + rng.uniform([-0.15, -0.1, 0.02], [0.15, 0.1, 0.3], fit.ankles.shape)
    feet = Feet(goals, exp(0.3 * rng.normal(size=goals.shape)), 0 * goals[..., 0])
    placement = place(fit.character, with_feet(fit.character, fit.poses, feet))
    np.testing.assert_allclose(placement.origins[:, fit.character.feet], goals, atol=1e-4)
    np.testing.assert_allclose(placement.rotations[:, fit.character.feet], feet.rotations, atol=1e-9)


@pytest.mark.parametrize(("degrees", "friction"), [(25, 0.3), (35, 0.5)])
def test_a_box_slides_down_a_slope_at_the_textbook_rate(degrees, friction):
    """Its clip has it go at a steady 1 m/s, which the plan must correct."""
    corners = [(0, np.array([x, y, -0.05]), 0.03) for x in (-0.25, 0.25) for y in (-0.2, 0.2)]
    box = body([Part("pelvis", "", (0, 0, 0), (0, 0, 0), (0.25, 0.2, 0.05), 20)]).with_pads(corners)
    box = replace(box, links=(replace(box.links[0], shapes=tuple(Capsule(at, at, r) for _, at, r in corners)),))
    slope, times = exp(np.radians([0, degrees, 0])), np.arange(61) / 60
    path = np.outer(times, [0, 0, 1, 0, 0])
    surfaces = [Surface(slope @ [1 + x, y, 0], slope, 0) for _, (x, y, _), _ in corners]
    slides = [Contact(patch, 0, each, each, path, Mode.SLIDE) for patch, each in enumerate(surfaces)]
    poses = Pose((path[:, 2:] + [1, 0, 0.08]) @ slope.T, np.tile(slope, (61, 1, 1, 1)))
    no_feet = Feet(np.zeros((61, 0, 3)), np.zeros((61, 0, 3, 3)), np.zeros((61, 0)))
    reference = Reference(Schedule(box, 61, slides), 1 / 60, poses, no_feet, 0.0, 30 * times)

    settings = performer("stand", 1)
    with World(job(settings, colliders=[ramp(-degrees, 0.0, friction=friction)])) as world:
        controller = Auto(Setup(Route(reference), world, world.terrain, settings, None, None, 1.0))
        rollout = Rollout(world, [controller])
        while not rollout.finished:
            rollout.advance()
    textbook = 9.81 * (np.sin(np.radians(degrees)) - friction * np.cos(np.radians(degrees)))
    planned, simulated = controller.follower.main.plan.centroid.com, Record(world.job, rollout.actors, [], []).com()
    along, _, off = (np.diff(planned @ slope, 2, axis=0) * 60**2).T
    assert along == pytest.approx(textbook - friction * off, abs=1e-3)  # at every sample
    assert 2 * np.polyfit(times, planned @ slope[:, 0], 2)[0] == pytest.approx(textbook, rel=0.03)
    assert 2 * np.polyfit(times[::2], simulated @ slope[:, 0], 2)[0] == pytest.approx(textbook, rel=0.01)
    assert length(simulated - planned[::2]).max() < 0.01
