"""What is seen is what touches: shapes and contacts that come from the skin."""

from dataclasses import replace

import numpy as np
import pytest
from support.footwork import Curves
from support.performers import FPS, floor, job, performer
from support.rollouts import assert_replays, record
from support.skins import BIG_HEAD, LONG_TOES, blade, dressed, posed_skin, simulated_skin
from surefoot.sample_scenes.motions.pose import Pose, turn, vectors
from surefoot.sample_scenes.skeleton import BONES, NAMES
from surefoot.solvers.body.fit import fit_character
from surefoot.solvers.body.hull import bottoms_of, hull_of
from surefoot.solvers.body.kinematics import place
from surefoot.solvers.body.leg_ik import sole_centres
from surefoot.solvers.body.outline import fit_spokes
from surefoot.solvers.body.overlap import with_solid_limbs
from surefoot.solvers.body.parts import Capsule
from surefoot.solvers.contacts.contact import Surface
from surefoot.solvers.contacts.rolling import rolled_foot
from surefoot.solvers.job import Skeleton, Skin
from surefoot.solvers.maths.rotations import length, rotate, unit
from surefoot.solvers.motion.reference import build_reference

FIST = np.array([0.0, -0.27, 0.8])
FORWARD_SWORD, TRAILING_SWORD = (blade(FIST, FIST + way) for way in ((1.0, 0, 0), (-0.3, -0.1, -1.1)))
DIRECTIONS = unit(np.random.default_rng(0).normal(size=(500, 3)))


def fitted(clip):
    return fit_character(clip, clip.matrices, FPS)


def reaches(shapes):
    """(D,) [m] how far they go in each of the `DIRECTIONS`."""
    return np.max([DIRECTIONS @ end + each.radius for each in shapes for end in (each.start, each.end)], axis=0)


def test_spokes_take_a_sphere_out_to_the_corners_of_a_box_and_hardly_beyond():
    core = Capsule(np.zeros(3), np.zeros(3), 0.3)
    corners = 0.3 * np.sign(DIRECTIONS)
    spokes = fit_spokes(core, corners, 0.04)
    assert len(spokes) == 8
    assert np.abs(reaches([core, *spokes]) - (DIRECTIONS @ corners.T).max(axis=1)).max() < 0.04


def test_skin_that_a_capsule_fits_needs_no_spoke():
    assert not fit_spokes(Capsule(np.zeros(3), np.zeros(3), 0.3), 0.32 * DIRECTIONS, 0.04)


def test_a_held_sword_has_a_shape_and_no_weight():
    plain, armed = (fitted(dressed(performer("stand", 0.2), **held)) for held in ({}, {"hand_R": FORWARD_SWORD}))
    hand = plain.character.index["hand.R"]
    tip = max(length(each.end) + each.radius for each in armed.character.links[hand].shapes)
    assert tip == pytest.approx(1.0, abs=0.03)
    np.testing.assert_allclose(armed.character.masses, plain.character.masses, rtol=1e-6)


def test_a_bone_that_roams_about_its_link_gives_it_no_shape():
    clip = dressed(performer("stand", 1.0), neck=np.array([[0.0, 0, 1.5]]) + 0.05 * DIRECTIONS[:20])
    thrown = clip.matrices.copy()
    thrown[:, NAMES.index("neck"), 0, 3] += np.linspace(0, 4, len(thrown))
    character = fitted(replace(clip, matrices=thrown)).character
    assert reaches(character.links[character.index["chest"]].shapes).max() < 0.4


@pytest.mark.parametrize("parent", [NAMES.index("hips"), -1])
def test_a_long_tail_is_a_spoke_of_the_pelvis_and_not_its_bulk(parent):
    clip, count = dressed(performer("stand", 0.2)), len(NAMES)
    skeleton, links = clip.skeleton, np.zeros(4, int)  # each of the tail's bones moves as the hips do
    rows = np.r_[:count, links]
    names, parents = (*NAMES, *"abcd"), np.r_[skeleton.parents, parent, count + np.arange(3)]
    skeleton = Skeleton(names, parents, skeleton.rest[rows], skeleton.lengths[rows], skeleton.deforms[rows])
    places = (np.array([0, 0, 0.9]) + np.outer(np.arange(1, 5), [-0.4, 0, -0.15]))[:, None] + 0.04 * DIRECTIONS[:20]
    local = (places.reshape(-1, 3) - skeleton.rest[0, :3, 3]) @ skeleton.rest[0, :3, :3]
    skin = Skin(np.vstack([clip.skin.points, local]), np.r_[clip.skin.bones, count + np.arange(4).repeat(20)])
    plain, tailed = fitted(clip), fitted(replace(clip, skeleton=skeleton, skin=skin, matrices=clip.matrices[:, rows]))
    assert reaches(tailed.character.links[0].shapes).max() > 1.5
    assert length(tailed.poses.root - plain.poses.root).max() < 0.02
    np.testing.assert_allclose(tailed.character.masses, plain.character.masses, rtol=0.05)


def test_a_big_head_and_a_sword_stay_out_of_the_floor_in_a_fall():
    clip = dressed(performer("stand", 2.0, method="RAGDOLL"), BIG_HEAD, hand_R=FORWARD_SWORD)
    recorded = record(job(clip, colliders=[floor()]))
    heights = simulated_skin(recorded)[..., 2]
    assert heights.min() > -0.06
    assert heights[-1, clip.skin.bones == NAMES.index("head")].min() < 0.04
    assert_replays(recorded)


def test_a_sword_that_the_clip_drags_through_the_floor_does_not_trip_the_body():
    clip = dressed(performer("walk", 2.0), BIG_HEAD, hand_R=TRAILING_SWORD)
    fit, source = fitted(clip), posed_skin(clip, clip.matrices)
    hull = hull_of(fit.character)
    hand = bottoms_of(hull, place(fit.character, fit.poses))[:, hull.links == fit.character.index["hand.R"]]
    assert source[..., 2].min() < -0.25 and -0.01 < hand.min() < 0.08
    assert fit.character.masses[fit.character.index["head"]] < 0.4 * fit.character.mass
    recorded = record(job(clip, colliders=[floor()]))
    assert not recorded.fell and not recorded.stretches
    assert length(simulated_skin(recorded) - source).mean() < 0.05


@pytest.mark.parametrize(("tip", "is_solid"), [((0.9, -0.9, 0.8), True), ((0.0, -0.2, 1.9), False)])
def test_a_sword_stops_at_the_head_only_if_the_clip_keeps_it_well_clear(tip, is_solid):
    clip = dressed(performer("stand", 0.2), hand_R=blade(FIST, tip))
    fit = fitted(replace(clip, matrices=np.broadcast_to(clip.skeleton.rest, clip.matrices.shape)))
    pairs, index = with_solid_limbs(fit.character, fit.poses, 1 / FPS).solid_pairs, fit.character.index
    assert pairs[index["head"], index["hand.R"]] == is_solid


def on_tiptoe(degrees=50.0):
    """Rises onto the tips of long toes that do not bend, stays there, and comes down."""
    key, tip = Curves(2.4), np.array([0.36, 0.0, 0.0])
    pitch = key({0.5: 0, 1.0: degrees, 1.5: degrees, 2.0: 0})
    ankle = tip + rotate(turn(pitch), BONES["foot.L"].head * [1, 0, 1] - tip)
    pose = Pose(vectors(key({0.0: 0.1, 0.7: 0.32, 1.8: 0.32, 2.4: 0.12}), 0.0, 0.82 + ankle[:, 2]), turn())
    for side, y in (("L", 0.09), ("R", -0.09)):
        pose.set_leg(side, ankle + vectors(0.0, y, 0.0), pitch, pitch, 0.0)
    return dressed(replace(performer("stand", 2.4), matrices=pose.matrices()), LONG_TOES)


def test_stiff_toes_stand_on_their_tips():
    clip = on_tiptoe()
    reference = build_reference(fitted(clip), FPS)
    assert reference.schedule.standing.all() and reference.floor == pytest.approx(0.0, abs=0.01)
    recorded, top = record(job(clip, colliders=[floor()])), round(1.25 * FPS)
    assert not recorded.fell
    assert recorded.joint("toe.L")[top, 2] > 0.1
    assert np.abs(simulated_skin(recorded)[..., 2].min(axis=1)).max() < 0.02
    assert_replays(recorded)


def test_a_foot_rolls_over_its_tips_without_slipping_or_leaving_the_ground():
    character = fitted(on_tiptoe()).character
    leg, pitch = character.legs[0], np.linspace(0.0, 1.1, 12)
    ankles, rotations = rolled_foot(leg, Surface(np.zeros(3), np.eye(3)), pitch)
    tips = sole_centres(character, leg, ankles, rotations, -np.minimum(pitch, leg.sole.toe_bend))[:, 4]
    rolled = leg.sole.radius * np.maximum(pitch - leg.sole.toe_bend, 0.0)
    assert rolled[-1] > 0.01
    np.testing.assert_allclose(tips - tips[0], np.outer(rolled, [1, 0, 0]), atol=1e-3)


@pytest.mark.parametrize("motion", ["walk", "run"])
def test_toes_that_bend_in_the_clip_stay_flat(motion):
    assert np.isinf(fitted(dressed(performer(motion, 1.0))).character.legs[0].sole.toe_bend)


def test_a_walk_whose_standing_foot_floats_has_no_flight():
    clip = performer("walk", 3.0)
    true = build_reference(fitted(clip), FPS).schedule.standing
    matrices, phases = clip.matrices.copy(), np.arange(len(clip.matrices)) / FPS
    matrices[..., 2, 3] += 0.045 * (1 - np.cos(2 * np.pi * phases / 0.9))[:, None]
    standing = build_reference(fitted(replace(clip, matrices=matrices)), FPS).schedule.standing
    assert standing.any(axis=1).all() and (standing <= true).mean() > 0.95


def test_toes_that_are_keyed_into_the_floor_do_not_lower_it():
    key = Curves(2.0)
    pitch, pose = key({0.1: 0, 0.4: 40}), Pose(vectors(0.05, 0.0, np.full(len(key.times), 0.9)), turn())
    for side in "LR":
        pose.set_leg(side, BONES[f"foot.{side}"].head + 0 * pose.hips, pitch, pitch, 0.0)
    reference = build_reference(fitted(dressed(replace(performer("stand", 2.0), matrices=pose.matrices()))), FPS)
    assert reference.floor == pytest.approx(0.0, abs=0.01) and reference.schedule.standing[0].all()
